import itertools
import json
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pulp
import pytest
from scipy.spatial.distance import cdist

from locnb import InputError, Plan, distances, milp, p_median, papers, read
from locnb.cli import main

TEMPLATE = str(read.shipped("02_p_median/template"))


@pytest.fixture(scope="module")
def nb():
    return papers.load("02")


def scattered(nb, seed, n=12, scale=1.0):
    """A generator, and a case of n random places with eight scenarios."""
    rng = np.random.default_rng(seed)
    xy, demand = scale * rng.random((n, 2)), rng.exponential(1, (8, n))
    places = pd.DataFrame({"name": [f"P{k}" for k in range(n)]})
    places[["x", "y"]], c = xy, cdist(xy, xy)
    return rng, nb.Case("test", places, places, c, c, demand=demand, q=np.ones(8) / 8)


def cost(case, s, sites):
    return case.demand[s] @ case.c[:, list(sites)].min(axis=1)


def least(case, s, p):
    plans = itertools.combinations(range(len(case.c)), p)
    return min(cost(case, s, sites) for sites in plans)


def test_the_printed_models_match_brute_force_and_the_exact_solver(nb):
    _, case = scattered(nb, 1, n=6)
    optima = [least(case, s, 2) for s in range(8)]
    first = milp.solve(nb.scenario_model(case.c, case.demand[0], 2))
    assert first.objective == pytest.approx(optima[0])
    problem = nb.problem_of(case, 2, nb.extremes(case, 2, None).safest.objective + 1e-4)
    value = milp.solve(nb.robust_model(problem, optima)).objective
    assert value == pytest.approx(p_median.solve(problem).objective)


def binding(nb, scale=1.0):
    """A problem whose bound rules out the cheapest plan, and its optimum by listing."""
    _, case = scattered(nb, 1, scale=scale)
    costs = np.array(
        [cost(case, slice(None), x) for x in itertools.combinations(range(12), 3)]
    )
    regret, expected = (costs / costs.min(axis=0) - 1).max(axis=1), costs @ case.q
    beta = (regret.min() + regret[expected.argmin()]) / 2
    assert expected[regret <= beta].min() > expected.min()
    return nb.problem_of(case, 3, beta), expected[regret <= beta].min()


@pytest.mark.parametrize("scale", [1, 1e9])
def test_the_model_keeps_the_bound_after_a_trip_through_mps(nb, scale, tmp_path):
    problem, optimum = binding(nb, scale)
    nb.model(problem).writeMPS(tmp_path / "model.mps")
    variables, model = pulp.LpProblem.fromMPS(tmp_path / "model.mps")
    assert {"Y_11", "X_0_11"} <= set(variables)
    assert milp.solve(model).objective == pytest.approx(optimum)


def test_the_model_allows_no_cost_in_a_scenario_whose_optimum_is_zero(nb):
    options = {"demand": [[9, 1], [0, 1]], "p": 1, "max_regret": 100}
    problem = p_median.Problem([[0, 1], [1, 0]], **options)
    assert milp.solve(nb.model(problem)).objective == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("cost", "fixed", "named"),
    [([[0, 1], [1, 0]], [0], "fixed_open"), ([[0, np.inf], [1, 0]], [], "inf")],
)
def test_an_option_that_the_paper_lacks_is_refused_by_name(nb, cost, fixed, named):
    problem = p_median.Problem(cost, demand=[1, 1], p=1, fixed_open=fixed)
    for function in nb.model, partial(nb.heuristic, np.random.default_rng(0)):
        with pytest.raises(InputError, match=named):
            function(problem)


@pytest.mark.parametrize("beta", [None, 0])
@pytest.mark.parametrize("sites", [1, 7, 12])
def test_one_scenario_given_by_coordinates_is_solved_both_ways(nb, sites, beta):
    rng, case = scattered(nb, 2)
    c = distances.Coordinates(case.customers, destinations=case.sites[:sites])
    p = min(sites, 3)
    problem = p_median.Problem(c, demand=case.demand[0], p=p, max_regret=beta)
    optimum = min(cost(case, 0, x) for x in itertools.combinations(range(sites), p))
    assert milp.solve(nb.model(problem)).objective == pytest.approx(optimum)
    assert nb.heuristic(rng, problem).objective == pytest.approx(optimum)


def test_the_heuristic_keeps_the_bound_and_times_each_iteration(nb):
    problem, optimum = binding(nb)
    result = nb.heuristic(np.random.default_rng(0), problem)
    assert (result.status, result.objective) == ("feasible", pytest.approx(optimum))
    assert result.labels == problem.labels
    history = pd.DataFrame(result.history)
    assert history.step.tolist() == list(range(len(history))) and len(history) > 10
    assert history.objective.is_monotonic_decreasing
    assert history.objective.iloc[-1] == result.objective
    assert (np.diff([0, *history.seconds, result.seconds]) > 0).all()


def test_the_heuristic_returns_no_plan_that_only_seems_to_keep_the_bound(nb):
    """A search this short overrates the optimum, and so underrates the regret."""
    _, case = scattered(nb, 0, n=60)
    problem = p_median.Problem(case.c, demand=case.demand[0], p=9, max_regret=0.005)
    hasty = nb.Settings(0.005, max_iterations=1, local_steps=1)
    found = nb.msce(
        np.random.default_rng(0), nb.case_of(problem), 9, hasty, nb.no_neighbours
    )
    assert cost(case, 0, found.robust) <= 1.005 * found.history[-1][0]
    assert not p_median.evaluate(problem, Plan(found.robust)).feasible
    result = nb.heuristic(np.random.default_rng(0), problem, hasty)
    assert (result.status, result.plan) == ("unknown", None)


def test_the_instances_are_the_lessons_own(nb):
    instances, case = nb.instances(0.05), nb.load_cases(None, 100, 0)["C-668"]
    assert [problem.p for problem in instances.values()] == [10, 20, 30] * 2
    assert (instances["C-668-20"].demand == case.demand).all()
    assert {problem.max_regret for problem in instances.values()} == {0.05}


def test_the_slider_moves_the_plan_as_the_text_says(run_sections, tmp_path):
    names, _ = run_sections("02", ["slider"], tmp_path)
    *solved, last = names["solved"]
    assert len({one.plan for one in solved}) == 4 and last.status == "infeasible"
    free = p_median.solve(names["problem_of"](names["hunan"], 3))
    assert solved[0].plan.open == free.plan.open
    assert np.argmin(solved[0].regrets) == 0 and np.ptp(solved[-1].regrets) < 0.025


@pytest.mark.parametrize("seed", range(5))
def test_greedy_steps_are_the_best_single_steps(nb, seed):
    _, case = scattered(nb, seed)
    added, left = [], set(range(12))
    for _ in range(6):
        closed = set(range(12)) - set(added)
        added.append(min(closed, key=lambda j: cost(case, 0, [*added, j])))
        left.remove(min(left, key=lambda j: cost(case, 0, left - {j})))
    net, goal = nb.network(case), nb.alone(case.demand, 0)
    assert nb.add_greedily(net, goal, np.arange(0), 6).tolist() == added
    assert set(nb.delete_greedily(net, goal, np.arange(12), 6)) == left


def test_greedy_deleting_passes_over_a_site_that_a_scenario_needs(nb):
    c = abs(np.subtract.outer(*[np.array([0.0, 1, 3]) * np.pi] * 2))
    net = nb.network(nb.Case("road", None, None, c, c))
    rows = np.array([[9.0, 8, 1], [0, 0, 5]])
    free, bound = nb.alone(rows, 0), nb.Goal(rows[0], rows[1:], np.zeros(1))
    assert set(nb.delete_greedily(net, free, np.arange(3), 2)) == {0, 1}
    assert set(nb.delete_greedily(net, bound, np.arange(3), 2)) == {0, 2}


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_plan_is_priced_truly_in_any_unit_at_one_pass_a_site_and_one_more(nb, scale):
    rng, case = scattered(nb, 0, n=70, scale=scale)
    for p in range(1, 13):
        net, sites = nb.network(case), rng.permutation(70)[:p]
        priced = nb.score(net, nb.alone(case.demand, 0), nb.nearest(net, sites))
        assert priced == (0, pytest.approx(cost(case, 0, sites), rel=1e-6, abs=0))
        assert net.work[0] == p + 1


@pytest.mark.parametrize("operator", [1, 2, 3])
def test_knowledge_operators_on_the_example_of_section_3_3(nb, operator):
    rng, case = scattered(nb, 0, n=15)
    net, made = nb.network(case), []
    mine, theirs = np.array([1, 3, 7, 10, 12]), np.array([1, 3, 5, 8, 14])
    for s in list(range(8)) * 30:
        new = set(nb.learn(rng, net, nb.alone(case.demand, s), mine, theirs, operator))
        assert len(new) == 5
        assert operator == 3 or {1, 3} <= new
        assert operator == 2 or new <= {*mine, *theirs}
        made.append(new)
    assert operator != 1 or {1, 3, 7, 8, 12} in made or {1, 3, 5, 10, 14} in made


def test_neighbours_are_the_closest_other_scenarios_and_those_closest_to_the_mean(nb):
    demand, q = np.array([[0.0], [1], [3], [9]]), np.array([0, 0.125, 0.25, 0.625])
    case = nb.Case("one customer", *[None] * 4, demand=demand, q=q)
    near = nb.closest_scenarios(case, 2)
    assert near.tolist() == [[1, 2], [0, 2], [1, 0], [2, 1], [3, 2]]


@pytest.mark.parametrize("p", [1, 3, 12])
@pytest.mark.parametrize("neighbours", ["closest_scenarios", "no_neighbours"])
def test_msce_reaches_the_optimum_of_a_small_case(nb, p, neighbours):
    rng, case = scattered(nb, p)
    found = nb.msce(rng, case, p, nb.Settings(beta=9), getattr(nb, neighbours))
    costs = [cost(case, s, plan) for s, plan in enumerate(found.plans)]
    assert costs == pytest.approx([least(case, s, p) for s in range(8)])
    assert sorted(found.robust) == list(
        p_median.solve(nb.problem_of(case, p)).plan.open
    )


def test_the_bound_moves_msces_robust_plan_to_the_exact_one(nb):
    rng, case = scattered(nb, 1)
    ends = nb.extremes(case, 3, None)
    exact = p_median.solve(nb.problem_of(case, 3, ends.bound(None)))
    assert exact.plan.open != ends.cheapest.plan.open
    found = nb.msce(rng, case, 3, nb.Settings(beta=ends.bound(None)))
    assert sorted(found.robust) == list(exact.plan.open)


def test_the_trace_falls_to_the_plans_costs_and_ends_after_the_patience(nb):
    rng, case = scattered(nb, 0, n=80)
    found = nb.msce(rng, case, 15, nb.Settings())
    history = np.array(found.history)
    assert (np.diff(history, axis=0) <= 0).all() and (history[-1] < history[0]).any()
    assert (history[-11] == history[-1]).all()
    costs = [cost(case, s, plan) for s, plan in enumerate(found.plans)]
    assert history[-1] == pytest.approx(costs)
    assert len(nb.msce(rng, case, 15, nb.Settings(max_iterations=3)).history) == 4


def test_watching_the_robust_plan_alone_stops_sooner(nb):
    _, case = scattered(nb, 0, n=80)
    every, robust = (
        nb.msce(np.random.default_rng(0), case, 15, nb.Settings(stop_on=word))
        for word in ("any", "robust")
    )
    assert 10 < len(robust.history) < len(every.history)


@pytest.mark.parametrize("p", [1, 3, 12])
def test_the_ga_and_restarted_lah_reach_the_optimum_of_a_small_case(nb, p):
    rng, case = scattered(nb, p)
    case, settings = nb.first_scenarios(case, 1), nb.Settings(pop_size=30)
    restarts = [nb.lah(rng, case, p, settings).plans[0] for _ in range(200)]
    for plan in (
        nb.genetic(rng, case, p, settings).plans[0],
        min(restarts, key=partial(cost, case, 0)),
    ):
        assert len(set(plan)) == p
        assert cost(case, 0, plan) == pytest.approx(least(case, 0, p))


def test_lah_leaves_each_site_at_the_median_of_its_customers(nb):
    rng, case = scattered(nb, 0, n=40)
    for demand, sites in zip(case.demand, nb.lah(rng, case, 5, nb.Settings()).plans):
        owner = case.c[:, sites].argmin(axis=1)
        for at, site in enumerate(sites):
            totals = demand[owner == at] @ case.c[owner == at]
            assert totals[site] == pytest.approx(totals.min())


def test_a_child_keeps_its_parents_shared_sites_unless_it_mutates(nb):
    rng, mother, father = np.random.default_rng(0), np.arange(5), np.arange(3, 8)
    children = [set(nb.breed(rng, mother, father, 20, 0.0)) for _ in range(50)]
    assert all(len(child) == 5 and {3, 4} <= child for child in children)
    assert set.union(*children) == set(range(8))
    mutants = [set(nb.breed(rng, mother, father, 20, 1.0)) for _ in range(50)]
    assert set(map(len, mutants)) == {5} and set.union(*mutants) >= set(range(8, 20))


def test_the_ga_never_loses_its_best_plan(nb):
    _, case = scattered(nb, 0, n=40)
    net, costs = nb.network(case), []
    for generations in range(1, 15):
        rng = np.random.default_rng(0)
        plan = nb.evolve(rng, net, case.demand[0], 5, 6, generations, 0.5)
        costs.append(cost(case, 0, plan))
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]


def test_one_unlucky_run_does_not_destroy_the_ties_of_the_others(nb):
    ours = pd.DataFrame({"costs": [np.ones(3)] * 4, "time": 1, "work": 1})
    rival = ours.assign(costs=[np.ones(3)] * 3 + [np.array([2, 2, 0.5])])
    row = nb.against(rival, ours)
    assert [row["MSCE better"], row["equal"], row["MSCE worse"]] == [0.5, 2.25, 0.25]


def test_the_map_marks_the_added_sites_and_the_dropped_ones(nb):
    _, case = scattered(nb, 0)
    figure, ax = plt.subplots()
    nb.mark_changes(ax, case, Plan((0, 1, 2)), Plan((0, 1, 5)))
    marked = {line.get_label(): line.get_xdata().tolist() for line in ax.lines}
    plt.close(figure)
    assert marked == {
        "added by the bound": [case.sites.x[2]],
        "dropped by the bound": [case.sites.x[5]],
    }


def test_own_columns_of_demand_are_the_scenarios(nb, tmp_path):
    file = tmp_path / "towns.csv"
    file.write_text("name,x,y,low,high\nA,0,0,1,4\nB,3,4,2,5\nC,6,8,3,6\n")
    case = nb.load_cases(str(file), 100, 0)["yours"]
    assert case.demand.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert case.q.tolist() == [0.5, 0.5] and case.c[0].tolist() == [0, 5, 10]


def on_the_template(folder, options):
    arguments = ["run", "02", "--output-dir", str(folder), "-p", "data", TEMPLATE]
    assert main([*arguments, *options.split()]) == 0
    return folder / "02_p_median"


def test_solve_names_the_cheapest_plan_for_your_places(nb, tmp_path):
    folder = on_the_template(tmp_path, "--only solve -p p 3 -p beta 9")
    case = nb.load_cases(TEMPLATE, 100, 0)["yours"]
    best = min(
        itertools.combinations(range(len(case.sites)), 3),
        key=lambda sites: case.q @ cost(case, slice(None), sites),
    )
    assert set(pd.read_csv(folder / "plan.csv").site) == set(
        case.sites.name[list(best)]
    )


def test_no_plan_is_drawn_when_the_bound_cannot_be_met(tmp_path):
    folder = on_the_template(tmp_path, "-p p 2,3 -p beta 0.01")
    result = json.loads((folder / "result.json").read_bytes())
    assert result["status"] == "infeasible" and "beta = 0.01" in result["message"]
    assert not (folder / "plan.csv").exists()
    assert not (folder / "figures/plan.png").exists()
    assert set(pd.read_csv(folder / "tables/robust_plans.csv").status) == {"infeasible"}
    drawn = (folder / "figures/robust_plan.svg").read_text("utf-8")
    assert "no robust plan" in drawn and "open site" not in drawn


def test_the_stand_in_for_h95_has_populations_like_those_of_counties(public_data):
    ours = read.places(read.shipped("02_p_median/h95_counties.csv"))
    census = pd.read_csv(public_data / "china/hunan_counties.csv").population_2020
    assert len(ours) == 95 and ours.demand.sum() == pytest.approx(census.sum(), rel=0.2)
    assert np.log(ours.demand).std() == pytest.approx(np.log(census).std(), rel=0.2)


def solved(case, p):
    return p_median.solve(papers.load("02").problem_of(case, p))


def safest(case, p):
    return p_median.minimax_regret(papers.load("02").problem_of(case, p))


def regret_by_listing(case, p):
    plans = itertools.combinations(range(12), p)
    costs = np.array([cost(case, slice(None), sites) for sites in plans])
    return (costs / costs.min(axis=0) - 1).max(axis=1).min()


def gaps(case, plans, rule=lambda z, best: z / best - 1):
    z = np.array([cost(case, s, sites) for s, sites in enumerate(plans)])
    return rule(z, np.array(solved(case, plans.shape[1]).optima))


def minimax(case, p, rule=lambda z, best, q: z - best, most=None):
    """With an assignment for each scenario, which the solution does without."""
    nb = papers.load("02")
    lp, Y = nb.open_sites(case.c, p)
    worst = lp.add_variable("worst", 0, most)
    lp += worst
    for s, best in enumerate(solved(case, p).optima):
        z = pulp.lpDot(case.demand[s].tolist(), nb.assign(lp, case.c, Y, f"X{s}"))
        lp += rule(z, best, float(case.q[s])) <= worst
    return lp


def swaps(net, goal, sites, steps=10, choose=min):
    def price(plan):
        return goal.demand @ net.by_customer[:, list(plan)].min(axis=1)

    plan = set(sites)
    for _ in range(steps):
        moves = [plan ^ {a, b} for a in plan for b in set(range(12)) - plan]
        if better := [move for move in moves if price(move) < price(plan)]:
            plan = choose(better, key=price)
    return plan


def first_swaps(net, goal, sites):
    """Take the first swap that helps, with the sites in order, and start again."""
    for old, new in itertools.product(sites, sorted(set(range(12)) - set(sites))):
        plan = np.where(sites == old, new, sites)
        before, after = (net.by_customer[:, x].min(axis=1) for x in (sites, plan))
        if goal.demand @ after < goal.demand @ before:
            return first_swaps(net, goal, plan)
    return sites


def best_of_all(net, goal, sites):
    plans = map(list, itertools.combinations(range(12), len(sites)))
    return min(plans, key=lambda x: goal.demand @ net.by_customer[:, x].min(axis=1))


WRONG = {
    "the value of the practice map": (
        1,
        lambda case, p: regret_by_listing(papers.load("02").small_case(0), p),
    ),
    "the cheapest plan's regret": (1, lambda case, p: max(solved(case, p).regrets)),
    "a percentage": (1, lambda case, p: 100 * safest(case, p).objective),
    "a result": (1, safest),
    "no gaps": (2, lambda case, plans: np.zeros(8)),
    "a share of its own cost": (2, partial(gaps, rule=lambda z, best: 1 - best / z)),
    "the mean optimum": (2, partial(gaps, rule=lambda z, best: z / best.mean() - 1)),
    "the largest cost": (3, partial(minimax, rule=lambda z, best, q: z)),
    "relative regret": (3, partial(minimax, rule=lambda z, b, q: (1 / b) * z - 1)),
    "weighted regret": (3, partial(minimax, rule=lambda z, best, q: q * (z - best))),
    "no solution": (3, partial(minimax, most=0)),
    "a number": (3, lambda case, p: 1234.5),
    "the start": (4, lambda net, goal, sites: sites),
    "one step": (4, partial(swaps, steps=1)),
    "any swap that helps": (4, partial(swaps, choose=lambda moves, key: moves[0])),
    "the first swap that helps": (4, first_swaps),
    "the best plan of all": (4, best_of_all),
}


@pytest.mark.parametrize("slip", WRONG)
def test_a_wrong_answer_is_told_what_it_gave(feedback, slip):
    said = feedback("02", *WRONG[slip])
    assert said.startswith("Not right yet") and "got" in said


@pytest.mark.parametrize(
    ("number", "answer"), [(1, regret_by_listing), (2, gaps), (3, minimax), (4, swaps)]
)
def test_another_right_answer_passes(feedback, number, answer):
    assert feedback("02", number, answer) == "Correct.\n"
