import _thread
import itertools
import math
import re
import threading

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from locnb import InputError, Plan, distances, p_median, read
from locnb._core.clock import Clock
from locnb.p_median import _bound, _lists, _reduced, _search, _sites, _swaps


def enumerate_plans(cost, demand, p, fixed=()):
    """Every plan's cost in every scenario, and its largest regret."""
    plans = [
        sites
        for sites in itertools.combinations(range(cost.shape[1]), p)
        if set(fixed) <= set(sites)
    ]
    costs = np.array([demand @ cost[:, sites].min(axis=1) for sites in plans])
    optima = costs.min(axis=0)
    with np.errstate(all="ignore"):
        return costs, np.where(costs > optima, costs / optima - 1, 0).max(axis=1)


def instance(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 25), rng.integers(1, 13)
    scenarios = rng.choice([1, 3, 6, 25])
    cost = [
        cdist(rng.random((n, 2)), rng.random((m, 2))),
        rng.random((n, m)),
        rng.integers(0, 5, (n, m)),
    ][seed % 3]
    demand = (
        rng.integers(0, 4, (scenarios, n))
        if seed % 2
        else rng.exponential(1, (scenarios, n))
    )
    p = rng.choice([1, m, *rng.integers(1, m + 1, 2), *np.minimum(m, [2, 3, 4])])
    fixed = rng.choice(m, rng.integers(p + 1) * (seed % 4 == 0), replace=False)
    return (
        cost * (1e6 if seed % 5 == 0 else 1),
        demand,
        p,
        rng.dirichlet(np.ones(scenarios)),
        fixed,
    )


@pytest.mark.parametrize("seed", range(150))
def test_everything_matches_enumeration(seed):
    cost, demand, p, q, fixed = instance(seed)
    costs, worst = enumerate_plans(cost, demand, p, fixed)

    def problem(bound=None):
        return p_median.Problem(
            cost,
            demand=demand,
            p=p,
            probabilities=q,
            fixed_open=fixed,
            max_regret=bound,
        )

    free = p_median.solve(problem(), workers=1 + seed % 2)
    assert (free.status, free.objective) == (
        "optimal",
        pytest.approx((costs @ q).min()),
    )
    assert free.optima == pytest.approx(costs.min(axis=0), rel=1e-8)
    assert free.optima_proved
    assert cost[range(len(cost)), free.plan.assignment] == pytest.approx(
        cost[:, free.plan.open].min(axis=1)
    )

    least = p_median.minimax_regret(problem())
    assert least.status == ("optimal" if math.isfinite(worst.min()) else "infeasible")
    assert least.objective == pytest.approx(worst.min(), abs=1e-8)
    # Each bound is exactly at a plan's threshold.
    for bound in np.unique(worst[np.isfinite(worst)])[:3]:
        result = p_median.solve(problem(bound))
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx((costs @ q)[worst <= bound + 1e-10].min()),
        )
        assert p_median.evaluate(problem(bound), result.plan).feasible
    if 1e-4 < worst.min() < math.inf:
        refused = p_median.solve(problem(worst.min() - 1e-6))
        assert (refused.status, refused.plan) == ("infeasible", None)
        quoted = float(re.search(r"can be met is (\S+)\.$", refused.message)[1])
        assert quoted == pytest.approx(worst.min(), rel=1e-4)
        assert p_median.solve(problem(quoted)).status == "optimal"


def test_scenarios_whose_optimum_is_zero():
    cost = abs(np.arange(3)[:, None] - np.arange(3))
    result = p_median.solve(
        p_median.Problem(
            cost, demand=[[1, 0, 0], [1, 5, 9], [0, 0, 0]], p=1, max_regret=10
        )
    )
    assert result.plan.open == (0,) and result.regrets == pytest.approx(
        [0, 23 / 7 - 1, 0]
    )
    clash = p_median.solve(
        p_median.Problem(cost, demand=[[1, 0, 0], [0, 0, 1]], p=1, max_regret=10)
    )
    assert clash.status == "infeasible" and "No bound can be met" in clash.message


@pytest.mark.parametrize("number", [1, 2, 6, 10, 15, 16])
def test_or_library(public_data, number):
    optima = dict(
        line.split()
        for line in (public_data / "pmed/pmedopt.txt").read_text().splitlines()
        if line.strip()
    )
    data = read.or_p_median(public_data / f"pmed/pmed{number}.txt")
    result = p_median.solve(p_median.Problem(data.cost, demand=data.demand, p=data.p))
    assert (result.status, result.objective) == (
        "optimal",
        int(optima[f"pmed{number}"]),
    )


@pytest.mark.parametrize("interrupt", [False, True])
def test_stopping_early_claims_no_more_than_it_knows(interrupt):
    rng = np.random.default_rng(0)
    problem = p_median.Problem(
        rng.random((300, 300)), demand=rng.random((3, 300)), p=15, max_regret=0.3
    )
    if interrupt:
        threading.Timer(0.5, _thread.interrupt_main).start()
    result = p_median.solve(problem, time_limit=60 if interrupt else 0.5)
    assert result.seconds < 60
    assert result.status != "optimal" and not result.optima_proved and result.message
    assert result.bound < result.objective < math.inf
    assert p_median.minimax_regret(problem, time_limit=0.1).status == "feasible"


def test_labels_are_matched_by_name():
    cost = pd.DataFrame([[0, 5], [4, 0]], index=["a", "b"], columns=["north", "south"])
    demand = pd.DataFrame({"b": [1, 9], "a": [3, 1]}, index=["dry", "wet"])
    problem = p_median.Problem(
        cost, demand=demand, p=1, probabilities=pd.Series({"wet": 0, "dry": 1})
    )
    assert p_median.solve(problem).objective == 4
    forced = p_median.Problem(
        cost, demand=demand, p=1, fixed_open=["south"], max_regret=0
    )
    assert p_median.evaluate(forced, Plan([0])).violations == (
        "Site south must be open.",
        "Scenario wet has regret 6.2, above 0.",
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": [1, 2, 3]}, "3 customers, but cost has 2 rows"),
        ({"demand": np.ones((2, 5))}, "transpose"),
        ({"demand": [1, -1]}, r"demand\[1\] is -1"),
        ({"probabilities": [0.9]}, "sum to 0.9"),
        ({"fixed_open": [0, 1]}, "2 sites, but p is 1"),
        ({"fixed_open": [3]}, "from 0 to 2"),
        ({"max_regret": -0.1}, "at least 0"),
        (
            {"cost": np.broadcast_to(0.0, (10**6, 10**5))},
            "at most 360 customers with these sites",
        ),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        p_median.Problem(**{"cost": np.ones((2, 3)), "demand": [1, 1], "p": 1} | change)


@pytest.mark.parametrize("sites", [1, 2, 64, 300])
def test_sorting_by_bits_is_a_stable_argsort(sites):
    rng = np.random.default_rng(sites)
    kinds = (
        rng.random(sites),
        rng.choice([0.0, -0.0, 1.0], sites),
        1e15 + rng.integers(0, 9, sites) / 8,
    )
    cost, order = np.array(kinds), np.argsort(kinds, axis=1, kind="stable")
    lists = _lists.sort_sites(cost)
    assert (lists.site == order.ravel()).all()
    assert (lists.cost == np.sort(cost, axis=1).ravel()).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_shortlist_gives_the_true_savings_at_any_prices(seed):
    rng = np.random.default_rng(seed)
    cost, weight, (first, price) = rng.random((9, 7)), rng.random(9), rng.random((2, 9))
    lists, free, room = _lists.sort_sites(cost), np.zeros(7, np.int8), np.full(9, 9.0)
    left = _reduced.reduced_problem(lists, free, cost.min(axis=1), room, 3)
    near, zeros = _reduced.shortlist(left, first / 2), np.zeros(9)
    assert 0 < (price > near.reach).sum() < 9
    dual = _bound._Dual(price, zeros, zeros, zeros, zeros, 0.0, zeros, zeros)
    saving, (served, paid), chosen = np.empty(7), np.empty((2, 9)), np.arange(7.0) % 2
    _bound._savings(left, near, free, dual, weight, saving)
    _bound._serve(left, near, price, chosen, served, paid)
    saved = np.maximum(price[:, None] - cost, 0)
    assert saving == pytest.approx(weight @ saved)
    assert (served == (saved > 0) @ chosen).all()
    assert paid == pytest.approx(price - saved @ chosen)


@pytest.mark.parametrize("seed", range(20))
def test_swaps_end_where_no_exchange_helps(seed):
    rng = np.random.default_rng(seed)
    xy, demand = rng.random((40, 2)), rng.integers(0, 4, 40) * 1.0
    cost, stop = np.linalg.norm(xy[:, None] - xy[:30], axis=2), Clock(None).stop
    fixed = tuple(range(seed % 3))
    sites = _sites.Sites(cost, rng.integers(3, 16), fixed, demand, stop)
    _swaps.swap(sites.lists, demand, demand, sites.first, sites.fixed, stop)
    plan = {*np.flatnonzero(sites.first)}
    assert len(plan) == sites.p and plan >= {*fixed}
    least = min(
        demand @ cost[:, [*plan - {k}, j]].min(axis=1)
        for k in plan - {*fixed}
        for j in range(30)
    )
    assert demand @ cost[:, [*plan]].min(axis=1) == pytest.approx(least)


@pytest.mark.parametrize("axes", [["x", "y"], ["lat", "lon"]])
@pytest.mark.parametrize("seed", range(6))
def test_coordinates_give_what_their_matrix_does(axes, seed):
    rng = np.random.default_rng(seed)
    towns = pd.DataFrame(rng.normal(0, 20, (120, 2)), columns=axes)
    towns.index = [f"town {k}" for k in range(120)]
    sites, floor = towns.iloc[20:], seed % 2 == 0
    lazy = distances.Coordinates(towns, destinations=sites, factor=3, floor=floor)
    matrix = 3 * distances.straight(towns, destinations=sites)
    given = {
        "demand": pd.DataFrame(
            rng.lognormal(0, 1, (3, 120)), columns=towns.index[::-1]
        ),
        "p": [1, 2, 9, 25, 40, 100][seed],
        "fixed_open": ["town 33"],
        "max_regret": 0.5,
    }
    ours, whole = (
        p_median.solve(p_median.Problem(cost, **given))
        for cost in (lazy, np.floor(matrix) if floor else matrix)
    )
    assert (ours.status, ours.labels) == ("optimal", whole.labels)
    assert (ours.objective, *ours.optima) == pytest.approx(
        (whole.objective, *whole.optima), rel=1e-8
    )


@pytest.mark.parametrize("seed", range(8))
def test_short_lists_and_highs_change_no_optimum(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    xy = np.argwhere(np.ones((9, 9))) * 10 + rng.random((81, 2))  # a grid has a gap
    cost = np.linalg.norm(xy[:, None] - xy, axis=2).round([0, 9][seed % 2])
    problem = p_median.Problem(cost, demand=np.ones(81), p=10 + seed)
    expected = p_median.solve(problem).objective
    for module in (_sites, _search):
        monkeypatch.setattr(module, "_LARGE", 0)
    monkeypatch.setattr(_search, "_MILP_AFTER", {1: 81})
    monkeypatch.setattr(_sites, "_FEWEST", 1)
    monkeypatch.setattr(_sites, "_REACH", [1.5, 0.9][seed > 3])
    monkeypatch.setattr(_swaps, "swap", lambda *_: None)  # it would hide a wrong bound
    result = p_median.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(expected)
