from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import locnb
from benchmarks import hub_center, network_design
from benchmarks._harness import ROOT, Rows, benchmark, measure, python_in, released
from locnb._core import notebooks
from locnb.replicate import generator

NAMES = ["hub_center", "p_median", "freight_center", "network_design", "hub_median"]
RELEASE_0_2 = "a9e53b6"


def sized(name: str, factor: float) -> Any:
    """A random problem with `factor` times the nodes of the paper's largest."""
    rng, module = generator(0, name, factor), getattr(locnb, name)

    def plane(customers: int, sites: int) -> np.ndarray:
        points = rng.random((round(customers * factor), 2))
        return 40 * cdist(points, points[: round(sites * factor)])

    if name == "hub_center":
        return module.Problem(
            hub_center.uniform(round(100 * factor), 0), p=8, alpha=0.3
        )
    if name == "network_design":
        return network_design.problem(0, 3, round(20 * factor))
    if name == "hub_median":
        return module.Problem(plane(11, 11), p=2, alpha=0.75)
    cost = plane(668, 150) if name == "p_median" else plane(23, 7)
    demand = rng.uniform(2, 6, len(cost)) * rng.uniform(
        0.5, 1.5, (100 if name == "p_median" else 300, len(cost))
    )
    if name == "p_median":
        return module.Problem(cost, demand=demand, p=20)
    return module.Problem(
        cost,
        demand=demand,
        p=4,
        fixed_cost=40,
        capacity=40 * factor,
        unit_cost=0.06,
        kappa=10,
    )


@benchmark
def growth() -> Rows:
    """Random problems with up to ten times each paper's nodes, stopped at 10 s."""
    rows = []
    for name in NAMES:
        solve = getattr(locnb, name).solve
        solve(sized(name, 1), time_limit=0.5)  # it compiles
        for factor in (1, 2, 10):
            run = measure(solve, sized(name, factor), time_limit=10)
            rows.append(run.row(f"{name}, {factor} × the nodes"))
    return rows


@benchmark
def first_run() -> Rows:
    """`locnb run` with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "locnb", "run", "--output-dir", folder]
        fresh = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        run = measure(
            subprocess.run, command, env=fresh, check=True, capture_output=True
        )
    return [{"case": "all notebooks", "method": "locnb", "seconds": run.seconds}]


@benchmark
def lessons() -> Rows:
    """Each paper's quick notebook without its audit, beside release 0.2.0's.

    Each runs on its own package, after a run that compiles its kernels.
    """
    names, rows = list(notebooks.shipped("audits")), []
    with released(RELEASE_0_2) as old:

        def run(tree: Path, *words: str) -> float:
            command = ["-m", "locnb", "run", *words, "--output-dir", f"{old}/output"]
            return measure(python_in, tree, *command).seconds

        no_audit = "-p", "audit", "false"
        run(old, *names)
        run(ROOT, *names, *no_audit)
        for name in names:
            ours, theirs = run(ROOT, name, *no_audit), run(old, name)
            ratio = {"times faster": theirs / ours}
            rows += [
                {"case": name, "method": "locnb", "seconds": ours, **ratio},
                {"case": name, "method": "release 0.2.0", "seconds": theirs},
            ]
    return rows
