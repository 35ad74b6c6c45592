import numpy as np
import pytest
from scipy import stats

from locnb import Plan, hub_center, milp


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("01_hub_center")


def asymmetric(rng, n):
    return rng.uniform(5, 100, (n, n)) * (1 - np.eye(n))


@pytest.mark.parametrize("p", range(1, 6))
def test_both_models_match_the_exact_solver_on_non_metric_times(nb, p):
    w = asymmetric(np.random.default_rng(p), 5)
    optimum = hub_center.solve(hub_center.Problem(w, p=p, alpha=0.8)).objective
    for build in (nb.trip_model, nb.radius_model):
        assert milp.solve(build(w, p, 0.8)[0]).objective == pytest.approx(optimum, rel=1e-5)


def test_figures_4_and_5(nb):
    parent = np.array([2, 2, 9, 6, 2, 6, 2, 6, 9, 9], dtype=np.int32) - 1
    moved, exchanged = parent.copy(), parent.copy()
    nb.move_hub(moved, 1, 3)
    nb.exchange_nodes(exchanged, 0, 7)
    assert (np.flatnonzero(moved == 3) + 1).tolist() == [1, 2, 4, 5, 7]
    assert (exchanged[[0, 7]] + 1).tolist() == [6, 2]


@pytest.mark.parametrize("p", range(1, 8))
def test_operators_keep_plans_valid_and_fitness_is_the_objective(nb, p):
    rng = np.random.default_rng(p)
    w, (one, other) = asymmetric(rng, 7), np.empty((2, 7), dtype=np.int32)
    problem = hub_center.Problem(w, p=p, alpha=0.4)
    for hub in (one, other):
        nb.attach(rng, w, nb.draw_hubs(rng, np.arange(7), p), False, hub)
    for _ in range(100):
        inherited = {*one, *other}
        nb.crossover(rng, w, p, 0.5, one, other)
        assert {*one, *other} <= inherited
        before = one.copy()
        assert nb.mutate(rng, one, 0.4, 0.7) == (one != before).any()
        evaluation = hub_center.evaluate(problem, Plan.from_assignment(one))
        assert evaluation.feasible and nb.fitness(w, 0.4, one) == pytest.approx(evaluation.objective)


def test_selection_follows_the_rank_weights(nb):
    rng, cost = np.random.default_rng(0), np.array([3.0, 1.0, 4.0, 2.0])
    counts = np.bincount(np.concatenate([nb.select(rng, cost, 0.3) for _ in range(3000)]))
    weights = 0.3 * 0.7 ** (cost - 1)
    assert stats.chisquare(counts, counts.sum() * weights / weights.sum()).pvalue > 0.001


@pytest.mark.parametrize("elitism", [False, True])
def test_the_heuristic_reports_its_true_cost_and_claims_no_proof(nb, elitism):
    rng = np.random.default_rng(0)
    problem = hub_center.Problem(asymmetric(rng, 8), p=3, alpha=0.3)
    result = nb.hybrid_ga(rng, problem, nb.Settings(elitism=elitism))
    assert result.status == "feasible"
    assert result.objective == pytest.approx(result.history[-1].objective)
    assert result.objective == pytest.approx(hub_center.solve(problem).objective)
