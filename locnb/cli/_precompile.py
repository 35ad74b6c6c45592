"""Compile the solvers in reading order, in a process beside JupyterLab.

Numba compiles a kernel at its first call, so this solves each paper's own instances for
a moment. A notebook then finds the machine code in the cache.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import locnb
from locnb._core import notebooks

_SECONDS = 0.3  # for each instance; the clock stands still while Numba compiles


def for_first_notebook() -> None:
    """Notebook 00 solves p-medians, by expected cost and by regret."""
    road = [[abs(here - there) for there in range(9)] for here in range(9)]
    years = [range(1, 10), range(9, 0, -1)]
    locnb.p_median.minimax_regret(locnb.p_median.Problem(road, demand=years, p=2))


def for_paper(name: str) -> None:
    """The paper's exact solver, and then its heuristic if that is compiled too."""
    from numba.extending import is_jitted

    from locnb import papers
    from locnb.papers._judge import module_of
    from locnb.replicate import generator

    paper = papers.load(name)
    problems = list(paper.instances().values())
    for problem in problems:
        module_of(problem).solve(problem, time_limit=_SECONDS)
    if any(map(is_jitted, vars(paper).values())):
        paper.heuristic(generator(0), problems[0])


def for_later_notebooks() -> None:
    """06 and 07 reach the Lagrangian searches, which paper 03's few centres do not."""
    rng, freight = np.random.default_rng(0), locnb.freight_center
    rules: dict[str, Any] = {"p": 6, "fixed_cost": 0, "capacity": 11.5}
    for scenarios in (20, 1):
        demand = rng.uniform(1, 2, (scenarios, 40))
        problem = freight.Problem(rng.random((40, 20)), demand=demand, **rules)
        freight.solve(problem, time_limit=3 * _SECONDS)


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # the reader's own cells come first
    for_first_notebook()
    for name in notebooks.shipped("audits"):
        with contextlib.suppress(Exception):  # a reader may have edited the notebook
            for_paper(name)
    for_later_notebooks()


@contextlib.contextmanager
def in_background() -> Iterator[None]:
    """Run `main` in a silent process, for as long as the block lasts."""
    silent = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"]
    with subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent) as child:
        try:
            yield
        finally:
            child.kill()  # the cache takes each entry whole or not at all
