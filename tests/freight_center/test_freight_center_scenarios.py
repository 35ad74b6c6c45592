"""The Lagrangian search under several scenarios, on its own."""

import itertools
import math

import awkward
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from test_freight_center import brute_force, milp_bound
from test_freight_center_proofs import cases, enumerated, region

from locnb import Plan, freight_center
from locnb._core.clock import Clock
from locnb.freight_center import Problem, _branching, _exact, _scenarios, _weights


def searched(problem, work):
    tree = _scenarios.Tree(problem)
    tree.run(work, Clock(None))
    return tree


def assert_encloses(problem, optimum, with_local_search):
    """The bound is valid after every branch, and the search ends at the optimum."""
    tree = _scenarios.Tree(problem)
    if not with_local_search:  # which would hide a bound that is too high
        tree.plans.search = lambda *_: None
        tree._assigning._assigned = lambda *_: None
    for _ in range(5000):
        tree.run(1, Clock(None))
        assert tree.bound <= optimum * (1 + 1e-8)
        if tree.done:
            break
    assert tree.done and tree.plans.best == pytest.approx(optimum, rel=1e-6, abs=0)


@given(cases(), awkward.units, st.booleans())
def test_awkward_input_matches_enumeration(case, unit, with_local_search):
    scaled = case | {
        "fixed_cost": unit * case["fixed_cost"],
        "overflow_cost": case["overflow_cost"] and unit * case["overflow_cost"],
    }
    problem = Problem(**scaled, unit_cost=unit)
    assert_encloses(problem, unit * enumerated(**case), with_local_search)


@given(
    awkward.generators,
    st.sampled_from([0, 0.5, 2, 10, 3000]),
    st.sampled_from([None, 1, 30]),
    st.sampled_from([None, 12]),
)
def test_limits_that_bind_match_enumeration(rng, kappa, price, coverage):
    """Here the tolls, the penalties and the negative weights are all at work."""
    demand = rng.uniform(2, 6, 6) * rng.uniform(0.2, 1.8, (12, 6))
    data = {
        "distance": rng.uniform(1, 20, (6, 3)),
        "demand": demand,
        "p": rng.integers(2, 4),
        "fixed_cost": rng.uniform(0, 30, 3),
        "capacity": demand.sum(axis=1).max() * rng.uniform(0.4, 0.8, 3),
        "unit_cost": 1,
        "probabilities": rng.dirichlet(np.full(12, 3)),
        "kappa": kappa,
        "coverage": coverage,
        "allowance": 25,
        "overflow_cost": price,
    }
    assert_encloses(Problem(**data), brute_force(**data), False)


@settings(max_examples=settings().max_examples // 3)
@given(awkward.generators)
def test_overflow_that_lowers_the_objective_matches_enumeration(rng):
    """A remote shipper sets the cost, and the rest ask most when it asks least."""
    remote = rng.uniform(0, 4, (8, 1))
    demand = np.hstack([remote, (5 - remote) * rng.uniform(0.5, 1.5, (8, 4))])
    data = {
        "distance": np.vstack([np.full(3, 30), rng.uniform(0, 2, (4, 3))]),
        "demand": demand,
        "p": 3,
        "fixed_cost": rng.uniform(0, 5, 3),
        "capacity": rng.uniform(7, 16, 3),
        "unit_cost": 1,
        "probabilities": np.full(8, 1 / 8),
        "kappa": 10,
        "coverage": None,
        "allowance": 0,
        "overflow_cost": rng.uniform(2, 12),
    }
    problem, optimum = Problem(**data), brute_force(**data)
    assert_encloses(problem, optimum, False)
    search = _exact._Search(problem, Clock(None))
    search.depth_first(1e9)
    assert search.done and search.best == pytest.approx(optimum)


@given(awkward.generators, st.sampled_from([0, 0.5, 1, 3, 100]), st.floats(0, 30))
def test_weights_bound_every_cost_in_range_and_are_tight_for_known_costs(
    rng, kappa, doubt
):
    q, low = rng.dirichlet(np.ones(5)), rng.uniform(1, 20, 5)
    high = low + doubt * rng.random(5) * (rng.random(5) < 0.6)
    rules = {"p": 1, "fixed_cost": 0, "capacity": 9, "kappa": kappa}
    problem = Problem([[1]], demand=np.ones((5, 1)), probabilities=q, **rules)
    weights = _weights.weights_for(problem, low, high)
    assert weights.sum() == pytest.approx(1) and np.ptp(weights / q) <= kappa + 1e-9
    # The least objective in range, over the costs and their excesses above the mean.
    least = linprog(
        np.append(q, kappa * q),
        A_ub=np.hstack([np.eye(5) - q, -np.eye(5)]),
        b_ub=np.zeros(5),
        bounds=[*zip(low, high)] + [(0, None)] * 5,
    ).fun
    assert np.minimum(weights * low, weights * high).sum() <= least * (1 + 1e-6)
    objective = q @ low + kappa * q @ np.maximum(low - q @ low, 0)
    assert _weights.weights_for(problem, low, low) @ low == pytest.approx(objective)


def town(seed, n, m, count, room, **changes):
    """A random map, on which four centres hold `room` times the mean demand."""
    rng = np.random.default_rng(seed)
    points = 40 * rng.random((n, 2))
    demand = rng.uniform(2, 6, n) * rng.uniform(0.5, 1.5, (count, n))
    rules = {"p": 4, "fixed_cost": 40, "unit_cost": 0.06, "kappa": 10} | changes
    capacity = room * demand.sum(axis=1).mean() / 4
    return Problem(cdist(points, points[:m]), demand=demand, capacity=capacity, **rules)


@pytest.mark.parametrize(
    "changes",
    [{}, {"kappa": 1, "overflow_cost": 1}, {"coverage": 14, "allowance": 35}],
    ids=["hard", "priced", "coverage"],
)
def test_it_agrees_with_highs(changes):
    problem = town(1, 14, 6, 8, 1.6, **changes)
    tree = searched(problem, 1e8)
    assert tree.done and tree.plans.best == pytest.approx(milp_bound(problem))


@pytest.mark.parametrize(("seed", "room"), [*itertools.product(range(2), [1.75, 1.25])])
def test_ten_times_the_papers_size_is_proved_with_little_work(seed, room):
    problem = town(seed, 230, 70, 300, room)
    tree = searched(problem, 1e8)
    found = freight_center.evaluate(problem, Plan.from_assignment(tree.plans.served))
    assert tree.done and found.feasible and found.objective == tree.plans.best


def test_a_huge_kappa_under_hard_capacity_is_proved_with_little_work():
    assert searched(town(0, 46, 14, 300, 1.75, kappa=3000), 1e8).done


def test_a_large_problem_has_a_plan_after_the_root():
    tree = searched(region(math.inf, n=1000, m=250, p=120, capacity=900), 1)
    assert 0.9 * tree.plans.best < tree.bound


def test_the_other_methods_take_over_when_the_queue_is_full(monkeypatch):
    problem = town(1, 14, 6, 8, 1.6)
    optimum = freight_center.solve(problem).objective
    monkeypatch.setattr(_branching, "_MOST_BYTES", 0)
    monkeypatch.setattr(_exact, "_FIRST_WORK", 0)
    search = _exact._Search(problem, Clock(None)).run()
    assert not search._lagrangian.work
    assert search.done and search.best == pytest.approx(optimum)
