import _thread
import dataclasses
import itertools
import threading

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from locnb import InputError, Plan, hub_center, read
from locnb.hub_center import _network
from locnb.hub_center._by_cluster import ClusterSearch
from locnb.hub_center._by_hub import HubSearch, TwinSearch


def enumerate_optimum(times, p, alpha):
    n, best = len(times), np.inf
    for hubs in itertools.combinations(range(n), p):
        hub = np.array(
            list(itertools.product(*([i] if i in hubs else hubs for i in range(n))))
        )
        middle = alpha * times[hub[:, :, None], hub[:, None, :]]
        trips = (
            times[range(n), hub][:, :, None] + middle + times[hub, range(n)][:, None, :]
        )
        best = min(best, trips.max(axis=(1, 2)).min())
    return best


def random_times(rng, kind, n):
    times = (
        rng.integers(0, 4, (n, n)).astype(float)
        if kind == "ties"
        else rng.uniform(5, 100, (n, n))
    )
    if kind == "plane":
        times = cdist(*[rng.random((n, 2))] * 2)
    if kind == "symmetric":
        times = np.minimum(times, times.T)
    if kind != "diagonal":
        np.fill_diagonal(times, 0)
    return times


def search_alone(method, problem):
    net, best = _network.prepare(problem, np.zeros(1, np.uint8)), np.inf
    search = method(net, 3 * problem.times.max() + 1)
    while not search.exhausted and best > 0:
        if found := search.advance(10**6):
            evaluation = hub_center.evaluate(
                problem, Plan(found[0], assignment=found[0][found[1]])
            )
            assert evaluation.feasible and evaluation.objective < best
            best = evaluation.objective
            search.tighten(best * (1 - 1e-9))
    return best


@pytest.mark.parametrize(
    "kind", ["plane", "symmetric", "asymmetric", "ties", "diagonal"]
)
@pytest.mark.parametrize("n", range(1, 9))
def test_each_search_matches_enumeration_for_every_p(kind, n):
    rng = np.random.default_rng(n)
    for p in range(1, n + 1):
        times, alpha = random_times(rng, kind, n), rng.choice([0, 0.3, 0.75, 1])
        problem = hub_center.Problem(times, p=p, alpha=alpha)
        optimum = enumerate_optimum(times, p, alpha)
        result = hub_center.solve(problem)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        assert all(step.bound <= optimum * (1 + 1e-9) for step in result.history)
        assert search_alone(HubSearch, problem) == pytest.approx(optimum)
        assert search_alone(ClusterSearch, problem) == pytest.approx(optimum)


@pytest.mark.parametrize("kind", ["plane", "symmetric", "asymmetric"])
def test_the_searches_agree_past_one_word_of_bits(kind):
    # The cluster search alone needs minutes for three hubs on asymmetric times.
    p = 2 if kind == "asymmetric" else 3
    problem = hub_center.Problem(
        random_times(np.random.default_rng(1), kind, 70), p=p, alpha=0.5
    )
    assert search_alone(HubSearch, problem) == pytest.approx(
        search_alone(ClusterSearch, problem)
    )


@pytest.mark.parametrize(
    ("file", "p", "optimum"),
    [("10.2", 2, 40382.654), ("20.3", 2, 45954.151), ("25.3", 3, 46608.314)],
)
def test_australia_post(public_data, file, p, optimum):
    times = 1000 * read.australia_post(public_data / "ap" / file).cost
    result = hub_center.solve(hub_center.Problem(times, p=p, alpha=0.75))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=5e-4)


@pytest.mark.parametrize("interrupt", [False, True])
def test_stopping_early_gives_a_plan_and_a_bound(interrupt):
    problem = hub_center.Problem(
        random_times(np.random.default_rng(0), "symmetric", 300), p=15, alpha=0.3
    )
    if interrupt:
        threading.Timer(0.5, _thread.interrupt_main).start()
    result = hub_center.solve(problem, time_limit=120 if interrupt else 0.2)
    assert result.seconds < 120
    assert result.status == "feasible" and 0 < result.bound < result.objective
    assert hub_center.evaluate(problem, result.plan).feasible
    assert ("Interrupted" if interrupt else "time limit") in result.message


def test_labels_are_matched_by_name_and_come_back():
    times = pd.DataFrame(
        [[0, 1, 9], [2, 0, 1], [9, 3, 0]],
        index=["a", "<b>", "c"],
        columns=["a", "<b>", "c"],
    )
    problem = hub_center.Problem(times[["c", "a", "<b>"]], p=1, alpha=1)
    assert (problem.times == times.to_numpy()).all()
    result = hub_center.solve(problem)
    assert "<b>" in repr(result) and "&lt;b&gt;" in result._repr_html_()


def test_a_problem_cannot_change():
    times = np.ones((2, 2))
    problem = hub_center.Problem(times, p=1, alpha=1)
    times[0, 0] = 5
    assert problem.times[0, 0] == 1 and not problem.times.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.p = 2


def test_evaluate_names_each_broken_rule():
    problem = hub_center.Problem(1 - np.eye(3), p=1, alpha=1)
    assert hub_center.evaluate(
        problem, Plan([0, 1], assignment=[0, 0, 2])
    ).violations == (
        "2 hubs are open, but p is 1.",
        "Hub 2 is not attached to itself.",
        "Node 3 is attached to 3, which is not a hub.",
    )
    with pytest.raises(InputError, match=r"assignment\[2\] is 3"):
        hub_center.evaluate(problem, Plan([0], assignment=[0, 0, 3]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": np.ones((2, 3))}, "2 rows and 3 columns"),
        ({"times": [[0, np.nan], [1, 0]]}, r"times\[0, 1\] is nan"),
        ({"times": [[0, 1], [-1, 0]]}, r"times\[1, 0\] is -1"),
        ({"times": [[0, "x"], [1, 0]]}, r"times\[0, 1\] is 'x'"),
        ({"times": [[0, 1], [1]]}, "same length"),
        (
            {"times": pd.DataFrame(np.eye(2), ["Ash", "Elm"], ["Ash", "Elms"])},
            "lacks 'Elm'.*'Elms'",
        ),
        ({"p": 3}, "from 1 to 2, not 3"),
        ({"p": 1.5}, "whole number"),
        ({"p": True}, "whole number"),
        ({"alpha": 1.2}, "alpha must be a number from 0 to 1"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        hub_center.Problem(**{"times": 1 - np.eye(2), "p": 1, "alpha": 0.5} | change)


@pytest.mark.parametrize("seed", range(12))
def test_two_threads_between_them_search_the_whole_tree(seed):
    problem = hub_center.Problem(
        np.random.default_rng(seed).uniform(5, 100, (14, 14)), p=3, alpha=0.5
    )
    optimum = hub_center.solve(problem).objective
    net = _network.prepare(problem, np.zeros(1, np.uint8))
    for factor in (1 + 1e-9, 1 - 1e-9):
        search, found = TwinSearch(net, factor * optimum), None
        while not (found or search.exhausted):
            found = search.advance(100_000)
        assert bool(found) == (factor > 1)
