import itertools
import json

import numpy as np
import pandas as pd
import pulp
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from locnb import InputError, Plan, hub_center, milp, papers, read
from locnb._core import notebooks


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("01_hub_center")


def asymmetric(rng, n):
    return rng.uniform(5, 100, (n, n)) * (1 - np.eye(n))


def chromosome(nb, rng, net, settings, hubs):
    hub = np.zeros(len(net.w), np.int64)
    nb.attach(rng, net, settings, np.array(hubs), rng.random(), hub)
    return hub


@pytest.mark.parametrize("p", range(1, 6))
def test_both_models_match_the_exact_solver_on_non_metric_times(nb, p):
    w = asymmetric(np.random.default_rng(p), 5)
    optimum = hub_center.solve(hub_center.Problem(w, p=p, alpha=0.8)).objective
    for build in (nb.trip_model, nb.radius_model):
        found = milp.solve(build(w, p, 0.8)[0]).objective
        assert found == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("beta", "hubs", "promise"),
    [(0.5, (2, 3), 7), (0.69, (2, 3), 8.9), (0.71, (1, 4), 9), (0.9, (1, 4), 9)],
)
def test_belief_moves_the_hubs_of_the_toy(nb, beta, hubs, promise):
    result = hub_center.solve(hub_center.Problem(nb.two_valleys(beta), p=2, alpha=0.5))
    assert result.plan.open == hubs and result.objective == pytest.approx(promise)


def test_figures_4_and_5(nb):
    moved, exchanged = nb.EXAMPLE.copy(), nb.EXAMPLE.copy()
    nb.move_hub(moved, 1, 3)
    nb.exchange_nodes(exchanged, 0, 7)
    assert (nb.hubs_of(moved) + 1).tolist() == [4, 6, 9]
    assert (np.flatnonzero(moved == 3) + 1).tolist() == [1, 2, 4, 5, 7]
    assert (exchanged[[0, 7]] + 1).tolist() == [6, 2]


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("p", range(1, 8))
def test_operators_keep_plans_valid_and_fitness_is_the_objective(nb, p, symmetric):
    rng = np.random.default_rng(p)
    w = nb.random_times(rng, 7, symmetric)
    s = nb.Settings(p_hub_mutation=0.4, p_node_mutation=0.7)
    problem, net = hub_center.Problem(w, p=p, alpha=0.4), nb.Network(w, p, 0.4)
    one, other = (chromosome(nb, rng, net, s, rng.permutation(7)[:p]) for _ in range(2))
    for _ in range(100):
        inherited = {*one, *other}
        nb.crossover(rng, net, s, one, other)
        assert {*one, *other} <= inherited
        before = one.copy()
        assert nb.mutate(rng, net, s, one) == (one != before).any()
        evaluation = hub_center.evaluate(problem, Plan.from_assignment(one.tolist()))
        assert evaluation.feasible
        assert nb.fitness(net, one) == pytest.approx(evaluation.objective)
        assert nb.longest_trip(w, 0.4, one) == pytest.approx(evaluation.objective)


def test_the_principle_of_nearby_takes_the_first_of_the_nearest_hubs(nb):
    rng = np.random.default_rng(0)
    w = rng.integers(1, 6, (70, 70)) * (1 - np.eye(70))
    hubs, s = rng.permutation(70)[:6], nb.Settings(p_nearby=1.0)
    expected = hubs[w[:, hubs].argmin(axis=1)].tolist()
    assert chromosome(nb, rng, nb.Network(w, 6, 0.4), s, hubs).tolist() == expected
    assert nb.nearest_plan(w, hubs).tolist() == expected


@pytest.mark.parametrize("p", [2, 3, 7])
def test_random_attachments_are_uniform_and_independent_of_the_next_nodes(nb, p):
    rng, s = np.random.default_rng(p), nb.Settings(p_nearby=0.0)
    net = nb.Network(np.zeros((p + 200, p + 200)), p, 0.4)
    hub = np.ravel([chromosome(nb, rng, net, s, range(p))[p:] for _ in range(200)])
    pairs = np.bincount(hub[::2] * p + hub[1::2], minlength=p * p)
    assert stats.chisquare(pairs).pvalue > 0.001


@pytest.mark.parametrize(
    ("per_node", "all_nearest"), [(False, 0.7 + 0.3 / 3**7), (True, 0.8**7)]
)
def test_the_coin_is_tossed_for_a_plan_or_for_a_node(nb, per_node, all_nearest):
    rng = np.random.default_rng(0)
    w, s = asymmetric(rng, 10), nb.Settings(coin_per_node=per_node)
    net, nearest = nb.Network(w, 3, 0.4), w[:, :3].argmin(axis=1)
    plans = [chromosome(nb, rng, net, s, [0, 1, 2]) for _ in range(2000)]
    hits = (np.array(plans) == nearest).all(axis=1).sum()
    assert stats.binomtest(int(hits), 2000, all_nearest).pvalue > 0.001


@pytest.mark.parametrize(("printed", "ranks"), [(False, 40), (True, 8)])
def test_the_wheel_follows_the_steps_of_the_paper(nb, printed, ranks):
    sums = [
        sum(0.05 * 0.95 ** (i if printed else j - 1) for j in range(1, i + 1))
        for i in range(41)
    ]
    draws = np.random.default_rng(0).random(3000) * sums[40]
    expected = [next(j for j in range(40) if sums[j] <= r < sums[j + 1]) for r in draws]
    rng = np.random.default_rng(0)
    wheel = nb.wheel_of(nb.Settings(printed_selection=printed))
    assert [nb.spin(rng, wheel) for _ in draws] == expected
    assert len(set(expected)) == ranks


def bred(nb, **choices):
    """Ten chromosomes before and after breeding, and which follow the principle."""
    rng = np.random.default_rng(0)
    s = nb.Settings(pop_size=10, p_crossover=1.0, p_nearby=1.0, **choices)
    net = nb.Network(asymmetric(rng, 30), 3, 0.4)
    now = nb.first_population(rng, net, s)
    before = now.plans[:10].copy()
    after = now.plans[: nb.breed(rng, net, s, now)]
    costs = [nb.longest_trip(net.w, 0.4, hub) for hub in after]
    assert now.costs[: len(after)] == pytest.approx(costs)
    nearby = [(hub == nb.nearest_plan(net.w, np.unique(hub))).all() for hub in after]
    return before, after, nearby


def test_parents_stay_beside_their_children_or_are_replaced(nb):
    never = {"p_hub_mutation": 0.0, "p_node_mutation": 0.0}
    before, after, _ = bred(nb, parents_stay=True, **never)
    assert len(after) == 20 and (after[:10] == before).all()
    before, after, _ = bred(nb, **never)
    assert len(after) == 10 and (after != before).any()


@pytest.mark.parametrize("mutation_first", [False, True])
def test_children_escape_mutation_only_if_it_comes_first(nb, mutation_first):
    choices = {"mutation_first": mutation_first, "parents_stay": True}
    *_, nearby = bred(nb, p_hub_mutation=1.0, **choices)
    assert nearby == [False] * 10 + [mutation_first] * 10


def test_every_reading_reports_the_true_cost_of_a_valid_plan(nb):
    rng = np.random.default_rng(0)
    problem = hub_center.Problem(asymmetric(rng, 8), p=3, alpha=0.3)
    optimum = hub_center.solve(problem).objective
    for answers in itertools.product([False, True], repeat=6):
        choices = dict(zip(nb.Settings._fields[-6:], answers))
        hub, lowest, _ = nb.hybrid_ga(
            rng, problem, nb.Settings(generations=100, **choices)
        )
        evaluation = hub_center.evaluate(problem, Plan.from_assignment(hub))
        assert evaluation.feasible and evaluation.objective >= optimum - 1e-9
        assert evaluation.objective == pytest.approx(lowest[-1])
        assert (np.diff(lowest) <= 0).all()
    assert nb.hybrid_ga(rng, problem, nb.Settings())[1][-1] == pytest.approx(optimum)


@pytest.mark.parametrize("unsorted", [False, True])
def test_the_best_is_read_from_the_first_chromosome_only_if_unsorted(nb, unsorted):
    w, s = asymmetric(np.random.default_rng(0), 12), nb.Settings(unsorted=unsorted)
    first = nb.first_population(np.random.default_rng(1), nb.Network(w, 3, 0.3), s)
    problem, costs = hub_center.Problem(w, p=3, alpha=0.3), first.costs[:40]
    _, lowest, _ = nb.hybrid_ga(np.random.default_rng(1), problem, s)
    assert costs[0] > costs.min()
    assert lowest[0] == (costs[0] if unsorted else costs.min())


def test_a_long_run_continues_a_short_one_and_loses_nothing_by_stopping_early(nb):
    w = nb.random_times(np.random.default_rng(0), 12)
    problem = hub_center.Problem(w, p=3, alpha=0.3)
    optimum = hub_center.solve(problem).objective

    def curve(length, goal):
        s = nb.Settings(generations=length)
        return nb.hybrid_ga(np.random.default_rng(1), problem, s, goal)[1]

    short, long, stopped = curve(50, 0.0), curve(5000, 0.0), curve(5000, optimum)
    assert (long[:51] == short).all() and len(stopped) < len(long)
    assert (stopped.take(range(5001), mode="clip") == long).all()


def test_the_list_of_all_plans_has_the_known_optima_and_ties(nb):
    w = nb.times_at(nb.read_opinions(), 0.8).to_numpy()
    hub, nodes = np.array(list(nb.all_plans(10, 3))), np.arange(10)

    def costs(alpha):
        trips = (
            w[i, hub[:, i], None] + alpha * w[hub[:, [i]], hub] + w[hub, nodes]
            for i in nodes
        )
        return np.max([each.max(axis=1) for each in trips], axis=0).round(9)

    low, high = costs(0.2), costs(0.3)
    assert len(hub) == 262_440 and [low.min(), high.min()] == [27.24, 28.76]
    assert set(hub[low.argmin()]) == {3, 7, 8} and (high == 28.76).sum() == 5


def test_a_stored_large_run_can_be_made_again_from_its_row(nb):
    stored = notebooks.SHIPPED / "figures/01_hub_center/runs/large_runs.csv"
    runs = pd.read_csv(stored).query("reading == 'plain' and n == 20 and p == 3")
    parameters = {"largest_n": 20, "largest_proof": 80, "time_limit": 60}
    parameters |= {"alpha": 0.3, "large_symmetric": True, "profile": "quick"}
    design = nb.table_8_design(parameters).assign(networks=len(runs))
    again = nb.large_runs(nb.Settings(), design, int(runs.seed.iloc[0]), 1)
    for column in ("optimum", "run"):
        assert again[column].tolist() == pytest.approx(runs[column].tolist())


@pytest.fixture
def section(run_sections, tmp_path):
    """Run one section, and return its folder and all that it said."""

    def run(name, **parameters):
        _, said = run_sections("01", [name], tmp_path, **parameters)
        return tmp_path / "01_hub_center", said

    return run


@pytest.fixture
def towns(tmp_path):
    """Files for seven towns, whose names are in another order among the places."""
    xy = np.random.default_rng(0).uniform(0, 900, (7, 2))
    names = [f"Town {letter}" for letter in "GCAFBED"]
    times = pd.DataFrame(cdist(xy, xy), names, names)
    times.to_csv(tmp_path / "square.csv")
    links = times.stack().rename_axis(["from", "to"]).to_frame("time")
    links.to_csv(tmp_path / "list.csv")
    zigzags = links.assign(a=links.time / 2, b=links.time, c=links.time * 2)
    zigzags[["a", "b", "c"]].to_csv(tmp_path / "opinions.csv")
    places = pd.DataFrame(xy, pd.Index(names, name="name"), ["x", "y"])
    places.sort_index().to_csv(tmp_path / "places.csv")
    return times, places


@pytest.mark.parametrize(
    ("files", "factor"),
    [
        ({"data": "square.csv"}, 1),
        ({"data": "list.csv", "places": "places.csv"}, 1),
        ({"data": "opinions.csv"}, 1.6),
        ({"places": "places.csv"}, 1),
    ],
)
def test_solve_it_takes_each_layout_and_keeps_names(
    nb, section, tmp_path, towns, files, factor
):
    paths = {name: str(tmp_path / file) for name, file in files.items()}
    folder, _ = section("solve", p=2, **paths)
    w = factor * towns[0]
    least = min(nb.longest_trip(w.to_numpy(), 0.3, hub) for hub in nb.all_plans(7, 2))
    plan = pd.read_csv(folder / "plan.csv", index_col="node").loc[w.index]
    hub = w.index.get_indexer(plan.hub)
    assert nb.longest_trip(w.to_numpy(), 0.3, hub) == pytest.approx(least)
    assert plan["to hub"].tolist() == pytest.approx(w.to_numpy()[range(7), hub])
    assert (folder / "figures/plan.png").exists()


def test_coordinates_are_joined_by_name(nb, tmp_path, towns):
    times, places = towns
    found = nb.read_coordinates(tmp_path / "places.csv", times.index)
    assert found[["x", "y"]].to_numpy() == pytest.approx(places.to_numpy())
    with pytest.raises(InputError, match="no row for 'Town Z'"):
        nb.read_coordinates(tmp_path / "places.csv", ["Town A", "Town Z"])


def test_a_bad_opinion_is_named_and_never_read_as_a_known_time(nb, tmp_path):
    file = tmp_path / "links.csv"
    file.write_text("from,to,a,b,c\nA,B,1,2,3\nA,C,1,soon,3\nB,C,1,2,3\n")
    with pytest.raises(InputError, match="soon"):
        nb.read_opinions(file)


@pytest.mark.filterwarnings("ignore::locnb.InputWarning")
@pytest.mark.parametrize("opinion", [",2,3", "1,2,inf", "1,n/a,"])
def test_half_an_opinion_is_never_read_as_no_road(nb, tmp_path, opinion):
    file = tmp_path / "links.csv"
    file.write_text(f"from,to,a,b,c\nA,B,1,2,3\nA,C,{opinion}\nB,C,1,2,3\n")
    with pytest.raises(InputError, match="from 'A' to 'C' needs all"):
        nb.read_opinions(file)
    file.write_text("from,to,a,b,c\nA,B,1,2,3\nA,C,inf,inf,inf\nB,C,1,2,3\n")
    assert nb.times_at(nb.read_opinions(file), 0.5).loc["C", "A"] == np.inf


@pytest.mark.filterwarnings("ignore::locnb.InputWarning")
def test_two_islands_have_no_plan_and_the_experiments_say_why(section, tmp_path):
    file = tmp_path / "islands.csv"
    file.write_text("from,to,time\nA,B,1\nC,D,1\n")
    folder, _ = section("solve", p=2, data=str(file))
    assert "infeasible" in json.dumps(json.loads((folder / "result.json").read_text()))
    assert not (folder / "plan.csv").exists()
    with pytest.raises(InputError, match="need a plan"):
        section("table_4", p=2, data=str(file))


@pytest.mark.parametrize("name", ["figure_7", "table_3", "table_4", "table_5"])
def test_own_data_is_never_set_beside_the_papers_numbers(section, name):
    template = str(read.shipped("01_hub_center/template.csv"))
    folder, said = section(name, data=template, generations=20)
    said += "".join(file.read_text("utf-8") for file in folder.rglob("*.csv"))
    assert said and not any(word in said for word in ("nan", "published", "printed"))


def test_hubs_with_no_road_between_them_are_no_plan_even_at_alpha_0(nb):
    w = np.zeros((4, 4))
    w[0, 1] = w[1, 0] = 1
    w[:2, 2:] = w[2:, :2] = np.inf
    w[1, 2] = w[2, 1] = w[1, 3] = w[3, 1] = 50
    w[2, 3] = w[3, 2] = 2
    problem = hub_center.Problem(w, p=2, alpha=0)
    for seed in range(10):
        rng, settings = np.random.default_rng(seed), nb.Settings(generations=50)
        hub, lowest, _ = nb.hybrid_ga(rng, problem, settings)
        priced = hub_center.evaluate(problem, Plan.from_assignment(hub))
        assert priced.feasible and priced.objective == lowest[-1] == 4


@pytest.mark.parametrize("seed", range(8))
def test_the_model_takes_missing_roads_and_a_diagonal_and_exports(nb, tmp_path, seed):
    rng = np.random.default_rng(seed)
    w = rng.uniform(5, 100, (5, 5))
    w[rng.random((5, 5)) < 0.2] = np.inf
    problem = hub_center.Problem(w, p=1 + seed % 3, alpha=[0, 0.7][seed % 2])
    plans = map(Plan.from_assignment, nb.all_plans(5, problem.p))
    least = min(hub_center.evaluate(problem, plan).objective for plan in plans)
    nb.model(problem).writeMPS(tmp_path / "model.mps")
    variables, again = pulp.LpProblem.fromMPS(tmp_path / "model.mps")
    assert {"T", "x_0_4", "inward_2"} <= set(variables)
    assert milp.solve(again).objective == pytest.approx(least, rel=1e-5)


def test_the_instances_begin_with_the_papers_and_never_change(nb):
    problems, again = nb.instances(), nb.instances()
    sizes = [(len(x.times), x.p) for x in problems.values()]
    assert sizes == sorted(sizes) and len(sizes) == 10
    assert hub_center.solve(problems["paper-10-3"]).objective == pytest.approx(28.76)
    assert all((x.times == again[name].times).all() for name, x in problems.items())


@pytest.mark.parametrize(
    ("n", "p", "size"),
    [(3, 1, (40, 2000)), (40, 4, (60, 8000)), (200, 20, (160, 20_000))],
)
def test_the_settings_are_those_of_the_papers_nearest_size(nb, n, p, size):
    assert nb.paper_settings(n, p) == nb.Settings(*size)


def test_the_heuristics_history_is_its_curve_with_measured_times(nb):
    problem = nb.instances()["random-20-3"]
    result = nb.heuristic(np.random.default_rng(0), problem)
    s = nb.paper_settings(20, 3)
    _, lowest, _ = nb.hybrid_ga(np.random.default_rng(0), problem, s)
    steps, seconds, costs, _ = map(list, zip(*result.history))
    assert steps == [0, *(np.flatnonzero(np.diff(lowest)) + 1), 6000]
    assert costs == lowest[steps].tolist() and len(steps) > 2
    assert (np.diff([0, *seconds]) > 0).all() and seconds[-1] == result.seconds
    assert result.status == "feasible"
    assert result.objective == hub_center.evaluate(problem, result.plan).objective
    values = nb.measure(np.random.default_rng(0), problem, s, np.nan, False)
    assert (values["run"], values["last improvement"]) == (lowest[-1], lowest.argmin())


def test_the_heuristic_offers_no_plan_that_needs_a_missing_road(nb):
    islands = hub_center.Problem([[0, np.inf], [np.inf, 0]], p=1, alpha=0.5)
    study = papers.compare({"GA": nb.heuristic}, {"islands": islands}, runs=1)
    assert study.runs.status.tolist() == ["no plan"]


def test_a_fault_in_an_edited_algorithm_stops_the_experiment(nb):
    problems = {"ten": nb.instances()["paper-10-3"]}
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        nb.checked_runs(lambda rng, problem: 1 / 0, problems, runs=1)


def test_the_slider_moves_the_hubs_from_ferry_to_pass_to_highway(
    run_sections, tmp_path
):
    found, _ = run_sections("01", ["toy"], tmp_path)
    hubs = [plan.open for plan in found["plans"]]
    assert hubs == [(0, 5)] * 3 + [(2, 3)] * 4 + [(1, 4)] * 3
    assert found["table"]["hours at worst"].round(3).unique().tolist() == [14, 12, 9]


def assert_marks(feedback, number, right, wrong):
    """`wrong` pairs each answer with some words of its feedback."""
    for answer in right:
        assert feedback("01", number, answer) == "Correct.\n"
    for answer, words in wrong:
        said = feedback("01", number, answer)
        assert said.startswith("Not right yet") and words in said


def test_exercise_1_needs_alpha_and_more_than_the_nearest_hub(nb, feedback):
    def results(w, alpha):
        sizes = range(1, len(w) + 1)
        return [
            hub_center.solve(hub_center.Problem(w, p=p, alpha=alpha)) for p in sizes
        ]

    def optima(w, alpha):
        return np.array([result.objective for result in results(w, alpha)])

    def nearest(w, alpha):
        return [
            min(
                nb.longest_trip(w, alpha, nb.nearest_plan(w, hubs))
                for hubs in itertools.combinations(range(len(w)), p)
            )
            for p in range(1, len(w) + 1)
        ]

    wrong = [
        (lambda w, alpha: optima(w, 0.3), "α = 0.6"),
        (nearest, "expected"),
        (lambda w, alpha: np.minimum.accumulate(optima(w, alpha)), "on 5 nodes"),
        (lambda w, alpha: optima(w, alpha)[:-1], "got 3 values"),
        (lambda w, alpha: optima(w, alpha).round(2), "rounded"),
        (results, "`objective`"),
    ]
    assert_marks(feedback, 1, [optima], wrong)


def test_exercise_2_tells_belief_from_probability(nb, feedback):
    def belief(legs, alpha, promise):
        def excess(level):
            return nb.Zigzag(*legs.T).inverse(level) @ [1, alpha, 1] - promise

        return optimize.bisect(excess, 1e-9, 1 - 1e-9, xtol=1e-3)

    def probability(legs, alpha, promise):
        rng = np.random.default_rng(5)
        a, b, c = legs.T
        low, high = rng.uniform(a, b, (10_000, 3)), rng.uniform(b, c, (10_000, 3))
        days = np.where(rng.random((10_000, 3)) < 0.5, low, high)
        return np.mean(days @ [1, alpha, 1] <= promise)

    def right(*case):
        return [belief(*case), probability(*case)]

    def printed_table(*case):
        table = nb.published("table_5").objective
        return np.interp(case[2], table, table.index), probability(*case)

    wrong = [
        (lambda *case: (belief(*case), belief(*case)), "the probability"),
        (lambda *case: (belief(*case), belief(*case) ** 3), "the probability"),
        (lambda *case: right(*case)[::-1], "the belief"),
        (lambda legs, alpha, promise: right(legs, 1, promise), "the belief"),
        (printed_table, "the belief"),
        (belief, "cannot use"),
    ]
    assert_marks(feedback, 2, [right], wrong)


def test_exercise_3_needs_a_linear_model_of_the_express_trips(nb, feedback):
    def express(w, p, alpha, pairs, nearest=False):
        """Given the origin's hub, a trip's time is linear in the destination's."""
        lp, x, longest = nb.hub_rules(len(w), p)
        nodes = range(len(w))
        for (i, j), k in itertools.product(pairs, nodes):
            onward = pulp.lpSum((alpha * w[k, m] + w[m, j]) * x[j][m] for m in nodes)
            lp += w[i, k] + onward - 300 * (1 - x[i][k]) <= longest
        for i, k in itertools.product(nodes, nodes) if nearest else ():
            lp += pulp.lpSum(x[i][m] for m in nodes if w[i, m] <= w[i, k]) >= x[k][k]
        return lp

    wrong = [
        (lambda w, p, alpha, pairs: express(w, p, 1, pairs), "optimum"),
        (lambda w, p, alpha, pairs: express(w, 2, alpha, pairs), "p = 3"),
        (lambda w, *rest: express(w.T, *rest), "optimum"),
        (lambda *case: express(*case, nearest=True), "optimum"),
        (lambda *case: nb.radius_model(*case[:3])[0], "optimum"),
        (lambda *case: milp.solve(express(*case)).objective, "LpProblem"),
    ]
    assert_marks(feedback, 3, [express], wrong)


def test_exercise_4_needs_random_hubs_and_inherited_attachments(nb, feedback):
    def draw(rng, one, other):
        return list(rng.permutation(list({*one, *other}))[: len(set(one))])

    def attach(w, hubs, *parents):
        def hub_of(i):
            choices = [i, *(parent[i] for parent in parents)]
            choices += sorted(hubs, key=lambda k: w[i, k])
            return next(k for k in choices if k in hubs)

        return [hub_of(i) for i in range(len(w))]

    def right(rng, w, one, other):
        return attach(w, draw(rng, one, other), other, one)

    def repeats(rng, w, one, other):
        hubs = rng.choice([*set(one), *set(other)], len(set(one)), replace=False)
        return attach(w, hubs, one, other)

    wrong = [
        (lambda rng, w, *parents: attach(w, draw(rng, *parents)), "for node"),
        (lambda rng, w, i, j: attach(w, draw(rng, i, j), i), "for node"),
        (lambda rng, w, i, j: attach(-w, draw(rng, i, j), i, j), "for node"),
        (lambda rng, w, i, j: i, "sets of hubs"),
        (lambda rng, w, i, j: np.r_[i[:4], j[4:]], "of their hubs"),
        (repeats, "of their hubs"),
        (lambda *case: Plan.from_assignment(right(*case)), "one array"),
        (lambda *case: (right(*case), right(*case)), "one array"),
    ]
    assert_marks(feedback, 4, [right], wrong)
