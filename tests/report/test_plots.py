"""What the figures draw, read back from Matplotlib's artists."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex

from locnb import InputError, Plan, report
from locnb._core import notebooks
from locnb.report import plots
from locnb.report.plots._style import BLUE, GREY, RED

TOWNS = pd.DataFrame(
    {"name": list("abcde"), "x": [0, 1, 4, 6, 9], "y": [2, 7, 3, 8, 5]}
)
A, B, C, D, E = XY = list(zip(TOWNS.x, TOWNS.y))
PLAN = Plan.from_assignment([1, 1, 3, 3, 3])


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def points(rows):
    return [tuple(row) for row in np.asarray(rows).tolist()]


def legs(*pairs):
    return sorted(sorted(points(pair)) for pair in pairs)


def marks(ax, shape):
    """The positions of a map's dots, squares or crosses."""
    corners = {"dot": 26, "square": 5, "cross": 4}[shape]
    groups = [group for group in ax.collections if isinstance(group, PathCollection)]
    chosen = [group for group in groups if len(group.get_paths()[0]) == corners]
    return [point for group in chosen for point in points(group.get_offsets())]


def links(ax, colour):
    """The lines of this colour that have any length."""
    found = [
        line.get_xydata()
        for line in ax.lines
        if to_hex(line.get_color()) == colour.lower()
    ]
    for group in ax.collections:
        if (
            isinstance(group, LineCollection)
            and to_hex(group.get_color()[0]) == colour.lower()
        ):
            found += group.get_segments()
    return [leg for leg in legs(*found) if leg[0] != leg[1]]


def names(ax):
    return {
        text.get_text(): tuple(getattr(text, "xy", text.get_position()))
        for text in ax.texts
    }


def boxed(ax, style):
    texts = [text for text in ax.texts if text.get_bbox_patch()]
    chosen = [
        text
        for text in texts
        if type(text.get_bbox_patch().get_boxstyle()).__name__ == style
    ]
    return {text.get_text(): text.get_position() for text in chosen}


@pytest.mark.parametrize("hubs", [False, True])
def test_a_map_shows_the_plans_sites_spokes_and_names(ax, hubs):
    plots.site_map(TOWNS, ax=ax, plan=PLAN, hubs=hubs)
    assert (marks(ax, "dot"), marks(ax, "square"), marks(ax, "cross")) == (
        XY,
        [B, D],
        [],
    )
    assert links(ax, GREY) == legs((A, B), (C, D), (E, D))
    assert links(ax, RED) == (legs((B, D)) if hubs else [])
    assert names(ax) == {"b": B, "d": D}


def test_a_plans_positions_are_among_the_candidates(ax):
    sites = pd.DataFrame(
        {"name": ["p", "q", "r"], "x": [2, 5, 8], "y": [0, 1, 9]}, index=[2, 0, 1]
    )
    plots.site_map(TOWNS[:3], ax=ax, sites=sites, plan=Plan.from_assignment([2, 0, 2]))
    assert (marks(ax, "dot"), marks(ax, "square")) == ([A, B, C], [(2, 0), (8, 9)])
    assert links(ax, GREY) == legs((A, (8, 9)), (B, (2, 0)), (C, (8, 9)))
    assert names(ax) == {"p": (2, 0), "r": (8, 9)}


def test_without_a_plan_candidates_are_crosses_and_dots_grow_with_demand(ax):
    plots.site_map(TOWNS, ax=ax, sites=TOWNS[3:], demand=[3, 1, 5, 2, 4], names="all")
    assert (marks(ax, "cross"), marks(ax, "square"), links(ax, GREY)) == (
        [D, E],
        [],
        [],
    )
    assert np.argsort(ax.collections[0].get_sizes()).tolist() == [1, 3, 0, 4, 2]
    assert names(ax) == {"d": D, "e": E}


def test_longitude_runs_across_and_each_ring_is_one_line(ax):
    places = pd.DataFrame({"name": ["a", "b"], "lat": [59, 61], "lon": [10, 12]})
    outline = pd.DataFrame(
        {"ring": [0, 0, 1, 1], "lon": [9, 13, 8, 7], "lat": [58, 62, 57, 56]}
    )
    plots.site_map(places, ax=ax, plan=Plan([1]), outline=outline, names="none")
    assert (marks(ax, "dot"), marks(ax, "square")) == ([(10, 59), (12, 61)], [(12, 61)])
    assert [points(line.get_xydata()) for line in ax.lines] == [
        [(9, 58), (13, 62)],
        [(8, 57), (7, 56)],
    ]
    assert (
        ax.get_aspect() == pytest.approx(2)
        and "longitude" in ax.get_xlabel()
        and not ax.texts
    )


def test_a_crowded_map_shades_districts(ax):
    crowd = pd.DataFrame({"name": "", "x": range(2001), "y": 0})
    served = np.where(crowd.x % 3, 7, 9)
    plots.site_map(crowd, ax=ax, plan=Plan.from_assignment(served), names="all")
    shades = [to_hex(colour) for colour in ax.collections[0].get_facecolors()]
    assert len(set(shades)) == len(set(zip(shades, served))) == 2
    assert (marks(ax, "square"), links(ax, GREY), names(ax)) == (
        [(7, 0), (9, 0)],
        [],
        {},
    )


def test_a_hub_network_shows_its_hubs_links_and_trip(ax):
    plots.hub_network(
        Plan.from_assignment([1, 1, 3, 3, 4]),
        ax=ax,
        xy=XY,
        labels="abcde",
        trip=(0, 1, 4),
    )
    assert (boxed(ax, "Square"), boxed(ax, "Circle")) == (
        {"b": B, "d": D, "e": E},
        {"a": A, "c": C},
    )
    assert links(ax, RED) == legs((A, B), (B, E))
    assert (links(ax, BLUE), links(ax, GREY)) == (legs((B, D), (D, E)), legs((C, D)))


def test_each_link_has_its_length_at_its_middle(ax):
    plots.hub_network(
        PLAN, ax=ax, xy=XY, lengths=100 + 10 * np.arange(5)[:, None] + np.arange(5)
    )
    middles = {"101": (0.5, 4.5), "113": (3.5, 7.5), "123": (5, 5.5), "143": (7.5, 6.5)}
    assert names(ax) == middles | dict(zip("12345", XY))


@pytest.mark.parametrize(
    "served", [[2, 2, 2, 2], [1, 1, 3, 3, 3], [0, 4, 0, 5, 4, 5, 5]]
)
def test_a_schematic_network_keeps_each_node_apart_and_nearest_its_hub(ax, served):
    plots.hub_network(Plan.from_assignment(served), ax=ax, labels=range(len(served)))
    at = {int(name): complex(*point) for name, point in names(ax).items()}
    assert set(map(int, boxed(ax, "Square"))) == set(served)
    assert [
        min(set(served), key=lambda hub: abs(at[hub] - at[node])) for node in at
    ] == served
    assert min(abs(at[i] - at[j]) for i in at for j in range(i)) > 0.5
    spokes = [
        (names(ax)[str(i)], names(ax)[str(hub)])
        for i, hub in enumerate(served)
        if i != hub
    ]
    assert links(ax, GREY) == legs(*spokes)


def test_arrays_put_each_value_in_its_box_and_mark_the_right_ones(ax):
    plots.arrays(
        {"old": "pq", "new": "rs"}, ax=ax, marked={"new": [True, False]}, header="gene"
    )
    at = names(ax)
    assert [at[value] for value in "pqrs"] == [(0, 0), (1, 0), (0, -1), (1, -1)]
    assert (at["1"][0], at["2"][0], at["old"][1], at["new"][1]) == (
        0,
        1,
        0,
        -1,
    ) and "gene" in at
    marked = [
        box.get_center()
        for box in ax.patches
        if to_hex(box.get_facecolor()) == RED.lower()
    ]
    assert len(ax.patches) == 4 and points(np.round(marked, 9)) == [at["r"]]


def test_a_flowchart_runs_down_and_loops_back_from_its_question(ax):
    steps = ["start", "work", "done?", "stop"]
    plots.flowchart(steps, ax=ax, test=2, back_to=1)
    at = names(ax)
    assert [at[step] for step in steps] == [(0, 0), (0, -1), (0, -2), (0, -3)]
    arrows = [(text.xyann, text.xy) for text in ax.texts if not text.get_text()]
    path = points(ax.lines[0].get_xydata())
    assert arrows == [
        *((at[a], at[b]) for a, b in zip(steps, steps[1:])),
        (path[-1], at["work"]),
    ]
    assert (
        path[0] == at["done?"]
        and at["stop"][1] < at["yes"][1] < at["done?"][1] < at["no"][1]
    )


def test_names_stay_inside_the_axes_and_off_each_other_and_the_lines(ax):
    ax.set(xlim=(0, 10), ylim=(0, 10))
    xy, words = (
        [(9.9, 5), (5, 5), (5.3, 5), (2, 8)],
        [f"long name {k}" for k in range(4)],
    )
    plots.label_points(xy, ax=ax, names=words, lines=[[[2, 8], [9, 8]]])
    frame, boxes = (
        ax.get_window_extent(),
        [text.get_window_extent() for text in ax.texts],
    )
    assert names(ax) == dict(zip(words, xy))
    assert all(box.x1 < frame.x1 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert boxes[3].x1 < ax.transData.transform([2, 8])[0]


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Run a notebook as far as a figure. Gives its axes and the notebook's names."""
    monkeypatch.chdir(tmp_path)
    figures = {}
    monkeypatch.setattr(
        report.Run,
        "figure",
        lambda _, title, figure, **__: figures.update({title: figure}),
    )

    def run(notebook, title):
        namespace = {"__name__": "__main__"}
        for cell in notebooks.read(notebooks.find(notebook))["cells"]:
            if cell["cell_type"] == "code" and title not in figures:
                exec(cell["source"], namespace)
        return figures[title].axes, namespace

    with plt.rc_context():
        yield run
    plt.close("all")


def test_the_first_notebook_maps_the_plan_of_least_worst_regret(drawn):
    (_, ax), notebook = drawn("00", "Two futures")
    towns = notebook["towns"].set_index("name")[["x", "y"]]
    best = {name: tuple(towns.loc[name]) for name in ("Elm", "Maple")}
    assert names(ax) == best and marks(ax, "square") == list(best.values())
    nearest = [
        (xy, min(best.values(), key=lambda site: math.dist(site, xy)))
        for xy in points(towns)
    ]
    assert links(ax, GREY) == legs(*(pair for pair in nearest if pair[0] != pair[1]))


def test_the_planners_map_shows_the_plan_that_is_exported(drawn):
    (ax,), notebook = drawn("07", "Plan")
    each, opened = notebook["decision"].customers, notebook["decision"].sites
    sites = dict(zip(opened.site, zip(opened.lon, opened.lat)))
    assert names(ax) == sites and marks(ax, "square") == list(sites.values())
    spokes = [
        ((row.lon, row.lat), sites[row.site])
        for row in each.itertuples()
        if row.customer != row.site
    ]
    assert links(ax, GREY) == legs(*spokes)


def test_an_unknown_word_for_names_is_refused():
    with pytest.raises(InputError, match="names must be .* Did you mean 'open'"):
        plots.site_map(TOWNS, ax=None, names="opened")
