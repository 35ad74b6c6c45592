import numpy as np
import pytest

from locnb import milp, network_design
from locnb.network_design._evaluate import reaches


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("04_network_design")


@pytest.mark.parametrize(
    ("seed", "r", "spare"), [(0, 1, 0), (1, 2, 0), (2, 3, 0.05), (3, 5, 0.05), (4, 6, 0.5)]
)
def test_the_printed_model_matches_the_exact_solver(nb, seed, r, spare):
    region = nb.random_region(np.random.default_rng(seed), 7, 26, scenarios=3)
    curve = network_design.trade_off(nb.problem_of(region, r, spare))
    assert milp.solve(nb.printed_model(nb.problem_of(region, r, spare))[0]).objective == pytest.approx(
        curve[0].objective, rel=1e-6
    )
    bounded = nb.problem_of(region, r, spare, max_regret=max(curve[0].regrets) - 1e-4)
    assert milp.solve(nb.printed_model(bounded, curve[0].optima)[0]).objective == pytest.approx(
        curve[1].objective, rel=1e-6
    )


def test_the_generator_of_section_3_1(nb):
    problem = nb.problem_of(nb.random_region(np.random.default_rng(0), 20), 3, spare=0)
    assert problem.travel_cost.shape == (5, 122) and reaches(np.array(problem.links), 20).all()
    assert problem.link_cost[0] == pytest.approx(200 * problem.travel_cost[0])
    assert (problem.link_cost[:, :61] == problem.link_cost[:, 61:]).all()
    assert 3 * problem.capacity[0, 0] == pytest.approx(problem.demand.sum(axis=1).max())


def test_a_search_that_is_cut_short_has_a_valid_bound(nb):
    problem = nb.problem_of(nb.random_region(np.random.default_rng(0), 20), 8)
    optimum, cut = network_design.solve(problem), network_design.solve(problem, time_limit=0.1)
    assert cut.bound <= optimum.objective * (1 + 1e-9) and optimum.objective <= cut.objective * (1 + 1e-9)
    assert network_design.solve(problem, time_limit=0, starts=[optimum.plan]).objective == pytest.approx(
        optimum.objective
    )
