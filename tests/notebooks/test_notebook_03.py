import itertools
import math

import marking
import numpy as np
import pandas as pd
import pulp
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
    assert milp.solve(nb.model(problem)).objective == pytest.approx(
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


def line(**changes):
    data = {"distance": [[1, 9], [2, 6], [9, 1]], "demand": [[5, 2, 1], [5, 2, 7]]}
    rules = {"p": 2, "fixed_cost": 40, "capacity": 20}
    return freight_center.Problem(**data | rules | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"distance": [[1, math.inf], [2, 6], [9, 1]]},
        {"fixed_cost": [40, math.inf]},
        {"fixed_open": [0]},
        {"overflow_cost": 5, "kappa": 10},
    ],
)
def test_the_model_names_what_it_lacks(nb, changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        nb.model(line(**changes))


def test_the_model_takes_a_side_constraint_and_survives_mps(nb, tmp_path):
    program = nb.model(line(capacity=math.inf))
    program += program.variablesDict()["x_2_1"] == 1  # the farm goes east
    program.writeMPS(tmp_path / "freight.mps")
    _, again = pulp.LpProblem.fromMPS(tmp_path / "freight.mps")
    assert milp.solve(again).objective == pytest.approx((90 + 96) / 2)


def test_the_instances_are_the_papers_example(nb):
    named = nb.instances()
    assert [problem.kappa for problem in named.values()] == [0, 0, 10, 20]
    optimum = freight_center.solve(named["mean demand"]).objective
    assert optimum == pytest.approx(197.635)
    assert (named["kappa 0"].demand == nb.instances()["kappa 20"].demand).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_heuristic_reports_only_the_costs_of_feasible_plans(nb, seed):
    problem = freight_center.Problem(**instance(seed))
    result = nb.heuristic(np.random.default_rng(seed), problem)
    costs = [row.objective for row in result.history]
    assert costs == sorted(costs, reverse=True) and costs[-1] == result.objective
    assert result.objective >= freight_center.solve(problem).objective * (1 - 1e-6)
    if result.plan:
        priced = freight_center.evaluate(problem, result.plan)
        assert priced.feasible and priced.objective == result.objective


def test_the_heuristic_passes_over_a_best_antibody_that_breaks_a_rule(nb):
    # One centre is 1 over its capacity. The penalty of 10 is less than a second centre.
    problem, rng = line(capacity=13, fixed_cost=100), np.random.default_rng(0)
    assert nb.c_acsa(rng, problem, nb.Settings()).status == "unknown"
    assert nb.heuristic(rng, problem).objective == 213
    hopeless = nb.heuristic(rng, line(capacity=1))
    assert (hopeless.status, hopeless.plan) == ("unknown", None)


@pytest.mark.filterwarnings("error")
def test_the_heuristic_avoids_a_shut_centre_and_refuses_a_forced_one(nb):
    rng = np.random.default_rng(0)
    assert nb.heuristic(rng, line(fixed_cost=[40, math.inf])).objective == 85
    with pytest.raises(InputError, match="fixed_open"):
        nb.heuristic(rng, line(fixed_open=[1]))


def test_the_slider_builds_for_each_uncertain_shipper_in_turn(run_sections, tmp_path):
    names, _ = run_sections("03", ["slider"], tmp_path)
    built = [set(plan.open) for plan in dict.fromkeys(names["chosen"])]
    assert built == [{0}, {0, 1}, {0, 1, 3}, {0, 1, 2, 3}]  # the quarry's site is 4
    table = names["table"]
    assert table["mean"].is_monotonic_increasing
    assert table["busy year"].is_monotonic_decreasing


def wasteful(weighted=True, new_mean=True, above=lambda x: np.maximum(x, 0), at=None):
    def answer(z, q, kappa, waste):
        q = q if weighted else np.full(len(q), 1 / len(q))
        old = q @ z
        z[z.argmin() if at is None else at] += waste
        return q @ z + kappa * q @ above(z - (q @ z if new_mean else old))

    return answer


def cvar(weighted=True, mean_only=False, least_t=None):
    def answer(problem):
        nb, lp = papers.load("03"), pulp.LpProblem("cvar")
        if mean_only:
            return freight_center.solve(problem).objective
        x, y = nb.add_plan(lp, problem, "")
        t, total = lp.add_variable("t", least_t), 0
        for k, q in enumerate(problem.probabilities.tolist()):
            worst = lp.add_variable(f"worst_{k}")  # max(z, t)
            lp += worst >= nb.add_scenario(lp, problem, k, x, y)
            lp += worst >= t
            total += (q if weighted else 1 / len(problem.demand)) * worst
        lp += 5 * total - 4 * t
        return milp.solve(lp).objective

    return answer


def cvar_of_the_plan_for(kappa):
    def answer(problem):
        data = [
            "demand",
            "probabilities",
            "p",
            "fixed_cost",
            "capacity",
            "overflow_cost",
        ]
        rules = {name: getattr(problem, name) for name in data}
        other = freight_center.Problem(problem.distance, kappa=kappa, **rules)
        plan = freight_center.solve(other).plan
        z = np.array(freight_center.evaluate(problem, plan).costs)
        return min(t + 5 * problem.probabilities @ np.maximum(z - t, 0) for t in z)

    return answer


def exchange(pick):
    def answer(rng, antibody):
        child = np.array(antibody)
        if len(set(antibody)) > 1:
            i, j = pick(rng, child)
            child[[i, j]] = child[[j, i]]
        return child

    return answer


def unlike(child):
    return np.argwhere(child[:, None] != child)


WRONG = {
    "equal probabilities": (1, wasteful(weighted=False)),
    "the old mean": (1, wasteful(new_mean=False)),
    "both sides of the mean": (1, wasteful(above=abs)),
    "waste in the first scenario": (1, wasteful(at=0)),
    "the farthest shipper": (2, lambda d: d.sum(axis=1).argmax()),
    "the largest distance": (2, lambda d: d.max(axis=1).argmax()),
    "the paper's shipper": (2, lambda d: 0),
    "counted from 1": (2, lambda d: np.ptp(d, axis=1).argmax() + 1),
    "the second farthest if one is very far": (
        2,
        lambda d: d.sum(axis=1).argsort()[-2 if d.max() > 450 else -1],
    ),
    "the risk of the plan with the least mean": (3, cvar_of_the_plan_for(0)),
    "the risk of the paper's robust plan": (3, cvar_of_the_plan_for(1)),
    "the least mean": (3, cvar(mean_only=True)),
    "the worst two of ten": (3, cvar(weighted=False)),
    "no change": (4, lambda rng, antibody: antibody),
    "any two shippers": (4, exchange(lambda rng, x: rng.permutation(len(x))[:2])),
    "always the same two": (4, exchange(lambda rng, x: unlike(x)[0])),
    "a shuffle": (4, lambda rng, antibody: rng.permutation(antibody)),
}
RIGHT = {
    1: wasteful(above=lambda x: abs(x) / 2),
    2: lambda d: np.ptp(d, axis=1).argmax(),
    3: cvar(least_t=0),
    4: exchange(lambda rng, x: rng.choice(unlike(x))),
}
test_a_wrong_answer_is_told_what_was_expected, test_another_right_answer_passes = (
    marking.for_notebook("03", WRONG, RIGHT)
)
