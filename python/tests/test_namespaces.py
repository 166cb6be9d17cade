"""A cluster whose hosts share neither a network stack nor a file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def test_a_frame_is_clustered_by_hosts_that_share_no_file(tmp_path):
    # All of it happens inside a new namespace, which has no link to the machine's own network.
    private = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if os.geteuid() != 0:
        private.append("--map-root-user")
    if not (shutil.which("ip") and shutil.which("unshare")) or subprocess.call([*private, "true"]):
        pytest.skip("this needs iproute2, and the right to make namespaces")
    driver = [sys.executable, Path(__file__).with_name("separate_hosts.py"), tmp_path]
    printed = subprocess.check_output([*private, *driver], text=True, timeout=300)
    assert printed.splitlines() == [
        "4 network namespaces",
        "2 workers ran tasks",
        "40 communities, 16000 nodes, 0.0% misplaced",
        "the driver's file is refused",
    ]
