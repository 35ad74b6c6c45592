"""A study's two figures, each with a panel for each instance."""

from __future__ import annotations

import io
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from locnb.papers._judge import VALID
from locnb.report.plots import COLOURS, legible

_WIDTH, _COLUMNS, _PANELS_A_PAGE = 6.8, 3, 12
#: The gap's axis is linear up to here, so that it can show zero, and then logarithmic.
_LINEAR = 0.01
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#E8E8E8",
    "text.usetex": False,
    "pdf.fonttype": 42,  # many journals refuse the default, Type 3
    **dict.fromkeys(["font.size", "axes.titlesize", "figure.labelsize"], 9),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 8),
}


class _Look(NamedTuple):
    """How one method is drawn. Dashes and markers show in black and white too."""

    label: str
    colour: str
    dashes: str
    marker: str

    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": 1.4}


class _Panel(NamedTuple):
    ax: Axes
    runs: pd.DataFrame
    curves: pd.DataFrame


def _labels(names: Iterable[Hashable], kind: str) -> dict[Hashable, str]:
    """A label for each name: itself, or such as "method 2" if no font can draw it."""
    texts = {name: " ".join(str(name).split()) for name in names}
    return {
        name: text if legible([text]) == [text] else f"{kind} {number}"
        for number, (name, text) in enumerate(texts.items(), start=1)
    }


def _looks(runs: pd.DataFrame) -> dict[Hashable, _Look]:
    styles = map(itertools.cycle, [COLOURS, ["-", "--", "-.", ":"], "os^Dv"])
    labels = _labels(runs.method.unique(), "method")
    return dict(zip(labels, map(_Look, labels.values(), *styles)))


def _of(table: pd.DataFrame, column: str, name: Hashable) -> pd.DataFrame:
    return table.loc[np.array([x == name for x in table[column]], dtype=bool)]


def _panels(
    figure: Figure,
    runs: pd.DataFrame,
    curves: pd.DataFrame,
    instances: Sequence[Hashable],
    height: float,
) -> list[_Panel]:
    columns = 2 if len(instances) == 4 else min(len(instances), _COLUMNS)
    rows = math.ceil(len(instances) / columns)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(_WIDTH if columns > 1 else 4.5, 0.6 + rows * height)
    titles, panels = _labels(runs.instance.unique(), "instance"), []
    for at, name in enumerate(instances):
        ax, own = figure.add_subplot(rows, columns, at + 1), _of(runs, "instance", name)
        caveat = "\n(gap to a lower bound)" * (own.gap_to.iloc[0] == "bound")
        ax.set_title(titles[name] + caveat, parse_math=False, wrap=True)
        panels.append(_Panel(ax, own, _of(curves, "instance", name)))
    return panels


def _percent(share: float, _: object = None) -> str:
    return f"{100 * share:g}%"


def _remark(ax: Axes, lines: Sequence[str]) -> None:
    place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "top"}
    ax.text(1, 1, "\n".join(lines), fontsize=7, parse_math=False, **place)


def _has_gaps(panel: _Panel) -> bool:
    """Whether the panel has a finite gap to draw. If not, write why on it."""
    if np.isfinite(panel.runs.gap).any():
        return True
    valid = panel.runs.status.isin(VALID).any()
    why = "no gap is defined" if valid else "no run found a valid plan"
    panel.ax.text(0.5, 0.5, why, ha="center", transform=panel.ax.transAxes)
    panel.ax.set(xticks=[], yticks=[])
    return False


def quartiles(curves: pd.DataFrame, count: int, times: np.ndarray) -> np.ndarray:
    """The three quartiles of the gap that `count` runs have reached at each time.

    A run's gap is infinite until it has a plan.
    """
    gaps = np.full((count, len(times)), np.inf)
    for row, (_, curve) in zip(gaps, curves.groupby("run")):
        reached = np.append(np.inf, curve.gap.fillna(np.inf))
        row[:] = reached[np.searchsorted(curve.seconds, times, side="right")]
    shares = [0.25, 0.5, 0.75]
    # NumPy cannot interpolate next to an infinite gap.
    waiting = np.isinf(np.quantile(gaps, shares, axis=0, method="higher"))
    return np.where(waiting, np.inf, np.quantile(np.nan_to_num(gaps), shares, axis=0))


def _draw_progress(panel: _Panel, looks: dict[Hashable, _Look]) -> None:
    ax, failures = panel.ax, []
    longest = max(panel.runs.seconds.max(), 1e-6)
    starts = panel.curves.groupby(["method", "run"], sort=False).seconds.min()
    earliest = starts.groupby("method", sort=False).quantile(0.25).min()
    first = max(earliest, min(longest / 1e4, panel.runs.seconds.min()), 1e-7)
    highest = 2 * _LINEAR
    bands = []
    for method, runs in panel.runs.groupby("method", sort=False):
        look, curves = looks[method], _of(panel.curves, "method", method)
        times = np.geomspace(first, max(runs.seconds.max(), first), 400)
        low, median, high = found = quartiles(curves, len(runs), times)
        highest = found[np.isfinite(found)].max(initial=highest)
        ax.step(times, median, where="post", **look.line())
        ax.plot(times[-1], median[-1], look.marker, color=look.colour, markersize=5)
        bands.append((times, low, high, look.colour))
        if failed := (~runs.status.isin(VALID)).sum():
            failures.append(f"{look.label}: {failed} of {len(runs)} failed")
    top = 1.5 * highest
    for times, low, high, colour in bands:
        edges = np.minimum(low, top), np.minimum(high, top)
        ax.fill_between(times, *edges, step="post", color=colour, alpha=0.18, lw=0)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=_LINEAR, linscale=0.5)
    ax.set(xlim=(first / 1.5, longest * 1.5), ylim=(-0.15 * _LINEAR, top))
    ax.yaxis.set_major_formatter(_percent)
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    if longest < 10 * first:  # powers of ten might leave one tick, or none
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlim(first / 2, longest * 2)
    _remark(ax, failures)


def progress(
    figure: Figure,
    runs: pd.DataFrame,
    curves: pd.DataFrame,
    instances: Sequence[Hashable],
) -> None:
    looks = _looks(runs)
    for panel in filter(_has_gaps, _panels(figure, runs, curves, instances, 2.1)):
        _draw_progress(panel, looks)
    cores = "on one core" if runs.alone.all() else "with runs side by side"
    figure.supxlabel(f"seconds {cores}")
    figure.supylabel("gap: median and quartiles")
    handles = [Line2D([], [], marker=x.marker, **x.line()) for x in looks.values()]
    legend = figure.legend(
        handles,
        ["-"] * len(handles),  # Matplotlib drops a label that starts with an underscore
        loc="outside upper center",
        ncols=min(len(handles), 3),
        frameon=False,
        handlelength=3,
    )
    for text, look in zip(legend.get_texts(), looks.values()):
        text.set(text=look.label, parse_math=False)


def _draw_spread(panel: _Panel, looks: dict[Hashable, _Look]) -> None:
    ax = panel.ax
    for method, runs in panel.runs.groupby("method", sort=False):
        look, row = looks[method], list(looks).index(method)
        gaps = runs.gap[np.isfinite(runs.gap)].to_numpy()
        if len(gaps):
            low, median, high = np.quantile(gaps, [0.25, 0.5, 0.75])
            ax.barh(row, high - low, 0.6, low, color=look.colour, alpha=0.18, lw=0)
            ax.vlines(median, row - 0.3, row + 0.3, color="black", linewidth=1.2)
            # In the order of the runs, so that equal gaps do not hide each other.
            heights = row + np.linspace(-0.3, 0.3, len(gaps) + 2)[1:-1]
            ax.plot(gaps, heights, look.marker, color=look.colour, ms=3, alpha=0.8)
        if failed := (~runs.status.isin(VALID)).sum():
            note = f"{failed} of {len(runs)} failed"
            place = ax.get_yaxis_transform()
            height = row + 0.38 * bool(len(gaps))  # under its runs, or in their place
            style: Any = {"color": look.colour, "ha": "right", "va": "center"}
            ax.text(1, height, note, fontsize=7, transform=place, **style)
    gaps = panel.runs.gap[np.isfinite(panel.runs.gap)]
    widest = gaps.abs().max() or _LINEAR
    ax.set_xlim(min(gaps.min(), 0) - 0.05 * widest, 1.05 * widest)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(_percent)


def spread(
    figure: Figure,
    runs: pd.DataFrame,
    curves: pd.DataFrame,
    instances: Sequence[Hashable],
) -> None:
    looks = _looks(runs)
    for panel in _panels(figure, runs, curves, instances, 0.6 + 0.45 * len(looks)):
        ax = panel.ax
        if _has_gaps(panel):
            _draw_spread(panel, looks)
        labels = [look.label for look in looks.values()]
        ax.set_yticks(range(len(looks)), labels, parse_math=False)
        ax.set_ylim(len(looks) - 0.4, -0.5)
        ax.tick_params(left=False, labelleft=ax.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        ax.grid(False, axis="y")
    figure.supxlabel("final gap: each run, the median and the quartiles")


Drawing = Callable[[Figure, pd.DataFrame, pd.DataFrame, Sequence[Hashable]], None]


def shown(
    draw: Drawing,
    runs: pd.DataFrame,
    curves: pd.DataFrame,
    instances: Sequence[Hashable],
) -> Figure:
    figure = plt.figure()
    with plt.rc_context(_STYLE):
        draw(figure, runs, curves, instances)
    if "inline" in plt.get_backend():  # Jupyter would show it twice
        plt.close(figure)
    return figure


def pdf(draw: Drawing, runs: pd.DataFrame, curves: pd.DataFrame) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages  # slow to import

    instances, buffer = list(runs.instance.unique()), io.BytesIO()
    with (
        plt.rc_context(_STYLE),
        PdfPages(buffer, metadata={"CreationDate": None}) as file,
    ):
        for start in range(0, len(instances), _PANELS_A_PAGE):
            figure = Figure()
            draw(figure, runs, curves, instances[start : start + _PANELS_A_PAGE])
            file.savefig(figure, bbox_inches="tight")
    return buffer.getvalue()
