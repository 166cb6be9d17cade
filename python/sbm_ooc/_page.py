"""Puts node names into the HTML page of a graph in memory, whose nodes the core knows only by number."""

from __future__ import annotations

import json
import re
from typing import Any

from numpy.typing import NDArray

#: The page stays under 2 MB, and its names are cut, as in the core.
MOST_BYTES = 1_900_000
MOST_NAME_CHARACTERS = 100
#: The place of the leading members in a community's entry.
LEADERS = 6

_ATLAS = re.compile(r'(?<=<script id="atlas" type="application/json">)[^<]*')


def _shortened(node: Any) -> str:
    name = str(node)
    return name if len(name) <= MOST_NAME_CHARACTERS else name[:MOST_NAME_CHARACTERS] + "…"


def _embedded(value: Any) -> str:
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def with_names(page: str, nodes: NDArray[Any]) -> str:
    """`page` with each node's number replaced by its name in `nodes`.

    If the names make the page too large, the smallest communities and the least connected nodes are left out.
    """

    def renamed(found: re.Match[str]) -> str:
        atlas = json.loads(found[0])
        levels = atlas["levels"]
        for entry in (entry for level in levels for entry in level):
            entry[LEADERS] = [_shortened(nodes[int(number)]) for number in entry[LEADERS]]
        places = [(at, place) for at, level in enumerate(levels) for place in range(len(level))]
        parents = {(at, place): (at - 1, levels[at][place][1]) for at, place in places}
        while len(_embedded(levels)) > MOST_BYTES // 2:
            longest = max(levels, key=len)
            del longest[len(longest) * 3 // 4 :]
        homes = {
            kept: home for home, kept in enumerate(key for key in places if key[1] < len(levels[key[0]]))
        }
        room = MOST_BYTES - len(_embedded(levels))
        members: list[str | int] = []
        for number, home in zip(atlas["members"][::2], atlas["members"][1::2], strict=True):
            place = places[home] if home >= 0 else None
            while place in parents and place not in homes:
                place = parents[place]
            member: list[str | int] = [_shortened(nodes[int(number)]), homes.get(place or (-1, -1), -1)]
            room -= len(_embedded(member))
            if room < 0:
                break
            members += member
        return _embedded({"levels": levels, "members": members})

    return _ATLAS.sub(renamed, page, count=1)
