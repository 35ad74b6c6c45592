"""Solve a PuLP model, with the same honest answer on PuLP 3.3 and 4.x.

PuLP 3 calls a time-limited solve "Optimal", PuLP 4 returns a stats object, and both
leave values in the variables when there is no solution. `solve` hides all three.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pulp

from locnb._core.checks import InputError
from locnb._core.clock import Clock
from locnb._core.results import Status
from locnb.milp import _highs, _solvers
from locnb.milp._model import GAP

# HiGHS refuses a row with a coefficient this large.
_LARGEST_COEFFICIENT = 1e15
_BROKEN = 1e-3  # of a row's size: far beyond any solver's tolerance

#: A PuLP variable, or lists of them nested to any depth.
Variables: TypeAlias = "pulp.LpVariable | list[Variables] | tuple[Variables, ...]"


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What a solver established about a model. Made by `solve`.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown".
        objective: that of the best solution; infinite if there is none.
        bound: no solution is better; infinite if the solver reports none.
        seconds: the time taken.
        message: with the status "unknown", HiGHS's words if it failed or the model is
            unbounded, or the name of a constraint that the solver's point breaks.
    """

    status: Status
    objective: float
    bound: float
    seconds: float
    message: str = ""

    @property
    def found(self) -> bool:
        """Whether there is a solution to read."""
        return self.status in ("optimal", "feasible")

    def values(self, variables: Variables) -> np.ndarray:
        """Read the values of some variables.

        Returns:
            An array in the shape of `variables`. Whole numbers are exact only to the
            solver's tolerance, so round them.

        Raises:
            RuntimeError: no solution was found.

        Examples:
            >>> import pulp
            >>> from locnb import milp
            >>> model = pulp.LpProblem("depots", pulp.LpMinimize)
            >>> y = [model.add_variable(f"y{j}", cat="Binary") for j in range(3)]
            >>> model += 5 * y[0] + 3 * y[1] + 4 * y[2]
            >>> model += pulp.lpSum(y) == 2
            >>> (milp.solve(model).values(y) > 0.5).tolist()
            [False, True, True]
        """
        if not self.found:
            raise RuntimeError(
                f"There are no values to read: the solver's status is {self.status!r}."
            )
        if isinstance(variables, list | tuple):
            return np.array([self.values(item) for item in variables])
        return np.array(variables.value() or 0.0)


class _HiGHS(pulp.HiGHS):
    """PuLP builds the model and reads the values back. The run is ours."""

    clock: Clock
    answer: _highs.Answer

    def buildSolverModel(self, lp: pulp.LpProblem, **options: Any) -> None:
        try:
            super().buildSolverModel(lp, **options)
        except pulp.PulpSolverError as error:  # PuLP 4 notices, and PuLP 3 does not
            raise InputError(_refusal(lp, str(error))) from None
        if lp.solverModel.getNumRow() != len(lp.constraints()):
            raise InputError(_refusal(lp, "HiGHS: cannot add every constraint"))

    def callSolver(self, lp: pulp.LpProblem, **_: Any) -> None:
        clock = self.clock
        self.answer = clock.run(
            lambda: _highs.run(lp.solverModel, GAP, lambda: clock.remaining)
        )


def _title(row: pulp.LpConstraint, position: int) -> str:
    return f"constraint {row.name or position + 1}"


def _refusal(model: pulp.LpProblem, complaint: str) -> str:
    """A sentence on why HiGHS refused the model, and what to change."""
    for position, row in enumerate(model.constraints()):
        for variable, coefficient in row.items():
            if abs(coefficient) >= _LARGEST_COEFFICIENT:
                return (
                    f"HiGHS refuses {_title(row, position)}, in which {variable.name} "
                    f"has the coefficient {coefficient:g}. Keep each below "
                    f"{_LARGEST_COEFFICIENT:g}: use larger units, or a smaller big M."
                )
    return f"{complaint}. Keep each bound and right-hand side below 1e20."


def _broken_row(model: pulp.LpProblem) -> str:
    """A sentence on the first row that fails once the integers are rounded.

    Beside a huge coefficient, a value within tolerance of 0 can switch a row off.
    """
    values = {}
    for variable in model.variables():
        value = variable.value() or 0.0
        is_whole = variable.cat != pulp.LpContinuous
        values[variable.name] = round(value) if is_whole else value
    for position, row in enumerate(model.constraints()):
        terms = [factor * values[variable.name] for variable, factor in row.items()]
        total, low, high = sum(terms), row.getLb(), row.getUb()
        excess = max(
            0 if low is None else low - total, 0 if high is None else total - high
        )
        if excess > _BROKEN * max(sum(map(abs, terms)), 1):
            return (
                f"The solver's point breaks {_title(row, position)} by {excess:g}. Its "
                "coefficients range too widely: use other units, or a smaller big M."
            )
    return ""


def _by_highs(model: pulp.LpProblem, clock: Clock) -> tuple[Status, float, str]:
    """The status, the distance from objective to bound, and any failure."""
    engine = _HiGHS(msg=False)
    engine.clock = clock
    # PuLP has no entry for some of HiGHS's statuses, and reads values that are not
    # there.
    with contextlib.suppress(KeyError, IndexError):
        model.solve(engine)
    values, bound, ending = engine.answer
    if ending == "infeasible":
        return "infeasible", math.inf, ""
    if values is None:
        return "unknown", math.inf, "" if ending == "stopped" else f"HiGHS: {ending}."
    # PuLP 3 drops the objective's constant and sense, so only the distance carries
    # over.
    distance = abs(model.solverModel.getInfo().objective_function_value - bound)
    return "optimal" if ending == "optimal" else "feasible", distance, ""


def _status(model: pulp.LpProblem, answer: Any) -> Status:
    """Read what `model.solve` returned: a code in PuLP 3, and statistics in PuLP 4."""
    if isinstance(answer, int):
        proved, found = model.sol_status == 1, model.sol_status in (1, 2)
        infeasible = answer == -1
    else:
        proved = answer.status.name in ("Optimal", "GapLimit")
        found, infeasible = answer.has_solution, answer.status.name == "Infeasible"
    if infeasible:
        return "infeasible"
    if not found:
        return "unknown"
    return "optimal" if proved else "feasible"


def _by_another(
    model: pulp.LpProblem, name: str, clock: Clock
) -> tuple[Status, float, str]:
    limit = (
        {"timeLimit": math.ceil(clock.remaining)}
        if math.isfinite(clock.remaining)
        else {}
    )
    status = _status(model, model.solve(_solvers.engine(name, gapRel=GAP, **limit)))
    # Some solvers say "optimal" or "infeasible" when they have only run out of time.
    if clock.expired and status in ("optimal", "infeasible"):
        status = "feasible" if status == "optimal" else "unknown"
    return status, 0.0 if status == "optimal" else math.inf, ""


def solve(
    model: pulp.LpProblem, *, solver: str = "HiGHS", time_limit: float | None = None
) -> Solution:
    """Solve a PuLP model to a relative gap below 1e-6.

    The model goes to the solver as it is written, so the answer holds within that
    solver's tolerances. With HiGHS, Ctrl-C ends the search and keeps its best solution.

    Args:
        solver: PuLP's name for it. HiGHS comes with locnb.
        time_limit: seconds, after which the best solution so far is returned.

    Returns:
        The status, objective and bound, and a way to read the variables.

    Raises:
        InputError: the solver is unknown, not installed, or lacks the model's kind of
            variables; HiGHS refuses a number as too large; or `time_limit` is negative.

    Examples:
        >>> import pulp
        >>> from locnb import milp
        >>> model = pulp.LpProblem("depots", pulp.LpMinimize)
        >>> y = [model.add_variable(f"y{j}", cat="Binary") for j in range(3)]
        >>> model += 5 * y[0] + 3 * y[1] + 4 * y[2]
        >>> model += pulp.lpSum(y) == 2
        >>> solution = milp.solve(model)
        >>> solution.status, round(solution.objective)
        ('optimal', 7)
    """
    kinds = {
        "continuous" if v.cat == pulp.LpContinuous else "integer"
        for v in model.variables()
    }
    name, clock = _solvers.suitable(solver, kinds), Clock(time_limit)
    status, distance, message = (
        _by_highs(model, clock) if name == "HiGHS" else _by_another(model, name, clock)
    )
    if status in ("optimal", "feasible") and (broken := _broken_row(model)):
        status, message = "unknown", broken
    sign = -1 if model.sense == pulp.LpMaximize else 1
    if status in ("infeasible", "unknown"):
        objective = sign * math.inf
        bound = objective if status == "infeasible" else -objective
    else:
        value = None if model.objective is None else pulp.value(model.objective)
        objective = float(value or 0.0)
        bound = objective - sign * distance
    return Solution(
        status=status,
        objective=objective,
        bound=bound,
        seconds=clock.seconds,
        message=message,
    )
