"""One run of one method on one problem."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from locnb._core.results import Plan, Result
from locnb.papers._judge import VALID, AnyProblem, Verdict, judge, same
from locnb.papers._timing import Stopwatch

#: `method(rng, problem)` takes a NumPy `Generator`, and returns a `Plan` or a `Result`.
Method = Callable[[np.random.Generator, Any], Plan | Result]
#: `measure(result, problem, exact)` returns a dict of further values, by column.
Measure = Callable[[Result, Any, Result], Mapping[str, object]]


class Point(NamedTuple):
    """An improvement. `step` is NaN where no history tells it."""

    step: float
    seconds: float
    objective: float


class Trial(NamedTuple):
    verdict: Verdict
    seconds: float
    cpu_seconds: float
    alone: bool
    curve: list[Point]
    extras: dict[str, object]


def _own_copy(problem: AnyProblem) -> AnyProblem:
    """A copy for one run, so that a method's changes reach no other run or check."""
    other = copy.deepcopy(problem)
    for name, value in vars(problem).items():
        if isinstance(value, np.ndarray):  # or Numba would compile for a second type
            getattr(other, name).flags.writeable = value.flags.writeable
    return other


def _reported(answer: object, cost: float) -> np.ndarray:
    """Rows of step, seconds and objective; none if the method misprices its plan."""
    try:
        if isinstance(answer, Result) and same(answer.objective, cost):
            rows = [row[:3] for row in answer.history]
            return np.array(rows, float).reshape(len(rows), 3)
    except (TypeError, ValueError, LookupError):
        pass
    return np.empty((0, 3))


def _unreported(answer: object, elapsed: float) -> float:
    """The part of the measured time that the answer's own `seconds` leave out."""
    own = getattr(answer, "seconds", 0)
    return elapsed - own if isinstance(own, float) and 0 < own < elapsed else 0


def _curve(answer: object, cost: float, watch: Stopwatch) -> list[Point]:
    """The best cost so far, ending at the plan that was priced.

    A history holds no plans, so it cannot be priced. It is used only as far as it
    agrees with what was measured.
    """
    steps, times, costs = _reported(answer, cost).T
    last = times.max(initial=0)
    if last > watch.elapsed:  # the method's own clock ran on while Numba compiled
        times = np.maximum(times - watch.compiling, 0)
    timed = (
        0 < last <= 1.01 * (watch.elapsed + watch.compiling)
        and (np.diff(times, prepend=0) >= 0).all()
    )
    curve: list[Point] = []
    if timed:
        # Time that the Result leaves out, such as earlier restarts, comes first.
        times = times + _unreported(answer, watch.elapsed)
        times = watch.seconds * np.minimum(times / max(watch.elapsed, 1e-9), 1)
        best = math.inf
        for step, time, value in zip(steps.tolist(), times.tolist(), costs.tolist()):
            if same(value, cost):
                return [*curve, Point(step, time, cost)]
            if cost < value < best:
                curve.append(Point(step, time, value))
                best = value
    return [*curve, Point(math.nan, watch.seconds, cost)]


def trial(
    method: Method,
    rng: np.random.Generator,
    problem: AnyProblem,
    exact: Result,
    measure: Measure | None,
) -> Trial:
    """Run and time a method once, and judge its answer."""
    given = _own_copy(problem)
    answer, failure = None, None
    with Stopwatch() as watch:
        try:
            answer = method(rng, given)
        except (Exception, SystemExit) as error:
            failure = Verdict("error", f"{type(error).__name__}: {error}")
    if watch.interrupted:
        raise KeyboardInterrupt
    verdict = failure or judge(problem, answer, exact)
    curve = _curve(answer, verdict.objective, watch) if verdict.status in VALID else []
    extras: dict[str, object] = {}
    if measure and verdict.status != "error" and answer is not None:
        if not isinstance(answer, Result):
            answer = Result("unknown", plan=answer, objective=verdict.objective)
        extras = dict(measure(answer, problem, exact))
    return Trial(verdict, watch.seconds, watch.cpu_seconds, watch.alone, curve, extras)
