"""One standard for every paper: what "usually", "plausible" and "close" mean.

Each test gives True or False when a 95% interval settles it, and otherwise None.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from locnb.report._statistics import Estimate, estimate

__all__ = ["above", "all_of", "close", "plausible", "usually"]

_TAIL, _CLOSE, _CLOSE_SHARES = 0.025, 0.05, 0.10


def above(value: Estimate, bound: float) -> bool | None:
    """Whether a mean is above a bound."""
    return True if value.low > bound else False if value.high <= bound else None


def all_of(*outcomes: bool | None) -> bool | None:
    """False if any test fails, and else None if any is undecided."""
    if any(outcome is not None and not outcome for outcome in outcomes):
        return False
    return None if None in outcomes else True


def usually(held: Any) -> bool | None:
    """Whether something holds in more than half of the instances."""
    return above(estimate(np.asarray(held, dtype=bool)), 0.5)


def plausible(sample: Any, published: float | None = None) -> bool | None:
    """Whether a published figure lies within the central 95% of ours.

    Without `published`, `sample` says of each instance whether it is at least as
    extreme as the paper's, and at least 2.5% must be.
    """
    if published is None:
        return above(estimate(np.asarray(sample, dtype=bool)), _TAIL)
    values = np.asarray(sample, dtype=float)
    return all_of(plausible(values <= published), plausible(values >= published))


def close(difference: Estimate, *, shares: bool = False) -> bool | None:
    """Whether a relative difference is within 5%, or one of `shares` within 0.1."""
    margin = _CLOSE_SHARES if shares else _CLOSE
    if -margin <= difference.low and difference.high <= margin:
        return True
    return False if difference.low > margin or difference.high < -margin else None
