"""Solve a PuLP model, with the same answer on PuLP 3.3 and 4.

This is the one part of locnb that calls a MILP solver.
"""

# `Model` and its two companions are for the exact solvers, and are not public.
from locnb.milp._model import LARGEST_COST as LARGEST_COST
from locnb.milp._model import Model as Model
from locnb.milp._model import Term as Term
from locnb.milp._pulp import Solution, solve
from locnb.milp._solvers import check_solver

__all__ = ["Solution", "check_solver", "solve"]
