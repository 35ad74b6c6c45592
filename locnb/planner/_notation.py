"""The reader's units, and figures that are rounded alike so that they add up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from locnb._core.checks import InputError
from locnb.parameters import optional, text
from locnb.planner._check import Account
from locnb.planner._firm import Firm

#: Columns of a `Decision`'s tables.
COST, COVERED = "expected cost", "share within radius"
STRANDED = "customers with no site"
MEAN, NINETIETH, LONGEST = "mean trip", "90th percentile trip", "longest trip"
#: The column by which each objective judges a plan.
MEASURE = {"cost": COST, "coverage": COVERED, "longest": LONGEST, "fewest": "sites"}
_TRIPS = MEAN, NINETIETH, LONGEST
_KILOMETRES = "km", "kilometre", "kilometer"


def decimals(size: float) -> int:
    """Enough to show four digits of a number of this size."""
    return max(3 - math.floor(math.log10(size)), 0) if 0 < size < math.inf else 0


def apportioned(parts: pd.Series, total: float, places: int) -> np.ndarray:
    """The parts, each rounded up or down, so that they add up to the rounded total."""
    scaled = np.asarray(parts, float) * 10.0**places
    steps = np.floor(scaled + 1e-9)
    missing = int(round(round(total, places) * 10.0**places - steps.sum()))
    steps[np.argsort(steps - scaled, kind="stable")[: max(missing, 0)]] += 1
    return steps / 10.0**places


def named_units(firm: Firm, units: str | None, currency: str | None) -> tuple[str, str]:
    """The checked names of the distances' unit and of the currency."""
    units = optional(text()).read(units, "units") or firm.unit
    if firm.unit and units.casefold().removesuffix("s") not in _KILOMETRES:
        raise InputError(
            f"units is {units!r}, but distances from latitudes and longitudes are in "
            "km. units only names the unit: leave it out, or give your own costs."
        )
    return units, optional(text()).read(currency, "currency") or ""


@dataclass(frozen=True)
class Notation:
    """How one report writes its figures. Each kind keeps one number of decimals.

    Attributes:
        is_money: the costs are money, and not just demand times distance.
    """

    unit: str
    currency: str
    is_money: bool
    cost_decimals: int
    trip_decimals: int

    @classmethod
    def of(cls, account: Account, unit: str, currency: str) -> Notation:
        has_fixed_costs = "fixed_cost" in account.firm.terms
        is_money = bool(currency) or has_fixed_costs or account.question.unit_cost != 1
        # A plan in which nobody travels sets no scale for its comparisons.
        trips = decimals(account.mean_trip or account.longest or 10)
        costs = decimals(account.cost or 10)
        if currency and costs == 1:  # nobody writes £556.8
            costs = 2
        return cls(unit, currency, is_money, costs, trips)

    def measure(self, objective: str) -> str:
        """The column to lead with: the mean trip, where the cost is not money."""
        is_travel = objective == "cost" and not self.is_money
        return MEAN if is_travel else MEASURE[objective]

    def places(self, column: str) -> int:
        if column in _TRIPS:
            return self.trip_decimals
        return {COVERED: 3, "sites": 0}.get(column, self.cost_decimals)

    def rounded(self, column: str, value: float) -> float:
        """A figure as it is printed, so that differences match what a reader sees."""
        value = float(value)
        if column == COVERED and 0.999 < value < 1 - 1e-12:
            return 0.999  # 100% must mean everyone
        return round(value, self.places(column)) + 0.0

    def cell(self, column: str, value: float) -> str:
        """A figure for a table, whose header has the unit."""
        if not math.isfinite(value):
            return "–"
        value = self.rounded(column, value)
        return (
            f"{value:.1%}" if column == COVERED else f"{value:,.{self.places(column)}f}"
        )

    def phrase(self, column: str, value: float) -> str:
        """A figure with its unit, for a sentence."""
        digits = self.cell(column, value)
        whole, _, fraction = digits.partition(".")
        digits = digits if fraction.strip("0") else whole
        if column in (COVERED, "sites"):
            return digits
        if column in _TRIPS:
            return f"{digits} {self.unit}".strip()
        return self._money(digits)

    def length(self, value: float) -> str:
        """A distance that the user gave, with all its digits and its unit."""
        return f"{value:,.10g} {self.unit}".strip()

    def rate(self, value: float) -> str:
        """A price that the user gave, with all its digits."""
        whole, _, fraction = f"{value:,.12f}".rstrip("0").partition(".")
        if self.currency and len(fraction) == 1:
            fraction += "0"
        return self._money(f"{whole}.{fraction}".rstrip("."))

    def _money(self, digits: str) -> str:
        is_symbol = not self.currency[-1:].isalpha()
        return f"{self.currency}{digits}" if is_symbol else f"{digits} {self.currency}"

    def header(self, column: str, words: str = "") -> str:
        """The column's name, or other words, with its unit."""
        if column in (COVERED, "sites"):
            return words or column
        if column in _TRIPS:
            unit = self.unit
        elif self.is_money:
            unit = self.currency
        else:
            words, unit = words or "total travel", f"demand × {self.unit or 'distance'}"
        return f"{words or column} ({unit})" if unit else words or column


def value_of(account: Account, column: str) -> float:
    """A plan's figure for one of the columns above."""
    if column == COVERED:
        return account.share_within(account.question.radius or 0)
    if column == NINETIETH:
        return account.percentile(0.9)
    if column == MEAN:
        return account.mean_trip
    sites = len(account.layout.open)
    return {COST: account.cost, LONGEST: account.longest, "sites": sites}[column]
