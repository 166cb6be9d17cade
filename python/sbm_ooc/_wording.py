"""Puts the options that the core's messages name into the words of this package.

The core writes an option as the command does, `--min-size` or `--min-size 5`. Here that becomes `min_size=`
or `min_size=5`.
"""

from __future__ import annotations

import re

_NUMBER = r"\d+(?:\.\d+)?"

#: For each option that takes a value, the values that a message may write after it.
_VALUES = {
    "budget": r"\d+MiB",
    "format": "columns|edges",
    "header": "yes|no",
    "input-format": "edges",
    "method": "auto|paper",
    "objective": "sbm|modularity|cpm|components",
    "plot": r"FILE\.html",
    "repeats": "sum|mean|max|min|count",
    "weight": "weight|COLUMN",
    **dict.fromkeys(["columns", "community", "delimiter", "encoding", "known", "labels", "nodes"], None),
    **dict.fromkeys(["power-law", "sizes", "start", "temp-dir", "within"], None),
    **dict.fromkeys(["degree", "h", "k", "label-column", "level", "max-size", "min-size"], _NUMBER),
    **dict.fromkeys(["min-weight", "mixing", "n", "p", "passes", "q", "ratio", "resolution"], _NUMBER),
    **dict.fromkeys(["rounds", "runs", "source", "target"], _NUMBER),
}
#: The options that take no value, or that name a file on the command line and are True here.
_SWITCHES = {"bipartite", "changes", "communities", "confidence", "levels", "links"}
#: What is a function here.
_FUNCTIONS = {"--online": "sbm_ooc.online", "`sbm-ooc import`": "sbm_ooc.import_files"}

#: An option with the word after it, or else text in backticks, which is the user's own and stays as it is.
_MENTION = re.compile(r"`[^`]*`|(?<![^\s(])(?:--([a-z]+(?:-[a-z]+)*)|-([kn]))(?![\w/-]|\.\w)( [\w.]*\w)?")


def _literal(value: str) -> str:
    """A `value` from the command line, as Python code."""
    if re.fullmatch(_NUMBER, value):
        return value
    return {"yes": "True", "no": "False"}.get(value, f'"{value}"')


def _reworded(mention: re.Match[str]) -> str:
    name, following = mention[1] or mention[2], mention[3] or ""
    if function := _FUNCTIONS.get(mention[0].removesuffix(following)):
        return function + following
    if name in _SWITCHES:
        return f"{name}=True{following}"
    if name not in _VALUES:
        return mention[0]
    keyword, values = name.replace("-", "_"), _VALUES[name]
    if values and re.fullmatch(values, following[1:]):
        return f"{keyword}={_literal(following[1:])}"
    return f"{keyword}={following}"


def in_keywords(message: str) -> str:
    """The core's `message`, with each option that it names as a keyword argument."""
    return _MENTION.sub(_reworded, message)
