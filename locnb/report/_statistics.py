"""Statistics for verdicts."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special  # scipy.stats takes half a second to import

from locnb._core.types import Array


class Estimate(NamedTuple):
    """A mean and its 95% confidence interval. A format applies to all three numbers.

    Attributes:
        mean: the point estimate.
        low: the lower end of the interval.
        high: its upper end.

    Examples:
        >>> from locnb import report
        >>> f"{report.Estimate(0.068, 0.061, 0.075):.1%}"
        '6.8% (6.1% to 7.5%)'
    """

    mean: float
    low: float
    high: float

    def __format__(self, form: str) -> str:
        mean, low, high = (format(value, form or ".3g") for value in self)
        return f"{mean} ({low} to {high})"


def _wilson(share: float, count: int) -> Estimate:
    """Wilson's score interval for a share of `count` trials."""
    z2_n = float(special.ndtri(0.975)) ** 2 / count  # z² / n
    middle = (share + z2_n / 2) / (1 + z2_n)
    half = math.sqrt(z2_n * share * (1 - share) + z2_n**2 / 4) / (1 + z2_n)
    low, high = middle - half if share else 0.0, middle + half if share < 1 else 1.0
    return Estimate(share, low, high)


def estimate(sample: Array) -> Estimate:
    """Estimate a mean, or a share, from independent values.

    To compare two methods on the same instances, pass the differences.

    Returns:
        The mean with its 95% interval: Student's for numbers, and Wilson's for
        booleans. A single number gives an infinite interval.

    Examples:
        >>> from locnb import report
        >>> f"{report.estimate([1, 3, 3, 5]):.1f}"
        '3.0 (0.4 to 5.6)'
        >>> f"{report.estimate([False] * 10):.0%}"
        '0% (0% to 28%)'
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


def difference(sample: Array, other: Array) -> Estimate:
    """Estimate the difference between the means of two independent samples.

    Returns:
        The first mean less the second. Its 95% interval combines the two samples' own,
        which for booleans is Newcombe's method.

    Examples:
        >>> from locnb import report
        >>> f"{report.difference([11, 13, 13, 15], [1, 3, 3, 5]):.1f}"
        '10.0 (6.3 to 13.7)'
    """
    a, b = estimate(sample), estimate(other)
    mean = a.mean - b.mean
    return Estimate(
        mean,
        mean - math.hypot(a.mean - a.low, b.high - b.mean),
        mean + math.hypot(a.high - a.mean, b.mean - b.low),
    )


def typical(measures: pd.DataFrame | pd.Series) -> Hashable:
    """Choose the instance that is nearest the middle in every measure.

    Args:
        measures: a row for each instance, and a column for each measure.

    Returns:
        The label of the row whose ranks have the least sum of squared distances from
        the middle rank. The first row wins a tie.

    Examples:
        >>> import pandas as pd
        >>> from locnb import report
        >>> report.typical(pd.Series({"a": 1, "b": 1000, "c": 3}))
        'c'
    """
    ranks = pd.DataFrame(measures).rank()
    return ((ranks - ranks.mean()) ** 2).sum(axis=1, skipna=False).idxmin()


def holm(p_values: Array) -> np.ndarray:
    """Adjust p-values by Holm's method, for testing many hypotheses at once.

    NaN counts as 1: some versions of SciPy give it for two samples whose values are all
    equal.

    Returns:
        The adjusted p-values, in the same shape.

    Examples:
        >>> from locnb import report
        >>> report.holm([0.01, 0.04])
        array([0.02, 0.04])
    """
    flat = np.nan_to_num(np.ravel(np.asarray(p_values, dtype=float)), nan=1.0)
    order, adjusted = np.argsort(flat, kind="stable"), np.empty_like(flat)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(flat.size, 0, -1))
    return np.minimum(adjusted, 1).reshape(np.shape(p_values))
