"""`compare` believes nothing that a method reports."""

import copy
import dataclasses
import itertools
import math
import pickle
import sys
import threading
import time
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from locnb import (
    InputError,
    Plan,
    Progress,
    RegretResult,
    Result,
    freight_center,
    hub_center,
    hub_median,
    network_design,
    p_median,
    papers,
)
from locnb._core import clock
from locnb.papers import _timing, _trial
from locnb.replicate import generator

KM = [[0, 4, 9], [4, 0, 6], [9, 6, 0]]
# The three sites cost 35, 26 and 30.
LINE = p_median.Problem(KM, demand=[2, 2, 3], p=1)
# By scenario they cost (13, 49), (26, 34) and (51, 15); the last is the likely one.
WARY = p_median.Problem(
    KM, demand=[[5, 1, 1], [1, 1, 5]], probabilities=[0.1, 0.9], p=1, max_regret=1.5
)
FIXED = ["instance", "method", "run", "objective", "gap", "status"]


def always(answer):
    return lambda rng, problem: answer


def guess(rng, problem):
    return Plan([rng.integers(3)])


def once(method, problem=LINE, exact=None, **options):
    optima = exact and {"x": exact}
    return papers.compare(
        {"m": method}, {"x": problem}, runs=1, optima=optima, **options
    )


def test_gaps_and_intervals_are_those_of_the_plans():
    study = papers.compare({"guess": guess}, {"line": LINE}, runs=20, seed=3)
    sites = [
        generator(3, "compare", "line", "guess", k).integers(3) for k in range(1, 21)
    ]
    gaps = np.array([35, 26, 30])[sites] / 26 - 1
    assert study.runs.gap.tolist() == pytest.approx(gaps)
    assert study.plans["line", "guess", 20] == Plan([sites[-1]])
    row = study.summary.loc["line", "guess"]
    interval = stats.ttest_1samp(gaps, 0).confidence_interval()
    assert [row.gap, row.gap_low, row.gap_high] == pytest.approx(
        [gaps.mean(), *interval]
    )
    assert row.hit_low < row.hit_rate == sites.count(1) / 20 < row.hit_high
    assert (row.best_gap, row.worst_gap) == pytest.approx((0, 9 / 26))
    assert study.notes == []


def test_more_methods_problems_runs_or_workers_change_no_run():
    few = papers.compare({"a": guess}, {"x": LINE}, runs=5).runs[FIXED]
    more = papers.compare(
        {"b": guess, "a": guess}, {"w": WARY, "x": LINE}, runs=7, workers=2
    )
    again = more.runs.query("method == 'a' and instance == 'x' and run <= 5")
    pd.testing.assert_frame_equal(few, again[FIXED].reset_index(drop=True))
    assert pickle.loads(pickle.dumps(more)).summary.equals(copy.deepcopy(more).summary)


ROADS = [(0, 1), (1, 0), (1, 2), (2, 1)]
KINDS = {
    hub_center: {"times": KM, "p": 1, "alpha": 0.5},
    hub_median: {"cost": KM, "p": 1, "alpha": 0.5, "flows": np.ones((3, 3))},
    p_median: {"cost": KM, "demand": [2, 2, 3], "p": 1},
    freight_center: {"distance": KM, "demand": [2, 2, 3], "p": 1, "fixed_cost": 1}
    | {"capacity": 9},
    network_design: {"links": ROADS, "demand": [2, 2, 3], "r": 1, "max_regret": 0.1}
    | {
        "travel_cost": [4, 4, 6, 6],
        "link_cost": [1, 1, 1, 1],
        "fixed_cost": 1,
        "capacity": 9,
    },
}


@pytest.mark.parametrize("module", KINDS, ids=lambda module: module.__name__)
def test_every_kind_of_problem_is_priced_and_checked(module):
    problem = module.Problem(**KINDS[module])
    methods = {
        "exact": lambda rng, problem: module.solve(problem),
        "all open": always(Plan.from_assignment([0, 1, 2])),
    }
    runs = papers.compare(methods, {"x": problem}, runs=1).runs
    assert runs.status.tolist() == ["optimal", "broke a rule"]
    assert runs.objective[0] == module.solve(problem).objective


@pytest.mark.parametrize(
    ("method", "status", "words"),
    [
        (lambda rng, problem: 1 / 0, "error", "ZeroDivisionError"),
        (lambda rng, problem: sys.exit(3), "error", "SystemExit"),
        (lambda problem: None, "error", "TypeError"),
        (always([1]), "error", "list in place of"),
        (always(Result("optimal", plan=np.ones(2))), "error", "ndarray in place of"),
        (always(None), "no plan", "None"),
        (always(Result("optimal", objective=0, message="Tired.")), "no plan", "Tired."),
        (always(Plan([0, 1])), "broke a rule", "but p is 1"),
        (always(Plan([7])), "broke a rule", "plan.open"),
        (always(Plan([1], assignment=[0, 1, 2])), "broke a rule", "; "),
    ],
)
def test_a_failure_is_recorded_and_the_rest_go_on(method, status, words):
    study = papers.compare(
        {"bad": method, "good": always(Plan([1]))}, {"x": LINE}, runs=2
    )
    assert study.runs.status.tolist() == [status, status, "optimal", "optimal"]
    assert study.runs.gap.tolist() == [math.inf, math.inf, 0, 0]
    assert study.summary.failed.tolist() == [2, 0]
    assert study.summary.hit_rate.tolist() == [0, 1]
    assert words in study.runs.message[0] and words in repr(study)


def test_a_reported_cost_status_or_time_counts_for_nothing():
    boast = Result("optimal", plan=Plan([0]), objective=1, bound=1, seconds=-5)
    row = once(always(boast)).runs.iloc[0]
    assert (row.objective, row.status) == (35, "feasible") and row.seconds >= 0


def test_a_wrong_cost_is_pointed_out():
    true_cost = once(always(Plan([1]))).runs.objective[0]
    honest, wrong = (
        once(always(Result("feasible", plan=Plan([1]), objective=claim)))
        for claim in (true_cost, 1.0)
    )
    assert honest.notes == [] and "reported 1, but its plan costs 26" in wrong.notes[0]


def test_a_method_that_changes_its_problem_fools_nobody():
    def vandal(rng, problem):
        assert problem.cost[0, 1] == 4 and not problem.cost.flags.writeable
        problem.cost.flags.writeable = True
        problem.cost[:] = 0
        object.__setattr__(problem, "p", 2)
        return Plan([0])

    runs = papers.compare({"vandal": vandal}, {"x": LINE}, runs=2).runs
    assert runs.objective.tolist() == [35, 35] and LINE.cost.tolist() == KM


def test_regret_is_judged_only_as_far_as_the_scenarios_are_proved():
    def statuses(exact):
        return [once(always(Plan([k])), WARY, exact).runs.status[0] for k in range(3)]

    assert statuses(None) == ["broke a rule", "optimal", "broke a rule"]
    loose = RegretResult("unknown", optima=(13, 15), optima_bounds=(13, 10))
    assert statuses(loose) == ["broke a rule", "unverified", "broke a rule"]
    enough = dataclasses.replace(loose, optima_bounds=(13, 14))
    assert statuses(enough) == ["broke a rule", "feasible", "broke a rule"]
    assert statuses(Result("unknown")) == ["unverified"] * 3


def test_without_a_proof_the_gap_is_to_the_bound_even_for_a_better_plan():
    cut_short = Result("feasible", plan=Plan([0]), objective=35, bound=20)
    study = once(always(Plan([1])), exact=cut_short)
    row = study.summary.iloc[0]
    assert (row.gap, row.gap_to) == (pytest.approx(0.3), "bound")
    assert math.isnan(row.hit_rate) and "lower bound" in study.notes[0]
    met = once(always(Plan([1])), exact=dataclasses.replace(cut_short, bound=26))
    assert met.summary.iloc[0][["hit_rate", "gap_to"]].tolist() == [1, "optimum"]
    wrong = once(always(Plan([1])), exact=dataclasses.replace(cut_short, bound=30))
    assert wrong.runs.gap[0] < 0 and "bound is wrong" in wrong.notes[0]


def test_a_time_limit_reaches_the_proof():
    times = generator(0).uniform(1, 9, (150, 150))
    problem = hub_center.Problem(times, p=12, alpha=0.9)
    plan = Plan.from_assignment([*range(12), *[0] * 138])
    study = once(always(plan), problem, time_limit=0)
    assert study.runs.gap_to[0] != "optimum" and "time limit" in study.notes[0]


def test_an_infeasible_problem_and_an_optimum_of_zero():
    apart = p_median.Problem([[0, math.inf], [math.inf, 0]], demand=[1, 1], p=1)
    study = once(always(Plan([0])), apart)
    assert study.runs.status[0] == "broke a rule" and "No plan keeps" in study.notes[0]
    free = p_median.Problem(KM, demand=[1, 0, 0], p=1)
    assert once(always(Plan([0])), free).runs.gap[0] == 0
    study = once(always(Plan([1])), free)
    assert study.runs.status[0] == "feasible" and math.isnan(study.runs.gap[0])
    assert "zero" in study.notes[0]


def test_each_problem_is_proved_once(monkeypatch):
    solve, calls = p_median.solve, []
    monkeypatch.setattr(
        p_median, "solve", lambda x, **k: calls.append(x) or solve(x, **k)
    )
    problems = {"x": LINE, "twin": LINE, "w": WARY}
    study = papers.compare({"a": guess, "b": guess}, problems, runs=3)
    papers.compare({"c": guess}, problems, runs=1, optima=study.optima)
    assert calls == [LINE, WARY]


def test_a_method_for_some_instances_and_columns_of_ones_own():
    def measure(result, problem, exact):
        return {"site": result.plan.open[0], "gap": exact.objective}

    methods = {"all": always(Plan([1])), "some": {(3, 1): always(Plan([2]))}}
    study = papers.compare(methods, {7: WARY, (3, 1): LINE}, runs=1, measure=measure)
    assert [*study.summary.index] == [(7, "all"), ((3, 1), "all"), ((3, 1), "some")]
    assert study.runs.site.tolist() == [1, 1, 2]
    assert study.runs.iloc[2][["gap", "measured_gap"]].tolist() == [4 / 26, 26]


def test_ctrl_c_stops_the_study_and_keeps_the_runs_that_were_whole():
    count = itertools.count(1)

    def interrupted(rng, problem):
        if next(count) >= 3:
            clock.interrupt_all()  # as `replicate` does on Ctrl-C
        return Plan([1])

    with pytest.raises(KeyboardInterrupt) as stop:
        papers.compare({"m": interrupted}, {"x": LINE}, runs=9)
    assert stop.value.study.runs.run.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"methods": guess}, "methods must be a dict"),
        ({"methods": {}}, "not empty"),
        ({"methods": {"m": 3}}, r"methods\['m'\] must be a function"),
        ({"methods": {"m": {"y": guess}}}, "not in problems"),
        ({"problems": [LINE]}, "problems must be a dict"),
        ({"problems": {"x": KM}}, r"problems\['x'\] must be a Problem"),
        ({"problems": {1: LINE, "1": WARY}}, "both read '1'"),
        ({"runs": 0}, "runs must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"time_limit": "long"}, "time_limit must be"),
        ({"measure": "gap"}, "measure must be"),
        ({"optima": {"x": 26}}, "Result of an exact solver"),
        ({"optima": {"x": Result("optimal", plan=Plan([1]), objective=9)}}, "another"),
        ({"optima": {"x": Result("optimal", objective=26)}}, "has no plan"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        papers.compare(**{"methods": {"m": guess}, "problems": {"x": LINE}} | change)


def curve(rows, objective=30, owned=0.0, **measured):
    """Of a run that took ten seconds, and whose plan costs 30."""
    watch = SimpleNamespace(**{"elapsed": 10, "seconds": 10, "compiling": 0} | measured)
    history = tuple(Progress(step, *row, -math.inf) for step, row in enumerate(rows))
    result = Result("feasible", objective=objective, seconds=owned, history=history)
    return [point[1:] for point in _trial._curve(result, 30, watch)]


def test_a_history_counts_only_as_far_as_it_fits_what_was_measured():
    honest = [(1, math.inf), (2, 35), (3, 35), (4, 30), (9, 30)]
    assert curve(honest) == [(2, 35), (4, 30)]
    assert curve(honest, seconds=20) == [(4, 35), (8, 30)]  # on two cores
    assert curve([(t + 50, z) for t, z in honest], compiling=50) == [(2, 35), (4, 30)]
    assert curve([(1, 35), (2, 26), (3, math.nan)]) == [(1, 35), (10, 30)]
    assert curve(honest[:4], owned=4.0) == [(8, 35), (10, 30)]  # one restart of several
    assert curve(honest, objective=26) == [(10, 30)]
    for times in [(0, 0), (2, 1), (-1, 1), (1, 99), (1, math.nan), (1, "soon")]:
        assert curve(zip(times, [35, 30])) == [(10, 30)]


def test_a_method_on_several_cores_is_charged_for_all(monkeypatch):
    monkeypatch.setattr(_timing, "_process_time", itertools.count(0, 1000).__next__)
    assert once(guess).runs.seconds[0] == pytest.approx(1000, abs=1)


def test_compiling_is_not_timed(monkeypatch):
    hours, real = [0], time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real() + 3600 * hours[0])

    def slow_to_compile(rng, problem):
        hours[0] += 1
        with numba.core.compiler_lock.global_compiler_lock:
            hours[0] += 5
        return Plan([1])

    assert round(once(slow_to_compile).runs.seconds[0] / 3600) == 1


def test_runs_that_overlap_are_marked():
    both = threading.Barrier(2, timeout=60)
    study = papers.compare(
        {"m": lambda rng, problem: Plan([both.wait()])}, {"x": LINE}, runs=2, workers=2
    )
    assert not study.runs.alone.any() and "workers=1" in study.notes[0]


def test_dask_gives_the_same_runs(monkeypatch):
    from distributed import LocalCluster

    task = {"m": lambda rng, problem: Plan([rng.integers(3)])}, {"x": LINE, "w": WARY}
    here = papers.compare(*task, runs=4).runs[FIXED]
    local = {
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as dask:
        monkeypatch.setenv("LOCNB_SCHEDULER", dask.scheduler_address)
        pd.testing.assert_frame_equal(here, papers.compare(*task, runs=4).runs[FIXED])
