"""Writes a column file in the plain encoding: python3 write_columns.py < edges.txt > columns.bin"""

import random
import struct
import sys
import zlib
from typing import BinaryIO


def write_columns(out: BinaryIO, neighbours: list[set[int]]) -> None:
    def record(data: bytes) -> int:
        return out.write(data + struct.pack("<I", zlib.crc32(data)))

    nodes, total = len(neighbours), sum(map(len, neighbours))
    offset = record(b"\x89SBM\r\n\x1a\n" + struct.pack("<HHIQI", 1, 1, nodes, 0, 0))
    for first, node in enumerate(random.Random(0).sample(range(nodes), nodes)):
        rows = sorted(neighbours[node])
        for start in range(0, max(len(rows), 1), 16384):
            part, continues = rows[start : start + 16384], start + 16384 < len(rows)
            payload = struct.pack(f"<{2 + len(part)}I", node, len(part), *part)
            offset += record(
                struct.pack("<BBHIII", 1, continues, 1, len(part), first, len(payload)) + payload
            )
    record(struct.pack("<BBHIII3Q", 4, 0, 0, 0, nodes, 24, total, offset, offset))


if __name__ == "__main__":
    edges = [tuple(map(int, line.split())) for line in sys.stdin]
    graph: list[set[int]] = [set() for _ in range(max(map(max, edges)) + 1)]
    for a, b in edges:
        graph[a] |= {b} - {a}
        graph[b] |= {a} - {b}
    write_columns(sys.stdout.buffer, graph)
