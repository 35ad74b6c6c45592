"""What a firm asks, and the checks of those arguments."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from locnb._core import checks, scenarios
from locnb._core.checks import InputError
from locnb.distances import Coordinates
from locnb.parameters import choice, flag
from locnb.planner._firm import Firm
from locnb.planner._words import counted

OBJECTIVES = "cost", "coverage", "longest", "fewest"
_TERMS = {"capacity": "capacities", "fixed_cost": "fixed costs"}


@dataclass(frozen=True, kw_only=True)
class Question:
    """An objective, and every rule that a plan must keep but the firm's capacities.

    A comparison is the same question with other rules on the sites.
    """

    objective: str
    radius: float | None
    max_distance: float | None
    unit_cost: float
    split: bool
    max_regret: float | None
    fewest: int
    most: int
    fixed_open: tuple[int, ...]
    shut: frozenset[int] = frozenset()

    @property
    def reach(self) -> float:
        """The longest trip that is allowed."""
        limits = self.max_distance, self.radius if self.objective == "fewest" else None
        return min((x for x in limits if x is not None), default=math.inf)

    @property
    def may_strand(self) -> bool:
        """Whether a customer with no road to any open site may go without one."""
        return self.objective == "coverage" and self.max_distance is None

    def admits(self, sites: tuple[int, ...]) -> bool:
        """Whether these open sites keep the rules on sites."""
        return (
            self.fewest <= len(sites) <= self.most
            and self.shut.isdisjoint(sites)
            and set(self.fixed_open).issubset(sites)
        )

    def narrows(self, other: Question) -> bool:
        """Whether this comparison only adds rules to `other`, so its bound holds."""
        return (
            self.objective == other.objective
            and self.max_regret is None  # regrets are against other optima
            and other.fewest <= self.fewest
            and self.most <= other.most
            and self.shut >= other.shut
            and set(self.fixed_open) >= set(other.fixed_open)
        )

    def with_count(self, fewest: int, most: int) -> Question:
        """The question for this many sites, in which "fewest" becomes "cost"."""
        asked = replace(self, fewest=fewest, most=most)
        if self.objective == "fewest":
            return replace(asked, objective="cost", max_distance=self.reach)
        return asked


def _optional(value: float | None, name: str) -> float | None:
    return value if value is None else checks.number(value, name, 0)


def _obstacles_to_regret(
    firm: Firm, objective: str, p: int | None, unit_cost: float
) -> dict[str, str]:
    """What keeps the question from being a plain p-median, and what to set instead."""
    found = {}
    if firm.terms:
        terms = " and ".join(_TERMS[term] for term in firm.terms)
        found[terms] = f'ignore to "{",".join(firm.terms)}"'
    if objective != "cost":
        found[f'objective "{objective}"'] = 'objective to "cost"'
    if p is None:
        found["p = None"] = "p to a number"
    if not unit_cost:
        found["a unit_cost of 0"] = "unit_cost above 0"
    return found


def is_p_median(firm: Firm, question: Question, p: int | None) -> bool:
    """Whether it is the p-median, for which alone regret is worked out."""
    return not _obstacles_to_regret(firm, question.objective, p, question.unit_cost)


def ask(
    firm: Firm,
    *,
    objective: str,
    p: int | None,
    radius: float | None,
    max_distance: float | None,
    unit_cost: float,
    split: bool,
    max_regret: float | None,
) -> Question:
    """The arguments of `decide`, checked."""
    objective = choice(*OBJECTIVES).read(objective, "objective")
    if objective in ("coverage", "fewest") and radius is None:
        raise InputError(
            f'objective "{objective}" needs a radius: the distance within which a '
            "customer counts as covered, in the units of the costs."
        )
    is_more = objective != "cost" or firm.terms or p is None or max_distance is not None
    if is_more and isinstance(firm.distance, Coordinates):
        raise InputError(
            f"With {len(firm.customers):,} customers and {len(firm.sites):,} sites, "
            'only the objective "cost" can be proved, with a number for p and no '
            "capacities, fixed costs or max_distance. For more, give fewer sites, or "
            "set candidates to a number such as 300."
        )
    count, is_free = len(firm.sites), p is None or objective == "fewest"
    most = count if is_free else checks.integer(p, "p", 1)
    if most > count and not firm.terms:
        verb, sites = "is" if count == 1 else "are", counted(count, "candidate site")
        raise InputError(f"p is {most}, but there {verb} only {sites}.")
    checks.fixed_open(firm.fixed_open, None, count, most)
    unit_cost = checks.number(unit_cost, "unit_cost", 0)
    max_regret = scenarios.regret_bound(max_regret)
    obstacles = _obstacles_to_regret(firm, objective, p, unit_cost)
    if max_regret is not None and obstacles:
        raise InputError(
            "No solver here can prove max_regret together with "
            f"{' and '.join(obstacles)}. The nearest question that one can is the same "
            "without max_regret: the report still shows the plan in each scenario. Or "
            f"set {' and '.join(obstacles.values())}."
        )
    return Question(
        objective=objective,
        radius=_optional(radius, "radius"),
        max_distance=_optional(max_distance, "max_distance"),
        unit_cost=unit_cost,
        split=flag().read(split, "split"),
        max_regret=max_regret,
        fewest=1 if firm.terms or is_free else most,
        most=min(most, count),
        fixed_open=firm.fixed_open,
    )
