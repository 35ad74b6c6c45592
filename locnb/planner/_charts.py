"""The charts of a decision. A `narrow` one is drawn for a phone, with text as large."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from locnb.planner._decision import Decision
from locnb.planner._notation import COST, COVERED
from locnb.report import plots

_BLUE, _RED, *_, _DARK = plots.COLOURS
_THOUSANDS = "{x:,.10g}"
_OURS: dict[str, Any] = {"marker": "s", "markersize": 9, "color": _RED, "linestyle": ""}


PHONE_INCHES = 3.7


def _chart(narrow: bool, height: float = 3) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(PHONE_INCHES if narrow else 6.8, height))
    return figure, figure.subplots()


def _with_legend(figure: Figure) -> Figure:
    handles = figure.axes[0].get_legend_handles_labels()[0]
    if len(handles) > 1:
        columns = 3 if figure.get_figwidth() > PHONE_INCHES else 2
        figure.legend(handles=handles, loc="outside upper center", ncols=columns)
    return figure


def _short(names: Sequence[str], narrow: bool) -> list[str]:
    most = 14 if narrow else 28
    return [name if len(name) <= most else f"{name[: most - 1]}…" for name in names]


def loads(decision: Decision, names: Sequence[str], narrow: bool) -> Figure:
    sites, rows = decision.sites, np.arange(len(decision.sites))
    figure, ax = _chart(narrow, min(1.3 + 0.3 * len(rows), 9))
    load = sites["expected load"]
    ax.barh(rows, load, height=0.6, label="expected load")
    if len(decision.risk) > 1:
        ranges = np.abs([load - sites["least load"], sites["greatest load"] - load])
        label = "range over the scenarios"
        ax.errorbar(load, rows, xerr=ranges, fmt="none", color=_DARK, label=label)
    if "capacity" in decision.firm.terms:
        ax.vlines(
            sites.capacity.replace(np.inf, np.nan),
            rows - 0.42,
            rows + 0.42,
            _RED,
            linewidth=2.5,
            label="capacity",
        )
    if len(rows) <= 45:
        ax.set_yticks(rows, _short(names, narrow), parse_math=False)
    else:
        ax.set(yticks=[], ylabel="sites, in the table's order")
    ax.set(xlabel="load (units of demand)", ylim=(len(rows) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(StrMethodFormatter(_THOUSANDS))
    ax.locator_params(axis="x", nbins=3 if narrow else 6)
    return _with_legend(figure)


def distances(decision: Decision, narrow: bool) -> Figure:
    figure, ax = _chart(narrow)
    for label, account in decision._accounts.items():
        lengths = account.trips
        order = np.argsort(lengths)[: np.isfinite(lengths).sum()]
        shares = account.carried[order].cumsum() / (account.demand.sum() or 1)
        colour, width = (_DARK, 1.0) if label == "today" else (_BLUE, 1.8)
        x, y = np.append(0, lengths[order]), np.append(0, shares)
        ax.step(x, y, where="post", label=label, color=colour, linewidth=width)
    if decision.radius is not None:
        ax.axvline(decision.radius, color=_RED, linestyle="--", label="radius")
    unit = decision._notation.unit
    ax.set_xlabel(f"trip ({unit})" if unit else "trip", parse_math=False)
    ax.set(ylabel="demand within it", ylim=(0, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.xaxis.set_major_formatter(StrMethodFormatter(_THOUSANDS))
    ax.locator_params(axis="x", nbins=4 if narrow else 8)
    return _with_legend(figure)


def by_count(decision: Decision, measure: str, narrow: bool) -> Figure:
    figure, ax = _chart(narrow)
    table = decision.by_count
    values = table[measure].replace(np.inf, np.nan)
    ax.plot(table.index, values, "o-", label="best for each number")
    ours = decision.summary.loc["this plan"]
    ax.plot(ours["sites"], ours[measure], label="this plan", **_OURS)
    if decision.today and (today := decision.summary.loc["today"])[measure] < np.inf:
        label = (
            "today, breaking a rule" if decision._accounts["today"].faults else "today"
        )
        ax.plot(today["sites"], today[measure], "D", color=_DARK, label=label)
    ax.set_xlabel("number of sites")
    ax.set_ylabel(decision._notation.header(measure), parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(
        PercentFormatter(1) if measure == COVERED else StrMethodFormatter(_THOUSANDS)
    )
    return _with_legend(figure)


def risk(
    decision: Decision, regret: bool, names: Sequence[str], narrow: bool
) -> Figure:
    """The regret in each scenario, or else the cost."""
    figure, ax = _chart(narrow)
    table, places = decision.risk, np.arange(1, len(decision.risk) + 1)
    if regret:
        ax.bar(places, 100 * table.regret.replace(np.inf, np.nan), label="regret")
        if decision.max_regret is not None:
            bound = 100 * decision.max_regret
            ax.axhline(bound, color=_RED, linestyle="--", label="max_regret")
        ax.set(ylabel="regret (%)", ylim=(0, None))
    else:
        ax.bar(places, table["this plan"], label="this plan")
        if "today" in table:
            ax.plot(places, table.today, "D", color=_DARK, markersize=4, label="today")
        notation = decision._notation
        label = notation.header(COST, "cost") if notation.is_money else "total travel"
        ax.set_ylabel(label, parse_math=False)
        ax.yaxis.set_major_formatter(StrMethodFormatter(_THOUSANDS))
    if len(table) <= (10 if narrow else 20):
        is_long = max(map(len, names)) * len(names) > (26 if narrow else 60)
        angle, side = (40, "right") if is_long else (0, "center")
        labels = _short(names, narrow)
        ax.set_xticks(places, labels, parse_math=False, rotation=angle, ha=side)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.set_xlim(0.3, len(table) + 0.7)
    ax.set(xlabel="scenario")
    return _with_legend(figure)


def trade_off(decision: Decision, narrow: bool) -> Figure:
    figure, ax = _chart(narrow)
    table = decision.trade_off
    regret, extra = 100 * table.max_regret, 100 * table["extra cost"]
    ours = (table[COST] - decision.result.objective).abs().argmin()
    ax.plot(regret, extra, "o-", label="best for each bound")
    ax.plot(regret[ours], extra[ours], label="this plan", **_OURS)
    what = "expected cost" if decision._notation.is_money else "travel"
    ax.set(xlabel="largest regret (%)", ylabel=f"extra {what} (%)")
    ax.locator_params(axis="x", nbins=4 if narrow else 8)
    return _with_legend(figure)
