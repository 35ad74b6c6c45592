"""Plans on a map, with places as `locnb.read.places` gives them."""

from __future__ import annotations

import itertools
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from locnb import parameters
from locnb._core.results import Plan
from locnb._core.types import Array
from locnb.report.plots._names import label_points, legible
from locnb.report.plots._style import BLUE, GREY, RED

_MOST_NAMES = 30


def positions(places: pd.DataFrame) -> np.ndarray:
    """Each place's x and y, or its longitude and latitude."""
    return places[["lon", "lat"] if "lat" in places else ["x", "y"]].to_numpy(
        dtype=float
    )


def frame(ax: Axes, places: pd.DataFrame) -> None:
    """Label the axes, and scale them so that a distance is alike in any direction."""
    if "lat" in places:
        ax.set(xlabel="longitude (°)", ylabel="latitude (°)")
        narrowing = max(np.cos(np.radians(places["lat"].mean())), 0.1)
        ax.set_aspect(1 / narrowing, adjustable="datalim")
    else:
        ax.set(xlabel="x", ylabel="y")
        ax.set_aspect("equal", adjustable="datalim")
    ax.grid(False)
    ax.locator_params(nbins=5)


def border(ax: Axes, outline: pd.DataFrame | None) -> None:
    """Draw each ring of an outline, if there is one."""
    for _, ring in () if outline is None else outline.groupby("ring"):
        ax.plot(ring.lon, ring.lat, color="#BBBBBB", linewidth=0.7, zorder=1)


def site_map(
    customers: pd.DataFrame,
    *,
    ax: Axes,
    sites: pd.DataFrame | None = None,
    plan: Plan | None = None,
    demand: Array | None = None,
    outline: pd.DataFrame | None = None,
    names: Literal["open", "all", "none"] = "open",
    hubs: bool = False,
) -> None:
    """Draw customers as dots on a map, joined to a plan's square sites.

    Args:
        customers: as `locnb.read.places` gives them: name, and lat and lon or x and y.
        sites: the candidates, if they are not the customers. Without a plan they are
            drawn as crosses.
        demand: a value for each customer, which its dot's area shows.
        outline: a border, with the columns ring, lon and lat.
        names: which sites to name. More than 30 are left unnamed.
        hubs: join the open sites to each other too.

    Raises:
        InputError: if `names` is none of its three words.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> import pandas as pd
        >>> from locnb import Plan
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots()
        >>> towns = pd.DataFrame({"name": [*"ABC"], "x": [0, 4, 9], "y": [0, 3, 1]})
        >>> plan = Plan.from_assignment([1, 1, 1])
        >>> plots.site_map(towns, ax=ax, plan=plan, demand=[5, 1, 1])
        >>> [text.get_text() for text in ax.texts]
        ['B']
        >>> plt.close(figure)
    """
    parameters.choice("open", "all", "none").read(names, "names")
    candidates = customers if sites is None else sites
    points, spots = positions(customers), positions(candidates)
    border(ax, outline)
    share = (
        np.ones(len(points)) / 4
        if demand is None
        else np.asarray(demand) / (np.max(demand) or 1)
    )
    area = 2.5 + np.clip(9000 / len(points), 6, 110) * (0.03 + share)
    ax.scatter(
        points[:, 0],
        points[:, 1],
        s=area,
        color=BLUE,
        alpha=0.75,
        linewidths=0,
        zorder=3,
        rasterized=len(points) > 2000,
    )
    opened = [] if plan is None else list(plan.open)
    lines = (
        [spots[list(pair)] for pair in itertools.combinations(opened, 2)]
        if hubs
        else []
    )
    ax.add_collection(LineCollection(lines, colors=RED, linewidths=2.2, zorder=2.5))
    if plan is None and sites is not None:
        ax.scatter(
            spots[:, 0],
            spots[:, 1],
            s=14,
            marker="x",
            color=RED,
            linewidths=0.8,
            zorder=4,
        )
    if plan is not None and plan.assignment is not None and len(points) <= 2000:
        spokes = list(np.stack([points, spots[list(plan.assignment)]], axis=1))
        ax.add_collection(
            LineCollection(spokes, colors=GREY, linewidths=1 if hubs else 0.5, zorder=2)
        )
        lines += spokes
    elif plan is not None and plan.assignment is not None:
        # Spokes would hide the map, so shade districts.
        ax.collections[0].set_color(
            [f"C{(0, 2, 3, 4, 5, 6)[opened.index(k) % 6]}" for k in plan.assignment]
        )
    ax.scatter(
        spots[opened, 0],
        spots[opened, 1],
        s=48,
        marker="s",
        color=RED,
        edgecolors="white",
        zorder=5,
    )
    frame(ax, customers)
    ax.margins(0.22 if names == "all" else 0.07, 0.05)
    named = {"open": opened, "all": list(range(len(spots))), "none": []}[names]
    if 0 < len(named) <= _MOST_NAMES:
        texts = legible(candidates["name"])
        label_points(
            spots[named],
            ax=ax,
            names=[texts[at] for at in named],
            lines=lines * (names == "all"),
        )


def site_legend(figure: Figure) -> None:
    """Explain the symbols of `site_map`, once for all of a figure's maps.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots(layout="constrained")
        >>> plots.site_legend(figure)
        >>> [text.get_text() for text in figure.legends[0].get_texts()]
        ['customer, by demand', 'open site', 'served from']
        >>> plt.close(figure)
    """
    keys = [
        Line2D([], [], color=BLUE, marker="o", ls="", label="customer, by demand"),
        Line2D([], [], color=RED, marker="s", ls="", label="open site"),
        Line2D([], [], color=GREY, linewidth=0.8, label="served from"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
