import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from locnb import InputError, Plan
from locnb.report import plots


@pytest.fixture
def ax():
    plots.use_style()
    yield plt.subplots(figsize=(8, 6))[1]
    plt.close("all")


@pytest.mark.parametrize("located", [True, False])
def test_200_places_have_every_hub_named_and_no_names_that_collide(ax, located):
    xy = np.random.default_rng(0).normal(size=(200, 2)) ** [3, 1] * 1e6
    apart, names = cdist(xy, xy), [f"Town number {at}" for at in range(200)]
    places = pd.DataFrame(xy, columns=["x", "y"]) if located else None
    plan = Plan.from_assignment(apart[:, :8].argmin(axis=1))
    drawn = plots.hub_map(plan, ax=ax, names=names, places=places, distances=apart)
    assert cdist(drawn, drawn) == pytest.approx(apart, abs=10)
    ax.figure.draw_without_rendering()
    named = {text.get_text(): text for text in ax.texts}
    assert named.keys() > set(names[:8])
    assert all(tuple(drawn[names.index(x)]) == tuple(named[x].xy) for x in named)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("no_road", [np.inf, 1e12])
def test_a_missing_road_does_not_distort_the_layout(ax, no_road):
    apart = [[0, 1, no_road], [1, 0, 2], [no_road, 2, 0]]
    drawn = plots.hub_map(Plan.from_assignment([1, 1, 1]), ax=ax, distances=apart)
    assert cdist(drawn, drawn)[0] == pytest.approx([0, 1, 3])


def test_one_place_can_be_drawn_but_not_without_positions_or_distances(ax):
    plan = Plan.from_assignment([0])
    assert plots.hub_map(plan, ax=ax, distances=[[0]]).tolist() == [[0, 0]]
    with pytest.raises(InputError, match="coordinates, or distances"):
        plots.hub_map(plan, ax=ax)


def test_a_name_avoids_a_line_through_it_but_not_one_that_passes_by():
    ax = plt.subplots()[1]
    ax.set(xlim=(0, 10), ylim=(0, 10))
    through, past = [(2, 8), (3, 8), (9, 8.1)], [(1, 2.5), (2.1, 3), (9, 0)]
    plots.label_points([(2, 8), (2, 2)], ax=ax, names="ab", lines=[through, past])
    assert [text.get_horizontalalignment() for text in ax.texts] == ["right", "left"]
    plt.close()


def test_names_are_placed_in_the_final_layout_without_drawing_the_figure():
    figure, axes = plt.subplots(1, 3, figsize=(6, 3), layout="constrained")
    xy = np.random.default_rng(0).normal(size=(12, 2)) * (900, 300)
    draws = []
    figure.canvas.mpl_connect("draw_event", draws.append)
    for ax in axes:
        ax.scatter(*xy.T)
        ax.set_aspect("equal", adjustable="datalim")
    plots.label_points(xy, ax=axes[1], names=[f"No {k}" for k in range(12)])
    assert not draws
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes[1].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 12
    plt.close()
