import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from locnb import milp, p_median


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("02_p_median")


def case(nb, seed, n=12, p=3, beta=None):
    rng = np.random.default_rng(seed)
    c, demand = cdist(*[rng.random((n, 2))] * 2), rng.exponential(1, (8, n))
    return rng, nb.network(c, c), demand, p_median.Problem(c, demand=demand, p=p, max_regret=beta)


def cost(net, demand, sites):
    return demand @ net.c[:, list(sites)].min(axis=1)


def test_both_forms_of_the_robust_model_match_the_exact_solver(nb):
    *_, problem = case(nb, 1, n=6, p=2)
    safest = p_median.minimax_regret(problem)
    *_, problem = case(nb, 1, n=6, p=2, beta=safest.objective + 1e-4)
    for shared in (True, False):
        value = milp.solve(nb.robust_model(problem, safest.optima, shared)[0]).objective
        assert value == pytest.approx(p_median.solve(problem).objective)


@pytest.mark.parametrize("seed", range(5))
def test_greedy_steps_are_the_best_single_steps(nb, seed):
    _, net, demand, _ = case(nb, seed)
    added = nb.add_greedily(net, demand[0], np.array([0, 1]), 3)
    assert cost(net, demand[0], added) == pytest.approx(
        min(cost(net, demand[0], [0, 1, j]) for j in range(12))
    )
    left = nb.delete_greedily(net, nb.alone(demand, 0), np.arange(5), 4)
    best = min(cost(net, demand[0], sites) for sites in itertools.combinations(range(5), 4))
    assert cost(net, demand[0], left) == pytest.approx(best)


@pytest.mark.parametrize("operator", [1, 2, 3])
def test_knowledge_operators_on_the_example_of_section_3_3(nb, operator):
    rng, net, demand, _ = case(nb, 0, n=15)
    mine, theirs = np.array([1, 3, 7, 10, 12]), np.array([1, 3, 5, 8, 14])
    for s in range(8):
        new = set(nb.learn(rng, net, nb.alone(demand, s), mine, theirs, operator)[0])
        assert (
            len(new) == 5 and (operator == 3 or {1, 3} <= new) and (operator == 2 or new <= {*mine, *theirs})
        )


@pytest.mark.parametrize("p", [1, 3, 12])
def test_no_heuristic_beats_the_optimum_and_msce_and_the_ga_reach_it(nb, p):
    rng, net, demand, problem = case(nb, p, p=p, beta=9)
    exact = p_median.solve(problem)
    one, two = (
        nb.msce(np.random.default_rng(0), problem, net, nb.Settings(), threads)[0] for threads in (1, 2)
    )
    assert one.optima == two.optima == pytest.approx(exact.optima) and one.status != "optimal"
    assert one.objective == pytest.approx(exact.objective)
    assert nb.genetic(rng, net, nb.alone(demand, 0), p, 30, 200, 0.1)[0] == pytest.approx(exact.optima[0])
    greedy, sites = (
        nb.add_greedily(net, demand[0], np.arange(0), p),
        nb.location_allocation(net, demand[0], p),
    )
    assert exact.optima[0] - 1e-9 <= cost(net, demand[0], sites) <= cost(net, demand[0], greedy) + 1e-9
