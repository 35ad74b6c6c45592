import numpy as np
import pytest
from test_freight_center import instance

from locnb import Plan, freight_center, milp


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("03_freight_center")


@pytest.mark.parametrize("seed", range(12))
def test_the_model_matches_the_exact_solver_where_it_cannot_pad(nb, seed):
    problem = freight_center.Problem(**instance(seed) | {"kappa": 0.8})
    assert milp.solve(nb.robust_model(problem)[0]).objective == pytest.approx(
        freight_center.solve(problem).objective, rel=1e-5, abs=1e-6
    )


@pytest.mark.parametrize("seed", range(12))
def test_affinity_is_the_objective_and_is_penalised_exactly_when_a_rule_breaks(nb, seed):
    problem, rng = freight_center.Problem(**instance(seed)), np.random.default_rng(seed)
    for _ in range(20):
        antibody = tuple(rng.integers(problem.p, size=len(problem.distance)).tolist())
        cost = freight_center.evaluate(problem, Plan.from_assignment(antibody))
        plain, penalised = (nb.affinity_for(problem, penalty)(antibody) for penalty in (0, 1e6))
        assert (
            plain == pytest.approx(cost.objective, rel=1e-9, abs=1e-7)
            and (penalised == plain) == cost.feasible
        )


@pytest.mark.parametrize("repaired", [False, True])
def test_only_the_repaired_mutation_can_regroup_a_full_plan(nb, repaired):
    rng, antibody, regrouped = np.random.default_rng(0), (0, 0, 0, 1, 1, 1, 2, 2), False
    for _ in range(300):
        after = nb.mutate(rng, antibody, 5, 3, repaired)
        assert len(set(after)) <= 3 and after != antibody
        regrouped |= len(set(zip(antibody, after))) > 3
    assert regrouped == repaired


def test_steps_3_to_5_with_the_papers_parameters(nb):
    printed, f = nb.Settings(repaired=False), np.linspace(100, 104, 20)
    assert nb.clone_counts(printed)[[0, 5, 10, 19]].tolist() == [8, 6, 4, 2]
    assert not nb.mutation_rates(np.random.default_rng(0), f, 51, printed._replace(cloud=False)).any()
    assert (nb.replacements(f, printed), nb.replacements(f, nb.Settings())) == (0, 1)


def test_a_cloud_without_blur_is_a_bell(nb):
    assert nb.certainty(np.random.default_rng(0), np.array([3.0, 5]), 3, 2, 0) == pytest.approx(
        [1, np.exp(-0.5)]
    )
