"""A plan on a map, with coasts, borders, a scale bar and a legend."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from locnb import read
from locnb.planner._charts import PHONE_INCHES
from locnb.planner._check import Account
from locnb.planner._firm import Firm, axes_of
from locnb.report import plots
from locnb.report.plots._maps import frame

_KM_PER_DEGREE = 111.195
_LEAST_DEGREES = 0.5  # on a smaller map the coast is too coarse, and floods the shore
_SEA, _LAND, _BORDER = "#E3EEF5", "#FBFAF6", "#A9A9A9"
_MOST_NAMES, _MOST_SPOKES = 30, 2000
_SHARED = "#7B3294"
_HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "zorder": 5}
_BLUE, _RED, _GREEN, *_, _DARK = plots.COLOURS


def can_draw(firm: Firm) -> bool:
    return bool(axes_of(firm.sites))


def has_customers(firm: Firm) -> bool:
    """Whether the customers can go on the sites' map."""
    return axes_of(firm.customers) == axes_of(firm.sites)


@functools.cache
def _countries() -> list[np.ndarray]:
    """Each outline's longitudes and latitudes; one that crosses 180° runs past it."""
    with np.load(read.shipped("outlines/world.npz")) as data:
        return np.split(data["steps"].cumsum(axis=0) / 1000, data["ends"][:-1])


def _unbroken(tables: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Cut the globe in the widest gap between places, which need not be at 180°."""
    lon = np.unique(np.concatenate([table.lon for table in tables]))
    west = lon[np.diff(lon, prepend=lon[-1] - 360).argmax()]
    return [table.assign(lon=table.lon + 360 * (table.lon < west)) for table in tables]


def _frame(ax: Axes, points: np.ndarray, on_globe: bool) -> None:
    """Limits with a margin, never a thin strip, and equal scales at the middle."""
    low, high = points.min(axis=0), points.max(axis=0)
    middle = (low + high) / 2
    stretch = np.array([max(np.cos(np.radians(middle[1])), 0.1) if on_globe else 1, 1])
    size = (high - low) * stretch
    size = 1.2 * np.maximum(size, np.array([0.9, 0.5]) * (size.max() or 0.02))
    low, high = middle - size / stretch / 2, middle + size / stretch / 2
    if on_globe:
        low[1], high[1] = max(low[1], -90), min(high[1], 90)
    ax.set_aspect(1 / stretch[0], adjustable="box")
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def _land(ax: Axes) -> None:
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    ax.xaxis.set_major_formatter(
        FuncFormatter(
            lambda lon, _: f"{(lon + 180) % 360 - 180 if abs(lon) > 180 else lon:.7g}"
        )
    )
    ax.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: f"{lat:.7g}"))
    if north - south < _LEAST_DEGREES:
        ax.set_facecolor(_LAND)
        return
    rings = [
        ring + (turn, 0)
        for ring in _countries()
        for turn in (-360, 0, 360)
        if (ring.max(axis=0) > (west - turn, south)).all()
        and (ring.min(axis=0) < (east - turn, north)).all()
    ]
    land = PolyCollection(rings, facecolors=_LAND, edgecolors=_BORDER, linewidths=0.6)
    land.set(zorder=0, rasterized=True)
    ax.set_facecolor(_SEA)
    ax.add_collection(land, autolim=False)


def _scale_bar(ax: Axes, on_globe: bool) -> None:
    """A round length near a fifth of the width. It is true at the middle latitude."""
    per_unit = _KM_PER_DEGREE / float(ax.get_aspect()) if on_globe else 1
    fifth = np.ptp(ax.get_xlim()) * per_unit / 5
    power = 10 ** math.floor(math.log10(fifth))
    length = max(step * power for step in (1, 2, 5) if step * power <= fifth)
    text = f"{length:,.10g} km" if on_globe else f"{length:,.10g}"
    bar = AnchoredSizeBar(
        ax.transData,
        length / per_unit,
        text,
        "lower left",
        pad=0.5,
        sep=3,
        frameon=False,
        size_vertical=np.ptp(ax.get_ylim()) / 250,
        color=_DARK,
    )
    ax.add_artist(bar)


def _key(label: str, marker: str, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, linestyle="", label=label, **style)


def _mark(ax: Axes, points: np.ndarray, label: str, marker: str, **style: Any) -> None:
    if len(points):
        ax.plot(*points.T, marker, label=label, **style)


def _customers(
    ax: Axes, customers: pd.DataFrame, sites: pd.DataFrame, ours: Account
) -> None:
    """Each joined to its sites, and marked if it is split, too far or has none."""
    layout, radius, axes = ours.layout, ours.question.radius, axes_of(sites)
    plan = layout.plan(len(customers))
    plots.site_map(
        customers, ax=ax, demand=customers.demand, names="none", sites=sites, plan=plan
    )
    points, is_part = customers[axes].to_numpy(), layout.share < 1
    ends = np.stack([points[layout.customer], sites[axes].to_numpy()[layout.site]], 1)
    if plan.assignment is None and len(customers) <= _MOST_SPOKES:
        ax.add_collection(
            LineCollection(
                list(ends[~is_part]), colors=_BORDER, linewidths=0.5, zorder=2
            )
        )
    if is_part.any():
        widths = 0.6 + 2.4 * layout.share[is_part]
        lines = LineCollection(list(ends[is_part]), colors=_SHARED, linewidths=widths)
        lines.set(zorder=2.5, label="share of a split customer")
        ax.add_collection(lines)
    if radius is not None:
        beyond = points[np.unique(layout.customer[ours.trips > radius])]
        _mark(ax, beyond, "beyond the radius", "D", ms=6, color=_GREEN, **_HOLLOW)
    _mark(ax, points[ours.stranded], "no site", "^", ms=8, color=_RED, **_HOLLOW)


def draw(
    firm: Firm,
    ours: Account | None = None,
    names: Sequence[str] = (),
    narrow: bool = False,
) -> Figure:
    """The sites, and any customers with positions; with a plan, who serves whom.

    Args:
        names: for the open sites and then those that close.
    """
    axes, opened = axes_of(firm.sites), list(ours.layout.open) if ours else []
    tables = [firm.sites, firm.customers] if has_customers(firm) else [firm.sites]
    if on_globe := "lat" in axes:
        tables = _unbroken(tables)
    sites, spots = tables[0], tables[0][axes].to_numpy()
    figure = Figure(figsize=(PHONE_INCHES, 4.8) if narrow else (7.2, 6.2))
    ax = figure.subplots()
    if not has_customers(firm):
        frame(ax, sites)
        ax.plot(
            *spots[opened].T, "s", color=_RED, markeredgecolor="white", ms=8, zorder=5
        )
    elif ours:
        _customers(ax, tables[1], sites, ours)
    else:
        plots.site_map(tables[1], ax=ax, demand=tables[1].demand, names="none")
    if not (has_customers(firm) and sites.name.equals(firm.customers.name)):
        label = "other candidate" if ours else "candidate site"
        _mark(ax, np.delete(spots, opened, 0), label, "x", color=_DARK, ms=4, zorder=4)
    today = spots[list(firm.current)]
    _mark(ax, today, "site today", "o", ms=13, color=_DARK, **_HOLLOW)
    _frame(ax, np.vstack([table[axes] for table in tables]), on_globe)
    if on_globe:
        _land(ax)
    else:
        ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=3 if narrow else 5)
    _scale_bar(ax, on_globe)
    customer = _key("customer, by demand", "o", color=_BLUE, alpha=0.75)
    keys = [customer] if has_customers(firm) else []
    keys += [_key("open site", "s", color=_RED)] if ours else []
    figure.legend(
        handles=[*keys, *ax.get_legend_handles_labels()[0]],
        loc="outside lower center",
        ncols=2 if narrow else 3,
        columnspacing=1,
    )
    if 0 < len(names) <= _MOST_NAMES:
        closing = [site for site in firm.current if site not in opened]
        plots.label_points(spots[opened + closing], ax=ax, names=names)
    return figure
