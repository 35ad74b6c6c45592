"""Lists and numbers in messages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def listing(
    items: Sequence[T], show: Callable[[T], str] = str, most: int = 5, mark: str = ", "
) -> str:
    """The first few items, and a count of the rest.

    >>> listing("abcdefg"), listing(["Ash", "Elm"], repr)
    ('a, b, c, d, e and 2 more', "'Ash', 'Elm'")
    """
    shown = mark.join(map(show, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def rounded_up(value: float, digits: int = 6) -> str:
    """Never too low: a user who copies the number into a bound must succeed."""
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits) if value > 0 else 1.0
    return f"{math.ceil(value / step - 1e-6) * step:.{digits}g}"
