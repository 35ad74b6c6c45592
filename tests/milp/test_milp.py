"""Runs on PuLP 3.3 and 4.x, so it may need nothing but the solver stack."""

import _thread
import itertools
import math
import signal
import threading

import highspy
import numpy as np
import pulp
import pytest

from locnb import InputError, milp

SOLVERS = pulp.listSolvers(onlyAvailable=True)


def knapsack(sense=pulp.LpMaximize):
    worth, weight = np.array([9, 7, 6, 5, 4]), np.array([6, 5, 4, 3, 3])
    model = pulp.LpProblem("knapsack", sense)
    x = model.add_variable_matrix("x", range(5), cat="Binary")
    sign = 1 if sense == pulp.LpMaximize else -1
    model += sign * (pulp.lpDot(worth.tolist(), x) + 100)
    model += pulp.lpDot(weight.tolist(), x) <= 10
    best = max(
        worth @ pick
        for pick in itertools.product((0, 1), repeat=5)
        if weight @ pick <= 10
    )
    return model, x, worth, sign * (best + 100)


def market_split(slack):
    """Beyond any solver; with slack it has easy solutions and no easy proof."""
    rows = np.random.default_rng(0).integers(0, 100, (7, 60)).tolist()
    model = pulp.LpProblem("split", pulp.LpMinimize)
    x = model.add_variable_matrix("x", range(60), cat="Binary")
    short = model.add_variable_matrix("short", range(7), 0, None if slack else 0)
    model += pulp.lpSum(short) + 5
    for row, s in zip(rows, short):
        model += pulp.lpDot(row, x) + s == sum(row) // 2
    return model, x


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_optimum_with_a_constant_in_either_sense(solver, sense):
    model, x, worth, best = knapsack(sense)
    solution = milp.solve(model, solver=solver.lower())
    assert solution.status == "optimal"
    assert (solution.objective, solution.bound) == pytest.approx((best, best))
    assert worth @ solution.values(x) + 100 == pytest.approx(abs(best))


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasible_model_gives_no_values(solver):
    model, x, *_ = knapsack()
    model += pulp.lpSum(x) >= 4
    solution = milp.solve(model, solver=solver)
    assert solution.status == "infeasible"
    with pytest.raises(RuntimeError, match="no values"):
        solution.values(x)


@pytest.mark.parametrize("solver", SOLVERS)
def test_time_limited_solve_is_not_called_optimal(solver):
    solution = milp.solve(market_split(slack=True)[0], solver=solver, time_limit=1)
    assert solution.status == "feasible"
    assert solution.bound < solution.objective
    assert solver != "HiGHS" or solution.bound == pytest.approx(5)


def test_time_limit_without_a_solution_is_unknown():
    solution = milp.solve(market_split(slack=False)[0], time_limit=0.2)
    assert (solution.status, solution.objective) == ("unknown", math.inf)


def test_ctrl_c_keeps_the_best_solution():
    model, _ = market_split(slack=True)
    # A background job ignores SIGINT, and this file also runs without conftest.py.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, _thread.interrupt_main).start()
    solution = milp.solve(model, time_limit=120)
    assert solution.status == "feasible" and solution.seconds < 120


def test_matrix_names_do_not_collide_past_eleven_nodes():
    model = pulp.LpProblem("grid", pulp.LpMinimize)
    x = model.add_variable_matrix("x", (range(13), range(13)), 0)
    model += pulp.lpSum(x)
    for i, j in itertools.product(range(13), repeat=2):
        model += x[i][j] >= 13 * i + j
    assert milp.solve(model).values(x).ravel() == pytest.approx(np.arange(169))


def test_unknown_and_missing_solvers_say_what_to_do(monkeypatch):
    with pytest.raises(InputError, match="Did you mean 'HiGHS'"):
        milp.check_solver("hihgs")
    with pytest.raises(InputError, match="COIN_CMD'"):
        milp.check_solver("cbc")
    monkeypatch.setattr(pulp.GUROBI, "available", lambda self: False)
    with pytest.raises(InputError, match="pip install gurobipy"):
        milp.check_solver("GUROBI")


@pytest.mark.parametrize("name", ["CP-SAT", "CPSAT", "glop", "CLARABEL", "CHOCO_CMD"])
def test_a_solver_that_would_change_the_model_is_refused_by_name(name):
    with pytest.raises(
        InputError, match=f"(?i)'{name.replace('-', '')}' has no (integer|continuous)"
    ):
        milp.check_solver(name)
    with pytest.raises(InputError, match="variables, which these models need"):
        milp.solve(market_split(slack=True)[0], solver=name)


@pytest.mark.parametrize("state", [*highspy.HighsModelStatus.__members__], ids=str)
def test_only_highs_own_proof_is_called_one(state, monkeypatch):
    monkeypatch.setattr(
        highspy.Highs,
        "getModelStatus",
        lambda self: getattr(highspy.HighsModelStatus, state),
    )
    solution = milp.solve(knapsack()[0])
    assert (solution.status == "optimal") == (state == "kOptimal")
    assert (solution.status == "infeasible") == (state == "kInfeasible")
    assert "Error" not in state or (
        solution.status == "unknown" and "error" in solution.message
    )


@pytest.mark.parametrize("kind", ["Integer", "Continuous"])
def test_an_unbounded_model_is_not_called_infeasible(kind):
    model = pulp.LpProblem("unbounded", pulp.LpMaximize)
    x, y = model.add_variable_matrix("x", range(2), 0, cat=kind)
    model += x + y
    model += x - y <= 1
    solution = milp.solve(model)
    assert solution.status == "unknown" and "nbounded" in solution.message


def big_m(size):
    """To switch x on costs more than x earns, so the optimum is 0."""
    model = pulp.LpProblem("big_m", pulp.LpMaximize)
    x, y = model.add_variable("x", 0, 10), model.add_variable("y", cat="Binary")
    model += x - 100 * y
    model += x <= size * y, "switch"
    return model


def test_a_row_that_highs_refuses_is_named():
    with pytest.raises(InputError, match="constraint switch, in which y .* -1e\\+15"):
        milp.solve(big_m(1e15))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("size", [1e3, 1e9, 1e14])
def test_a_big_m_never_gives_a_false_optimum(solver, size):
    solution = milp.solve(big_m(size), solver=solver)
    assert solution.found or size > 1e3
    assert not solution.found or solution.objective == pytest.approx(0, abs=1e-6)


def test_a_point_that_breaks_a_row_is_not_a_solution():
    # HiGHS takes so small a coefficient for 0, and so fills x to its bound.
    model = pulp.LpProblem("tiny", pulp.LpMaximize)
    x = model.add_variable("x", 0, 1e13)
    model += x
    model += 1e-12 * x <= 1, "room"
    solution = milp.solve(model)
    assert solution.status == "unknown" and "constraint room by 9" in solution.message


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_needs_no_objective(solver):
    model = pulp.LpProblem("feasibility")
    x = model.add_variable("x", 0, 5, cat="Integer")
    model += 2 * x == 6
    solution = milp.solve(model, solver=solver)
    assert (solution.status, solution.objective, solution.values(x)) == (
        "optimal",
        0,
        3,
    )
