import itertools
import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from IPython.utils.capture import capture_output
from scipy import stats
from scipy.spatial.distance import cdist

from locnb import InputError, Plan, hub_center, milp, read
from locnb._core import notebooks
from locnb.cli import _sections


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


def section(nb, folder, name, **parameters):
    """Run one section, and return its folder and all that it said."""
    namespace = dict(vars(nb))
    cells = _sections.cut(notebooks.read(notebooks.find("01"))["cells"], [name])
    with capture_output() as captured, plt.rc_context():
        for cell in cells:
            tags = cell["metadata"]["tags"]
            if cell["cell_type"] == "code" and "definition" not in tags:
                exec(cell["source"], namespace)
            if "parameters" in tags:
                namespace |= {"output_dir": str(folder), "audit": False, **parameters}
    plt.close("all")
    return folder / "01_hub_center", captured.stdout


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
def test_solve_it_takes_each_layout_and_keeps_names(nb, tmp_path, towns, files, factor):
    paths = {name: str(tmp_path / file) for name, file in files.items()}
    folder, _ = section(nb, tmp_path, "solve", p=2, **paths)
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
def test_two_islands_have_no_plan_and_the_experiments_say_why(nb, tmp_path):
    file = tmp_path / "islands.csv"
    file.write_text("from,to,time\nA,B,1\nC,D,1\n")
    folder, _ = section(nb, tmp_path, "solve", p=2, data=str(file))
    assert "infeasible" in json.dumps(json.loads((folder / "result.json").read_text()))
    assert not (folder / "plan.csv").exists()
    with pytest.raises(InputError, match="need a plan"):
        section(nb, tmp_path, "table_4", p=2, data=str(file))


@pytest.mark.parametrize("name", ["figure_7", "table_3", "table_4", "table_5"])
def test_own_data_is_never_set_beside_the_papers_numbers(nb, tmp_path, name):
    template = str(read.shipped("01_hub_center/template.csv"))
    folder, said = section(nb, tmp_path, name, data=template, generations=20)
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
