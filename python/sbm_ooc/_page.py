"""The page of a graph in memory, whose nodes the core knows only by number."""

from __future__ import annotations

import json
import re
from typing import Any

from numpy.typing import NDArray

#: The page stays under 2 MB, and its names are cut, as in the core.
MOST_BYTES = 1_900_000
MOST_NAME_CHARACTERS = 100
#: The place of the members in a community's entry.
MEMBERS = 5

_ATLAS = re.compile(r'(?<=<script id="atlas" type="application/json">)[^<]*')


def _shortened(node: Any) -> str:
    name = str(node)
    return name if len(name) <= MOST_NAME_CHARACTERS else name[:MOST_NAME_CHARACTERS] + "…"


def with_names(page: str, nodes: NDArray[Any]) -> str:
    """`page` with the caller's `nodes` for the numbers, and without the smallest communities if need be."""

    def renamed(found: re.Match[str]) -> str:
        levels = json.loads(found[0])
        for entry in (entry for level in levels for entry in level):
            entry[MEMBERS] = [_shortened(nodes[int(number)]) for number in entry[MEMBERS]]
        while len(atlas := json.dumps(levels, separators=(",", ":")).replace("<", "\\u003c")) > MOST_BYTES:
            longest = max(levels, key=len)
            del longest[len(longest) * 3 // 4 :]
        return atlas

    return _ATLAS.sub(renamed, page, count=1)
