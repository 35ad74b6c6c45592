"""A paper's notebook as a module, its audit, and heuristics judged by its optima."""

from locnb.papers._audit import run_audit, start_audit
from locnb.papers._compare import compare
from locnb.papers._compiled import compiled
from locnb.papers._load import load
from locnb.papers._study import Study

__all__ = ["Study", "compare", "compiled", "load", "run_audit", "start_audit"]
