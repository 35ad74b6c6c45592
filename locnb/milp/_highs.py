"""Run HiGHS and read its answer.

It imports nothing from locnb, so that it starts quickly as a process of its own.
HiGHS keeps its own feasibility tolerances: with tighter ones it proves wrong optima
(ERGO-Code/HiGHS, issues 2033 and 3258).
"""

import math
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable

import highspy
import numpy as np

#: A solution or None, a lower bound, and how the search ended: "optimal", "infeasible",
#: "stopped" by a limit, or in HiGHS's own words if it failed.
Answer = tuple[np.ndarray | None, float, str]
NOTHING: Answer = None, -math.inf, "stopped"

_State = highspy.HighsModelStatus
_LIMITS = ("Limit", "Interrupt", "kObjectiveBound", "kObjectiveTarget")


def _answer(highs: highspy.Highs) -> Answer:
    state, info = highs.getModelStatus(), highs.getInfo()
    if state == _State.kInfeasible:
        return None, math.inf, "infeasible"
    if state != _State.kOptimal and not state.name.endswith(_LIMITS):
        return None, -math.inf, highs.modelStatusToString(state)
    ending = "optimal" if state == _State.kOptimal else "stopped"
    if info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    else:  # a linear program has no bound until it is solved
        bound = info.objective_function_value if ending == "optimal" else -math.inf
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        return np.array(highs.getSolution().col_value), bound, ending
    if ending == "optimal":
        return None, -math.inf, "Optimal, but its solution breaks the constraints"
    return None, bound, ending


def run(highs: highspy.Highs, gap: float, left: Callable[[], float]) -> Answer:
    """Solve the model in `highs` to a relative gap, while `left()` seconds remain."""

    def check_time(event: highspy.HighsCallbackEvent) -> None:
        if left() <= 0:
            event.interrupt()

    highs.cbMipInterrupt += check_time
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_abs_gap", 0.0)
    while True:
        highs.setOptionValue("time_limit", left())
        highs.run()
        answer = _answer(highs)
        searched = answer[2] == "infeasible" and highs.getInfo().mip_node_count > 0
        if (
            searched
            or answer[2] in ("optimal", "stopped")
            or highs.getOptions().presolve == "off"
        ):
            return answer
        # A failure, or a claim of infeasibility without a search, may be presolve's.
        highs.setOptionValue("presolve", "off")
        highs.clearSolver()


def loaded(
    arrays: tuple[np.ndarray, ...],
    start: tuple[np.ndarray, np.ndarray] | None,
    presolve: bool,
    cutoff: float,
) -> highspy.Highs:
    """HiGHS with a minimisation in it, and perhaps some variables' starting values."""
    cost, upper, whole, low, high, first, column, value = arrays
    highs, numbers = highspy.Highs(), np.arange(len(cost), dtype=np.int32)
    highs.setOptionValue("output_flag", False)
    # Presolve cuts off optima beside such small coefficients.
    if not presolve or abs(value).min() < 1e-3:
        highs.setOptionValue("presolve", "off")
    if cutoff < math.inf:  # the caller has its plan, so spend nothing on finding one
        highs.setOptionValue("objective_bound", cutoff)
        highs.setOptionValue("mip_pscost_minreliable", 0)
        highs.setOptionValue("mip_heuristic_effort", 0.0)
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            highs.setOptionValue(f"mip_heuristic_run_{name}", False)
    statuses = [
        highs.addVars(len(cost), np.zeros(len(cost)), upper),
        highs.changeColsCost(len(cost), numbers, cost),
        highs.changeColsIntegrality(len(cost), numbers, whole),
        highs.addRows(len(low), low, high, len(value), first, column, value),
    ]
    if highspy.HighsStatus.kError in statuses:
        raise ValueError("HiGHS refused a model that was not scaled for it.")
    if start is not None:
        highs.setSolution(len(start[0]), *start)
    return highs


def _serve() -> None:
    """Read a model, and write each better answer, until done or killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints now and then, whatever its options
    *model, gap = pickle.load(sys.stdin.buffer)
    highs, sent_bound = loaded(*model), -math.inf

    def send(answer: Answer) -> None:
        pickle.dump(answer, output)
        output.flush()

    def send_solution(event: highspy.HighsCallbackEvent) -> None:
        send((np.array(event.data_out.mip_solution), sent_bound, "stopped"))

    def send_bound(event: highspy.HighsCallbackEvent) -> None:
        nonlocal sent_bound
        if event.data_out.mip_dual_bound > sent_bound:
            sent_bound = event.data_out.mip_dual_bound
            send((None, sent_bound, "stopped"))

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    highs.cbMipImprovingSolution += send_solution
    highs.cbMipInterrupt += send_bound
    send(run(highs, gap, lambda: math.inf))
    os._exit(0)


if __name__ == "__main__":
    _serve()
