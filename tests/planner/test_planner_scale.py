"""Questions too large or too awkward for enumeration, against a textbook model."""

import _thread
import math
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

from locnb import Plan, distances, planner
from locnb._core.clock import INTERRUPTED, Clock
from locnb._core.outcome import outcome
from locnb._core.results import Evaluation
from locnb.planner import _goals, _local_search, _uncapacitated
from locnb.planner._check import Account
from locnb.planner._findings import Entry
from locnb.planner._layout import NO_SITE, Layout
from locnb.planner._question import Question

pytestmark = pytest.mark.filterwarnings("ignore::locnb.InputWarning")


def places(rng, count, letter, **columns):
    x, y = rng.uniform(200, 1200, (2, count))
    names = [f"{letter}{k}" for k in range(count)]
    return pd.DataFrame({"name": names, "x": x, "y": y, **columns})


def textbook(costs, fixed, most, demand, capacity):
    """The least cost when customers may be split, on SciPy's interface to HiGHS."""
    n, m = costs.shape
    each, by_site = sparse.eye(n), sparse.eye(m)
    rows = sparse.bmat(
        [
            [sparse.kron(each, np.ones((1, m))), None],
            [sparse.eye(n * m), -sparse.kron(np.ones((n, 1)), by_site)],
            [sparse.kron(demand[None], by_site), -sparse.diags(capacity)],
            [None, np.ones((1, m))],
        ]
    )
    low = [1] * n + [-math.inf] * (n * m + m + 1)
    high = [1] * n + [0] * (n * m + m) + [most]
    return optimize.milp(
        np.append(costs, fixed),
        constraints=optimize.LinearConstraint(rows, low, high),
        integrality=np.arange(n * m + m) >= n * m,
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 1e-9},
    ).fun


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("split", [False, True])
def test_fixed_costs_and_shares_match_a_textbook_model(seed, split, monkeypatch):
    rng, (n, m) = np.random.default_rng(seed), (15, 6) if split else (30, 16)
    demand, money = rng.lognormal(2, 1, n), [1, 1e-7, 1e7, 0.3][seed]
    costs, fixed = rng.uniform(1, 100, (n, m)), rng.uniform(200, 900, m)
    capacity = demand.sum() * (rng.uniform(0.25, 0.5, m) if split else np.ones(m) * 2)
    customers = places(rng, n, "c", demand=demand)
    sites = places(rng, m, "s", fixed_cost=fixed * money, capacity=capacity)
    cost = pd.DataFrame(costs, customers.name, sites.name)
    # From a poor start, the bound and the solver have to do the work.
    monkeypatch.setattr(
        _uncapacitated, "good_sites", lambda case, _: range(case.fewest)
    )
    firm, p = planner.load(customers, sites=sites, cost=cost), [None, 4][seed % 2]
    result = planner.decide(firm, p=p, unit_cost=money, split=split).result
    best = money * textbook(demand[:, None] * costs, fixed, p or m, demand, capacity)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6, abs=0)


def test_many_sites_with_fixed_costs_are_proved():
    rng = np.random.default_rng(0)
    sites = places(rng, 6100, "s", fixed_cost=rng.uniform(500, 1500, 6100))
    firm = planner.load(places(rng, 12, "c", demand=1), sites=sites)
    best = (firm.distance.sum().to_numpy() + sites.fixed_cost).min()
    result = planner.decide(firm, p=1).result
    assert result.status == "optimal" and result.objective == pytest.approx(best)


def test_with_no_time_the_plan_is_no_worse_than_adding_sites_greedily():
    rng = np.random.default_rng(0)
    sites = places(rng, 100, "s", fixed_cost=2000)
    firm = planner.load(places(rng, 200, "c", demand=1), sites=sites)
    km, nearest, paid = firm.distance.to_numpy(), np.full(200, 1e6), 0
    while (gain := np.maximum(nearest[:, None] - km, 0).sum(axis=0)).max() > 2000:
        nearest, paid = np.minimum(nearest, km[:, gain.argmax()]), paid + 2000
    decision = planner.decide(firm, p=None, time_limit=0)
    assert decision.result.objective <= (nearest.sum() + paid) * (1 + 1e-12)
    assert "not proved" in repr(decision) and "report.html" in planner.files(decision)


def test_with_no_time_a_sample_still_leaves_nobody_out_of_reach(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(_local_search, "_SAMPLE", 500)
    firm = planner.load(places(rng, 200, "c", demand=1))
    decision = planner.decide(firm, objective="fewest", radius=150, time_limit=0)
    assert decision.customers.distance.max() <= 150


@pytest.mark.parametrize("by", ["Ctrl-C", "the limit"])
def test_a_step_that_heeds_no_clock_is_not_waited_for(by, monkeypatch):
    released, waited = threading.Event(), []

    def deaf(case, clock):
        if by == "Ctrl-C":
            _thread.interrupt_main()
        else:
            monkeypatch.setattr(Clock, "remaining", 0.0)
        waited.append(released.wait(60))
        raise RuntimeError

    monkeypatch.setattr(_goals, "cheapest", deaf)
    firm = planner.load(places(np.random.default_rng(0), 30, "c", demand=1))
    try:
        decision = planner.decide(firm, p=3, objective="coverage", radius=200)
        assert not waited
    finally:
        released.set()
    assert len(decision.plan.open) == len(decision.next_best) == 3
    assert (decision.result.message == INTERRUPTED) == (by == "Ctrl-C")


def test_the_matrix_is_stored_by_rows_so_that_no_step_copies_it():
    customers = places(np.random.default_rng(0), 5, "c", demand=1)
    measured = planner.load(customers)
    for firm in measured, planner.load(customers, cost=measured.distance):
        assert firm.lengths.flags.c_contiguous
        assert np.shares_memory(firm.lengths, firm.lengths)


def test_large_counts_of_near_places_are_estimated_and_small_ones_are_exact():
    rng = np.random.default_rng(0)
    sites = places(rng, 20_000, "s")
    km = distances.Coordinates(sites[:50], destinations=sites)
    far, going = np.arange(100, 150), np.zeros(1)
    for stretch, error in [(1, 0.35), (0.02, 0)]:
        exact = km.count_within(far, stretch)
        assert km._about_within(far, stretch, going) == pytest.approx(exact, rel=error)


ASKED = {
    "objective": "cost",
    "radius": 5,
    "max_distance": None,
    "unit_cost": 1,
    "split": False,
    "max_regret": None,
    "fewest": 1,
    "most": 2,
    "fixed_open": (),
}
HALVES = Layout((0, 1), *map(np.array, ([0, 0, 1], [0, 1, 1], [0.5, 0.5, 1])))


def whole(sites, *served):
    return Layout.single_source(sites, np.array(served))


@pytest.mark.parametrize(
    ("changes", "layout", "fault"),
    [
        ({"most": 1}, whole([0, 1], 0, 1), "are 2, not 1 to 1"),
        ({"fixed_open": (2,)}, whole([0, 1], 0, 1), "must be open"),
        ({"shut": frozenset([1])}, whole([0, 1], 0, 1), "may not open"),
        ({}, whole([0], 0, 1), "serves a customer"),
        ({}, whole([1], 1, 1), "overload Y"),
        ({}, whole([0], 0, 0), "no road to b"),
        ({}, whole([0], 0, NO_SITE), "leave b with no site"),
        ({"objective": "coverage"}, whole([0, 1], 0, NO_SITE), "leave b with no site"),
        ({"max_distance": 6}, whole([0, 1], 0, 1), "beyond max_distance"),
        ({"objective": "fewest"}, whole([0, 1], 0, 1), "beyond the radius"),
        ({}, HALVES, "share a customer"),
        (
            {"split": True},
            Layout((0, 1), *map(np.array, ([0, 1], [0, 1], [1, 0.9]))),
            "part",
        ),
        ({"max_regret": 0.1}, whole([0, 1], 0, 1), "max_regret"),
    ],
)
def test_the_check_refuses_a_plan_that_breaks_any_rule(changes, layout, fault):
    customers = pd.DataFrame({"name": ["a", "b"], "demand": [4, 6]})
    sites = pd.DataFrame({"name": ["X", "Y", "Z"], "capacity": [10, 8, 8]})
    cost = pd.DataFrame([[1, 2, 3], [math.inf, 7, 3]], customers.name, sites.name)
    firm = planner.load(customers, sites=sites, cost=cost, scenarios=1)
    assert not Account(firm, Question(**ASKED | {"split": True}), HALVES).faults
    with pytest.raises(RuntimeError, match=fault):
        Entry(firm, Question(**ASKED | changes)).offer(layout, optima=[30])


@pytest.mark.parametrize(
    ("evaluation", "bound"),
    [(Evaluation(objective=5, violations=("Full.",)), 5), (Evaluation(objective=5), 6)],
)
def test_no_result_has_a_broken_rule_or_a_bound_above_its_cost(evaluation, bound):
    with pytest.raises(RuntimeError, match="A fault in locnb"):
        outcome(Plan([0]), evaluation, bound, Clock(None), None)
