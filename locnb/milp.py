"""The one module that calls a MILP solver, with the same honest answer on PuLP 3.3 and 4.x.

PuLP 3 calls a time-limited solve "Optimal", PuLP 4 returns a stats object, and both leave values in
the variables when there is no solution. `solve` hides all three.
"""

from __future__ import annotations

import math
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp
from scipy import sparse

from locnb._checks import InputError, suggestion
from locnb._clock import Clock
from locnb.result import OPTIMALITY_GAP, Status

__all__ = ["Solution", "check_solver", "solve"]

_INSTALL = {
    "COIN_CMD": "install CBC (`pip install pulp[cbc]`, or the system package coinor-cbc)",
    "COPT": "run `pip install coptpy` and get a licence",
    "CPLEX_PY": "run `pip install cplex` and get a licence",
    "CPSAT": "run `pip install ortools`",
    "CyLP": "run `pip install cylp`",
    "GLPK_CMD": "install glpsol (`conda install glpk`, or the system package glpk-utils)",
    "GUROBI": "run `pip install gurobipy` and get a licence",
    "MOSEK": "run `pip install mosek` and get a licence",
    "SCIP_PY": "run `pip install pyscipopt`",
    "XPRESS_PY": "run `pip install xpress` and get a licence",
}


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What the solver established. `bound` is infinite when it reports none."""

    status: Status
    objective: float
    bound: float
    seconds: float

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")

    def values(self, variables: Any) -> np.ndarray:
        """The values of a variable, or of nested lists of them, as an array of the same shape."""
        if not self.found:
            raise RuntimeError(f"There are no values to read: the solver's status is {self.status!r}.")
        if isinstance(variables, list | tuple):
            return np.array([self.values(item) for item in variables])
        return np.array(variables.value() or 0.0)


def _heed(highs: Any, clock: Clock) -> None:
    def interrupt(event: Any) -> None:
        if clock.stop[0]:
            event.interrupt()

    highs.setOptionValue("time_limit", clock.remaining)
    highs.cbMipInterrupt += interrupt


class _InterruptibleHiGHS(pulp.HiGHS):
    clock: Clock

    def callSolver(self, lp: Any, **_: Any) -> None:
        _heed(lp.solverModel, self.clock)
        self.clock.run(lp.solverModel.run)


class _Arrays:
    """A minimisation for HiGHS, built in blocks: the package's own models are too large for PuLP's pace."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": OPTIMALITY_GAP / 10, "mip_abs_gap": 0.0}
        for name, value in (options | {"mip_feasibility_tolerance": 1e-9}).items():
            self._highs.setOptionValue(name, value)

    def columns(self, cost: np.ndarray, upper: Any = math.inf, whole: bool = False) -> np.ndarray:
        """New variables from 0 to `upper`. Returns their numbers, in the shape of `cost`."""
        first, count = self._highs.getNumCol(), cost.size
        numbers = np.arange(first, first + count, dtype=np.int32)
        self._highs.addVars(count, np.zeros(count), np.broadcast_to(upper, cost.shape).astype(float).ravel())
        self._highs.changeColsCost(count, numbers, cost.ravel())
        self._highs.changeColsIntegrality(count, numbers, np.full(count, whole, dtype=np.uint8))
        return numbers.reshape(cost.shape)

    def rows(self, *terms: tuple[Any, np.ndarray], low: Any = -math.inf, high: Any = math.inf) -> None:
        """Constraints low <= sum of terms <= high. A term is coefficients and variables, rows × entries."""
        pairs = [np.broadcast_arrays(np.atleast_2d(values), variables) for values, variables in terms]
        count = max(len(values) for values, _ in pairs)
        values, variables = (
            np.hstack([np.broadcast_to(pair[side], (count, pair[side].shape[1])) for pair in pairs])
            for side in (0, 1)
        )
        starts = np.arange(count + 1) * values.shape[1]
        block = sparse.csr_array((values.astype(float).ravel(), variables.ravel(), starts))
        block.eliminate_zeros()
        low, high = (np.broadcast_to(limit, count).astype(float) for limit in (low, high))
        self._highs.addRows(count, low, high, block.nnz, block.indptr[:-1], block.indices, block.data)

    def solve(self, clock: Clock, start: tuple[np.ndarray, np.ndarray] | None = None) -> tuple[Any, float]:
        """The best values or None, and a bound: infinite if there is no solution. Call inside `clock.run`."""
        highs = self._highs
        if start is not None:
            highs.setSolution(start[0].size, start[0].ravel(), start[1].astype(float).ravel())
        _heed(highs, clock)
        # Presolve and the first LP heed no interrupt, so wait for HiGHS only a little past one.
        worker = threading.Thread(target=highs.run, daemon=True)
        worker.start()
        while worker.is_alive() and not clock.expired:
            worker.join(0.02)
        worker.join(2)
        if worker.is_alive():
            return None, -math.inf
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, math.inf
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(highs.getSolution().col_value) if found else None, info.mip_dual_bound


def check_solver(name: object) -> str:
    """PuLP's spelling of a solver's name. Raises `InputError` if it is unknown or not installed."""
    known = {solver.lower(): solver for solver in pulp.listSolvers()}
    solver = known.get(str(name).lower())
    if solver is None:
        hint = suggestion(name, known.values())
        if "cbc" in str(name).lower():
            hint = f" For CBC, {_INSTALL['COIN_CMD']} and use 'COIN_CMD'."
        raise InputError(f"solver {name!r} is not one of PuLP's: {', '.join(sorted(known.values()))}.{hint}")
    if not _get(solver).available():
        how = _INSTALL.get(solver, "install it from its maker and put it on the PATH")
        raise InputError(f"solver {solver!r} is not installed: {how}. 'HiGHS' comes with locnb.")
    return solver


def _get(name: str, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # PuLP 3.3 on its own bundled CBC
        try:
            return pulp.getSolver(name, msg=False, **options)
        except TypeError:  # a few solvers take no gap
            options.pop("gapRel", None)
            return pulp.getSolver(name, msg=False, **options)


def _highs_answer(model: Any) -> tuple[Status, float | None]:
    highs, states = model.solverModel, highspy.HighsModelStatus
    state, info = highs.getModelStatus(), highs.getInfo()
    if state == states.kInfeasible:
        return "infeasible", None
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible and state != states.kUnbounded
    status: Status = "optimal" if state == states.kOptimal else "feasible" if found else "unknown"
    if not (found and model.isMIP()):
        return status, None
    # PuLP 3 hands HiGHS the objective without its constant or sense, so only the distance carries over.
    return status, abs(info.objective_function_value - info.mip_dual_bound)


def _other_answer(model: Any, answer: Any) -> Status:
    if isinstance(answer, int):
        proved, found = model.sol_status == 1, model.sol_status in (1, 2)
        infeasible = answer == -1
    else:
        proved, found = answer.status.name in ("Optimal", "GapLimit"), answer.has_solution
        infeasible = answer.status.name == "Infeasible"
    return "infeasible" if infeasible else "unknown" if not found else "optimal" if proved else "feasible"


def solve(model: Any, *, solver: str = "HiGHS", time_limit: float | None = None) -> Solution:
    """Solve a `pulp.LpProblem` to a relative gap below 1e-6, or until `time_limit` seconds pass.

    With HiGHS, Ctrl-C also ends the search and keeps its best solution.
    """
    name, clock, gap = check_solver(solver), Clock(time_limit), OPTIMALITY_GAP / 10
    if name == "HiGHS":
        engine = _InterruptibleHiGHS(msg=False, gapRel=gap, gapAbs=0.0)
        engine.clock = clock
        model.solve(engine)
        status, distance = _highs_answer(model)
    else:
        limit = {"timeLimit": math.ceil(clock.remaining)} if math.isfinite(clock.remaining) else {}
        status, distance = _other_answer(model, model.solve(_get(name, gapRel=gap, **limit))), None
        if clock.expired and status in ("optimal", "infeasible"):  # some solvers say either at their limit
            status = "feasible" if status == "optimal" else "unknown"
    sign = -1 if model.sense == pulp.LpMaximize else 1
    if status in ("infeasible", "unknown"):
        bound = sign * math.inf * (1 if status == "infeasible" else -1)
        return Solution(status=status, objective=sign * math.inf, bound=bound, seconds=clock.seconds)
    objective = float(pulp.value(model.objective) or 0.0)
    if distance is None:
        distance = 0.0 if status == "optimal" else math.inf
    return Solution(
        status=status, objective=objective, bound=objective - sign * distance, seconds=clock.seconds
    )
