"""The data of a p-median problem with demand scenarios."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from locnb._core import checks
from locnb._core.labels import Axis, Positions, relabelled
from locnb._core.limits import MOST_PAIRS, MOST_PLACES
from locnb._core.scenarios import customers_and_sites, regret_bound, with_demand
from locnb._core.types import Array
from locnb.distances import Coordinates


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Open `p` sites, so that serving demand from the nearest costs least on average.

    With `max_regret` this is the β-robust model (7)-(12) of Shi, Zheng, Jiao and Wang
    (2019).

    Args:
        cost: c, customers × sites: the cost of serving one unit. An array or a labelled
            DataFrame. `inf` means that the pair cannot be used: every customer, even
            one with no demand, needs an open site of finite cost. A huge finite number
            is just a cost. For many places, give `locnb.distances.Coordinates`.
        demand: σ, a value for each customer, or scenarios × customers.
        p: the exact number of sites to open.
        probabilities: q, one for each scenario, summing to 1; equal by default.
        max_regret: β. In every scenario, even one of probability 0, the plan may cost
            at most 1 + β times that scenario's own optimum.
        fixed_open: sites that must be open, in each scenario's optimum too. They count
            towards `p`. Give their labels if `cost` has any, or else their positions.

    Attributes:
        labels, customer_labels, scenario_labels: the names of the sites, customers and
            scenarios, or None. The arguments are attributes too: the tables as
            read-only arrays, `demand` always by scenario, and `fixed_open` by position.

    Raises:
        InputError: if a number is negative, missing or out of range, the tables differ
            in their sizes or labels, or the problem is too large.

    Examples:
        Tables are joined by their labels. `dataclasses.replace` makes a variant.

        >>> from dataclasses import replace
        >>> import pandas as pd
        >>> from locnb import p_median
        >>> cost = pd.DataFrame({"north": [1, 5], "south": [4, 2]}, ["Ayr", "Bath"])
        >>> problem = p_median.Problem(cost, demand=pd.Series(dict(Bath=9, Ayr=3)), p=1)
        >>> problem.labels, problem.demand.tolist()
        (('north', 'south'), [[3.0, 9.0]])
        >>> replace(problem, p=2)
        p_median.Problem(2 customers, 2 sites, 1 scenarios, p=2)
    """

    cost: np.ndarray | Coordinates
    demand: np.ndarray
    p: int
    probabilities: np.ndarray
    max_regret: float | None
    fixed_open: tuple[int, ...]
    labels: checks.Labels | None = field(init=False)
    customer_labels: checks.Labels | None = field(init=False)
    scenario_labels: checks.Labels | None = field(init=False)
    _axes: tuple[Axis, ...]  # for `dataclasses.replace`, which passes them back

    def __init__(
        self,
        cost: Array | Coordinates,
        *,
        demand: Array,
        p: int,
        probabilities: Array | None = None,
        max_regret: float | None = None,
        fixed_open: Iterable[Hashable] = (),
        _axes: tuple[Axis, ...] = (),
    ) -> None:
        if _axes:
            scenarios, customers, sites = _axes
            cost = relabelled(cost, customers, sites)
            demand = relabelled(relabelled(demand, scenarios, customers), customers)
            probabilities = relabelled(probabilities, scenarios)
            if sites.labels and isinstance(fixed_open, Positions):
                fixed_open = [sites.labels[j] for j in fixed_open]
        if not isinstance(cost, Coordinates):
            fields = customers_and_sites(
                cost, "cost", demand, probabilities, MOST_PAIRS, Axis()
            )
        elif max(cost.shape) > MOST_PLACES:
            raise checks.InputError(
                f"cost has {max(cost.shape):,} places; the most is {MOST_PLACES:,}."
            )
        else:
            ends = pd.Series(0, cost.index), pd.Series(0, cost.columns)
            fields = with_demand(cost, ends, "cost", demand, probabilities, Axis())
        count = fields["cost"].shape[1]
        p = checks.integer(p, "p", 1, count)
        fixed = checks.fixed_open(fixed_open, fields["labels"], count, p)
        names = (fields[f"{kind}labels"] for kind in ("scenario_", "customer_", ""))
        checks.freeze(
            self,
            **fields,
            p=p,
            fixed_open=Positions(fixed),
            max_regret=regret_bound(max_regret),
            _axes=tuple(Axis(each, "cost", numbered=each is None) for each in names),
        )

    def __repr__(self) -> str:
        customers, sites = self.cost.shape
        return (
            f"p_median.Problem({customers} customers, {sites} sites, "
            f"{len(self.demand)} scenarios, p={self.p})"
        )
