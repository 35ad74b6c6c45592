"""A paper's notebook as a module, and the audit that cross-examines it."""

from locnb.papers._audit import run_audit, start_audit
from locnb.papers._load import load

__all__ = ["load", "run_audit", "start_audit"]
