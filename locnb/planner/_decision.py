"""A plan, and all that it was compared with."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from locnb._core.console import printable
from locnb._core.results import Plan, Result
from locnb.planner._check import Account
from locnb.planner._firm import Firm
from locnb.planner._notation import Notation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decision:
    """What `decide` found. `show`, `files` and `save` present it.

    Attributes:
        firm: the data that were decided on.
        objective, radius, max_regret: as they were asked.
        result: the plan and its proof. The objective is minimised: the cost with fixed
            costs, the demand that is not covered, the longest trip, or the number of
            sites. If a customer is split or has no site, the plan has no `assignment`,
            and `customers` says who serves whom.
        today: today's sites, with the best assignment to them; None if there are none.
        headline: the decision, its gain and whether that is proved, in sentences.
        summary: the plan's main figures, beside today's.
        customers, sites: a row for each customer, and for each open site. A split
            customer has a row for each of its sites.
        by_count: the best plan for each number of sites near this plan's.
        risk: the plan in each scenario.
        growth: the plan if all demand rises or falls together.
        next_best: the best plan without each open site, the dearest loss first.
        trade_off: plans from the cheapest to the safest; empty but for the p-median.
        assumptions: sentences on the data and the model.
    """

    firm: Firm
    objective: str
    radius: float | None
    max_regret: float | None
    result: Result
    today: Plan | None
    headline: tuple[str, ...]
    summary: pd.DataFrame
    customers: pd.DataFrame
    sites: pd.DataFrame
    by_count: pd.DataFrame
    risk: pd.DataFrame
    growth: pd.DataFrame
    next_best: pd.DataFrame
    trade_off: pd.DataFrame
    assumptions: tuple[str, ...]
    _accounts: dict[str, Account]  # "this plan", and any "today"
    _notation: Notation

    def __repr__(self) -> str:
        return printable("\n".join(self.headline))

    @property
    def plan(self) -> Plan:
        """The open sites and the assignment, as positions: `result.plan`."""
        assert self.result.plan is not None
        return self.result.plan
