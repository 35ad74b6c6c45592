"""Statistics for verdicts."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special  # scipy.stats takes half a second to import


class Estimate(NamedTuple):
    """A mean and its 95% interval. `f"{estimate:.1%}"` gives "6.8% (6.1% to 7.5%)"."""

    mean: float
    low: float
    high: float

    def __format__(self, form: str) -> str:
        mean, low, high = (format(value, form or ".3g") for value in self)
        return f"{mean} ({low} to {high})"


def _wilson(share: float, count: int) -> Estimate:
    pull = float(special.ndtri(0.975)) ** 2 / count
    middle = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low, high = middle - half if share else 0.0, middle + half if share < 1 else 1.0
    return Estimate(share, low, high)


def estimate(sample: Any) -> Estimate:
    """The mean of independent values, with Student's interval; Wilson's for booleans.

    To compare two methods on the same instances, pass the differences.
    """
    values = np.ravel(sample)
    count, mean = len(values), float(values.mean())
    if values.dtype == bool:
        return _wilson(mean, count)
    if count < 2:
        return Estimate(mean, -math.inf, math.inf)
    t = special.stdtrit(count - 1, 0.975)
    half = float(t * values.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - half, mean + half)


def difference(sample: Any, other: Any) -> Estimate:
    """The first mean less the second, for independent samples.

    The interval combines the two samples' own; for booleans that is Newcombe's method.
    """
    a, b = estimate(sample), estimate(other)
    mean = a.mean - b.mean
    return Estimate(
        mean,
        mean - math.hypot(a.mean - a.low, b.high - b.mean),
        mean + math.hypot(a.high - a.mean, b.mean - b.low),
    )


def typical(measures: pd.DataFrame | pd.Series) -> Any:
    """The label of the row whose ranks are nearest the middle, in the sum of squares.

    Each row is an instance and each column a measure. The first row wins a tie.
    """
    ranks = pd.DataFrame(measures).rank()
    return ((ranks - ranks.mean()) ** 2).sum(axis=1, skipna=False).idxmin()


def holm(p_values: Any) -> np.ndarray:
    """P-values adjusted by Holm's method.

    Testing many cells of a table then finds no more false differences than testing
    one.

    NaN counts as 1: some versions of SciPy give it for two samples whose values are all
    equal.
    """
    flat = np.nan_to_num(np.ravel(np.asarray(p_values, dtype=float)), nan=1.0)
    order, adjusted = np.argsort(flat, kind="stable"), np.empty_like(flat)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(flat.size, 0, -1))
    return np.minimum(adjusted, 1).reshape(np.shape(p_values))
