import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from locnb import InputError, Plan, freight_center, read
from locnb._core.clock import Clock
from locnb.freight_center import _exact
from locnb.freight_center._model import Relaxation
from locnb.freight_center._problem import dearest


def milp_bound(problem):
    return Relaxation(problem, dearest(problem), Clock(None)).solve(None)[1]


def instance(seed):
    rng = np.random.default_rng(seed)
    n, m, scenarios = rng.integers(2, 7), rng.integers(1, 5), rng.choice([1, 4, 9])
    demand = rng.integers(0, 9, (scenarios, n)) * rng.choice([1, 0.1])
    money = rng.choice([1, 1e6, 1e-4])
    return {
        "distance": rng.integers(0, 20, (n, m)),
        "demand": demand,
        "p": rng.integers(1, m + 1),
        "fixed_cost": rng.integers(0, 30, m) * money * (seed % 5 > 0),
        "capacity": demand.sum(axis=1).max() * rng.uniform(0.3, 1.1, m),
        "unit_cost": money,
        "probabilities": rng.dirichlet(np.ones(scenarios)),
        "kappa": rng.choice([0, 0.7, 10, 10]),
        "coverage": [None, 12][seed % 2],
        "allowance": rng.choice([0, 15, 30]),
        "overflow_cost": [None, 3 * money, 40 * money][seed % 3],
    }


def brute_force(
    distance,
    demand,
    p,
    fixed_cost,
    capacity,
    unit_cost,
    probabilities,
    kappa,
    coverage,
    allowance,
    overflow_cost,
):
    best, (n, m) = math.inf, distance.shape
    for served in itertools.product(range(m), repeat=n):
        x = np.eye(m)[list(served)]
        over = np.maximum(demand @ x - capacity, 0).sum(axis=1)
        far = (distance * (distance > (coverage or math.inf)) * x).sum(axis=0)
        if (
            x.any(axis=0).sum() <= p
            and far.max() <= allowance
            and (overflow_cost or not over.any())
        ):
            z = (
                unit_cost * demand @ (distance * x).sum(axis=1)
                + fixed_cost @ x.any(axis=0)
                + (overflow_cost or 0) * over
            )
            best = min(
                best,
                probabilities @ z
                + kappa * probabilities @ np.maximum(z - probabilities @ z, 0),
            )
    return best


@pytest.mark.parametrize("seed", range(120))
def test_each_method_matches_enumeration(seed, monkeypatch):
    data = instance(seed)
    problem, expected = freight_center.Problem(**data), brute_force(**data)
    monkeypatch.setattr(_exact._packing, "suits", lambda problem: False)
    for first in ("depth first", "Lagrangian", "MILP"):
        if first == "Lagrangian":
            monkeypatch.setattr(_exact, "_FIRST_WORK", 0)
        elif first == "MILP":
            monkeypatch.setattr(_exact._Search, "scenarios", lambda *_: None)
        result = freight_center.solve(problem)
        assert result.status == ("optimal" if expected < math.inf else "infeasible")
        assert result.objective == pytest.approx(expected, rel=1e-6)
        assert bool(result.message) == (result.plan is None)


def test_overflow_is_never_padded():
    data = {
        "demand": [[1, 1], [1, 9]],
        "p": 1,
        "fixed_cost": 0,
        "capacity": 9,
        "kappa": 10,
        "overflow_cost": 50,
    }
    problem = freight_center.Problem([[1], [1]], **data)
    assert freight_center.solve(problem).objective == pytest.approx(31 + 10 * 29 / 2)


def paper(**changes):
    distance = read.matrix(read.shipped("03_freight_center/distances.csv"))
    distance.iloc[0] /= changes.pop("divisor", 10)
    low, high = (
        pd.read_csv(read.shipped("03_freight_center/demand.csv"), index_col=0)
        .to_numpy()
        .T
    )
    random = np.random.default_rng(0).uniform(low, high, (300, 23))
    data = {
        "p": 4,
        "fixed_cost": 40,
        "capacity": 40,
        "unit_cost": 0.06,
        "coverage": 12,
        "allowance": 15,
    }
    data["demand"] = random if "kappa" in changes else (low + high) / 2
    return freight_center.Problem(distance, **data | changes)


def test_the_papers_instance_at_mean_demand():
    assert freight_center.solve(paper()).objective == pytest.approx(197.635)
    assert freight_center.solve(paper(coverage=None)).objective == pytest.approx(162.36)


@pytest.mark.parametrize(("kappa", "price"), [(10, None), (1, 10)])
def test_tree_and_milp_agree_on_300_scenarios(kappa, price):
    problem = paper(kappa=kappa, overflow_cost=price)
    assert freight_center.solve(problem).objective == pytest.approx(milp_bound(problem))


@pytest.mark.parametrize("coverage", [20, None])
@pytest.mark.parametrize("shift", range(7))
def test_a_huge_kappa_is_proved_quickly_in_any_order_of_the_centres(shift, coverage):
    given = paper(kappa=3000)
    problem = freight_center.Problem(
        np.roll(given.distance, shift, axis=1),
        demand=given.demand,
        p=4,
        fixed_cost=40,
        capacity=math.inf,
        unit_cost=0.06,
        kappa=3000,
        coverage=coverage,
    )
    search = _exact._Search(problem, Clock(None))
    search.depth_first(3e8)  # work, unlike time, is the same everywhere
    assert search.done and search.best == pytest.approx(3622.53, abs=0.01)


def test_the_cause_follows_a_subclass_that_counts_coverage_its_own_way():
    class Lenient(freight_center.Problem):
        uncovered = property(lambda self: np.maximum(self.distance - 12, 0))

    rules = {"p": 2, "fixed_cost": 1, "capacity": 3, "coverage": 12, "allowance": 3}
    result = freight_center.solve(Lenient([[13, 13]] * 3, demand=[2, 2, 2], **rules))
    assert "cannot be divided" in result.message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"divisor": 1}, "cover shipper 1: the nearest is 40 away"),
        (
            {"capacity": 20},
            "demand of 95, but p = 4 centres have a capacity of at most 80",
        ),
        ({"capacity": [100, 1, 1, 1, 1, 1, 1]}, "Shipper 10 has a demand of 5.5"),
        ({"p": 2, "capacity": math.inf}, "no p = 2 centres cover them all"),
        ({"capacity": 24}, "cannot be divided within coverage"),
    ],
)
def test_an_infeasible_problem_names_its_cause(changes, message):
    result = freight_center.solve(paper(**changes))
    assert (
        result.status == "infeasible"
        and result.plan is None
        and message in result.message
    )


def test_a_time_limit_leaves_a_plan_and_a_valid_bound():
    freight_center.solve(paper())
    result = freight_center.solve(
        paper(kappa=20, overflow_cost=10, coverage=None), time_limit=0.5
    )
    assert (
        result.status == "feasible"
        and 0 < result.bound < result.objective
        and "time limit" in result.message
    )


def test_evaluate_lists_every_broken_rule():
    found = freight_center.evaluate(paper(p=1), Plan([0, 5], assignment=[0] * 22 + [1]))
    for part in (
        "not open",
        "serves nobody",
        "p is 1",
        "allowance is 15",
        "capacity of 40",
    ):
        assert part in " ".join(found.violations)


def test_labels_are_matched_by_name():
    distance = pd.DataFrame([[1, 5], [5, 1]], ["a", "b"], ["X", "Y"])
    data = {"demand": pd.Series({"b": 1, "a": 2}), "p": 1, "capacity": 9}
    assert (
        freight_center.solve(
            freight_center.Problem(
                distance, fixed_cost=pd.Series({"Y": 0, "X": 9}), **data
            )
        ).objective
        == 11
    )
    with pytest.raises(
        InputError, match="fixed_cost has 3 values, but there are 2 centres"
    ):
        freight_center.Problem(distance, fixed_cost=[1, 2, 3], **data)


@pytest.mark.parametrize("centres", [["X", "Y"], [1, 0]])
def test_replace_joins_new_data_to_the_old_by_their_labels(centres):
    distance = pd.DataFrame([[1, 5], [6, 2]], ["a", "b"], centres)
    rules = {"p": 2, "fixed_cost": [3, 4], "capacity": [7, 8]}
    problem = freight_center.Problem(
        distance, demand=[1, 2], fixed_open=centres[:1], **rules
    )
    other = replace(problem, distance=distance.iloc[::-1, ::-1], kappa=1)
    assert other.labels == tuple(centres[::-1]) and other.fixed_open == (1,)
    assert other.demand.tolist() == [[2, 1]] and other.capacity.tolist() == [8, 7]
    with pytest.raises(InputError, match="from 1 to 2"):
        replace(problem, p=3)


def test_a_published_capacitated_optimum(public_data):
    data = read.or_capacitated(sorted((public_data / "pmedcap").glob("*01*"))[0])
    problem = freight_center.Problem(
        data.cost / data.demand[:, None],
        demand=data.demand,
        p=data.p,
        fixed_cost=0,
        capacity=data.capacity,
    )
    assert freight_center.solve(problem).objective == pytest.approx(713)


@pytest.mark.parametrize("seed", range(24))
def test_sixty_scenarios_some_of_which_have_no_chance(seed, monkeypatch):
    monkeypatch.setattr(_exact, "_FIRST_WORK", 0)
    data, rng = instance(seed), np.random.default_rng(seed)
    data["demand"] = data["demand"].max(axis=0) * rng.uniform(
        0.3, 1, (60, len(data["distance"]))
    )
    chances = rng.random(60) * (rng.random(60) < 0.7)
    data["probabilities"] = chances / chances.sum()
    problem, expected = freight_center.Problem(**data), brute_force(**data)
    assert milp_bound(problem) <= expected * (1 + 1e-7)
    assert freight_center.solve(problem).objective == pytest.approx(expected, rel=1e-6)
