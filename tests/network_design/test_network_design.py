import itertools
import math
import time

import numpy as np
import pandas as pd
import pytest

from locnb import InputError, Plan, network_design
from locnb.network_design import Problem, evaluate, solve, trade_off


def instance(seed):
    rng = np.random.default_rng(seed)
    n, count = rng.integers(2, 5), rng.integers(1, 4)
    pairs = list(itertools.permutations(range(n), 2))
    links = [pairs[at] for at in rng.permutation(len(pairs))[:5]]
    r = rng.integers(1, n + 1)
    demand = rng.integers(0, 5, (count, n))
    money = rng.choice([1, 1e6])
    return {
        "links": links,
        "demand": demand,
        "travel_cost": money * rng.integers(0, 6, (count, len(links))),
        "link_cost": money * rng.integers(0, 9, (count, len(links))),
        "fixed_cost": money * rng.integers(seed % 2, 9, (count, n)),
        "capacity": demand.sum(axis=1).max()
        / r
        * [1, 1.2, rng.uniform(0.9, 2, (count, n)), 9][seed % 4],
        "r": r,
        "probabilities": rng.dirichlet(np.ones(count)),
    }


def every_cost(problem):
    """Each plan's cost by scenario: infinite where it cannot serve that scenario."""
    subsets = (
        itertools.compress(problem.links, mask)
        for mask in itertools.product((0, 1), repeat=len(problem.links))
    )
    sites = list(itertools.combinations(range(problem.demand.shape[1]), problem.r))
    for links, opened in itertools.product(map(list, subsets), sites):
        routed = set(opened)
        for _ in links:
            routed |= {i for i, j in links if j in routed}
        if len(routed) == problem.demand.shape[1] and not any(
            (j, i) in links for i, j in links
        ):
            yield evaluate(problem, Plan(opened, links=links)).costs


@pytest.mark.parametrize("seed", range(60))
def test_everything_matches_enumeration(seed):
    data = instance(seed)
    problem, result = Problem(**data), solve(Problem(**data))
    costs = np.array(list(every_cost(problem))).reshape(-1, len(problem.demand))
    if not np.isfinite(costs).all(axis=1).any():
        assert result.status == "infeasible" and result.message
        return
    optima, costs = costs.min(axis=0), costs[np.isfinite(costs).all(axis=1)]
    with np.errstate(all="ignore"):
        worst = np.where(costs > optima * (1 + 1e-9), costs / optima - 1, 0).max(axis=1)
    expected = costs @ problem.probabilities
    assert result.status == "optimal"
    assert result.objective == pytest.approx(expected.min())
    for bound in [bound for bound in np.unique(worst)[:3] if bound < math.inf]:
        robust = solve(Problem(**data, max_regret=bound))
        assert robust.status == "optimal"
        assert robust.objective == pytest.approx(expected[worst <= bound + 1e-9].min())
        assert robust.optima == pytest.approx(optima)
    *curve, last = trade_off(problem)
    assert max((last if last.plan else curve[-1]).regrets) == pytest.approx(
        worst.min(), abs=1e-4
    )
    if 0 < worst.min() < math.inf:
        impossible = solve(Problem(**data, max_regret=worst.min() * 0.99))
        assert impossible.status == "infeasible"
        assert "smallest that can be met" in impossible.message
        assert impossible.least_regret == pytest.approx(worst.min())


LINE = {"demand": [1, 2, 3], "travel_cost": 1, "link_cost": 1, "fixed_cost": 1}


@pytest.mark.parametrize(
    ("links", "capacity", "r", "message"),
    [
        (
            [(0, 1), (1, 2)],
            5,
            1,
            "scenario 1 has a demand of 6, but r = 1 facilities can serve at most 5",
        ),
        ([(0, 1), (1, 0)], 9, 1, "Node 3 cannot reach the rest"),
        ([(0, 1), (1, 2)], 2.5, 3, "Node 3 cannot reach enough capacity"),
        ([(0, 2), (1, 2)], 3, 2, "no 2 of them can be reached"),
    ],
)
def test_each_cause_has_its_own_message(links, capacity, r, message):
    result = solve(Problem(links, **LINE, capacity=capacity, r=r))
    assert result.status == "infeasible" and message in result.message


def test_evaluate_lists_every_broken_rule():
    problem = Problem([(0, 1), (1, 0), (1, 2)], **LINE, capacity=9, r=2)
    found = evaluate(problem, Plan([0], links=[(0, 1), (1, 0)]))
    assert found.objective == math.inf
    for part in ("r is 2", "both ways", "Node 3 has no route"):
        assert part in " ".join(found.violations)
    with pytest.raises(InputError, match=r"\(2, 1\), which is not one"):
        evaluate(problem, Plan([0], links=[(2, 1)]))


def test_labels_are_matched_by_name():
    data = {
        "demand": pd.Series({"a": 1, "b": 2}),
        "travel_cost": 1,
        "link_cost": 1,
        "capacity": math.inf,
        "r": 1,
    }
    result = solve(
        Problem(
            [("a", "b"), ("b", "a")], fixed_cost=pd.Series({"b": 9, "a": 0}), **data
        )
    )
    assert (result.objective, result.plan) == (3, Plan([0], links=[(1, 0)]))
    with pytest.raises(InputError, match=r"links\[0\] names 'c'"):
        network_design.Problem([("a", "c")], fixed_cost=0, **data)


def test_a_start_is_kept_when_there_is_no_time_to_search():
    problem = Problem([(0, 1), (1, 2)], **LINE, capacity=9, r=1)
    start = Plan([2], links=problem.links)
    result = solve(problem, time_limit=0, starts=[start])
    assert (result.status, result.plan) == ("feasible", start)


def test_a_hard_bound_on_regret_uses_its_time_and_no_more():
    rng, n = np.random.default_rng(0), 60
    links = [(i, (i + step) % n) for i in range(n) for step in (1, 2, -1, -2)]
    data = {"travel_cost": 2, "link_cost": 9, "fixed_cost": 1, "max_regret": 0.5}
    solve(Problem([(0, 1)], demand=[1, 2], capacity=9, r=1, **data))  # compiles
    hard = Problem(links, demand=rng.uniform(1, 9, (3, n)), capacity=96, r=5, **data)
    start = time.perf_counter()
    result = solve(hard, time_limit=1)
    assert 1 <= time.perf_counter() - start < 2
    assert result.status != "optimal" and result.plan is not None
