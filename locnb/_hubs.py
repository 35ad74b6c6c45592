"""The rules of a single-allocation hub network."""

from __future__ import annotations

import numpy as np

from locnb import _checks
from locnb._checks import Labels, name_of
from locnb.result import Plan


def allocation(plan: Plan, n: int, p: int, labels: Labels | None) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each node's hub, and the rules that the plan breaks."""
    hubs, hub = _checks.plan(plan, n, n)
    violations = [f"{len(hubs)} hubs are open, but p is {p}."] if len(hubs) != p else []
    violations += [f"Hub {name_of(labels, k)} is not attached to itself." for k in hubs if hub[k] != k]
    violations += [
        f"Node {name_of(labels, int(i))} is attached to {name_of(labels, hub[i])}, which is not a hub."
        for i in np.flatnonzero(~np.isin(hub, hubs))
    ]
    return hub, tuple(violations)
