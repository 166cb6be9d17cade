"""The driver of `test_namespaces.py`. It starts a scheduler and two workers, each on a host of its own.

A host is a network namespace on the driver's bridge, with an empty disk mounted over the scratch folder.
"""

import os
import subprocess
import sys
import time

import dask.dataframe as dd
import numpy as np
import sbm_ooc
import sbm_ooc.dask
from distributed import Client

SCRATCH = sys.argv[1]
SCHEDULER = "tcp://10.0.0.2:8786"


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def start_host(number, command):
    """Runs `dask command` at 10.0.0.`number`, and returns the name of its network namespace."""
    script = f"""
        read wired
        ip link set lo up && ip address add 10.0.0.{number}/24 dev eth0 && ip link set eth0 up
        mount -t tmpfs disk "$TMPDIR" && cd "$TMPDIR"
        exec "$0" -m dask {command} --host 10.0.0.{number} --no-dashboard --dashboard-address 127.0.0.1:0
    """
    process = subprocess.Popen(
        ["unshare", "--net", "--mount", "sh", "-ec", script, sys.executable],
        stdin=subprocess.PIPE,
        stdout=sys.stderr,
        env=os.environ | {"TMPDIR": SCRATCH},
    )
    while (namespace := os.readlink(f"/proc/{process.pid}/ns/net")) == os.readlink("/proc/self/ns/net"):
        time.sleep(0.01)
    ip(f"link add host{number} type veth peer name eth0 netns {process.pid}")
    ip(f"link set host{number} master bridge0 up")
    process.stdin.write(b"\n")
    process.stdin.close()
    return namespace


def main():
    for command in [
        "link set lo up",
        "link add bridge0 up type bridge",
        "address add 10.0.0.1/24 dev bridge0",
    ]:
        ip(command)
    namespaces = {os.readlink("/proc/self/ns/net"), start_host(2, "scheduler")}
    namespaces |= {start_host(number, f"worker {SCHEDULER} --nthreads 1 --no-nanny") for number in (3, 4)}
    print(len(namespaces), "network namespaces")

    path = f"{SCRATCH}/g.txt"
    truth = sbm_ooc.generate(path, 16_000, 40, 30, mixing=0.2, format="edges")
    ends = np.char.add("n", np.loadtxt(path, dtype=str))
    frame = dd.from_dict({"source": ends[:, 0], "target": ends[:, 1]}, npartitions=4)
    with Client(SCHEDULER, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        result = sbm_ooc.dask.cluster(frame, client, shards=4, temp_dir=SCRATCH)
        counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
        print(sum(count > 10 for count in counts.values()), "workers ran tasks")
        wrong = sbm_ooc.score(result, {f"n{node}": label for node, label in enumerate(truth)})[
            "misclassified"
        ]
        print(f"{result.k} communities, {len(result.nodes)} nodes, {wrong:.1%} misplaced")
        try:
            sbm_ooc.dask.cluster(path, client)
        except sbm_ooc.UsageError as error:
            print("the driver's file is refused" if "cannot see" in str(error) else error)


if __name__ == "__main__":
    main()
