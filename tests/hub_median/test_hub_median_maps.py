"""The bound for maps, against enumeration and against the general search."""

import itertools
from unittest import mock

import awkward
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locnb import hub_median, read
from locnb.hub_median import _exact, _hub_tree, _map


def solved_on_a_map(problem, weak_nodes=np.inf):
    """Without local search, which would hide a bound that is too high."""
    with (
        mock.patch.object(_exact, "_FEWEST_ON_MAP", 0),
        mock.patch.object(_map, "_MOST_ERROR", np.inf),
        mock.patch.object(_hub_tree, "_WEAK_NODES", weak_nodes),
        mock.patch.object(_exact._Search, "improve", lambda self, _: self),
        mock.patch.object(_hub_tree, "descend"),
    ):
        return hub_median.solve(problem)


@given(st.data(), awkward.generators, awkward.units, st.integers(1, 4))
def test_any_network_taken_for_a_map_matches_enumeration(data, rng, unit, p):
    xy = rng.random((6, 2)).round(data.draw(st.sampled_from([0, 1, 9])))
    cost = np.linalg.norm(xy[:, None] - xy, axis=2)
    cost = unit * (cost + rng.random((6, 6)) * data.draw(st.sampled_from([0, 0.01, 1])))
    link, missing = tuple(rng.choice(6, 2, replace=False)), np.zeros((6, 6), bool)
    cost[link] = cost[link[::-1]] = cost[link] * rng.choice([1, 0, 0.5, 5, 1e9])
    missing[link] = missing[link[::-1]] = rng.random() < 0.3
    flows, alpha = data.draw(awkward.amounts(6, 6)), rng.choice([0, 0.4, 1])
    plans = np.array(
        [
            hub
            for hubs in itertools.combinations(range(6), p)
            for hub in itertools.product(
                *([i] if i in hubs else hubs for i in range(6))
            )
        ]
    )
    trips = cost[range(6), plans][:, :, None] + cost[plans, range(6)][:, None]
    trips += alpha * cost[plans[:, :, None], plans[:, None]]
    is_usable = missing[range(6), plans].sum(axis=1) == 0
    is_usable &= missing[plans[:, :, None], plans[:, None]].sum(axis=(1, 2)) == 0
    totals = (flows * trips).sum(axis=(1, 2))[is_usable]
    cost[missing] = np.inf
    problem = hub_median.Problem(cost, p=p, alpha=alpha, flows=flows)
    result = solved_on_a_map(problem, data.draw(st.sampled_from([0, np.inf])))
    awkward.assert_proves(result, totals.min(initial=np.inf))


@pytest.mark.parametrize("seed", range(6))
def test_the_two_searches_agree(seed):
    rng = np.random.default_rng(seed)
    xy, flows = rng.random((30, 2)), rng.lognormal(0, 1, (30, 30))
    cost = np.linalg.norm(xy[:, None] - xy, axis=2)
    problem = hub_median.Problem(cost, p=2 + seed % 4, alpha=0.6, flows=flows)
    awkward.assert_proves(solved_on_a_map(problem), hub_median.solve(problem).objective)


def towns(link, factor):
    """A map of 49 nodes, with one link's cost multiplied."""
    xy = np.random.default_rng(0).random((49, 2))
    cost = np.linalg.norm(xy[:, None] - xy, axis=2)
    if link == "hubs":
        link = hub_median.solve(hub_median.Problem(cost, p=4, alpha=0.75)).plan.open[:2]
    elif link == "longest":
        link = np.unravel_index(cost.argmax(), cost.shape)
    cost[link] = cost[link[::-1]] = cost[link] * factor
    return cost


@pytest.mark.parametrize("link", ["hubs", "longest", (22, 25)])
@pytest.mark.parametrize("factor", [0, 0.3, 0.9, 1.1, 30, np.inf])
def test_one_link_off_the_map_takes_few_nodes(link, factor):
    problem = hub_median.Problem(towns(link, factor), p=4, alpha=0.75)
    with mock.patch.object(_exact, "_FEWEST_ON_MAP", 50):
        expected = hub_median.solve(problem).objective
    with (
        mock.patch.object(_hub_tree, "ascend", wraps=_hub_tree.ascend) as ascend,
        mock.patch.object(_exact.medians, "bound", wraps=_exact.medians.bound) as lists,
    ):
        awkward.assert_proves(hub_median.solve(problem), expected)
    assert ascend.call_count < 80
    assert factor < 1 or not lists.called  # a longer link leaves the map's bound strong


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("factor", [0, 1e300])
@pytest.mark.parametrize("flow", [0, 1e-300, 1])
def test_zeros_beside_infinities_raise_no_warning(factor, flow):
    cost, flows = towns("longest", np.inf), np.full((49, 49), flow)
    flows[0] = 0
    carbon = hub_median.Carbon(cost, tax=0, discount=factor, deviation=1e9 * flows)
    problem = hub_median.Problem(
        cost, p=2, alpha=0, flows=flows, collection=factor, carbon=carbon
    )
    result = hub_median.solve(problem)
    assert result.status == "optimal"
    assert not np.isnan(hub_median.evaluate(problem, result.plan).emissions)


def test_a_published_record_at_200_nodes(public_data):
    data = read.australia_post(public_data / "ap/APdata200")
    factors = {"alpha": 0.75, "collection": 3, "distribution": 2}
    problem = hub_median.Problem(data.cost, p=15, flows=data.flows, **factors)
    result = hub_median.solve(problem)
    assert (result.status, round(result.objective, 2)) == ("optimal", 94459.20)
