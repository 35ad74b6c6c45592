"""The cost of any plan: a min-cost flow for each scenario."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from locnb._core import checks, results, scenarios
from locnb._core.checks import InputError, name_of
from locnb._core.clock import Clock
from locnb._core.types import Array
from locnb.network_design._problem import (
    Problem,
    buildable,
    can_build,
    can_open,
    link_ends,
)
from locnb.network_design._routing import route
from locnb.network_design._search import Optima


@dataclass(frozen=True, kw_only=True)
class Evaluation(results.Evaluation):
    """What a plan costs, and where its demand goes.

    Attributes:
        objective: the expected cost, the sum of `travel`, `links` and `facilities`.
        violations: a sentence for each rule that the plan breaks.
        travel: the expected cost of the flows.
        links: the expected cost of building the links.
        facilities: the expected cost of opening the facilities.
        costs: the whole cost in each scenario.
        regrets: by scenario; empty unless there are optima to compare with.
        flows: scenarios × the problem's links, the demand that each carries.
        served: scenarios × nodes, the demand that each facility serves.
    """

    travel: float
    links: float
    facilities: float
    costs: tuple[float, ...]
    regrets: tuple[float, ...]
    flows: np.ndarray = field(compare=False, repr=False)
    served: np.ndarray = field(compare=False, repr=False)


def reaches(ends: np.ndarray, n: int) -> np.ndarray:
    """Whether a route leads from i to j over these links."""
    graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(n, n))
    return np.isfinite(sparse.csgraph.shortest_path(graph, unweighted=True))


def evaluate(
    problem: Problem, plan: results.Plan, *, optima: Array | None = None
) -> Evaluation:
    """Work out a plan's expected cost, and the rules that it breaks.

    Args:
        plan: the facilities and the links, as positions: `Plan(sites, links=pairs)`.
        optima: each scenario's own optimum, for the regrets. A problem with a
            `max_regret` needs them: pass `result.optima` to avoid solving again.

    Returns:
        The costs and the flows. A scenario that the plan cannot serve costs infinity.

    Raises:
        InputError: if the plan has a site or a link that the problem lacks, `optima`
            does not fit the scenarios, or the cost is too large for a float.

    Examples:
        Three towns in a row send their demand to the last. The first link carries 4
        and the second 4 + 2, and each costs 10 to build.

        >>> from locnb import Plan, network_design
        >>> problem = network_design.Problem(
        ...     [(0, 1), (1, 2)], demand=[4, 2, 1], travel_cost=1, link_cost=10,
        ...     fixed_cost=5, capacity=7, r=1)
        >>> found = network_design.evaluate(problem, Plan([2], links=[(0, 1), (1, 2)]))
        >>> found.objective, found.travel, found.flows.tolist()
        (35.0, 10.0, [[4.0, 6.0]])
        >>> network_design.evaluate(problem, Plan([2], links=[(1, 2)])).violations
        ('Node 1 has no route to a facility.',)
    """
    found = without_regret(problem, plan)
    if optima is None and problem.max_regret is not None and found.feasible:
        own = Optima(buildable(problem), found.costs)
        own.search(Clock(None), [plan])
        optima = own.best
    if optima is None:
        return found
    optima = scenarios.given_optima(
        optima, len(problem.demand), problem.scenario_labels
    )
    regrets = scenarios.regret(np.array(found.costs), optima)
    over = scenarios.regret_violations(
        regrets, problem.max_regret, problem.scenario_labels
    )
    return replace(
        found, regrets=tuple(regrets.tolist()), violations=(*found.violations, *over)
    )


def _broken_rules(problem: Problem, built: np.ndarray, opened: np.ndarray) -> list[str]:
    """The rules that can be checked without following any route."""
    names = [name_of(problem.labels, i) for i in range(problem.demand.shape[1])]
    chosen = {problem.links[a] for a in built}
    violations = [
        f"The link from {names[i]} to {names[j]} cannot be built."
        for i, j in link_ends(problem)[built[~can_build(problem)[built]]]
    ] + [f"Site {names[i]} cannot open." for i in opened[~can_open(problem)[opened]]]
    if len(opened) != problem.r:
        violations.append(f"{len(opened)} facilities are open, but r is {problem.r}.")
    return violations + [
        f"Links between {names[i]} and {names[j]} are built both ways."
        for i, j in sorted(chosen)
        if i < j and (j, i) in chosen
    ]


def without_regret(problem: Problem, plan: results.Plan) -> Evaluation:
    """All of `evaluate` that needs no optima."""
    count, n = problem.demand.shape
    opened, _ = checks.plan(plan, n, n, needs_assignment=False)
    number = {link: at for at, link in enumerate(problem.links)}
    if unknown := set(plan.links or ()) - set(number):
        raise InputError(
            f"plan.links has {unknown.pop()}, which is not one of the problem's links."
        )
    built = np.array([number[link] for link in plan.links or ()], int)
    usable = can_build(problem)[built].all() and can_open(problem)[opened].all()
    flows, served = np.zeros((count, len(problem.links))), np.zeros((count, n))
    travel = np.full(count, np.inf)
    if usable:
        travel, amounts = route(problem, built, opened)
        flows[:, built], served[:, opened] = np.split(amounts, [len(built)], axis=1)
    unserved = np.isnan(travel)
    travel[unserved] = np.inf

    routed = reaches(link_ends(problem)[built], n)[:, opened].any(axis=1)
    violations = _broken_rules(problem, built, opened) + [
        f"Node {name_of(problem.labels, i)} has no route to a facility."
        for i in np.flatnonzero(~routed).tolist()
    ]
    if routed.all():
        violations += [
            f"In scenario {name_of(problem.scenario_labels, s)} the links do not lead "
            "to enough capacity."
            for s in np.flatnonzero(unserved).tolist()
        ]

    with np.errstate(over="ignore"):
        parts = {
            "travel": travel,
            "links": problem.link_cost[:, built].sum(axis=1),
            "facilities": problem.fixed_cost[:, opened].sum(axis=1),
        }
        costs = sum(parts.values(), np.zeros(count))
    if usable and np.isinf(costs[~unserved]).any():
        raise InputError(
            "The plan's cost is too large for a float. Give the costs in a larger unit."
        )
    q = problem.probabilities
    means = {
        name: float((q * part).sum()) if np.isfinite(part).all() else np.inf
        for name, part in parts.items()
    }
    return Evaluation(
        objective=sum(means.values()),
        violations=tuple(violations),
        **means,
        costs=tuple(costs.tolist()),
        regrets=(),
        flows=flows,
        served=served,
    )
