"""Price a method's plan, and check it against every rule of its problem."""

from __future__ import annotations

import math
import numbers
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from locnb._core import checks, scenarios
from locnb._core.checks import InputError
from locnb._core.results import OPTIMALITY_GAP, Plan, Result
from locnb._core.types import Array
from locnb._core.words import listing

if TYPE_CHECKING:
    from locnb import freight_center, hub_center, hub_median, network_design, p_median

#: The `Problem` of any of the five modules.
AnyProblem: TypeAlias = (
    "hub_center.Problem | p_median.Problem | freight_center.Problem"
    " | network_design.Problem | hub_median.Problem"
)
_MODULES = "hub_center", "p_median", "freight_center", "network_design", "hub_median"
#: The statuses of a run whose plan keeps every rule.
VALID = "optimal", "feasible"


class Verdict(NamedTuple):
    """A run's status, why it failed or was mispriced, and its plan's true cost."""

    status: str
    message: str = ""
    objective: float = math.inf
    plan: Plan | None = None


def module_of(problem: object, name: str = "problem") -> ModuleType:
    """The module that can solve and evaluate this problem."""
    for kind in _MODULES:
        module = sys.modules.get(f"locnb.{kind}")  # no need to import the other four
        if module and isinstance(problem, module.Problem):
            return module
    raise InputError(
        f"{name} must be a Problem, such as locnb.p_median.Problem(...), not "
        f"{type(problem).__name__}."
    )


def same(cost: float, other: float) -> bool:
    """Equal, as nearly as a proof of optimality can tell."""
    return math.isclose(cost, other, rel_tol=OPTIMALITY_GAP)


def reference(exact: Result) -> float:
    """What gaps are measured from: the optimum, or failing that a lower bound."""
    return exact.objective if exact.status == "optimal" else exact.bound


def gap(objective: float, least: float) -> float:
    """The excess as a share of `least`; NaN where that is zero or unknown."""
    if objective == math.inf:
        return math.inf
    if same(objective, least):
        return 0.0
    return (objective - least) / abs(least) if 0 < abs(least) < math.inf else math.nan


def _too_much_regret(problem: Any, costs: Array, optima: Array) -> list[str]:
    regrets = scenarios.regret(np.array(costs), np.maximum(optima, 0.0))
    return scenarios.regret_violations(
        regrets, problem.max_regret, problem.scenario_labels
    )


def _priced(problem: AnyProblem, plan: Plan, exact: Result) -> Verdict:
    evaluate = module_of(problem).evaluate
    bounded = getattr(problem, "max_regret", None) is not None
    # With a bound on regret, `evaluate` would solve every scenario again for each plan.
    relaxed = checks.replaced(problem, max_regret=None) if bounded else problem
    found = evaluate(relaxed, plan)
    broken = found.violations
    if bounded and not broken:
        # Regret against a scenario's incumbent is a lower bound on the true regret, and
        # regret against its bound is an upper one.
        best_known = getattr(exact, "optima", ()) or math.inf
        bounds = getattr(exact, "optima_bounds", ()) or 0.0
        broken = _too_much_regret(problem, found.costs, best_known)
        if not broken and _too_much_regret(problem, found.costs, bounds):
            why = "max_regret cannot be checked: some scenario optima are not proved."
            return Verdict("unverified", why, plan=plan)
    if broken:
        rules = listing([rule.removesuffix(".") for rule in broken], most=3, mark="; ")
        return Verdict("broke a rule", f"{rules}.", plan=plan)
    status = "optimal" if same(found.objective, reference(exact)) else "feasible"
    return Verdict(status, "", float(found.objective), plan)


def judge(problem: AnyProblem, answer: object, exact: Result) -> Verdict:
    """Check a method's answer. Only its plan counts, never its cost or status."""
    plan = answer.plan if isinstance(answer, Result) else answer
    if plan is None:
        why = answer.message if isinstance(answer, Result) else "It returned None."
        return Verdict("no plan", str(why))
    if not isinstance(plan, Plan):
        why = f"It returned {type(plan).__name__} in place of a locnb.Plan."
        return Verdict("error", why)
    try:
        checked = Plan(plan.open, assignment=plan.assignment, links=plan.links)
        verdict = _priced(problem, checked, exact)
    except InputError as error:
        return Verdict("broke a rule", str(error))
    claim, cost = getattr(answer, "objective", math.inf), verdict.objective
    is_claim = isinstance(claim, numbers.Real) and claim != math.inf
    if verdict.status in VALID and is_claim and not same(claim, cost):
        said = f"It reported {claim:.7g}, but its plan costs {cost:.7g}."
        return verdict._replace(message=said)
    return verdict


def check_given(name: str, problem: AnyProblem, exact: object) -> None:
    """Refuse a result that was made for another problem, as far as its plan shows."""
    if not isinstance(exact, Result):
        raise InputError(
            f"{name} must be the Result of an exact solver, not {type(exact).__name__}."
        )
    if exact.plan is None:
        if exact.status == "optimal":
            raise InputError(f"{name} is called optimal, but has no plan.")
        return
    try:
        unbounded = checks.replaced(problem, max_regret=None)
        costs = getattr(module_of(problem).evaluate(unbounded, exact.plan), "costs", ())
        same_scenarios = len(getattr(exact, "optima", ())) in (0, len(costs))
    except InputError:
        same_scenarios = False
    verdict = judge(problem, exact, exact) if same_scenarios else Verdict("error")
    if verdict.status != "unverified" and not same(verdict.objective, exact.objective):
        raise InputError(f"{name} is the result of another problem.")
