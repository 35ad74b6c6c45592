import numpy as np
import pytest

from locnb import hub_median, milp


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("05_hub_median")


def problem(seed, n, **changes):
    cost, flows, emissions, deviation = np.random.default_rng(seed).random((4, n, n))
    carbon = {"tax": 0.7, "discount": 0.6, "theta": 0.1, "deviation": deviation, "budget": 1.5} | changes
    return hub_median.Problem(
        cost, p=3, alpha=0.75, flows=flows, carbon=hub_median.Carbon(emissions, **carbon)
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_corrected_counterpart_matches_the_exact_solver_under_a_binding_cap(nb, seed):
    free = problem(seed, 8, tax=0.1)
    capped = problem(
        seed, 8, tax=0.1, cap=0.95 * hub_median.evaluate(free, hub_median.solve(free).plan).emissions
    )
    result = hub_median.solve(capped)
    model = nb.robust_model(capped, nb.by_flows(capped), nb.corrected_protection)
    assert milp.solve(model).objective == pytest.approx(result.objective, rel=1e-6)
    assert nb.worst_case(capped, result.plan) == pytest.approx(result.objective)


def test_the_printed_counterpart_ignores_any_budget_above_one_in_both_forms(nb):
    def value(form, budget):
        data = problem(0, 4, budget=budget)
        return milp.solve(nb.robust_model(data, form(data), nb.printed_protection)).objective

    assert value(nb.by_routes, 1) == pytest.approx(value(nb.by_flows, 10)) and value(
        nb.by_flows, 0.5
    ) < value(nb.by_flows, 1)


def test_the_nominal_model(nb):
    data = problem(1, 4, theta=0, budget=0)
    assert milp.solve(nb.nominal_model(data, nb.by_routes(data))).objective == pytest.approx(
        hub_median.solve(data).objective
    )
