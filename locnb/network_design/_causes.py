"""Why a problem has no plan, in its own terms."""

import numpy as np

from locnb._core.checks import name_of
from locnb.network_design._evaluate import reaches
from locnb.network_design._problem import Problem, can_open, link_ends
from locnb.network_design._tolerance import capacities, falls_short, negligible

SEARCHED = (
    "The facilities have enough capacity in total, but with links built one way only, "
    "no {r} of them can be reached by all the demand in every scenario."
)


def _shortage(
    problem: Problem,
    capacity: np.ndarray,
    nodes: slice | list[int],
    facilities: int,
    worst: bool,
) -> dict[str, str]:
    """The first or `worst` scenario, if any, in which nodes cannot serve themselves.

    The amounts have enough digits to tell them apart.
    """
    demand = problem.demand[:, nodes].sum(axis=1)
    room = np.sort(capacity[:, nodes], axis=1)[:, -facilities:].sum(axis=1)
    short = falls_short(room, demand, problem.demand.shape[1] * negligible(problem))
    if not short.any():
        return {}
    s = int(np.argmax(np.where(short, demand - room, 0) if worst else short))
    form = ",.10g" if demand[s] - room[s] > 1e-9 * demand[s] else ",.15g"
    return {
        "scenario": name_of(problem.scenario_labels, s),
        "demand": format(demand[s], form),
        "room": format(room[s], form),
    }


def plain_cause(problem: Problem) -> str | None:
    """A cause that needs no search, in a problem whose links can all be built."""
    n, r = problem.demand.shape[1], problem.r
    sites = can_open(problem)
    if sites.sum() < r:
        return (
            f"Only {sites.sum()} sites can open, but r is {r}: the others, such as "
            f"{name_of(problem.labels, int(sites.argmin()))}, have an infinite "
            "fixed_cost."
        )
    capacity = capacities(problem)
    if shortage := _shortage(problem, capacity, slice(None), r, worst=True):
        return (
            "Too little capacity: scenario {scenario} has a demand of {demand}, but "
            "r = {r} facilities can serve at most {room}."
        ).format(**shortage, r=r)
    routes = reaches(link_ends(problem), n)
    if stranded := np.flatnonzero(~routes[:, sites].any(axis=1)).tolist():
        return (
            f"Node {name_of(problem.labels, stranded[0])} cannot reach any site that "
            "can open."
        )
    # A group of nodes that no link leaves needs a facility of its own.
    enclosed = routes[(routes <= routes.T).all(axis=1)]
    groups = sorted({tuple(np.flatnonzero(row).tolist()) for row in enclosed}, key=len)
    if len(groups) > r:
        return (
            f"Node {name_of(problem.labels, groups[0][0])} cannot reach the rest of "
            f"the network: {len(groups)} groups of nodes have no link out and need a "
            f"facility each, but r is {r}."
        )
    for group in groups:
        if shortage := _shortage(
            problem, capacity, list(group), r - len(groups) + 1, worst=False
        ):
            return (
                "Node {node} cannot reach enough capacity: the nodes that it can reach "
                "have a demand of {demand} in scenario {scenario}, and their "
                "facilities can serve at most {room}."
            ).format(**shortage, node=name_of(problem.labels, group[0]))
    return None
