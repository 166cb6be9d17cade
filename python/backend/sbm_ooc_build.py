"""Maturin's build backend, with the command built first.

Maturin builds only the extension. Building the command beforehand, in the same folder and with the same
features, lets the two share every compiled dependency and the core.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from typing import Any

import maturin
from maturin import (
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

os.environ.setdefault("MATURIN_NO_MISSING_BUILD_BACKEND_WARNING", "1")


def _build_command(settings: Any) -> None:
    """Builds the command and names it to `python/build.rs`, which otherwise builds one of its own."""
    # Arguments for maturin may name another target, and without Cargo it first installs Rust.
    is_plain = not maturin.get_maturin_pep517_args(settings) and shutil.which("cargo")
    if "SBM_OOC_BINARY" in os.environ or not is_plain:
        return
    packages = ["--package", "sbm-ooc", "--package", "sbm-ooc-python"]
    command = ["cargo", "build", "--profile", maturin.get_config()["profile"], *packages, "--bin", "sbm-ooc"]
    printed = subprocess.check_output([*command, "--message-format", "json-render-diagnostics"])
    built = (json.loads(line).get("executable") for line in printed.splitlines())
    os.environ["SBM_OOC_BINARY"] = next(path for path in built if path)


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    _build_command(config_settings)
    return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))


def build_editable(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    _build_command(config_settings)
    return str(maturin.build_editable(wheel_directory, config_settings, metadata_directory))
