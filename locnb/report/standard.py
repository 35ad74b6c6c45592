"""One standard for every paper: what "usually", "plausible" and "close" mean.

Each test gives True or False when a 95% interval settles it, and otherwise None.
"""

from __future__ import annotations

import numpy as np

from locnb._core.types import Array
from locnb.report._statistics import Estimate, estimate

__all__ = ["above", "all_of", "close", "plausible", "usually"]

_TAIL, _CLOSE, _CLOSE_SHARES = 0.025, 0.05, 0.10


def above(value: Estimate, bound: float) -> bool | None:
    """Test whether a mean is above a bound.

    Returns:
        True if its whole interval is above, False if none of it is, and else None.

    Examples:
        >>> from locnb.report import Estimate, standard
        >>> saving = Estimate(mean=3, low=1, high=5)
        >>> [standard.above(saving, bound) for bound in (0, 2, 6)]
        [True, None, False]
    """
    return True if value.low > bound else False if value.high <= bound else None


def all_of(*outcomes: bool | None) -> bool | None:
    """Combine the outcomes of tests that must all hold.

    Returns:
        False if any fails, None if none fails but one is undecided, and else True.

    Examples:
        >>> from locnb.report import standard
        >>> standard.all_of(True, None), standard.all_of(False, None)
        (None, False)
    """
    if any(outcome is not None and not outcome for outcome in outcomes):
        return False
    return None if None in outcomes else True


def usually(held: Array) -> bool | None:
    """Test whether something holds in more than half of the instances.

    Args:
        held: a boolean for each instance.

    Returns:
        True or False, or None if the interval of the share includes one half.

    Examples:
        Seven of ten cannot decide, but seventy of a hundred can.

        >>> from locnb.report import standard
        >>> held = [True] * 7 + [False] * 3
        >>> standard.usually(held), standard.usually(held * 10)
        (None, True)
    """
    return above(estimate(np.asarray(held, dtype=bool)), 0.5)


def plausible(sample: Array, published: float | None = None) -> bool | None:
    """Test whether a published figure lies within the central 95% of ours.

    Args:
        sample: our figure for each instance. Without `published`, it says of each
            instance whether that is at least as extreme as the paper's.

    Returns:
        True if at least 2.5% of the instances are as extreme, False if fewer are, and
        None if the interval of that share includes 2.5%.

    Examples:
        >>> from locnb.report import standard
        >>> [standard.plausible(range(1000), figure) for figure in (600, 975, 2000)]
        [True, None, False]
    """
    if published is None:
        return above(estimate(np.asarray(sample, dtype=bool)), _TAIL)
    values = np.asarray(sample, dtype=float)
    return all_of(plausible(values <= published), plausible(values >= published))


def close(difference: Estimate, *, shares: bool = False) -> bool | None:
    """Test whether a relative difference is within 5%.

    Args:
        shares: it is a difference of two shares, and must be within 0.1.

    Returns:
        True if its whole interval is within, False if none of it is, and else None.

    Examples:
        >>> from locnb.report import Estimate, standard
        >>> difference = Estimate(mean=0.07, low=0.06, high=0.08)
        >>> standard.close(difference), standard.close(difference, shares=True)
        (False, True)
    """
    margin = _CLOSE_SHARES if shares else _CLOSE
    if -margin <= difference.low and difference.high <= margin:
        return True
    return False if difference.low > margin or difference.high < -margin else None
