"""The data of a facility location and network design problem."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from locnb._core import checks
from locnb._core.checks import InputError, Labels
from locnb._core.labels import Axis, Positions, relabelled
from locnb._core.scenarios import chances, regret_bound
from locnb._core.types import Array

_MOST_NODES = 500
# Scenarios × (links + nodes)², the numbers that the search may hold at once.
_MOST_STATE = 100_000_000


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Where to open facilities, and which links to build, when the data are uncertain.

    This is model (1)-(13) of Shafia, Rahmaniani, Rezai and Rahmaniani (2012). Open `r`
    facilities and build links, at most one way between two nodes. In each scenario
    demand then flows to the facilities at least cost. Every node needs a route to one,
    even with no demand.

    Each array is scenarios × nodes or scenarios × links. A single row, or one number,
    holds in all scenarios. pandas objects are matched by label; a link's label is its
    pair (i, j).

    `math.inf` in `travel_cost` or `link_cost` means that the link cannot be built, and
    in `fixed_cost` that the site cannot open. If one scenario says so, it holds in all.

    Args:
        links: L, the candidate directed links (i, j): labels if `demand` has any, or
            else positions.
        demand: d, as an array or a labelled DataFrame.
        travel_cost: t, for one unit on each link.
        link_cost: c, for building each link.
        fixed_cost: f, for opening each facility.
        capacity: Ca of (6). `math.inf` sets no limit.
        r: the exact number of facilities, (11).
        probabilities: q, one for each scenario; equal by default.
        max_regret: p of (10). No scenario may cost more than 1 + p times its own
            optimum.

    Raises:
        InputError: if a value is negative or missing, shapes or labels do not match, a
            link is repeated or has an unknown end, or the problem is too large.

    Examples:
        Two towns, with a road that can be built either way, and two scenarios.

        >>> import pandas as pd
        >>> from locnb import network_design
        >>> network_design.Problem(
        ...     [("Ash", "Elm"), ("Elm", "Ash")],
        ...     demand=pd.DataFrame({"Ash": [8, 1], "Elm": [2, 6]}),
        ...     travel_cost=1, link_cost=2, fixed_cost=5, capacity=10, r=1)
        network_design.Problem(2 nodes, 2 links, 2 scenarios, r=1)
    """

    links: tuple[tuple[int, int], ...]
    demand: np.ndarray
    travel_cost: np.ndarray
    link_cost: np.ndarray
    fixed_cost: np.ndarray
    capacity: np.ndarray
    r: int
    probabilities: np.ndarray
    max_regret: float | None
    labels: Labels | None = field(init=False)
    scenario_labels: Labels | None = field(init=False)
    _axes: tuple[Axis, ...]  # for `dataclasses.replace`, which passes them back

    def __init__(
        self,
        links: Iterable[Iterable[Hashable]],
        *,
        demand: Array,
        travel_cost: Array,
        link_cost: Array,
        fixed_cost: Array,
        capacity: Array,
        r: int,
        probabilities: Array | None = None,
        max_regret: float | None = None,
        _axes: tuple[Axis, ...] = (),
    ) -> None:
        if _axes:
            rows, sites, arcs = _axes
            demand, fixed_cost, capacity = (
                relabelled(relabelled(value, rows, sites), sites)
                for value in (demand, fixed_cost, capacity)
            )
            travel_cost, link_cost = (
                relabelled(value, rows, arcs) for value in (travel_cost, link_cost)
            )
            probabilities = relabelled(probabilities, rows)
            if isinstance(links, Positions):
                links = cast(Any, arcs.labels)
        amounts = checks.array(demand, "demand", [1, 2])
        nodes, scenarios = Axis(), Axis()
        nodes.match(demand, "demand", -1)
        if amounts.ndim == 2:
            scenarios.match(demand, "demand", 0)
        labels = nodes.labels
        count, n = np.atleast_2d(amounts).shape
        if n > _MOST_NODES:
            raise InputError(
                f"demand has {n:,} nodes, too many for this solver. "
                f"It takes at most {_MOST_NODES}."
            )
        if amounts.max() > 1e300:
            raise InputError(
                f"demand has {amounts.max():g}, too large to add up. Use a larger unit."
            )
        pairs = _links(links, labels, n)
        if count * (len(pairs) + n) ** 2 > _MOST_STATE:
            most = max(int((_MOST_STATE / count) ** 0.5) - n, 0)
            raise InputError(
                f"{len(pairs):,} links are too many for this solver. With {n} nodes "
                f"and {count:,} scenarios it takes at most {most:,}."
            )
        named = tuple((labels[i], labels[j]) if labels else (i, j) for i, j in pairs)

        def table(value: Array, name: str, of: str) -> np.ndarray:
            columns, width = (
                (nodes, n) if of == "nodes" else (Axis(named, of), len(named))
            )
            if not width:
                return np.zeros((count, 0))
            value = columns.match(value, name, -1)
            if getattr(value, "ndim", 0) == 2:
                value = scenarios.match(value, name, 0)
            given = checks.array(value, name, [0, 1, 2], unlimited=True)
            if given.shape not in ((), (width,), (1, width), (count, width)):
                raise InputError(
                    f"{name} has shape {given.shape}; "
                    f"expected {count} scenarios × {width} {of}."
                )
            given = np.broadcast_to(given, (count, width))
            if name != "capacity":
                given = np.where(np.isinf(given).any(axis=0), np.inf, given)
            return checks.array(given, name, unlimited=True)

        checks.freeze(
            self,
            links=Positions(pairs),
            demand=np.atleast_2d(amounts),
            travel_cost=table(travel_cost, "travel_cost", "links"),
            link_cost=table(link_cost, "link_cost", "links"),
            fixed_cost=table(fixed_cost, "fixed_cost", "nodes"),
            capacity=table(capacity, "capacity", "nodes"),
            r=checks.integer(r, "r", 1, n),
            probabilities=chances(probabilities, count, scenarios),
            max_regret=regret_bound(max_regret),
            labels=labels,
            scenario_labels=scenarios.labels,
            _axes=(scenarios, nodes, Axis(named, "links")),
        )

    def __repr__(self) -> str:
        count, n = self.demand.shape
        return (
            f"network_design.Problem({n} nodes, {len(self.links)} links, "
            f"{count} scenarios, r={self.r})"
        )

    def scenario(self, s: int) -> Problem:
        """Make the problem in which scenario `s`, counted from 0, is certain.

        Returns:
            A problem with no `max_regret`, whose optimum is the paper's Z*ₛ.

        Raises:
            InputError: if there is no such scenario.

        Examples:
            >>> from locnb import network_design
            >>> problem = network_design.Problem(
            ...     [(0, 1), (1, 0)], demand=[[8, 2], [1, 6]], travel_cost=1,
            ...     link_cost=2, fixed_cost=0, capacity=10, r=1)
            >>> [network_design.solve(problem.scenario(s)).plan.open for s in (0, 1)]
            [(0,), (1,)]
        """
        s = checks.integer(s, "s", 0, len(self.demand) - 1)
        names = "demand", "travel_cost", "link_cost", "fixed_cost", "capacity"
        return checks.replaced(
            self,
            **{name: getattr(self, name)[s : s + 1] for name in names},
            probabilities=np.ones(1),
            max_regret=None,
            scenario_labels=None,
            _axes=(Axis(), *self._axes[1:]),
        )


def link_ends(problem: Problem) -> np.ndarray:
    """Links × 2: the node that each leaves, and the node that it enters."""
    return np.array(problem.links, np.int64).reshape(-1, 2)


def can_build(problem: Problem) -> np.ndarray:
    """By link, whether its costs are finite."""
    return np.isfinite(problem.travel_cost[0]) & np.isfinite(problem.link_cost[0])


def can_open(problem: Problem) -> np.ndarray:
    """By site, whether its fixed cost is finite."""
    return np.isfinite(problem.fixed_cost[0])


def buildable(problem: Problem) -> Problem:
    """The problem without the links that cannot be built. It has the same plans."""
    kept = can_build(problem)
    if kept.all():
        return problem
    return checks.replaced(
        problem,
        links=tuple(itertools.compress(problem.links, kept)),
        travel_cost=problem.travel_cost[:, kept],
        link_cost=problem.link_cost[:, kept],
    )


def _links(
    links: Iterable[Iterable[Hashable]], labels: Labels | None, n: int
) -> tuple[tuple[int, int], ...]:
    if not isinstance(links, Iterable):
        raise InputError(f"links must be a list of pairs (i, j), not {links!r}.")
    pairs: dict[tuple[int, int], int] = {}
    for at, link in enumerate(links):
        ends = tuple(link) if isinstance(link, Iterable) else ()
        if len(ends) != 2 or isinstance(link, str):
            raise InputError(f"links[{at}] must be a pair (i, j), not {link!r}.")
        i, j = (checks.position(end, f"links[{at}]", labels, n, "node") for end in ends)
        if i == j:
            raise InputError(f"links[{at}] joins node {ends[0]!r} to itself.")
        if pairs.setdefault((i, j), at) != at:
            raise InputError(f"links[{at}] repeats links[{pairs[i, j]}].")
    return tuple(pairs)
