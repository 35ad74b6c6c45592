"""Exact solvers and shared parts of the locnb notebooks on location under uncertainty."""

from locnb import hub_center
from locnb._checks import InputError
from locnb.result import Evaluation, Plan, Progress, Result

__all__ = ["Evaluation", "InputError", "Plan", "Progress", "Result", "hub_center"]
