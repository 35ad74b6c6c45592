"""The data of a p-hub center problem, and the cost of any plan."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from locnb._core import checks, hub_rules, results
from locnb._core.labels import Axis, relabelled
from locnb._core.types import Array

MOST_NODES = 3000


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Open `p` hubs and attach each node to one, so that the longest trip is shortest.

    A trip from i to j through their hubs k and m takes
    `times[i, k] + alpha * times[k, m] + times[m, j]`, and round trips (i = j) count.
    This is model (1) of Gao and Qin (2016).

    Args:
        times: w, the n × n travel times; an array, or a DataFrame labelled with the
            nodes' names. They may be asymmetric and may break the triangle inequality.
            The diagonal, normally zero, enters the formula like any other entry. `inf`
            marks a pair that cannot be used: a plan uses both directions between each
            node and its hub, and between any two hubs, the diagonal included, even if
            alpha is 0.
        p: the exact number of hubs, from 1 to n. A hub is attached to itself.
        alpha: α, the factor on times between hubs, from 0 to 1.

    Attributes:
        labels: the nodes' names, or None. The arguments are attributes too, with
            `times` as a read-only array.

    Raises:
        InputError: if `times` is not square, has a negative or missing entry or more
            than 3,000 nodes, or if `p` or `alpha` is out of range.

    Examples:
        Four towns on a road. `dataclasses.replace` makes a checked variant.

        >>> from dataclasses import replace
        >>> import numpy as np
        >>> from locnb import hub_center
        >>> km = np.array([0, 2, 10, 16])
        >>> road = abs(km[:, None] - km)
        >>> problem = hub_center.Problem(road, p=2, alpha=0.5)
        >>> replace(problem, p=3)
        hub_center.Problem(4 nodes, p=3, alpha=0.5)
    """

    times: np.ndarray
    p: int
    alpha: float
    labels: checks.Labels | None = field(init=False)
    _nodes: Axis  # for `dataclasses.replace`, which passes it back

    def __init__(
        self, times: Array, *, p: int, alpha: float, _nodes: Axis | None = None
    ) -> None:
        if _nodes:
            times = relabelled(times, _nodes, _nodes)
        nodes = Axis()
        matrix = nodes.square(times, "times", MOST_NODES, unlimited=True)
        checks.freeze(
            self,
            times=matrix,
            p=checks.integer(p, "p", 1, len(matrix)),
            alpha=checks.number(alpha, "alpha", 0, 1),
            labels=nodes.labels,
            _nodes=nodes,
        )

    def __repr__(self) -> str:
        return (
            f"hub_center.Problem({len(self.times)} nodes, p={self.p}, "
            f"alpha={self.alpha:g})"
        )


@dataclass(frozen=True, kw_only=True)
class Evaluation(results.Evaluation):
    """What `evaluate` says of a plan. Its `objective` is the longest trip's time.

    Attributes:
        longest_trip: the first trip to take that long, as the positions of its origin,
            the origin's hub, the destination's hub and the destination.
    """

    longest_trip: tuple[int, int, int, int]


def evaluate(problem: Problem, plan: results.Plan) -> Evaluation:
    """Find the longest of all n² trips of a plan, and the rules that the plan breaks.

    Args:
        plan: the hubs, and each node's hub, by position.

    Returns:
        The evaluation. Its objective is `inf` if the plan uses a pair that is `inf`.

    Raises:
        InputError: if the plan does not fit the problem's nodes, or a trip is too long
            for a float.

    Examples:
        With hubs at the ends of the road, the trip from km 2 to km 10 is the longest:
        2 + 16 / 2 + 6.

        >>> import numpy as np
        >>> from locnb import Plan, hub_center
        >>> km = np.array([0, 2, 10, 16])
        >>> road = abs(km[:, None] - km)
        >>> problem = hub_center.Problem(road, p=2, alpha=0.5)
        >>> found = hub_center.evaluate(problem, Plan.from_assignment([0, 0, 3, 3]))
        >>> found.objective, found.longest_trip, found.feasible
        (16.0, (1, 0, 3, 2), True)
    """
    times, nodes = problem.times, np.arange(len(problem.times))
    hub, violations = hub_rules.allocation(plan, len(times), problem.p, problem.labels)
    missing = hub_rules.missing(times, "times", hub, problem.labels)
    trips = times[np.ix_(hub, hub)]
    np.multiply(trips, problem.alpha, out=trips, where=trips < np.inf)
    with np.errstate(over="ignore"):
        trips += times[nodes, hub][:, None]
        trips += times[hub, nodes]
    i, j = divmod(int(trips.argmax()), len(times))
    if trips[i, j] == np.inf and not missing:
        raise hub_rules.overflow("times")
    return Evaluation(
        objective=float(trips[i, j]),
        violations=violations + missing,
        longest_trip=(i, int(hub[i]), int(hub[j]), j),
    )
