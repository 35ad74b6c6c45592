"""The search on networks that need all its stages, against the printed model."""

import itertools
import math

import numpy as np
import pytest

from locnb import milp
from locnb._core.ascent import FREE, OPEN, SHUT
from locnb._core.clock import Clock
from locnb.network_design import _local_search, _search, solve
from locnb.network_design._regions import choose_sites, regions
from locnb.network_design._search import Search
from locnb.network_design._subproblems import Subproblems


@pytest.fixture
def every_stage(monkeypatch):
    """Start local search at once, and make each search of the links go by steps."""
    monkeypatch.setattr(_local_search, "_HEAD_START", 0)
    monkeypatch.setattr(_search, "_FIRST_BUDGET", 1)


def drawn(notebook, seed, n, r, **changes):
    """A network by the paper's recipe, in which some nodes have no demand."""
    rng = np.random.default_rng(seed)
    region = notebook.random_region(rng, n, 4 * n, 2, u=rng.choice([200, 3000]))
    region.costs["demand"][:, rng.random(n) < 0.2] = 0
    return notebook.problem_of(region, r, 0.15, **changes)


@pytest.mark.parametrize(("seed", "r"), [(0, 2), (1, 3), (2, 4), (3, 3)])
def test_the_search_agrees_with_the_printed_model(seed, r, definitions, every_stage):
    notebook = definitions("04")
    cheapest = solve(drawn(notebook, seed, 7, r, max_regret=1e6))
    for max_regret in (None, 0.9 * max(cheapest.regrets)):
        problem = drawn(notebook, seed, 7, r, max_regret=max_regret)
        ours = solve(problem)
        printed = milp.solve(notebook.printed_model(problem, cheapest.optima)[0])
        assert ours.status == printed.status
        assert ours.objective == pytest.approx(printed.objective, rel=1e-6)


@pytest.mark.parametrize("r", [3, 6, 10])
def test_a_search_that_is_stopped_anywhere_has_a_bound_and_goes_on(
    r, definitions, monkeypatch, every_stage
):
    problem = drawn(definitions("04"), r, 12, r)
    optimum, rng = solve(problem).objective, np.random.default_rng(r)
    search, bounds = Search(Subproblems(problem)), []

    def stopping(method):
        def call(*arguments, **options):
            clock.stop[0] |= rng.random() < 0.1
            return method(*arguments, **options)

        return call

    for name in ("relax", "design"):
        monkeypatch.setattr(Subproblems, name, stopping(getattr(Subproblems, name)))
    monkeypatch.setattr(_search, "_MOST_BYTES", 10_000)
    while not search.done and len(bounds) < 5000:
        bounds.append(search.run(clock := Clock(None)).bound)
    assert search.done and search.best == pytest.approx(optimum, rel=1e-8)
    assert bounds == sorted(bounds) and len(set(bounds)) > 2


def test_a_search_without_a_time_limit_repeats_itself(definitions):
    problem = drawn(definitions("04"), 0, 14, 6)
    first, second = solve(problem), solve(problem)
    assert first.plan == second.plan and len(first.history) > 2
    assert [x[2:] for x in first.history] == [x[2:] for x in second.history]


@pytest.mark.parametrize("seed", range(40))
def test_the_best_sites_within_quotas_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    n, saving = 7, rng.normal(size=7)
    members, r = regions(rng.random((n, n))), rng.integers(1, n)
    usual = members[:, rng.permutation(n)[:r]].sum(axis=1)
    quotas = np.clip(usual[:, None] + rng.integers(3, size=(n - 1, 2)) * [-1, 1], 0, r)
    quotas[-1] = r
    sites = rng.choice([SHUT, FREE, OPEN], n, p=[0.1, 0.8, 0.1])
    best = -math.inf
    for chosen in itertools.combinations(range(n), r):
        is_open, counts = np.isin(range(n), chosen), members[:, chosen].sum(axis=1)
        fits = (quotas[:, 0] <= counts).all() and (counts <= quotas[:, 1]).all()
        if fits and not np.where(is_open, sites == SHUT, sites == OPEN).any():
            best = max(best, saving[is_open].sum())
    found = choose_sites(members, quotas, np.argsort(-saving), sites)
    assert (saving[sites == OPEN].sum() if found else -math.inf) == best
