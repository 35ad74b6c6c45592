"""The freight solver's statuses are proofs, by each of its methods."""

import contextlib
import itertools
import math
import subprocess
import sys
from fractions import Fraction
from unittest import mock

import awkward
import highspy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locnb import InputError, Plan, freight_center
from locnb._core.clock import Clock
from locnb.freight_center import Problem, _exact, _knapsack, _packing
from locnb.milp import _model

NO_KNAPSACKS = mock.Mock(suits=lambda problem: False)


@st.composite
def cases(draw):
    n, m, count = (
        draw(st.integers(2, 5)),
        draw(st.integers(2, 3)),
        draw(st.sampled_from([1, 2, 3, 7])),
    )
    rng, demand = draw(awkward.generators), draw(awkward.amounts(count, n))
    chances = rng.dirichlet(np.ones(count)) * (
        np.arange(count) != draw(st.integers(1, 3))
    )
    # Exactly full.
    some = [math.fsum(rng.choice(demand)[rng.random(n) < 0.7]) for _ in range(m)]
    return {
        "distance": draw(awkward.costs(n, m)),
        "demand": demand,
        "p": draw(st.sampled_from([m, 2, 1])),
        "fixed_cost": draw(awkward.amounts(m)),
        "capacity": np.array(some) * draw(st.sampled_from([1, 1.5, 1 - 1e-7]))
        + draw(st.sampled_from([0, 0, 9, math.inf])),
        "probabilities": chances / chances.sum(),
        "kappa": draw(st.sampled_from([0, 0.5, 1, 10])),
        "coverage": draw(st.sampled_from([None, None, 2, 60])),
        "allowance": draw(st.sampled_from([0, 3, 150, 1e10])),
        "overflow_cost": draw(st.sampled_from([None, None, 0, 1e-3, 7, 1e9])),
        "fixed_open": draw(st.sampled_from([[], [], [m - 1]])),
    }


def enumerated(
    distance,
    demand,
    p,
    fixed_cost,
    capacity,
    probabilities,
    kappa,
    coverage,
    allowance,
    overflow_cost,
    fixed_open=(),
):
    """Sums are correctly rounded, and a load within 1e-13 of a limit meets it."""
    best, (n, m), q = math.inf, distance.shape, [*map(Fraction, probabilities)]
    for served in itertools.product(range(m), repeat=n):
        trips, groups = (
            distance[range(n), served],
            {j: np.equal(served, j) for j in {*served, *fixed_open}},
        )
        if len(groups) > p or np.isinf(trips).any():
            continue
        far = np.where(trips > (coverage or math.inf), trips, 0)
        if any(
            math.fsum(far[group]) > allowance * (1 + 1e-13) for group in groups.values()
        ):
            continue
        costs = []
        for row in demand:
            over = {
                j: math.fsum([*row[group], -capacity[j]]) for j, group in groups.items()
            }
            over = sum(
                amount for j, amount in over.items() if amount > 1e-13 * capacity[j]
            )
            if over and overflow_cost is None:
                break
            costs.append(
                Fraction(
                    math.fsum(
                        [
                            *row * trips,
                            *fixed_cost[[*groups]],
                            (overflow_cost or 0) * over,
                        ]
                    )
                )
            )
        else:
            mean = sum(a * z for a, z in zip(q, costs))
            best = min(
                best,
                float(
                    mean + kappa * sum(a * max(z - mean, 0) for a, z in zip(q, costs))
                ),
            )
    return best


@contextlib.contextmanager
def milp_first():
    with (
        mock.patch.multiple(_exact, _FIRST_WORK=0, _packing=NO_KNAPSACKS),
        mock.patch.object(_exact._Search, "scenarios"),
    ):
        yield


@given(cases(), awkward.units, awkward.generators)
def test_any_input_matches_enumeration(case, unit, rng):
    optimum, (n, m) = enumerated(**case), case["distance"].shape
    plain = freight_center.solve(Problem(**case))
    awkward.assert_proves(plain, optimum)
    with milp_first():
        awkward.assert_proves(freight_center.solve(Problem(**case)), optimum)

    shippers, centres, scenarios = (
        [*"abcde"[:n]],
        [*"XYZ"[:m]],
        [*"stuvwxy"[: len(case["demand"])]],
    )
    other = case | {
        "distance": awkward.shuffled(rng, case["distance"], shippers, centres),
        "demand": awkward.shuffled(rng, case["demand"], scenarios, shippers),
        "fixed_cost": awkward.shuffled(rng, unit * case["fixed_cost"], centres),
        "capacity": awkward.shuffled(rng, case["capacity"], centres),
        "fixed_open": [centres[j] for j in case["fixed_open"]],
        "probabilities": awkward.shuffled(rng, case["probabilities"], scenarios),
        "overflow_cost": case["overflow_cost"] and unit * case["overflow_cost"],
    }
    awkward.assert_proves(
        freight_center.solve(Problem(**other, unit_cost=unit)), unit * optimum
    )


def test_a_capacity_that_just_misses_a_sum_of_demands():
    problem = Problem(
        [[3, 2, 2], [1, 1, 0]],
        demand=[1, 2],
        p=3,
        fixed_cost=[3, 2, 2],
        capacity=np.array([1, 2, 3]) * (1 - 1e-7),
        overflow_cost=1e-3,
    )
    with milp_first():
        awkward.assert_proves(freight_center.solve(problem), 4 + 3e-10)


def region(no_road, seed=0, n=30, m=12, **changes):
    rng = np.random.default_rng(seed)
    d = np.linalg.norm(
        rng.uniform(0, 100, (n, 1, 2)) - rng.uniform(0, 100, (m, 2)), axis=2
    )
    d = np.where(d <= np.sort(d)[:, 5, None], d, no_road)
    data = {
        "demand": rng.uniform(5, 30, (2, n)),
        "p": 7,
        "fixed_cost": 300,
        "capacity": 4 * n,
        "kappa": 0.5,
    }
    return Problem(d, **data | changes)


@pytest.mark.parametrize("no_road", [99_999, 1e9, 2**31 - 1, 1e20, 1e300])
def test_a_large_number_for_no_road_changes_nothing(no_road):
    with milp_first():
        result, expected = (
            freight_center.solve(region(no_road)),
            freight_center.solve(region(math.inf)),
        )
    assert (result.status, result.plan) == ("optimal", expected.plan)


@pytest.mark.parametrize("unit", [1e-9, 1 / 3, 1e9])
def test_a_change_of_units_keeps_the_plan(unit):
    base = region(1e9)
    scaled = region(
        1e9,
        demand=unit * base.demand,
        capacity=unit * base.capacity,
        fixed_cost=unit * 300,
    )
    with milp_first():
        assert freight_center.solve(scaled).plan == freight_center.solve(base).plan


@st.composite
def packings(draw):
    n, m = draw(st.integers(2, 6)), draw(st.integers(2, 4))
    rng, demand = draw(awkward.generators), draw(awkward.amounts(1, n))
    some = [math.fsum(demand[0, rng.random(n) < 0.5]) for _ in range(m)]
    return {
        "distance": draw(awkward.costs(n, m)) * (unit := draw(awkward.units)),
        "demand": demand,
        "p": draw(st.sampled_from([m, 2, m - 1])),
        "fixed_cost": draw(awkward.amounts(m)) * unit,
        "capacity": np.array(some) * draw(st.sampled_from([1, 1.3, 1 - 1e-7])),
        "probabilities": [1],
        "kappa": 0,
        "coverage": None,
        "allowance": 0,
        "overflow_cost": None,
        "fixed_open": draw(st.sampled_from([[], [], [m - 1]])),
    }


@given(packings(), st.booleans())
def test_the_knapsacks_alone_match_enumeration(case, with_local_search):
    optimum, tree = enumerated(**case), _packing.Tree(Problem(**case))
    if not with_local_search:  # which would hide a bound that is too high
        tree.plans.search = lambda *_: None
    tree.run(math.inf, Clock(None))
    assert tree.done and tree.plans.best == pytest.approx(optimum, rel=1e-6, abs=0)
    assert tree.bound <= optimum * (1 + 1e-8)


@given(awkward.amounts(2, 10), st.floats(0, 1))
def test_a_knapsack_matches_enumeration(items, share):
    profit, weight, bag = items[0] + 1e-9, items[1], _knapsack.empty_bag(10)
    bag.profit[:], bag.weight[:], room = profit, weight, share * 0.99 * weight.sum()
    sets = np.array([*itertools.product([0, 1], repeat=10)])
    best = (sets @ profit)[sets @ weight <= room].max()
    assert _knapsack.pack(bag, 10, room)[0] == pytest.approx(best, rel=1e-12)
    assert profit @ bag.taken == pytest.approx(best) and weight @ bag.taken <= room


@pytest.mark.parametrize("seed", range(4))
def test_knapsacks_and_highs_agree(seed):
    rng = np.random.default_rng(seed)
    demand = rng.lognormal(0, 0.7, (1 + seed % 2, 30))
    problem = Problem(
        rng.uniform(1, 50, (30, 8)),
        demand=demand,
        p=5,
        fixed_cost=rng.uniform(10, 60, 8),
        capacity=rng.uniform(0.15, 0.35, 8) * demand.sum(axis=1).max(),
    )
    with milp_first():
        expected = freight_center.solve(problem).objective
    with mock.patch.object(_exact._Search, "depth_first"):
        awkward.assert_proves(freight_center.solve(problem), expected)


def test_a_plan_that_fits_only_within_tolerance_is_not_taken():
    problem = Problem(
        [[1, 9]] * 3, demand=[1, 1, 1 + 1e-8], p=2, fixed_cost=0, capacity=3
    )
    with milp_first(), mock.patch.object(_exact._Search, "depth_first"):
        awkward.assert_proves(freight_center.solve(problem), 11)


@pytest.mark.parametrize(
    "state", [*highspy.HighsModelStatus.__members__.values()], ids=str
)
def test_whatever_highs_says_the_answer_is_true(state, monkeypatch):
    problem = region(math.inf, n=12, m=8)
    optimum, tree = freight_center.solve(problem).objective, _exact._Search.depth_first
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: state)
    monkeypatch.setattr(_exact, "_packing", NO_KNAPSACKS)
    # A plan, no proof.
    monkeypatch.setattr(_exact._Search, "depth_first", lambda self, _: tree(self, 5e4))
    monkeypatch.setattr(_exact._Search, "scenarios", lambda *_: None)
    result = freight_center.solve(problem)
    assert (
        result.bound <= optimum * (1 + 1e-9)
        and optimum <= result.objective * (1 + 1e-9) < math.inf
    )
    assert result.status == "optimal" or "HiGHS failed" in result.message


def test_highs_in_its_own_process_gives_the_same_proof(monkeypatch):
    expected = freight_center.solve(region(1e9)).objective
    monkeypatch.setattr(_model, "_SMALL", 0)
    with milp_first(), mock.patch.object(_exact._Search, "depth_first"):
        awkward.assert_proves(freight_center.solve(region(1e9)), expected)


def test_nothing_is_left_running_after_a_limit():
    code = (
        "import subprocess, threading, numpy as np\n"
        "from locnb import freight_center as f\n"
        "f._exact._FIRST_WORK, started, start = 0, [], subprocess.Popen\n"
        "f._packing.suits = lambda problem: False\n"
        "f._exact._Search.scenarios = lambda *_: None\n"
        "subprocess.Popen = lambda *a, **k: "
        "started.append(start(*a, **k)) or started[-1]\n"
        "d = np.random.default_rng(0).random((1000, 250))\n"
        "q = f.Problem(d, demand=1 + d[:, 0], p=50, fixed_cost=9, capacity=40)\n"
        "f.solve(q, time_limit=2)\n"
        "print(threading.active_count(), {each.poll() is None for each in started})"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True, timeout=300)
        == "1 {False}\n"
    )


@pytest.mark.parametrize(
    ("roads", "message"),
    [
        ([[1, 1], [0, 0], [0, 1]], "No centre can be reached from shipper Ely"),
        (
            [[1, 0], [0, 1], [1, 0]],
            "no p = 1 centres reach them all. .* leaves out shipper Ely",
        ),
    ],
)
def test_no_plan_names_who_is_cut_off(roads, message):
    distance = pd.DataFrame(
        np.where(roads, 5, math.inf), ["Ayr", "Ely", "Rye"], ["X", "Y"]
    )
    problem = Problem(distance, demand=[1, 0, 1], p=1, fixed_cost=0, capacity=9)
    result = freight_center.solve(problem)
    assert (
        result.status == "infeasible"
        and pd.Series(result.message).str.contains(message)[0]
    )
    found = freight_center.evaluate(problem, Plan.from_assignment([0, 0, 0]))
    assert (
        found.objective == math.inf
        and "Shipper Ely cannot reach centre X." in found.violations
    )


def test_an_infinite_fixed_cost_keeps_a_centre_shut():
    problem = Problem([[0, 7]], demand=[1], p=2, fixed_cost=[math.inf, 2], capacity=9)
    awkward.assert_proves(freight_center.solve(problem), 9)


def test_costs_that_overflow_are_refused():
    with pytest.raises(InputError, match="too large to add up"):
        Problem([[1, sys.float_info.max]], demand=[9], p=1, fixed_cost=0, capacity=9)


def test_delmaire_and_others_instance_4(public_data):
    numbers = np.array(
        (public_data / "sscflp/delmaire_p4.txt").read_text().split(), float
    )
    capacity, fixed, demand, cost = np.split(numbers[2:], [10, 20, 40])
    unit = cost.reshape(20, 10) / demand[:, None]
    awkward.assert_proves(
        freight_center.solve(
            Problem(unit, demand=demand, p=10, fixed_cost=fixed, capacity=capacity)
        ),
        7168,
    )
