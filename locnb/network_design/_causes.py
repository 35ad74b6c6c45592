"""Why a problem has no plan, in its own terms."""

from __future__ import annotations

import numpy as np

from locnb._checks import name_of
from locnb.network_design._evaluate import reaches
from locnb.network_design._problem import SHORTFALL, Problem

SEARCHED = (
    "The facilities have enough capacity in total, but with links built one way only, no {r} of them can be "
    "reached by all the demand in every scenario."
)


def plain_cause(problem: Problem) -> str | None:
    """A cause that needs no search."""
    (_, n), r, labels = problem.demand.shape, problem.r, problem.labels
    totals, room = problem.demand.sum(axis=1), np.sort(problem.capacity, axis=1)[:, -r:].sum(axis=1)
    if (totals * (1 - SHORTFALL) > room).any():
        s = int((totals - room).argmax())
        return (
            f"Too little capacity: scenario {name_of(problem.scenario_labels, s)} has a demand of "
            f"{totals[s]:,.10g}, but r = {r} facilities can serve at most {room[s]:,.10g}."
        )
    routes = reaches(np.array(problem.links, int).reshape(-1, 2), n)
    # A group of nodes that no link leaves needs a facility of its own.
    groups = sorted(
        {tuple(np.flatnonzero(routes[i])) for i in range(n) if (routes[i] <= routes[:, i]).all()}, key=len
    )
    if len(groups) > r:
        return (
            f"Node {name_of(labels, int(groups[0][0]))} cannot reach the rest of the network: {len(groups)} "
            f"groups of nodes have no link out and need a facility each, but r is {r}."
        )
    for group in groups:
        demand = problem.demand[:, group].sum(axis=1)
        room = np.sort(problem.capacity[:, group], axis=1)[:, len(groups) - r - 1 :].sum(axis=1)
        for s in np.flatnonzero(demand * (1 - SHORTFALL) > room).tolist():
            return (
                f"Node {name_of(labels, int(group[0]))} cannot reach enough capacity: the nodes that it can "
                f"reach have a demand of {demand[s]:,.10g} in scenario "
                f"{name_of(problem.scenario_labels, s)}, and their facilities can serve at most "
                f"{room[s]:,.10g}."
            )
    return None
