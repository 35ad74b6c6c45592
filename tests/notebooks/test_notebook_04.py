import itertools
import math

import marking
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pulp
import pytest

from locnb import InputError, Plan, Result, milp, network_design, papers, read
from locnb.cli import main
from locnb.network_design._evaluate import reaches
from locnb.replicate import generator
from locnb.report import Run

NAME = "04_network_design"


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("04_network_design")


@pytest.fixture(scope="module")
def audit(definitions):
    return definitions("audits/04_network_design")


@pytest.mark.parametrize(
    ("seed", "r", "spare"),
    [(0, 1, 0), (1, 2, 0), (2, 3, 0.05), (3, 5, 0.05), (4, 6, 0.5)],
)
def test_the_printed_model_matches_the_exact_solver(nb, seed, r, spare):
    region = nb.random_region(np.random.default_rng(seed), 7, 26, scenarios=3)
    curve = network_design.trade_off(nb.problem_of(region, r, spare))
    assert milp.solve(
        nb.printed_model(nb.problem_of(region, r, spare))[0]
    ).objective == pytest.approx(curve[0].objective, rel=1e-6)
    bounded = nb.problem_of(region, r, spare, max_regret=max(curve[0].regrets) - 1e-4)
    assert milp.solve(
        nb.printed_model(bounded, curve[0].optima)[0]
    ).objective == pytest.approx(curve[1].objective, rel=1e-6)


def test_the_generator_of_section_3_1(nb):
    problem = nb.problem_of(nb.random_region(np.random.default_rng(0), 20), 3, spare=0)
    assert (
        problem.travel_cost.shape == (5, 122)
        and reaches(np.array(problem.links), 20).all()
    )
    assert problem.link_cost[0] == pytest.approx(200 * problem.travel_cost[0])
    assert (problem.link_cost[:, :61] == problem.link_cost[:, 61:]).all()
    assert 3 * problem.capacity[0, 0] == pytest.approx(problem.demand.sum(axis=1).max())


def test_a_search_that_is_cut_short_has_a_valid_bound(nb):
    problem = nb.problem_of(nb.random_region(np.random.default_rng(0), 20), 8)
    optimum, cut = (
        network_design.solve(problem),
        network_design.solve(problem, time_limit=0.1),
    )
    assert cut.bound <= optimum.objective * (
        1 + 1e-9
    ) and optimum.objective <= cut.objective * (1 + 1e-9)
    assert network_design.solve(
        problem, time_limit=0, starts=[optimum.plan]
    ).objective == pytest.approx(optimum.objective)


@pytest.mark.parametrize(
    ("factors", "count"), [("value", 20 + 20 + 122 + 61), ("kind", 4), ("scenario", 1)]
)
def test_each_reading_draws_its_own_number_of_factors(nb, factors, count):
    costs = nb.random_region(np.random.default_rng(0), 20, factors=factors).costs
    values = np.hstack(list(costs.values()))
    drawn = values[1:] / values[0]
    assert [len(np.unique(row.round(10))) for row in drawn] == [count] * 4
    assert drawn.min() >= 0.5 and drawn.max() <= 1.5
    travel, default = (
        costs["travel_cost"],
        nb.random_region(np.random.default_rng(0), 20).costs,
    )
    assert (travel[:, :61] == travel[:, 61:]).all() == (factors != "value")
    assert all((costs[name][0] == default[name][0]).all() for name in costs)


@pytest.mark.parametrize("factors", ["kind", "scenario"])
def test_the_printed_model_matches_under_the_other_readings(nb, factors):
    problem = nb.problem_of(
        nb.random_region(np.random.default_rng(1), 6, scenarios=3, factors=factors), 2
    )
    assert milp.solve(nb.printed_model(problem)[0]).objective == pytest.approx(
        network_design.solve(problem).objective, rel=1e-6
    )


def test_without_noise_the_links_beyond_the_tree_are_the_shortest(nb):
    x = np.array([0, 1, 3, 7, 20])
    i, j = nb.random_pairs(np.random.default_rng(0), abs(x[:, None] - x), 6, noise=0)
    assert set(zip(i, j)) == {(0, 1), (1, 2), (2, 3), (3, 4), (0, 2), (1, 3)}


@pytest.mark.parametrize(("capacity", "splitting"), [(5, 2), (7, 1), (math.inf, 0)])
def test_nodes_that_split_their_flow_are_counted(nb, capacity, splitting):
    # Node 0 has a demand of 12, and overflows along the path 0, 1, 2.
    links = [(0, 1), (1, 2)]
    problem = network_design.Problem(
        links,
        demand=[12, 0, 1],
        travel_cost=1,
        link_cost=1,
        fixed_cost=1,
        capacity=capacity,
        r=3,
    )
    assert nb.splitting_nodes(problem, Plan([0, 1, 2], links=links)) == splitting


def test_forcing_single_sources_costs_nothing_only_without_a_limit_on_capacity(nb):
    region = nb.random_region(np.random.default_rng(2), 6, scenarios=2)

    def premium(spare):
        problem = nb.problem_of(region, 2, spare)
        model = nb.printed_model(problem)[0]
        for share in model.variables():
            if share.name.startswith("W_"):
                share.cat = pulp.LpInteger
        return milp.solve(model).objective / network_design.solve(problem).objective - 1

    assert premium(math.inf) == pytest.approx(0, abs=1e-6) and premium(0) > 1e-4


@pytest.mark.parametrize(
    ("p", "sites", "cost"),
    [(None, [0, 2], 47.5), (0.25, [1, 2], 49), (0.15, None, None)],
)
def test_constraint_10_changes_the_toys_design(nb, p, sites, cost):
    # By hand: the own optima are 34 and 49, and the designs cost 46, 49 and 40, 58.
    model, Z, _ = nb.printed_model(nb.toy_problem(max_regret=p), [34, 49])
    solution = milp.solve(model)
    if sites is None:
        assert solution.status == "infeasible"
    else:
        assert np.flatnonzero(solution.values(Z) > 0.5).tolist() == sites
        assert solution.objective == pytest.approx(cost)


def with_sites(nb, problem, sites):
    """The printed model's optimum when exactly these sites open."""
    model, Z, _ = nb.printed_model(problem)
    model += pulp.lpSum(Z[i] for i in sites) == len(sites)
    return milp.solve(model).objective


def test_the_lessons_bound_is_below_every_design_of_its_family(nb):
    for problem in (nb.toy_problem(), nb.six_nodes(u=3000)):
        for sites in itertools.combinations(range(4), 2):
            bound = nb.cost_with_free_links(problem, sites)
            bound += nb.least_link_cost(problem, sites)
            assert bound <= with_sites(nb, problem, sites) * (1 + 1e-6)


@pytest.mark.parametrize("scenarios", [1, 3])
def test_tightening_gives_the_librarys_curve(nb, scenarios):
    region = nb.random_region(np.random.default_rng(1), 8, scenarios=scenarios)
    ours = nb.tighten(region, 2, 0.05, network_design.solve)
    theirs = network_design.trade_off(nb.problem_of(region, 2))
    assert [x.objective for x in ours] == pytest.approx([x.objective for x in theirs])
    assert (len(ours) > 1) == (scenarios > 1)
    assert nb.regret_table(ours).notna().all(axis=None)


def test_designing_together_saves_something_on_some_networks_with_dear_links(nb):
    def saved(u):
        regions = (
            nb.random_region(generator(0, "small", k), 10, u=u) for k in range(5)
        )
        return [nb.saving(region, 2, network_design.solve) for region in regions]

    dear = saved(5000)
    assert min(dear) == 0 and max(dear) > 0.01 and max(saved(200)) == 0


def test_the_saving_of_a_line_of_three_towns(nb):
    # With free links the middle is best, at 1 + 1. It then needs both links into it,
    # at 10 + 1, where the west end needs the two that cost 1, and 2 + 1 of travel.
    costs = {"demand": [[1, 1, 1]], "fixed_cost": 0, "travel_cost": 1}
    costs["link_cost"] = [10, 1, 10, 1]
    links = [(0, 1), (1, 0), (1, 2), (2, 1)]
    region = nb.Region(list("abc"), np.zeros((3, 2)), links, costs)
    assert nb.saving(region, 1, network_design.solve) == pytest.approx(1 - 5 / 13)


def test_a_built_link_that_is_idle_is_drawn_apart_from_those_not_built(nb):
    towns, plan = nb.four_towns(), Plan([0, 2], links=[(1, 0), (1, 2), (3, 2)])
    flows = np.array([link in [(1, 0), (3, 2)] for link in towns.links], float)
    fig, (design, used) = plt.subplots(1, 2)
    nb.draw_design(design, towns, plan)
    nb.draw_design(used, towns, plan, flows)
    plt.close(fig)
    assert [line.get_label() for line in design.lines].count("built") == 3
    drawn = sorted(line.get_label() for line in used.lines)
    assert drawn == ["built", "built", "built, but idle", "facility", "node"]


def test_a_link_to_an_unknown_node_is_named(nb, tmp_path):
    (tmp_path / "nodes.csv").write_text("name,x,y,demand,fixed_cost\nAsh,0,0,1,1\n")
    (tmp_path / "links.csv").write_text("from,to,travel_cost,link_cost\nAsh,Oak,1,1\n")
    with pytest.raises(InputError, match="'Oak', which is not in its nodes table"):
        nb.read_region(tmp_path)


def test_solve_it_on_own_data_and_then_with_an_impossible_bound(nb, tmp_path):
    data, folder = read.shipped("04_network_design/template"), tmp_path / NAME
    command = ["run", "04", "--only", "solve", "--output-dir", str(tmp_path)]
    command += ["-p", "data", str(data)]
    assert main([*command, "-p", "scenarios", "1"]) == 0
    plan = pd.read_csv(folder / "plan.csv", encoding="utf-8-sig")
    links = pd.read_csv(data / "links.csv", index_col=["from", "to"])
    built = plan[plan.build == "link"].set_index(["at", "to"])
    ours = links.loc[built.index]
    assert built["expected cost"].tolist() == ours.link_cost.tolist()
    total = (
        plan["expected cost"].sum() + ours.travel_cost.values @ built["expected load"]
    )
    region = nb.read_region(data)
    region.costs["demand"] = [region.costs["demand"]]
    model = nb.printed_model(nb.problem_of(region, 2))[0]
    assert total == pytest.approx(milp.solve(model).objective, rel=1e-6)

    assert {"the_network", "scenarios"} <= {x.stem for x in folder.glob("*/*")}
    main([*command, "-p", "max_regret", "0"])
    assert Result.load(folder / "result.json").status == "infeasible"
    assert not (folder / "plan.csv").exists() and not list(folder.glob("*/*.*"))


def test_a_curve_of_one_design_removes_the_earlier_figure_2(run_sections, tmp_path):
    figure = tmp_path / NAME / "figures/figure_2.png"
    run_sections("04", ["table_2"], tmp_path, n=10)
    assert figure.exists()
    run_sections("04", ["table_2"], tmp_path, n=10, scenarios=1)
    assert not figure.exists()


def test_an_interrupted_study_resumes_without_solving_again(nb, audit, tmp_path):
    calls = []

    def counted(problem, **options):
        calls.append(problem)
        return network_design.solve(problem, **options)

    region = nb.random_region(np.random.default_rng(0), 7, scenarios=2)
    values = {"output_dir": tmp_path, "profile": "quick"}
    first, again = (
        audit.capacity_study(region, Run(NAME, values, []).resumable(counted))
        for _ in range(2)
    )
    assert len(calls) == 3 and pd.DataFrame(first).equals(pd.DataFrame(again))


def test_the_price_of_each_cut_lies_on_the_curve(nb, audit):
    region = nb.random_region(np.random.default_rng(1), 9)
    curve = [x for x in network_design.trade_off(nb.problem_of(region, 3)) if x.plan]
    rows = audit.regret_study(region, network_design.solve, [0.05, 0.99])
    for row in rows.values():
        costs = [x.objective for x in curve if max(x.regrets) <= row["p"]]
        price = min(costs, default=math.inf) / curve[0].objective - 1
        assert row["price"] == pytest.approx(price)
    assert [row["price"] < math.inf for row in rows.values()] == [True, True, False]


@pytest.mark.parametrize(
    ("links", "regret", "verdict"), [(99, 99, True), (99, 500, False), (500, 99, False)]
)
def test_the_figures_of_one_design_are_tested_together(audit, links, regret, verdict):
    designs = pd.DataFrame({"links": range(200), "regret": range(200), "proved": True})
    printed = {"links": links, "regret": regret}
    assert audit.fits(designs, printed) is verdict
    assert audit.fits(designs.assign(proved=False), printed) is None


@pytest.mark.parametrize(
    ("costs", "dips"),
    [([5, 3, 3, 4], True), ([5, 4, 3], False), ([5, 3, 4, 2], False), ([2, 1], False)],
)
def test_the_shapes_of_figure_1(audit, costs, dips):
    costs = pd.Series(costs)
    assert audit.falls_then_rises(costs, costs) == dips


def test_a_dip_that_the_bounds_do_not_prove_is_not_counted(audit):
    assert not audit.falls_then_rises(pd.Series([5, 3, 4]), pd.Series([5, 3, 2.9]))


def test_the_best_r_stays_open_while_another_bound_is_below_its_cost(audit):
    # The last row is the design with kept capacity.
    rows = {"r": [1, 2, 3, 4, 4], "total": [9, 5, 6, 8, 5], "bound": [9, 5, 4, 7, 5]}
    shape = audit.shape_of(pd.DataFrame(rows).assign(travel=1, links=1))
    assert shape[["best r", "best r, at least", "best r, at most"]].tolist() == [
        2,
        2,
        3,
    ]


def three_towns(**changes):
    data = {"demand": [[3, 0, 1], [1, 0, 4]], "travel_cost": 1, "link_cost": 2}
    rules = {"fixed_cost": [1, 9, 1], "capacity": math.inf, "r": 1}
    links = [(0, 1), (1, 0), (1, 2), (2, 1)]
    return network_design.Problem(links, **data | rules | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"probabilities": [0.9, 0.1]},
        {"probabilities": [0.9, 0.1], "max_regret": 0.6},
        {"max_regret": 0.1},
        {"capacity": 4, "max_regret": 1},  # the second scenario has no design
        {"capacity": [[3, 0, 1], [1, 0, 4]], "r": 2},
    ],
)
def test_the_model_has_the_problems_optimum(nb, changes):
    problem = three_towns(**changes)
    solution, exact = milp.solve(nb.model(problem)), network_design.solve(problem)
    assert solution.status == exact.status
    assert solution.objective == pytest.approx(exact.objective)


@pytest.mark.parametrize("name", ["travel_cost", "link_cost", "fixed_cost"])
def test_the_model_names_an_infinite_cost(nb, name):
    costs = [math.inf, 1, 1, 1][: 3 if name == "fixed_cost" else 4]
    with pytest.raises(InputError, match=name):
        nb.model(three_towns(**{name: costs}))


def test_the_model_takes_a_side_constraint_and_survives_mps(nb, tmp_path):
    program = nb.model(nb.toy_problem())
    program += program.variablesDict()["Z_0"] == 0  # no facility at A
    program.writeMPS(tmp_path / "towns.mps")
    _, again = pulp.LpProblem.fromMPS(tmp_path / "towns.mps")
    assert milp.solve(again).objective == pytest.approx(49)


def test_the_slider_shows_what_its_text_says(run_sections, tmp_path):
    names, _ = run_sections("04", ["slider"], tmp_path)
    cheapest, moved, *later, none = dict.fromkeys(names["stops"])
    assert cheapest.open != moved.open and none is None
    assert [plan.open for plan in later] == [moved.open] * 2
    _, extra, regret = names["table"].dropna().drop_duplicates().to_numpy().T
    assert regret[1] < regret[0] / 2 and extra[1] < 0.02
    assert (np.diff(-np.diff(regret) / np.diff(extra)) < 0).all()


def test_the_sliders_region_is_the_first_in_which_a_facility_moves(nb):
    def moves(k):
        region = nb.random_region(generator(0, "network", k), 10)
        curve = network_design.trade_off(nb.problem_of(region, 2))
        return len({x.plan.open for x in curve if x.plan}) > 1

    assert [moves(k) for k in range(1, 6)] == [False] * 4 + [True]


def dearer(name="link_cost", count=None):
    def answer(region, r, factor):
        region.costs[name] *= factor
        return network_design.solve(papers.load("04").problem_of(region, count or r))

    return answer


def knowing(average):
    def answer(problem):
        first = network_design.trade_off(problem, step=10)[0]
        return average(first, problem.probabilities)

    return answer


def minimax(relative=True):
    def answer(problem, optima):
        nb, lp = papers.load("04"), pulp.LpProblem("minimax")
        Z, X = nb.add_design(lp, problem)
        worst = lp.add_variable("worst")
        lp += worst
        for s, best in enumerate(optima):
            excess = nb.add_scenario(lp, problem, Z, X, s) - best
            lp += excess <= worst * (best if relative else 1)
        return milp.solve(lp).objective

    return answer


def bargains(offers, count=None):
    def answer(regions, cut, price):
        found = []
        for region in regions[:count]:
            curve = network_design.trade_off(papers.load("04").problem_of(region, 2))
            first, *rest = [(x.objective, max(x.regrets)) for x in curve if x.plan]
            ratios = [(cost / first[0] - 1, first[1], regret) for cost, regret in rest]
            found.append(any(offers(*x, cut, price) for x in ratios))
        return sum(found) / len(found)

    return answer


def tightened_once(problem, optima):
    curve = network_design.trade_off(problem, step=1e-6)
    return max(curve[1].regrets)


def counting_no_regret_as_a_bargain(regions, cut, price):
    nb, found = papers.load("04"), []
    for region in regions:
        first = network_design.solve(nb.problem_of(region, 2, max_regret=nb.LOOSE))
        safer = nb.problem_of(region, 2, max_regret=(1 - cut) * max(first.regrets))
        cost = network_design.solve(safer).objective
        found.append(cost <= (1 + price) * first.objective)
    return np.mean(found)


def fair(extra, before, after, cut, price):
    return after <= (1 - cut) * before and extra <= price


WRONG = {
    "dearer travel": (1, dearer("travel_cost")),
    "always two facilities": (1, dearer(count=2)),
    "equal probabilities": (2, knowing(lambda x, q: x.objective - np.mean(x.optima))),
    "the cost with a forecast": (2, knowing(lambda x, q: q @ x.optima)),
    "the toy's value": (2, lambda problem: 6),
    "regret in money": (3, minimax(relative=False)),
    "the cheapest design's regret": (
        3,
        lambda problem, z: max(network_design.solve(problem, optima=z).regrets),
    ),
    "the second design's regret": (3, tightened_once),
    "no regret as a bargain": (4, counting_no_regret_as_a_bargain),
    "the first network alone": (4, bargains(fair, count=1)),
    "at any price": (4, bargains(lambda x, a, b, cut, _: b <= (1 - cut) * a)),
    "a cut in points": (4, bargains(lambda x, a, b, c, p: b <= a - c and x <= p)),
}
RIGHT = {
    1: dearer(),
    2: knowing(lambda x, q: q @ (np.array(x.regrets) * x.optima)),
    3: minimax(),
    4: bargains(fair),
}
test_a_wrong_answer_is_told_what_was_expected, test_another_right_answer_passes = (
    marking.for_notebook("04", WRONG, RIGHT)
)
