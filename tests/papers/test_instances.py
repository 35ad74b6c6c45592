"""What every paper offers to someone who brings a heuristic or a side constraint."""

import numpy as np
import pytest

from locnb import (
    Result,
    freight_center,
    hub_center,
    hub_median,
    milp,
    network_design,
    p_median,
    papers,
)

#: Each paper's solver, and what tells the size of its problems.
PAPERS = {
    "01": (hub_center, lambda problem: len(problem.times)),
    "02": (p_median, lambda problem: problem.cost.shape[0]),
    "03": (freight_center, lambda problem: problem.distance.size),
    "04": (network_design, lambda problem: problem.demand.shape[1]),
    "05": (hub_median, lambda problem: len(problem.cost)),
}


def smallest(number):
    return next(iter(papers.load(number).instances().values()))


@pytest.mark.parametrize("number", PAPERS)
def test_instances_are_named_problems_with_the_smallest_first(number):
    (module, size), instances = PAPERS[number], papers.load(number).instances()
    assert {type(name) for name in instances} == {str}
    assert {type(problem) for problem in instances.values()} == {module.Problem}
    sizes = [size(problem) for problem in instances.values()]
    assert sizes == sorted(sizes)


@pytest.mark.parametrize("number", PAPERS)
def test_the_model_has_the_exact_solvers_optimum(number):
    problem = smallest(number)
    exact = PAPERS[number][0].solve(problem, time_limit=300)
    solution = milp.solve(papers.load(number).model(problem), time_limit=300)
    assert solution.status == exact.status == "optimal"
    assert solution.objective == pytest.approx(exact.objective, rel=1e-5)


@pytest.mark.parametrize("number", ["01", "02", "03"])
def test_the_heuristic_reports_its_true_cost_and_real_seconds(number):
    study = papers.compare(
        {"paper": papers.load(number).heuristic},
        {"smallest": smallest(number)},
        runs=1,
        measure=lambda result, problem, exact: {"result": result},
    )
    (row,) = study.runs.itertuples()
    assert row.status in ("optimal", "feasible"), row.message
    assert isinstance(row.result, Result) and row.result.status == "feasible"
    assert row.result.objective == pytest.approx(row.objective)
    seconds = [progress.seconds for progress in row.result.history]
    assert seconds == sorted(seconds) and 0 < seconds[-1] <= row.result.seconds
    assert np.isfinite(study.curves.step).all()  # the history fits the measured time


def test_the_side_constraint_of_notebook_08_against_enumeration():
    gao, times = papers.load("01"), smallest("01").times[:6, :6]
    plans = list(gao.all_plans(6, 3))
    trips = np.array([gao.longest_trip(times, 0.3, hub) for hub in plans])
    shuttles = np.array([times[np.ix_(hub, hub)].max() for hub in plans])
    limit = shuttles.min()
    problem = hub_center.Problem(times, p=3, alpha=0.3)
    model = papers.load("08").with_short_shuttles(problem, limit)
    least = trips[shuttles <= limit].min()
    assert milp.solve(model).objective == pytest.approx(least) and least > trips.min()
