"""Imports ten million edges, and a tenth of that, from each kind of file within 32 MiB."""

from __future__ import annotations

import bz2
import functools
import json
import lzma
import subprocess
import tarfile
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from common import MIB, Cost, must, sbm, write_table

EDGES = 10_000_000
DEGREE = 20
#: A dense matrix has as many cells as the other files have edges.
DENSE = ("matrix.csv", "dense.npy")


def write_lines(path: str, *parts: Iterable[str]) -> None:
    with open(path, "w") as out:
        for lines in parts:
            out.writelines(lines)


def each_edge(edges: Any, pattern: str) -> Iterable[str]:
    for chunk in np.array_split(edges, 100):
        yield "".join(pattern.format(*edge) for edge in chunk.tolist())


def matrix(edges: Any) -> Any:
    return scipy.sparse.coo_array((np.ones(len(edges)), edges.T), (edges.max() + 1,) * 2).tocsr()


def dense(edges: Any) -> Any:
    return np.triu(np.random.default_rng(0).integers(2, size=(int(len(edges) ** 0.5),) * 2, dtype=np.int8), 1)


def write_lists(path: str, edges: Any, word: str) -> None:
    stored = matrix(edges)
    rows = enumerate(np.split(stored.indices, stored.indptr[1:-1]))
    write_lines(path, (f"{node}{word} {' '.join(map(str, row))}\n" for node, row in rows if len(row)))


def write_xml(path: str, edges: Any, opening: str, closing: str) -> None:
    nodes = (f'<node id="{node}"/>\n' for node in range(edges.max() + 1))
    write_lines(path, [opening], nodes, each_edge(edges, '<edge source="{}" target="{}"/>\n'), [closing])


def write_zip(path: str, _: Any) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("edges.txt")


def write_tar(path: str, _: Any) -> None:
    with tarfile.open(path, "w:gz", compresslevel=1) as archive:
        archive.add("edges.txt")


def write_xz(path: str, _: Any) -> None:
    # The dictionary is the default one, and the search for matches a quick one.
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 8 * MIB}]
    Path(path).write_bytes(lzma.compress(Path("edges.txt").read_bytes(), filters=filters))


WRITERS: dict[str, Callable[[str, Any], object]] = {
    "edges.txt": lambda path, edges: write_lines(path, each_edge(edges, "{} {}\n")),
    "edges.txt.bz2": lambda path, _: Path(path).write_bytes(bz2.compress(Path("edges.txt").read_bytes())),
    "edges.txt.xz": write_xz,
    "edges.zip": write_zip,
    "edges.tar.gz": write_tar,
    "networkx.txt": lambda path, edges: write_lines(path, each_edge(edges, "{} {} {{'weight': 2}}\n")),
    "graph.adjlist": functools.partial(write_lists, word=""),
    "graph.sif": functools.partial(write_lists, word=" pp"),
    "graph.dimacs": lambda path, edges: write_lines(
        path, [f"p edge {edges.max() + 1} {len(edges)}\n"], each_edge(edges + 1, "e {} {}\n")
    ),
    "graph.graphml": functools.partial(write_xml, opening="<graphml><graph>", closing="</graph></graphml>"),
    "graph.gexf": functools.partial(write_xml, opening="<gexf><graph>", closing="</graph></gexf>"),
    "rows.npy": np.save,
    "edge_index.npy": lambda path, edges: np.save(path, edges.T.copy()),
    "csr.npz": lambda path, edges: scipy.sparse.save_npz(path, matrix(edges)),
    "matrix.csv": lambda path, edges: np.savetxt(path, dense(edges), "%d", ","),
    "dense.npy": lambda path, edges: np.save(path, dense(edges)),
}


def costs(count: int) -> dict[str, Cost]:
    must(sbm(f"generate -n {2 * count // DEGREE} -k 4 --degree {DEGREE} --ratio 5 -o g.bin"))
    must(sbm("export g.bin -o g.txt"))
    edges = np.loadtxt("g.txt", dtype=np.int64)
    found = {}
    for name, write in WRITERS.items():
        write(name, edges)
        found[name] = must(sbm(f"import {name} -o g.bin --budget 32MiB"))
        expected = dense(edges).sum() if name in DENSE else len(edges)
        if json.loads(subprocess.check_output(sbm("info g.bin --json")))["edges"] != expected:
            raise SystemExit(f"{name} has lost edges")
        if name != "edges.txt":
            Path(name).unlink()
    return found


def main() -> None:
    small = costs(EDGES // 10)
    large = costs(EDGES)
    rows = [
        [f"`{name}`", f"{small[name].wall:.2f}", f"{cost.wall:.1f}", f"{cost.peak / MIB:.0f}"]
        for name, cost in large.items()
    ]
    write_table("readers", ["file", "1M edges, s", "10M edges, s", "peak MiB"], rows)
