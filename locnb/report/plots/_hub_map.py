"""A hub plan of any size on a map, with or without coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from locnb._core.checks import InputError
from locnb._core.results import Plan
from locnb._core.types import Array
from locnb.report.plots._maps import border, frame, positions
from locnb.report.plots._names import label_points, legible
from locnb.report.plots._style import BLUE, GREY, RED

_MOST_NAMES = 60  # besides the hubs'


def _layout(distances: Array) -> np.ndarray:
    """Points in a plane that are about that far apart, by classical scaling.

    Shortest paths stand in for missing roads, and for huge numbers that mean the same.
    """
    given = np.asarray(distances, dtype=float)
    graph = csgraph_from_dense(np.fmin(given, given.T), null_value=np.inf)
    apart = shortest_path(graph, directed=False)
    longest = apart[np.isfinite(apart)].max() or 1
    squared = np.minimum(apart / longest, 1.5) ** 2
    centred = squared - squared.mean(0) - squared.mean(1)[:, None] + squared.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    xy = np.zeros((len(given), 2))
    xy[:, : len(given)] = (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1]
    # An eigenvector's sign varies between machines.
    return longest * xy * np.sign(xy[abs(xy).argmax(axis=0), [0, 1]])


def hub_map(
    plan: Plan,
    *,
    ax: Axes,
    names: Iterable[object] | None = None,
    places: pd.DataFrame | None = None,
    distances: Array | None = None,
    weight: Array | None = None,
    trip: Sequence[int] = (),
    outline: pd.DataFrame | None = None,
    trunks: bool = True,
    legend: bool = True,
) -> np.ndarray:
    """Draw a hub plan on a map: places as dots, each joined to its square hub.

    Every hub is named, and the other places where there is room, the heaviest first.

    Args:
        names: of the nodes; by default they are numbered from 1.
        places: a row for each node, with lat and lon or with x and y.
        distances: a matrix from which to lay the nodes out, if `places` has neither.
        weight: what a dot's area shows, such as the flow out of its place.
        trip: a sequence of nodes to pick out, as the longest trip.
        outline: a border, with the columns ring, lon and lat.
        trunks: whether to join the hubs to each other.

    Returns:
        Where each node was drawn: a row of x and y for each.

    Raises:
        InputError: there are neither coordinates nor distances.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> import pandas as pd
        >>> from locnb import Plan
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots()
        >>> places = pd.DataFrame({"x": [0, 1, 5, 6], "y": [0, 2, 2, 0]})
        >>> plan = Plan.from_assignment([1, 1, 2, 2])
        >>> plots.hub_map(plan, ax=ax, places=places, names=["A", "B", "C", "D"])[1]
        array([1., 2.])
        >>> plt.close(figure)
    """
    hub, hubs = np.array(plan.assignment), list(plan.open)
    if places is not None and ("lat" in places or "x" in places):
        xy = positions(places)
        frame(ax, places)
        border(ax, outline)
    elif distances is not None:
        xy = _layout(distances)
        frame(ax, pd.DataFrame())
        ax.set(xticks=[], yticks=[], ylabel="")
        ax.set_xlabel("laid out from the distances, so directions mean nothing")
        ax.spines[:].set_visible(False)
    else:
        raise InputError("A map needs places with coordinates, or distances.")

    size = np.ones(len(hub)) if weight is None else np.asarray(weight, dtype=float)
    share = size / (size.max() or 1) * (0.3 if weight is None else 1)
    others = [i for i in np.argsort(-size, kind="stable") if i not in hubs]
    spokes = [xy[[i, hub[i]]] for i in others]
    between = [xy[list(pair)] for pair in itertools.combinations(hubs, 2) if trunks]
    area = 5 + np.clip(6000 / len(hub), 30, 110) * share[others]
    x, y = xy.T
    ax.scatter(
        x[hubs], y[hubs], s=70, color=RED, marker="s", ec="white", zorder=5, label="hub"
    )
    ax.scatter(
        x[others], y[others], s=area, color=BLUE, lw=0, zorder=4, label="other place"
    )
    styles = [
        ("to its hub", spokes, GREY, 1 if len(hub) < 50 else 0.5),
        ("between hubs", between, RED, 2 if len(hubs) < 7 else 0.7),
    ]
    for label, lines, colour, width in styles:
        if lines:
            drawn = LineCollection(lines, colors=colour, linewidths=width, label=label)
            drawn.set_zorder(2 + (lines is spokes))  # or a thick link may hide a spoke
            ax.add_collection(drawn)
    if len(trip):
        ax.plot(*xy[list(trip)].T, "--", color="black", lw=1.6, label="longest trip")
    ax.margins(0.12, 0.08)
    if legend:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)

    texts = legible(range(1, len(hub) + 1) if names is None else names)
    named = [*dict.fromkeys([*hubs, *trip, *others])]
    needed = len(hub) if len(hub) <= 15 else len({*hubs, *trip})
    label_points(
        xy[named],
        ax=ax,
        names=[texts[i] for i in named[: needed + _MOST_NAMES]],
        lines=between + spokes if len(hub) < 50 else (),
        needed=needed,
        bold=len(hubs),
    )
    return xy
