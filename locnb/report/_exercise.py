"""Checks of a student's answers, which explain a mistake and do not stop a notebook."""

from __future__ import annotations

import contextlib
import functools
import math
import numbers
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from locnb._core.results import Plan, Result

_NO_RETURN = "your function returned nothing. Is a `return` missing?"


def _plain(value: Any) -> Any:
    """Arrays, series and tuples as lists, and NumPy's numbers as Python's."""
    if isinstance(value, np.ndarray) or hasattr(value, "to_numpy"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return {item.item() if isinstance(item, np.generic) else item for item in value}
    return value.item() if isinstance(value, np.generic) else value


def _shown(value: object) -> str:
    value = _plain(value)
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, list):
        return f"[{', '.join([*map(_shown, value[:12]), *['…'] * (len(value) > 12)])}]"
    if value is None or isinstance(value, int | str | set | Mapping):
        return reprlib.repr(value)
    return f"a value of the type {type(value).__name__}"


def _advice(got: object, wanted: object) -> str:
    """A hint at the likely mistake, where the two values suggest one."""
    if hasattr(got, "objective") and isinstance(wanted, numbers.Real):
        return "Return a number, such as its `objective`."
    if isinstance(got, Result | Plan) and isinstance(wanted, list | set):
        return "Return the part of it that the exercise asks for."
    roundings = [round(wanted, k) for k in range(7)] if type(wanted) is float else []
    if isinstance(got, numbers.Real) and got and got in roundings:
        return "That looks rounded: return the value with all its digits."
    return ""


def _difference(got: Any, wanted: Any, rel: float, within: float) -> str:
    """What is wrong with `got`, or "" if nothing is."""
    if isinstance(got, list) and isinstance(wanted, list):
        if len(got) != len(wanted):
            return f"got {len(got)} values, {_shown(got)}, but expected {len(wanted)}."
        for at, (one, right) in enumerate(zip(got, wanted)):
            if fault := _difference(one, right, rel, within):
                return f"at position {at}, {fault}"
        return ""
    if isinstance(wanted, set) and isinstance(got, list):  # in any order
        is_right = len(got) == len(wanted) and all(item in got for item in wanted)
    elif isinstance(got, numbers.Real) and isinstance(wanted, float):
        is_right = math.isclose(got, wanted, rel_tol=rel, abs_tol=within)
    else:
        alike = isinstance(got, numbers.Real) or type(got) is type(wanted)
        is_right = alike and got == wanted
    fault = f"got {_shown(got)}, but expected {_shown(wanted)}. {_advice(got, wanted)}"
    return "" if is_right else fault.strip()


def expect(
    got: object, wanted: object, *, when: str, rel: float = 1e-5, within: float = 1e-9
) -> None:
    """In an exercise's check, compare an answer with the right one.

    Args:
        wanted: a number, a word, a set, or a sequence or array of these. Only floats
            have a tolerance, and only a set may come in any order.
        when: the case, such as "with p = 2".
        rel: the relative tolerance for a float.
        within: the absolute tolerance for a float.

    Raises:
        AssertionError: the two differ. It says what it got and what it expected.

    Examples:
        >>> from locnb import report
        >>> report.expect([2, 0], {0, 2}, when="with p = 2")
        >>> report.expect([4, 7], [4, 6], when="with p = 2")
        Traceback (most recent call last):
        AssertionError: with p = 2: at position 1, got 7, but expected 6.
    """
    if fault := _difference(_plain(got), _plain(wanted), rel, within):
        raise AssertionError(f"{when}: {fault}")


class _Watch:
    """Records what a student's functions return, and whether they raised an error."""

    def __init__(self) -> None:
        self.returned: list[Any] = []
        self.raised = self.missing_return = False

    def wrap(self, answer: Any) -> Any:
        if not callable(answer) or isinstance(answer, type):
            return answer
        promised = getattr(answer, "__annotations__", {}).get("return", Any)

        @functools.wraps(answer, updated=())
        def watched(*given: Any, **named: Any) -> Any:
            try:
                value = answer(*given, **named)
            except Exception:
                self.raised = True
                raise
            self.returned = [value]
            self.missing_return = value is None and "None" not in str(promised)
            return value

        return watched


def _fault(check: Callable[..., None], answers: Iterable[object]) -> str | None:
    """Why the answers are wrong. An error in a student's own code is raised."""
    watch = _Watch()
    try:
        # nbgrader gives no marks to a cell that writes to stderr, as a warning does.
        with contextlib.redirect_stderr(sys.stdout):
            check(*map(watch.wrap, answers))
    except Exception as error:
        is_verdict = isinstance(error, AssertionError)
        if watch.raised or not watch.returned:
            if is_verdict:
                return str(error)
            raise
        if watch.missing_return:
            return _NO_RETURN
        if is_verdict:
            return str(error)
        return (
            f"your function returned {_shown(watch.returned[0])}, and the check cannot "
            f"use that ({error}). See what the exercise asks it to return."
        )
    return None


def exercise(check: Callable[..., None]) -> Callable[..., None]:
    """Decorate an exercise's check, so that it prints its finding and does not raise.

    An error in the student's own function is still raised, since its traceback shows
    the line.

    Args:
        check: takes the student's answers, and tests them with `expect` or `assert`.

    Returns:
        A function of the same answers. With `strict=True` it raises for a wrong or
        missing answer too, as automatic marking needs.

    Examples:
        >>> from locnb import report
        >>> @report.exercise
        ... def check(answer):
        ...     report.expect(answer([4, 9]), 9, when="for the costs 4 and 9")
        >>> check(max)
        Correct.
        >>> check(sum)
        Not right yet: for the costs 4 and 9: got 13, but expected 9.
    """

    @functools.wraps(check)
    def run(*answer: object, strict: bool = False) -> None:
        try:
            fault = _fault(check, answer)
        except NotImplementedError:
            if strict:
                raise
            print("Not attempted yet.")
            return
        if strict and fault is not None:
            raise AssertionError(fault)
        print("Correct." if fault is None else f"Not right yet: {fault}")

    return run
