"""Checks of the problems' arguments. Each returns a clean, read-only value."""

from __future__ import annotations

import copy
import difflib
import math
import numbers
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from locnb._core.words import listing

#: The names of a problem's sites, customers or scenarios, in order.
Labels = tuple[Hashable, ...]
T = TypeVar("T")


class InputError(ValueError):
    """Bad input. The message names its place, and what was expected.

    Examples:
        >>> import locnb
        >>> try:
        ...     locnb.Plan([0, -2])
        ... except locnb.InputError as error:
        ...     print(error)
        open[1] must be a whole number of at least 0, not -2.
    """

    __module__ = "locnb"


class InputWarning(UserWarning):
    """Input that was read by a guess. The message says what was guessed.

    To stop at any guess, call `warnings.simplefilter("error", locnb.InputWarning)`.
    """

    __module__ = "locnb"


def warn(message: str) -> None:
    """Tell of a guess each time: Python would show one message only once."""
    warnings.warn_explicit(message, InputWarning, "locnb", 0)


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the choice closest to a mistyped word, or nothing."""
    spellings = {str(choice).lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""


def _span(low: float, high: float, strict: bool) -> str:
    if math.isinf(high):
        return (
            ""
            if math.isinf(low)
            else f" above {low:g}"
            if strict
            else f" of at least {low:g}"
        )
    return (
        f" strictly between {low:g} and {high:g}"
        if strict
        else f" from {low:g} to {high:g}"
    )


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and math.isfinite(value)
    )


def number(
    value: Any,
    name: str,
    low: float = -math.inf,
    high: float = math.inf,
    strict: bool = False,
) -> float:
    if not (
        _is_number(value) and (low < value < high if strict else low <= value <= high)
    ):
        raise InputError(
            f"{name} must be a number{_span(low, high, strict)}, not {value!r}."
        )
    return float(value)


def integer(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf
) -> int:
    if not (_is_number(value) and value == int(value) and low <= value <= high):
        raise InputError(
            f"{name} must be a whole number{_span(low, high, False)}, not {value!r}."
        )
    return int(value)


def place(value: Any, name: str, at: Sequence[int]) -> str:
    if isinstance(value, pd.Series | pd.DataFrame):
        labels = (repr(axis.tolist()[i]) for axis, i in zip(value.axes, at))
        return f"{name}[{', '.join(labels)}]"
    return f"{name}[{', '.join(map(str, at))}]" if len(at) else name


def _refuse_masked(value: Any, name: str, at: tuple[int, ...] = ()) -> None:
    """NumPy drops a mask in silence, in a list of masked rows too."""
    if isinstance(value, list | tuple):
        if any(
            issubclass(kind, list | tuple | np.ma.MaskedArray)
            for kind in set(map(type, value))
        ):
            for row, item in enumerate(value):
                _refuse_masked(item, name, (*at, row))
    elif isinstance(value, np.ma.MaskedArray) and value.mask.any():
        cell = place(value, name, (*at, *np.argwhere(value.mask)[0].tolist()))
        raise InputError(
            f"{cell} is masked; expected a number. Fill it in: in a cost, distance or "
            "time, `.filled(math.inf)` says that the pair cannot be used."
        )


def array(
    value: Any,
    name: str,
    dimensions: Sequence[int] | None = None,
    signed: bool = False,
    unlimited: bool = False,
) -> np.ndarray:
    """A private copy as floats: at least 0 unless `signed`, inf if `unlimited`."""
    _refuse_masked(value, name)
    try:
        result = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        for at, cell in np.ndenumerate(np.array(value, dtype=object)):
            if isinstance(cell, list | tuple | np.ndarray):
                raise InputError(
                    f"The rows of {name} must all have the same length."
                ) from None
            try:
                float(cell)
            except (TypeError, ValueError):
                raise InputError(
                    f"{place(value, name, at)} is {cell!r}; expected a number."
                ) from None
        raise InputError(f"{name} must be an array of numbers.") from None
    if dimensions is not None and result.ndim not in dimensions:
        expected = " or ".join(map(str, dimensions))
        raise InputError(
            f"{name} must have {expected} dimensions, but its shape is {result.shape}."
        )
    if result.size == 0:
        raise InputError(f"{name} is empty.")
    bad = ~np.isfinite(result) if signed else ~np.isfinite(result) | (result < 0)
    bad = bad & (result != math.inf) if unlimited else bad
    if bad.any():
        at = tuple(int(i) for i in np.unravel_index(bad.argmax(), bad.shape))
        expected = "a finite number" if signed else "a finite number of at least 0"
        expected = "a number of at least 0, or inf" if unlimited else expected
        raise InputError(
            f"{place(value, name, at)} is {result[at]:g}; expected {expected}."
        )
    result.flags.writeable = False
    return result


def size(value: Any, name: str, most: int, rows: str, columns: str) -> None:
    """Refuse a table of more than `most` cells, before it is copied."""
    shape: Any = getattr(value, "shape", ())
    if isinstance(value, list | tuple) and value and hasattr(value[0], "__len__"):
        shape = len(value), len(value[0])
    if len(shape) == 2 and shape[0] * shape[1] > most:
        fits = f"{math.isqrt(most):,} {rows}"
        if rows != columns:
            fits = (
                f"{most // shape[1]:,} {rows} with these {columns}, or "
                f"{most // shape[0]:,} {columns} with these {rows}"
            )
        raise InputError(
            f"{name} is {shape[0]:,} × {shape[1]:,}, too large for this solver. It "
            f"takes at most {fits}."
        )


def positions(values: Sequence[int], name: str, size: int) -> np.ndarray:
    """Part of a plan as an index array, every entry below `size`."""
    for at, value in enumerate(values):
        if value >= size:
            raise InputError(
                f"{name}[{at}] is {value}; positions run from 0 to {size - 1}."
            )
    return np.array(values, dtype=np.int64)


def position(value: Any, name: str, names: Labels | None, count: int, kind: str) -> int:
    """Where a label stands. Among text labels or none, a number is a position."""
    if names and value in names:
        return names.index(value)
    if names and (
        isinstance(value, str) or not all(isinstance(label, str) for label in names)
    ):
        raise InputError(
            f"{name} names {value!r}, which is not a {kind}.{suggestion(value, names)}"
        )
    return integer(value, f"A position in {name}", 0, count - 1)


def fixed_open(given: Any, names: Labels | None, count: int, p: int) -> tuple[int, ...]:
    """The positions of the sites that must be among the `p` that open."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    found: list[int] = []
    for site in given if is_list else [given]:
        at = position(site, "fixed_open", names, count, "site")
        if at in found:
            raise InputError(f"fixed_open lists {site!r} more than once.")
        found.append(at)
    if len(found) > p:
        raise InputError(
            f"fixed_open lists {len(found)} sites, but p is {p} and includes them."
        )
    return tuple(sorted(found))


def plan(
    value: Any, customers: int, sites: int, needs_assignment: bool = True
) -> tuple[np.ndarray, Any]:
    """A plan's open sites and its assignment, as index arrays that fit the problem."""
    if not hasattr(value, "open"):
        raise InputError(
            "plan must be a locnb.Plan, such as result.plan, not "
            f"{type(value).__name__}."
        )
    opened, served = positions(value.open, "plan.open", sites), value.assignment
    if served is None and not needs_assignment:
        if not len(opened):
            raise InputError("plan.open is empty.")
        return opened, None
    if served is None or len(served) != customers:
        raise InputError(
            f"plan.assignment must have {customers} entries, but has "
            f"{len(served or ())}."
        )
    return opened, positions(served, "plan.assignment", sites)


def served_by_closed(
    opened: np.ndarray,
    served: np.ndarray,
    customers: Labels | None,
    sites: Labels | None,
) -> list[str]:
    return [
        f"Customer {name_of(customers, i)} is sent to {name_of(sites, served[i])}, "
        "which is not open."
        for i in np.flatnonzero(~np.isin(served, opened)).tolist()
    ]


def freeze(problem: object, **fields: object) -> None:
    """Set the fields of a frozen dataclass from its own constructor."""
    for name, value in fields.items():
        object.__setattr__(problem, name, value)


def replaced(problem: T, **fields: object) -> T:
    """A copy of a checked problem with other, trusted values in some fields."""
    other = copy.copy(problem)
    freeze(other, **fields)
    return other


def name_of(names: Labels | None, position: int) -> str:
    """A node's label, or else its number from 1, as in the papers."""
    return str(position + 1 if names is None else names[position])


def listed(names: Labels | None, positions: np.ndarray) -> str:
    """The first few of these nodes by name, and a count of the rest."""
    return listing(positions.tolist(), lambda position: name_of(names, position))
