import itertools

import numpy as np
import pandas as pd
import pytest
from test_freight_center import instance

from locnb import InputError, Plan, freight_center, milp, papers, read
from locnb.cli import main


@pytest.fixture(scope="module")
def nb():
    return papers.load("03")


@pytest.mark.parametrize("seed", range(12))
def test_the_model_matches_the_exact_solver_where_it_cannot_pad(nb, seed):
    problem = freight_center.Problem(**instance(seed) | {"kappa": 0.8})
    assert milp.solve(nb.robust_model(problem)[0]).objective == pytest.approx(
        freight_center.solve(problem).objective, rel=1e-5, abs=1e-6
    )


@pytest.mark.parametrize("counting", ["full", "excess"])
@pytest.mark.parametrize("seed", range(12))
def test_affinity_is_the_objective_and_is_penalised_exactly_when_a_rule_breaks(
    nb, seed, counting
):
    kind = nb.ExcessProblem if counting == "excess" else freight_center.Problem
    problem, rng = kind(**instance(seed)), np.random.default_rng(seed)
    for _ in range(20):
        antibody = rng.integers(problem.p, size=len(problem.distance))
        cost = freight_center.evaluate(problem, Plan.from_assignment(antibody))
        plain, penalised = (
            nb.affinity(tuple(antibody), problem, price) for price in (0.0, 1e6)
        )
        assert plain == pytest.approx(cost.objective, rel=1e-9, abs=1e-7)
        assert (penalised == plain) == cost.feasible


@pytest.mark.parametrize("seed", range(8))
def test_the_excess_reading_with_a_summed_deviation_matches_enumeration(nb, seed):
    rng = np.random.default_rng(seed)
    d, h = rng.integers(1, 20, (6, 3)), rng.uniform(1, 5, (5, 6))
    best = np.inf
    for plan in itertools.product(range(3), repeat=6):
        trips, x = d[range(6), plan], np.eye(3)[list(plan)]
        if (np.maximum(trips - 8, 0) @ x).max() <= 6 and (h @ x).max() <= 12:
            z = h @ trips + 20 * len(set(plan))
            best = min(best, z.mean() + 2 * np.maximum(z - z.mean(), 0).sum())
    rules = nb.ModelSettings(3, 2, 0.5, 40, 12, 8, 6, "excess", "sum")
    problem = nb.make_problem(d, h, 2, rules)
    assert freight_center.solve(problem).objective == pytest.approx(best)
    assert milp.solve(nb.robust_model(problem)[0]).objective == pytest.approx(
        best, rel=1e-5
    )


@pytest.fixture(scope="module")
def paper(nb):
    return *nb.load(), nb.printed_plans()[0]


@pytest.mark.parametrize("kappa", [0, 10, 20])
def test_the_mended_plans_differ_from_the_printed_only_at_centre_4(nb, kappa):
    row = nb.describe(nb.printed_plans()[kappa], nb.example(), nb.ModelSettings())
    printed = nb.published_table().plan[kappa]
    assert row["plan"] == printed.replace("7, 18, 19, 16", "17, 18, 19, 20")


@pytest.mark.parametrize(
    ("counting", "at_centre_3", "optimum", "is_feasible"),
    [
        ("full", 15 + 15 + 19, 197.635, False),
        ("excess", 3 + 3 + 7, 162.36, True),
    ],
)
def test_table_3s_first_plan_under_each_reading_of_coverage(
    nb, paper, counting, at_centre_3, optimum, is_feasible
):
    distance, limits, plan = paper
    rules = nb.ModelSettings(coverage_counts=counting)
    problem = nb.make_problem(nb.mend(distance), [limits.mean(axis=1)], 0, rules)
    cost = freight_center.evaluate(problem, plan)
    assert problem.uncovered[np.equal(plan.assignment, 2), 2].sum() == at_centre_3
    assert freight_center.solve(problem).objective == pytest.approx(optimum)
    assert cost.feasible == is_feasible and cost.objective == pytest.approx(162.36)


def test_the_summed_deviation_as_printed_matches_the_normal_approximation(nb, paper):
    distance, limits, plan = paper
    trips = 0.06 * distance.to_numpy()[range(23), plan.assignment]
    sigma = np.sqrt((trips**2 * (limits.high - limits.low) ** 2 / 12).sum())
    sets = nb.draw(np.random.default_rng(0), limits, 60_000).reshape(200, 300, -1)
    rules = nb.ModelSettings(deviation="sum")
    problems = (nb.make_problem(distance, demand, 0, rules) for demand in sets)
    summed = np.mean([nb.describe(plan, x, rules)["deviation"] for x in problems])
    assert summed == pytest.approx(300 * sigma / np.sqrt(2 * np.pi), rel=0.04)
    assert summed == pytest.approx(578, rel=0.01)


@pytest.mark.parametrize("repaired", [False, True])
def test_only_the_repaired_mutation_can_regroup_a_full_plan(nb, repaired):
    rng, antibody, regrouped = (
        np.random.default_rng(0),
        (0, 0, 0, 1, 1, 1, 2, 2),
        False,
    )
    for _ in range(300):
        after = nb.mutate(rng, antibody, 5, 3, repaired)
        assert len(set(after)) <= 3 and after != antibody
        regrouped |= len(set(zip(antibody, after))) > 3
    assert regrouped == repaired


def test_steps_3_and_5_with_the_papers_parameters(nb):
    printed, f = nb.Settings(repaired=False), np.linspace(100, 104, 20)
    assert nb.clone_counts(printed)[[0, 5, 10, 19]].tolist() == [8, 6, 4, 2]
    assert (nb.replacements(f, printed), nb.replacements(f, nb.Settings())) == (0, 1)


@pytest.mark.parametrize(
    ("mutation", "mean"), [("rounded", 0), ("chance", 0.3), ("every", 1.3)]
)
def test_the_three_readings_of_step_4_in_generation_70(nb, mutation, mean):
    rng, s = (
        np.random.default_rng(0),
        nb.Settings(pop_size=2000, mutation=mutation, cloud=False),
    )
    rates = nb.mutation_rates(rng, np.arange(2000.0), 70, s)
    assert nb.mutation_counts(rng, rates, s).mean() == pytest.approx(mean, abs=0.02)


def test_a_cloud_without_blur_is_a_bell(nb):
    assert nb.certainty(
        np.random.default_rng(0), np.array([3.0, 5]), 3, 2, 0
    ) == pytest.approx([1, np.exp(-0.5)])


@pytest.mark.parametrize(
    ("kappa", "centres", "costs"),
    [(0, 1, (58, 112)), (0.66, 1, (58, 112)), (0.67, 2, (90, 96)), (1, 2, (90, 96))],
)
def test_the_toy_builds_a_second_centre_above_two_thirds(nb, kappa, centres, costs):
    plan = freight_center.solve(nb.toy(kappa)).plan
    assert len(plan.open) == centres
    assert freight_center.evaluate(nb.toy(kappa), plan).costs == costs


@pytest.mark.parametrize("start", ["nearest", "random"])
def test_only_the_nearest_start_sends_shippers_to_their_nearest_centre(nb, start):
    problem, rng = nb.example(), np.random.default_rng(0)
    drawn = {nb.first_antibody(rng, problem, start) for _ in range(50)}
    assert len(drawn) > 10
    for antibody in drawn:
        trips = problem.distance[range(23), antibody]
        is_nearest = (trips == problem.distance[:, antibody].min(axis=1)).all()
        assert len(set(antibody)) <= 4 and is_nearest == (start == "nearest")


def test_with_no_repair_the_nearest_start_reaches_the_first_printed_plan(nb):
    problem = nb.example(coverage_counts="excess", overflow_cost=0)
    best = nb.best_run(problem, nb.Settings(repaired=False), 4, 0)
    values = [row.objective for row in best.history]
    assert best.plan == nb.printed_plans()[0] and len(values) == 101
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(best.objective)


@pytest.mark.filterwarnings("error")
def test_the_search_finds_its_way_round_missing_roads(nb):
    distance = np.where(np.eye(3)[[0, 0, 1, 2]], 1, np.inf)
    problem = freight_center.Problem(
        distance, demand=[1] * 4, p=3, fixed_cost=1, capacity=9
    )
    result = nb.c_acsa(np.random.default_rng(0), problem, nb.Settings(start="random"))
    assert result.plan.assignment == (0, 0, 1, 2) and result.objective == 7


def test_limits_in_the_wrong_order_name_their_shipper(nb, tmp_path):
    (tmp_path / "demand.csv").write_text("shipper,low,high\nAsh,1,2\nElm,5,3\n")
    with pytest.raises(InputError, match="'Elm' has a low above its high"):
        nb.load(str(tmp_path))


def run(folder, options, *more):
    arguments = ["run", "03", "--output-dir", str(folder), *options.split(), *more]
    assert main(arguments) == 0
    return folder / "03_freight_center"


def test_table_3_lists_printed_plans_only_for_the_papers_kappas(tmp_path):
    folder = run(tmp_path, "--only table_3 -p kappa 0,1,5 -p generations 2")
    table = pd.read_csv(folder / "tables/table_3.csv")
    from_paper = table.source.isin(["published", "printed plan"])
    assert set(table["κ"]) == {0, 1, 5} and set(table["κ"][from_paper]) == {0}


def test_own_data_are_solved_under_their_own_names(tmp_path):
    template = read.shipped("03_freight_center/template")
    options = "--only solve -p p 2 -p kappa 0 -p coverage None -p capacity 1000 -p data"
    folder = run(tmp_path, options, str(template))
    plan = pd.read_csv(folder / "plan.csv", index_col="shipper")
    distance = pd.read_csv(template / "distances.csv", index_col="shipper")
    costs = {
        centres: 0.06 * distance[list(centres)].min(axis=1) @ plan["mean demand"]
        + 40 * len(centres)
        for count in (1, 2)
        for centres in itertools.combinations(distance, count)
    }
    assert set(plan.centre) == set(min(costs, key=costs.get))
    assert not (folder / "tables").exists()
    assert "your units" in (folder / "figures/plan.svg").read_text()


def test_with_no_plan_solve_it_says_why_and_draws_nothing(tmp_path):
    folder = run(tmp_path, "--only solve -p reading printed")
    assert "cover shipper 1" in (folder / "result.json").read_text()
    assert not (folder / "plan.csv").exists()
