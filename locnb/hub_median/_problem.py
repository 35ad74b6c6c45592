"""The data of a p-hub median problem."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from locnb._core import checks
from locnb._core.checks import InputError, Labels
from locnb._core.labels import Axis, relabelled
from locnb._core.types import Array

MOST_NODES = 1000
MOST_HUBS = 200  # the search holds p³ numbers

#: Rounding must not decide whether a plan exactly on the cap is over it.
SLACK = 1 + 1e-9


@dataclass(frozen=True, init=False, eq=False)
class Carbon:
    """Uncertain emissions, as in (8)-(9) of Yin and Chen (2018).

    They are weighted by the flows, like costs.

    Args:
        emissions: e⁰, nodes × nodes: what one unit of flow emits on each link.
            `inf` marks a pair that cannot be used, as in the problem's `cost`.
        tax: δ, the price of one unit of worst-case emissions.
        discount: β, the factor on emissions between hubs.
        cap: E^cap, the most that the worst case may emit.
        theta, sigma: how much more one unit may emit on the leg to its first hub, and
            on the leg from its last.
        deviation: ê, nodes × nodes: how much more one unit may emit between two hubs,
            before the discount.
        budget: Γ, one number or one for each node: how many of the links into a hub may
            deviate at once. A fraction lets one more link deviate in part.

    Attributes:
        labels: the nodes' names, or None. The arguments are attributes too, with the
            tables as read-only arrays.

    Raises:
        InputError: if a number is negative or missing, or the tables differ in their
            sizes or labels.

    Examples:
        Two towns are both hubs, and one unit goes each way. Each emits 10, and up to 4
        more. A budget of a half lets half of that happen.

        >>> from locnb import hub_median
        >>> road, extra = [[0, 10], [10, 0]], [[0, 4], [4, 0]]
        >>> carbon = hub_median.Carbon(
        ...     road, tax=2, discount=1, deviation=extra, budget=0.5
        ... )
        >>> problem = hub_median.Problem(road, p=2, alpha=1, carbon=carbon)
        >>> found = hub_median.evaluate(problem, hub_median.solve(problem).plan)
        >>> found.transport, found.emissions, found.objective
        (20.0, 24.0, 68.0)
    """

    emissions: np.ndarray
    tax: float
    discount: float
    cap: float | None
    theta: float
    sigma: float
    deviation: np.ndarray
    budget: np.ndarray
    labels: Labels | None = field(init=False)
    _nodes: Axis  # for `dataclasses.replace`, which passes it back
    _is_placed: bool = field(init=False)  # in a problem's order, so it goes by position

    def __init__(
        self,
        emissions: Array,
        *,
        tax: float,
        discount: float,
        cap: float | None = None,
        theta: float = 0,
        sigma: float = 0,
        deviation: Array | None = None,
        budget: Array = 0,
        _nodes: Axis | None = None,
    ) -> None:
        if _nodes:
            emissions = relabelled(emissions, _nodes, _nodes)
            deviation = relabelled(deviation, _nodes, _nodes)
            budget = relabelled(budget, _nodes)
        nodes = Axis()
        matrix = nodes.square(emissions, "emissions", MOST_NODES, unlimited=True)
        deviation = np.zeros_like(matrix) if deviation is None else deviation
        checks.freeze(
            self,
            emissions=matrix,
            tax=checks.number(tax, "tax", 0),
            discount=checks.number(discount, "discount", 0),
            theta=checks.number(theta, "theta", 0),
            sigma=checks.number(sigma, "sigma", 0),
            cap=None if cap in (None, math.inf) else checks.number(cap, "cap", 0),
            deviation=_like(deviation, "deviation", len(matrix), nodes, "emissions"),
            budget=nodes.spread(budget, "budget", len(matrix), "nodes"),
            labels=nodes.labels,
            _nodes=nodes,
            _is_placed=False,
        )

    def __repr__(self) -> str:
        return (
            f"hub_median.Carbon({len(self.emissions)} nodes, tax={self.tax:g}, "
            f"cap={self.cap})"
        )


def _in_order(carbon: Carbon, n: int, nodes: Axis, earlier: Axis) -> Carbon:
    """A copy in the order of `nodes`. Those of a replaced problem were `earlier`."""
    own = earlier if carbon._is_placed else carbon._nodes
    emissions = relabelled(carbon.emissions, own, own)
    deviation = relabelled(carbon.deviation, own, own)
    budget = relabelled(carbon.budget, own)
    return checks.replaced(
        carbon,
        emissions=_like(emissions, "emissions", n, nodes, "cost", unlimited=True),
        budget=nodes.spread(budget, "budget", n, "nodes"),
        deviation=_like(deviation, "deviation", n, nodes, "cost"),
        labels=None,
        _nodes=nodes,
        _is_placed=True,
    )


def _like(
    value: Array, name: str, n: int, nodes: Axis, source: str, unlimited: bool = False
) -> np.ndarray:
    matrix = nodes.square(value, name, MOST_NODES, unlimited)
    if len(matrix) != n:
        raise InputError(f"{name} is for {len(matrix)} nodes, but {source} is for {n}.")
    return matrix


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Open `p` hubs and attach each node to one, so that all routes cost least.

    A route runs from i to j through their hubs k and m. With `carbon` this is model
    (23) of Yin and Chen (2018), whose worst case is computed exactly.

    Args:
        cost: c, nodes × nodes, for one unit of flow; an array or a labelled DataFrame.
            It may be asymmetric. `inf` marks a pair that cannot be used: a plan uses
            both directions between each node and its hub, and between any two hubs, the
            diagonal included, even where the flow or the factor is 0.
        p: the exact number of hubs. Each is attached to itself.
        alpha: α, the factor on cost between hubs.
        flows: nodes × nodes, i = j included; 1 everywhere by default, as in the paper.
        collection, distribution: the factors on cost for the first leg and the last.
        carbon: adds the tax on worst-case emissions, and holds them to the cap.

    Attributes:
        labels: the nodes' names, or None. The arguments are attributes too, with the
            tables as read-only arrays in the order of `cost`.

    Raises:
        InputError: if a number is negative or missing, the tables differ in their sizes
            or labels, or there are more than 1,000 nodes or 200 hubs.

    Examples:
        Four towns on a road. `dataclasses.replace` makes a checked variant.

        >>> from dataclasses import replace
        >>> import numpy as np
        >>> from locnb import hub_median
        >>> km = np.array([0, 2, 10, 16])
        >>> road = abs(km[:, None] - km)
        >>> problem = hub_median.Problem(road, p=2, alpha=0.5)
        >>> replace(problem, alpha=0.2)
        hub_median.Problem(4 nodes, p=2, alpha=0.2)
    """

    cost: np.ndarray
    p: int
    alpha: float
    flows: np.ndarray
    collection: float
    distribution: float
    carbon: Carbon | None
    labels: Labels | None = field(init=False)
    _nodes: Axis  # for `dataclasses.replace`, which passes it back

    def __init__(
        self,
        cost: Array,
        *,
        p: int,
        alpha: float,
        flows: Array | None = None,
        collection: float = 1,
        distribution: float = 1,
        carbon: Carbon | None = None,
        _nodes: Axis | None = None,
    ) -> None:
        nodes, earlier = Axis(), _nodes or Axis()
        cost, flows = (relabelled(table, earlier, earlier) for table in (cost, flows))
        matrix = nodes.square(cost, "cost", MOST_NODES, unlimited=True)
        labels = nodes.labels
        if not isinstance(carbon, Carbon | None):
            raise InputError(
                "carbon must be a hub_median.Carbon or None, "
                f"not {type(carbon).__name__}."
            )
        flows = np.ones_like(matrix) if flows is None else flows
        checks.freeze(
            self,
            cost=matrix,
            p=checks.integer(p, "p", 1, min(len(matrix), MOST_HUBS)),
            alpha=checks.number(alpha, "alpha", 0),
            collection=checks.number(collection, "collection", 0),
            distribution=checks.number(distribution, "distribution", 0),
            flows=_like(flows, "flows", len(matrix), nodes, "cost"),
            carbon=carbon and _in_order(carbon, len(matrix), nodes, earlier),
            labels=labels,
            _nodes=nodes,
        )

    def __repr__(self) -> str:
        return (
            f"hub_median.Problem({len(self.cost)} nodes, p={self.p}, "
            f"alpha={self.alpha:g})"
        )
