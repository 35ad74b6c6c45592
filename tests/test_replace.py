"""`dataclasses.replace` makes a checked variant of a problem, joined by its labels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from locnb import (
    InputError,
    distances,
    hub_center,
    hub_median,
    network_design,
    p_median,
)

LABELS = [list("abcd"), [2, 0, 3, 1], [11, 3, 7, 5], None]
BACKWARDS = np.s_[::-1, ::-1]


def table(seed, labels):
    return pd.DataFrame(np.random.default_rng(seed).random((4, 4)), labels, labels)


def assert_same(one, other):
    """In every public attribute."""
    for name, value in vars(one).items():
        if isinstance(value, hub_median.Carbon):
            assert_same(value, getattr(other, name))
        elif not name.startswith("_"):
            np.testing.assert_equal(getattr(other, name), value, name)


@pytest.mark.parametrize("labels", LABELS)
def test_hub_center(labels):
    problem = hub_center.Problem(table(0, labels), p=2, alpha=0.5)
    expected = hub_center.Problem(table(0, labels), p=3, alpha=0.5)
    assert_same(replace(problem, p=3), expected)
    assert replace(problem, times=np.eye(4)).labels == problem.labels
    assert replace(problem, times=np.eye(3)).labels is None
    with pytest.raises(InputError, match="from 1 to 4"):
        replace(problem, p=5)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("name", ["cost", "flows"])
def test_hub_median(labels, name):
    def carbon(**change):
        given = {"deviation": table(3, labels), "budget": table(4, labels).iloc[0]}
        emissions = table(2, labels).iloc[BACKWARDS]
        return hub_median.Carbon(emissions, **given | {"tax": 1} | change, discount=1)

    given = {"cost": table(0, labels), "flows": table(1, labels), "carbon": carbon()}
    problem = hub_median.Problem(**given, p=2, alpha=0.5)
    change = {name: table(5, labels).iloc[BACKWARDS], "alpha": 0.2}
    assert_same(replace(problem, **change), hub_median.Problem(**given | change, p=2))

    change = {"tax": 7, "deviation": table(6, labels).iloc[BACKWARDS]}
    expected = replace(problem, carbon=carbon(**change))
    for old in problem.carbon, given["carbon"]:
        assert_same(replace(problem, carbon=replace(old, **change)), expected)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("name", ["cost", "demand"])
def test_p_median(labels, name):
    given = {
        "cost": table(0, labels),
        "demand": table(1, labels),
        "probabilities": pd.Series([0.5, 0.25, 0.125, 0.125], labels),
        "fixed_open": labels[:1] if labels else [],
    }
    problem = p_median.Problem(**given, p=2)
    change = {name: table(2, labels).iloc[BACKWARDS], "p": 3}
    assert_same(replace(problem, **change), p_median.Problem(**given | change))
    assert replace(problem, fixed_open=[(labels or range(4))[2]]).fixed_open == (2,)


def test_p_median_on_coordinates():
    towns = pd.DataFrame({"x": [0, 4, 10], "y": 0}, ["Ayr", "Bath", "Cork"])
    problem = p_median.Problem(distances.Coordinates(towns), demand=[1, 1, 1], p=1)
    demand = pd.Series({"Cork": 9, "Bath": 1, "Ayr": 1})
    assert replace(problem, demand=demand).demand.tolist() == [[1, 1, 9]]


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("name", ["demand", "fixed_cost", "links"])
def test_network_design(labels, name):
    a, b, c, _ = labels or range(4)
    links = [(a, b), (c, b), (b, a)]
    given = {
        "links": links,
        "demand": table(0, labels),
        "fixed_cost": table(1, labels),
        "link_cost": pd.Series([3, 4, 5], pd.MultiIndex.from_tuples(links)),
        "probabilities": pd.Series([0.5, 0.25, 0.125, 0.125], labels),
    }
    rest = {"travel_cost": 1, "capacity": 9}
    problem = network_design.Problem(**given, **rest, r=1)
    new = links[::-1] if name == "links" else table(2, labels).iloc[BACKWARDS]
    change = {name: new, "r": 3}
    expected = network_design.Problem(**given | change, **rest)
    assert_same(replace(problem, **change), expected)
    assert_same(replace(expected.scenario(1), r=1), replace(expected, r=1).scenario(1))
