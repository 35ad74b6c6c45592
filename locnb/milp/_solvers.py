"""Which of PuLP's solvers can solve the notebooks' models, and how to get them."""

from __future__ import annotations

import warnings

import pulp

from locnb._core.checks import InputError, suggestion

_INSTALL = {
    "COIN_CMD": "install CBC (`pip install pulp[cbc]`, or the package coinor-cbc)",
    "COPT": "run `pip install coptpy` and get a licence",
    "CPLEX_PY": "run `pip install cplex` and get a licence",
    "CyLP": "run `pip install cylp`",
    "GLPK_CMD": "install glpsol (`conda install glpk`, or the package glpk-utils)",
    "GUROBI": "run `pip install gurobipy` and get a licence",
    "MOSEK": "run `pip install mosek` and get a licence",
    "SCIP_PY": "run `pip install pyscipopt`",
    "XPRESS_PY": "run `pip install xpress` and get a licence",
}

# These would round a continuous variable or relax a whole one, and still say "optimal".
_LACKS = {
    "CHOCO_CMD": "continuous",
    "CPSAT": "continuous",
    "CLARABEL": "integer",
    "GLOP": "integer",
}


def check_solver(name: object) -> str:
    """Check that a solver is installed, and can solve the notebooks' models.

    Returns:
        PuLP's spelling of its name.

    Raises:
        InputError: it is unknown, not installed, or unable to solve a model with both
            integer and continuous variables.

    Examples:
        >>> from locnb import milp
        >>> milp.check_solver("highs")
        'HiGHS'
    """
    return suitable(name, {"continuous", "integer"})


def suitable(name: object, kinds: set[str]) -> str:
    """PuLP's spelling of an installed solver that has these kinds of variables."""
    known = {_letters(solver): solver for solver in [*pulp.listSolvers(), *_LACKS]}
    solver = known.get(_letters(name))
    if solver is None:
        able = sorted(set(known.values()) - set(_LACKS))
        hint = suggestion(name, able)
        if "cbc" in _letters(name):
            hint = f" For CBC, {_INSTALL['COIN_CMD']} and use 'COIN_CMD'."
        raise InputError(
            f"solver {name!r} is not one of PuLP's: {', '.join(able)}.{hint}"
        )
    if _LACKS.get(solver) in kinds:
        raise InputError(
            f"solver {solver!r} has no {_LACKS[solver]} variables, which these models "
            "need. Use a mixed-integer solver, such as 'HiGHS' or 'SCIP_PY'."
        )
    if solver not in pulp.listSolvers() or not engine(solver).available():
        how = _INSTALL.get(solver, "install it from its maker and put it on the PATH")
        raise InputError(
            f"solver {solver!r} is not installed: {how}. 'HiGHS' comes with locnb."
        )
    return solver


def _letters(name: object) -> str:
    return str(name).lower().replace("-", "")


def engine(name: str, **options: float) -> pulp.LpSolver:
    """PuLP's object for a solver, with its output off."""
    with warnings.catch_warnings():
        # PuLP 3.3 warns that its own bundled CBC is deprecated.
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return pulp.getSolver(name, msg=False, **options)
        except TypeError:  # a few solvers take no gap
            options.pop("gapRel", None)
            return pulp.getSolver(name, msg=False, **options)
