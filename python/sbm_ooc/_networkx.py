"""The NetworkX backend: `louvain_communities(G, backend="sbm_ooc")`, and `leiden_communities`.

NetworkX finds this module by its entry point, and calls these functions by name.
"""

from __future__ import annotations

from typing import Any, Literal

from ._cluster import cluster
from ._forms import is_from
from ._graphs import Prepared, has_attribute, of_networkx
from ._settings import check_choice, seed_from

#: The place of `max_level` among each function's arguments.
_MAX_LEVEL_PLACES = {"louvain_communities": 4, "leiden_communities": 3}


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
    """The graph itself, whose edges are read where they lie."""
    return graph


def convert_to_nx(result: Any, *_: Any, **__: Any) -> Any:
    return result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True if this backend can serve the call, or else the reason why not.

    Without True, NetworkX raises or tries its next backend.
    """
    if name not in _MAX_LEVEL_PLACES:
        return False
    graph = args[0] if args else kwargs["G"]
    if not is_from(graph, "networkx"):
        return "it reads only NetworkX's own graphs"
    if graph.is_directed():
        return "it has no directed modularity; pass G.to_undirected()"
    place = _MAX_LEVEL_PLACES[name]
    if (args[place] if len(args) > place else kwargs.get("max_level")) is not None:
        return "its levels are not Louvain's; leave out max_level"
    return True


def leiden_communities(
    G: Any,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: None = None,
    seed: Any = None,
    *,
    metric: Literal["cpm", "modularity"] = "modularity",
    theta: float = 0.01,
    budget: str | int = "64MiB",
    threads: int | None = None,
) -> list[set[Any]]:
    """A partition that scores high under `metric`, whose communities are connected.

    NetworkX passes its own default for `metric` from version 3.7 on, and means modularity before that. The
    engine refines communities without Leiden's random choice, so `theta` is not used.
    """
    check_choice("metric", metric, ["cpm", "modularity"])
    weights = (1 if weight is None else data.get(weight, 1) for _, _, data in G.edges(data=True))
    if not any(weights):
        return [{node} for node in G]
    # Parallel edges add up, and an edge without the attribute weighs 1.
    is_weighted = G.is_multigraph() or has_attribute(G, weight)
    result = cluster(
        Prepared(lambda _: of_networkx(G, weight, is_weighted)),
        budget=budget,
        seed=seed_from(seed),
        objective=metric,
        resolution=resolution,
        threads=threads,
    )
    return result.communities()


def louvain_communities(
    G: Any,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 0.0,
    max_level: None = None,
    seed: Any = None,
    *,
    budget: str | int = "64MiB",
    threads: int | None = None,
) -> list[set[Any]]:
    """A partition of high modularity. The engine knows when to stop, so `threshold` is not used."""
    return leiden_communities(G, weight, resolution, max_level, seed, budget=budget, threads=threads)
