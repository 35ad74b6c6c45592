"""Numbers and lists as a manager would write them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from locnb._core.words import listing


def amount(value: float, unit: str = "") -> str:
    """A number to four digits, or to a whole number if that has more."""
    digits = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.4g}"
    return f"{digits} {unit}".strip()


def enough(value: float) -> str:
    """A number as `amount` rounds it, but never down, not even in its last bit.

    A user types it back in as a limit, which distances must then keep to exactly.
    """
    if value == 0:
        return "0"
    step = 10.0 ** min(math.floor(math.log10(value)) - 3, 0)
    near = float(f"{round(value / step) * step:.12g}")
    return f"{near if near >= value else near + step:.12g}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(names: Iterable[str], most: int = 12) -> str:
    """Names as "Ash, Elm and Oak", with semicolons if one of them has a comma."""
    items = list(names)
    first = items[: min(len(items), most) - 1]
    mark = "; " if any("," in item for item in first) else ", "
    if len(items) > most:
        return listing(items, most=most - 1, mark=mark)
    return " and ".join(filter(None, [mark.join(first), *items[-1:]]))
