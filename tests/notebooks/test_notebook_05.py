import itertools
import json
import math
import re

import highspy
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from locnb import InputError, hub_median, milp, papers, read

each_order = pytest.mark.parametrize("order", ["X_nj", "X_jn"])
each_dual = pytest.mark.parametrize("model", ["(24)", "(12)"])
TEMPLATE = str(read.shipped("05_hub_median/template"))


@pytest.fixture(scope="module")
def nb():
    return papers.load("05")


@pytest.fixture(scope="module")
def audit():
    return papers.load("audits/05")


def problem(seed, n, **changes):
    cost, flows, emissions, deviation = np.random.default_rng(seed).random((4, n, n))
    carbon = {"tax": 0.7, "discount": 0.6, "theta": 0.1, "budget": 1.5}
    carbon = hub_median.Carbon(emissions, deviation=deviation, **carbon | changes)
    return hub_median.Problem(cost, p=3, alpha=0.75, flows=flows, carbon=carbon)


def every_assignment(size, p):
    for hubs in itertools.combinations(range(size), p):
        yield from itertools.product(*([i] if i in hubs else hubs for i in range(size)))


def as_written(nb, data, order, protection):
    return milp.solve(nb.robust_model(data, order, protection)[0]).objective


@pytest.mark.parametrize("seed", range(3))
def test_the_corrected_counterpart_matches_the_exact_solver_under_a_binding_cap(
    nb, audit, seed
):
    free = problem(seed, 6, tax=0.1)
    emitted = hub_median.evaluate(free, hub_median.solve(free).plan).emissions
    capped = problem(seed, 6, tax=0.1, cap=0.97 * emitted)
    expected = hub_median.solve(capped).objective
    assert audit.by_milp(capped, nb.Reading(), True)[2] == pytest.approx(expected)
    assert nb.search(capped, nb.Reading()).objective == pytest.approx(expected)


def test_the_printed_counterpart_ignores_any_budget_above_one(nb):
    half, one, ten = (
        as_written(nb, problem(0, 4, budget=budget), "X_jn", nb.printed_protection)
        for budget in (0.5, 1, 10)
    )
    assert half < one == pytest.approx(ten)


def test_without_uncertainty_the_counterpart_is_the_nominal_model(nb):
    data = problem(1, 4, theta=0, budget=0)
    value = as_written(nb, data, "X_jn", nb.printed_protection)
    assert value == pytest.approx(hub_median.solve(data).objective)


@each_order
@each_dual
@pytest.mark.parametrize(
    ("seed", "budget"), [(0, 0.5), (1, 1.5), (2, [0, 0.5, 1, 2.5])]
)
def test_the_search_matches_both_forms_of_the_pulp_model(
    nb, audit, order, model, seed, budget
):
    data, reading = problem(seed, 4, sigma=0.3, budget=budget), nb.Reading(order, model)
    value = nb.search(data, reading).objective
    for tight in (False, True):
        assert audit.by_milp(data, reading, tight)[2] == pytest.approx(value, rel=1e-6)


@each_order
@each_dual
def test_the_search_matches_the_pulp_model_as_the_cap_falls_until_no_plan_is_left(
    nb, audit, order, model
):
    reading, seen = nb.Reading(order, model), set()
    for cap in np.arange(35, 1, -0.25):
        data = problem(3, 5, tax=0.01, cap=cap)
        result = nb.search(data, reading)
        if result.plan not in seen:
            status, _, value = audit.by_milp(data, reading, True)
            assert (status, value) == (result.status, pytest.approx(result.objective))
            seen.add(result.plan)
        if result.plan is None:
            break
    assert None in seen and len(seen) >= 3


@each_order
@pytest.mark.parametrize("model", ["(24)", "(12)", "(11)"])
def test_the_search_finds_the_cheapest_of_all_plans(nb, order, model):
    data, reading = problem(6, 7, sigma=0.3), nb.Reading(order, model)
    least = min(nb.price(data, reading, plan) for plan in every_assignment(7, 3))
    assert nb.search(data, reading).objective == least


def test_a_search_that_runs_out_of_time_claims_no_proof(nb):
    assert nb.search(problem(0, 7), nb.Reading(), time_limit=0).status == "unknown"


def forced_routes(hub, order):
    """The routes that constraint (4) sets to 1, each with the city at its far end."""
    X = np.eye(len(hub))[list(hub)]
    for i, s, n, j in itertools.product(range(len(hub)), repeat=4):
        if X[i, s] + (X[n, j] if order == "X_nj" else X[j, n]) - 1 > 0:
            yield i, s, n, j, (n if order == "X_nj" else j)


@each_order
@pytest.mark.parametrize("model", ["(12)", "(11)"])
@pytest.mark.parametrize("budget", [0.5, 1.5, 9])
def test_a_plans_worst_case_matches_a_linear_program(nb, order, model, budget):
    data, hub = problem(4, 7, sigma=0.3, budget=budget), (0, 1, 2, 0, 0, 1, 0)
    c, carbon, e = data.cost, data.carbon, data.carbon.emissions
    expected, gain = 0, np.zeros((7, 7))
    for i, s, n, j, city in forced_routes(hub, order):
        flow = data.flows[i, city]
        kg = e[i, s] + carbon.theta + carbon.discount * e[s, n] + e[n, j]
        if model == "(12)":
            kg += carbon.sigma
            gain[s, n] += flow * carbon.discount * carbon.deviation[s, n]
        else:
            kg += carbon.discount * carbon.sigma
            gain[city, hub[city]] += flow * carbon.deviation[n, j]
        expected += flow * (c[i, s] + data.alpha * c[s, n] + c[n, j] + carbon.tax * kg)
    into = np.tile(np.eye(7), 7)
    most = -linprog(-gain.ravel(), into, carbon.budget, bounds=(0, 1)).fun
    value = nb.price(data, nb.Reading(order, model), hub)
    assert value == pytest.approx(expected + carbon.tax * most)


def test_each_budget_has_its_own_hubs_in_the_toy(nb):
    hubs = set()
    for budget, least in enumerate([200, 244, 272]):
        costs = {
            plan: nb.price(nb.toy(budget), nb.Reading(), plan)
            for plan in every_assignment(5, 3)
        }
        first, second = sorted(costs, key=costs.get)[:2]
        assert least == costs[first] < costs[second]
        hubs.add(frozenset(first))
    assert len(hubs) == 3


@pytest.fixture(scope="module")
def hebei(nb):
    _, km, _ = nb.read_network(read.shipped("05_hub_median"))
    return nb.Settings(km, None, 2, 0.75, 0.65, 0.04, 5e6, 10, 0.324, 15, 20, 10, 0.1)


@pytest.mark.parametrize(
    ("order", "hubs", "cost", "premium"),
    [
        ("X_nj", (4, 9), 571_682.814, 597_960.631 - 597_779.791),
        ("X_jn", (4, 8), 467_641.956, 171.48),
    ],
)
def test_hebei_with_a_constant_deviation(nb, hebei, order, hubs, cost, premium):
    reading = nb.Reading(order, "(24)")
    nominal = nb.search(nb.make_problem(hebei, **nb.NOMINAL), reading)
    robust = nb.search(nb.make_problem(hebei, deviation=0, constant=20), reading)
    assert nominal.plan.open == hubs
    assert nominal.objective == pytest.approx(cost, abs=0.001)
    assert robust.objective - nominal.objective == pytest.approx(premium, abs=0.001)


def test_the_network_of_figure_4_with_constraint_4_as_printed(nb, hebei):
    networks = pd.read_csv(
        read.shipped("05_hub_median/published/networks.csv"), index_col=0
    )
    hub = networks.drop(columns="objective").loc["Figure 4"].to_numpy() - 1
    data = nb.make_problem(hebei, **nb.NOMINAL)
    c, e = data.cost, data.carbon.emissions
    expected = sum(
        c[i, s] + 0.75 * c[s, n] + c[n, j] + 0.04 * (e[i, s] + 0.65 * e[s, n] + e[n, j])
        for i, s, n, j, _ in forced_routes(hub, "X_nj")
    )
    value = nb.price(data, nb.Reading("X_nj"), hub)
    assert value == pytest.approx(expected) and round(value) == 593_509


@pytest.mark.parametrize("seed", range(10))
def test_three_hubs_are_optimal_on_maps_with_errors(nb, hebei, seed):
    noise = np.triu(np.random.default_rng(seed).normal(0, 0.2, hebei.km.shape), 1)
    data = nb.make_problem(hebei, p=3, km=hebei.km * np.exp(noise + noise.T))
    assert nb.search(data, nb.Reading()).plan == hub_median.solve(data).plan


def test_the_audits_shortcut_sees_a_hub_move(nb, audit, hebei):
    given, reading = hebei._replace(delta=30, deviation=3), nb.Reading()
    nominal = audit.nominal_on(given.km, given, reading.order)
    row = audit.robust_on(given.km, given, reading, nominal)
    expected = audit.named(hub_median.solve(nb.make_problem(given)).plan)
    assert row["nominal hubs"] != row["hubs at 10"] == expected


@each_order
@pytest.mark.parametrize("model", ["(24)", "(12)", "(11)"])
def test_the_optimum_is_concave_in_the_budget_as_table_2_is_not(nb, order, model):
    reading = nb.Reading(order, model)
    costs = [nb.search(problem(7, 6, budget=g), reading).objective for g in range(5)]
    assert (np.diff(costs, 2) < 1e-9).all()
    table = pd.read_csv(read.shipped("05_hub_median/published/table_2.csv"))
    assert np.diff(table.objective, 2)[0] > 1


def test_a_missing_road_is_never_used(run_sections, tmp_path):
    km = pd.read_csv(f"{TEMPLATE}/distances.csv", index_col=0).astype(float)
    km.loc["Ash", "Cedar"] = km.loc["Cedar", "Ash"] = math.inf
    km.to_csv(tmp_path / "distances.csv")
    namespace, _ = run_sections("05", ["solve", "cap"], tmp_path, data=str(tmp_path))
    for plan in [namespace["result"].plan, *(panel[1] for panel in namespace["row"])]:
        assert hub_median.evaluate(namespace["problem"], plan).feasible


def test_a_large_map_is_refused_under_a_reading_that_needs_our_search(nb):
    with pytest.raises(InputError, match="only the repaired model"):
        nb.optimum(problem(0, 41), nb.Reading("X_nj"), time_limit=1)


@pytest.mark.parametrize("given", ["cities", "distances"])
def test_200_cities_become_a_plan_from_coordinates_or_distances(
    run_sections, tmp_path, given
):
    rng = np.random.default_rng(0)
    xy = rng.normal(size=(200, 2)) + 20 * np.resize([[0, 0], [1, 0], [0, 1]], (200, 2))
    names, km = [f"Depot {k}" for k in range(200)], cdist(xy, xy)
    tables = {
        "cities": pd.DataFrame(xy, names, ["x", "y"]),
        "distances": pd.DataFrame(km, names, names),
    }
    tables[given].rename_axis("name").to_csv(tmp_path / f"{given}.csv")
    flows = rng.random((200, 200)).round(2) * (rng.random((200, 200)) < 0.1)
    flows[7] = 0  # so the list never names this city as an origin
    listed = pd.DataFrame(flows, names, names).stack().rename_axis(["from", "to"])
    listed[listed > 0].rename("flow").to_csv(tmp_path / "flows.csv")

    plain = {"cost_per_km": 1, "delta": 0, "cap": None}
    run_sections("05", ["solve"], tmp_path, data=str(tmp_path), p=3, **plain)
    folder = tmp_path / "05_hub_median"
    plan = pd.read_csv(folder / "plan.csv")
    hub, city = plan.hub.map(names.index).to_numpy(), np.arange(200)
    cost = flows * (km[city, hub][:, None] + 0.75 * km[hub][:, hub] + km[hub, city])
    result = hub_median.solve(hub_median.Problem(km, p=3, alpha=0.75, flows=flows))
    assert list(plan.city) == names and cost.sum() == pytest.approx(result.objective)
    made = {file.name for file in folder.rglob("*.*")}
    assert made == {"plan.csv", "plan.png", "plan.svg", "result.json", "run.json"}


def test_a_cap_that_no_plan_meets_names_the_way_to_lift_it(run_sections, tmp_path):
    run_sections("05", ["solve"], tmp_path, data=TEMPLATE, cap=1)
    folder = tmp_path / "05_hub_median"
    saved = json.dumps(json.loads((folder / "result.json").read_bytes()))
    assert "infeasible" in saved and "-p cap None" in saved
    assert not (folder / "plan.csv").exists()


def test_own_data_get_the_repaired_model_and_nothing_of_the_papers(
    nb, run_sections, tmp_path
):
    names = ["table_2", "figure_4", "figure_7"]
    namespace, shown = run_sections("05", names, tmp_path, data=TEMPLATE, gammas=[10])
    expected = hub_median.solve(nb.make_problem(namespace["settings"])).objective
    assert namespace["table"].filter(like="cost").to_numpy() == pytest.approx(expected)
    drawn = "".join(file.read_text("utf-8") for file in tmp_path.rglob("*.svg"))
    text = re.sub(r"\S{60,}", "", shown + drawn)  # pictures in base64 spell anything
    assert "Maple" in namespace["map_names"] and "your units" in text
    assert re.findall(".{0,30}(?:Langfang|CNY|ublished|as printed)", text) == []


def test_the_printed_model_is_drawn_from_each_hub_to_every_city(run_sections, tmp_path):
    namespace, _ = run_sections("05", ["figure_4"], tmp_path)
    published, printed, repaired = namespace["fig"].axes
    xy = namespace["cities"][["lon", "lat"]].to_numpy()
    ends = np.array([line.get_xydata()[[0, -1]] for line in printed.lines])
    assert np.allclose(ends, [[xy[hub], city] for hub in (4, 9) for city in xy])
    assert len(published.lines) == len(repaired.lines) == 0


def test_the_experiments_survive_a_cap_that_no_plan_meets(run_sections, tmp_path):
    names = ["figure_3", "figure_4", "figure_7", "table_2", "figure_8"]
    namespace, _ = run_sections("05", names, tmp_path, data=TEMPLATE, cap=1)
    assert (namespace["table"].filter(like="cost") == math.inf).all(axis=None)


def test_the_slider_passes_through_three_optimal_plans(nb, run_sections, tmp_path):
    namespace, _ = run_sections("05", ["toy"], tmp_path, p=4, gamma=1)
    assert len(set(namespace["toy_plans"].values())) == 3
    for budget, cost in namespace["table"]["cost, worst day"].items():
        assert cost == nb.search(nb.toy(budget), nb.Reading()).objective


def test_the_instances_are_the_papers(nb, hebei):
    _, nominal, robust = map(hub_median.solve, nb.instances().values())
    assert nominal.objective == pytest.approx(467_641.956, abs=0.001)
    assert robust.objective == hub_median.solve(nb.make_problem(hebei)).objective


@pytest.mark.parametrize("kind", ["no carbon", "sparse flows", "cap", "no plan"])
def test_the_model_has_the_optimum_of_any_problem(nb, kind):
    data = problem(0, 4, tax=0.01)
    emitted = hub_median.evaluate(data, hub_median.solve(data).plan).emissions
    options = {"p": 2, "alpha": 0.4, "flows": data.flows * (data.flows > 0.5)}
    data = {
        "no carbon": hub_median.Problem(data.cost, **options),
        "sparse flows": hub_median.Problem(data.cost, carbon=data.carbon, **options),
        "cap": problem(0, 4, tax=0.01, cap=0.99 * emitted),
        "no plan": problem(0, 4, cap=0.1),
    }[kind]
    ours, exact = milp.solve(nb.model(data)), hub_median.solve(data)
    assert ours.status == ("infeasible" if kind == "no plan" else "optimal")
    assert ours.objective == pytest.approx(exact.objective)


@pytest.mark.parametrize("option", ["collection", "distribution", "cost", "emissions"])
def test_the_model_names_an_option_that_it_lacks(nb, option):
    km, gap = np.ones((2, 2)), [[0, math.inf], [1, 0]]
    given = {"cost": km, "p": 1, "alpha": 1} | {
        "cost": {"cost": gap},
        "emissions": {"carbon": hub_median.Carbon(gap, tax=1, discount=1)},
    }.get(option, {option: 2})
    with pytest.raises(InputError, match=option):
        nb.model(hub_median.Problem(**given))


def test_the_model_takes_a_side_constraint_and_is_written_as_mps(nb, tmp_path):
    data = problem(2, 4)
    barred = hub_median.solve(data).plan.open[0]
    counterpart = nb.model(data)
    counterpart += counterpart.variablesDict()[f"X_{barred}_{barred}"] == 0
    counterpart.writeMPS(tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    plans = [plan for plan in every_assignment(4, 3) if barred not in plan]
    least = min(nb.price(data, nb.Reading(), plan) for plan in plans)
    assert highs.getObjectiveValue() == pytest.approx(least)


def is_wrong(said):
    return said.startswith("Not right yet") and "but expected" in said


def test_exercise_1_wants_the_saving_on_the_towns_that_it_gives(nb, feedback):
    def savings(towns, budgets, bold_at=0, day=None):
        bold = hub_median.solve(nb.toy(bold_at, towns=towns)).plan
        return np.array(
            [
                hub_median.evaluate(
                    nb.toy(g if day is None else day, towns=towns), bold
                ).objective
                - hub_median.solve(nb.toy(g, towns=towns)).objective
                for g in budgets
            ]
        )

    assert feedback("05", 1, savings) == "Correct.\n"
    for wrong in [
        lambda towns, budgets: -savings(towns, budgets, day=0),  # price of robustness
        lambda towns, budgets: savings(nb.TOWNS, budgets),
        lambda towns, budgets: savings(towns, budgets, bold_at=budgets[0]),
        lambda towns, budgets: [0] * len(budgets),
    ]:
        assert is_wrong(feedback("05", 1, wrong))


def adversary(slip=None):
    """It solves the paper's (12) as a linear program."""

    def worst_day(data, assignment):
        attached = np.eye(4)[list(assignment)]
        flows = np.ones((4, 4)) if slip == "no flows" else data.flows
        load = attached.T @ flows @ attached
        gain = {
            "no load": data.carbon.deviation * (load > 0),
            "no deviation": load * (1 - np.eye(4)),
        }.get(slip, data.carbon.deviation * load)
        budget = {
            "whole links": np.floor(data.carbon.budget),
            "first budget": data.carbon.budget[[0] * 4],
        }.get(slip, data.carbon.budget)
        sums = (
            np.repeat(np.eye(4), 4, axis=1) if slip == "rows" else np.tile(np.eye(4), 4)
        )
        bounds = (0, None if slip == "no limit" else 1)
        return linprog(-gain.ravel(), sums, budget, bounds=bounds).x.reshape(4, 4)

    return worst_day


def test_exercise_2_wants_the_worst_day_within_the_set(feedback):
    assert feedback("05", 2, adversary()) == "Correct.\n"
    slips = "no flows, no load, no deviation, whole links, first budget, rows, no limit"
    for slip in slips.split(", "):
        assert is_wrong(feedback("05", 2, adversary(slip))), slip
    assert is_wrong(feedback("05", 2, lambda *_: np.ones((4, 4))))


def test_exercise_3_takes_any_cheapest_level(feedback):
    def highest_of_the_cheapest(harms, budget):
        harms.append(0)
        return min(
            sorted(harms, reverse=True),
            key=lambda level: budget * level + sum(max(h - level, 0) for h in harms),
        )

    assert feedback("05", 3, highest_of_the_cheapest) == "Correct.\n"
    for wrong in [
        lambda harms, budget: max(harms),
        lambda harms, budget: 0,
        lambda harms, budget: [*sorted(harms), *[0] * 9][int(budget)],
        lambda harms, budget: [*sorted(harms)[::-1], *[0] * 9][round(budget)],
        lambda harms, budget: sorted(harms)[::-1][min(int(budget), len(harms) - 1)],
    ]:
        assert is_wrong(feedback("05", 3, wrong))


def test_exercise_4_wants_one_budget_for_the_sum_of_the_routes(nb, feedback):
    def protection(by_route, least_level=0):
        def shared(model, loads, carbon, name):
            level, top_ups = model.add_variable(name, least_level), []
            for s, n in np.argwhere(carbon.deviation > 0):
                top_ups.append(model.add_variable(f"{name}_{s}_{n}", 0))
                on_link = [loads[route] for route in loads if route[1:3] == (s, n)]
                for load in on_link if by_route else [sum(on_link)]:
                    harm = carbon.discount * carbon.deviation[s, n] * load
                    model += top_ups[-1] >= harm - level
            return sum(top_ups) + carbon.budget[0] * level

        return shared

    assert feedback("05", 4, protection(by_route=False)) == "Correct.\n"
    for wrong in [
        protection(by_route=True),
        protection(by_route=False, least_level=None),
        nb.corrected_protection,
        nb.printed_protection,
        lambda *_: 0,
    ]:
        assert is_wrong(feedback("05", 4, wrong))


def test_a_column_that_the_model_never_uses_cannot_stop_it(nb, tmp_path):
    text = 'name,x,y,population\nAsh,0,0,"120,000"\nElm,3,4,unknown\n'
    (tmp_path / "cities.csv").write_text(text)
    assert nb.read_network(str(tmp_path))[1].tolist() == [[0, 5], [5, 0]]
