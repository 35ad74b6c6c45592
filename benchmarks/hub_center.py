from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks._harness import (
    Measured,
    Rows,
    benchmark,
    beside,
    measure,
    public,
)
from locnb import hub_center, milp, papers, read
from locnb.replicate import generator


def solve(times: np.ndarray, p: int, alpha: float) -> Measured:
    return measure(
        hub_center.solve, hub_center.Problem(times, p=p, alpha=alpha), time_limit=120
    )


def uniform(n: int, instance: int) -> np.ndarray:
    return papers.load("01").random_times(generator(0, "uniform", n, instance), n)


def plane(n: int) -> np.ndarray:
    return cdist(*[generator(0, "plane", n).random((n, 2))] * 2)


def warm_up() -> None:
    solve(plane(40), 4, 0.3)


@benchmark
def against_peers() -> Rows:
    """Notebook 01's radius model on HiGHS, which beats the printed one; for 30 s."""
    warm_up()
    rows, build = [], papers.load("01").radius_model
    for n in (10, 20, 40):
        for name, times, p in [("uniform", uniform(n, 0), 3), ("plane", plane(n), 5)]:
            ours, case = solve(times, p, 0.3), f"{name}, n = {n}, p = {p}"
            peer = measure(milp.solve, build(times, p, 0.3)[0], time_limit=30)
            rows += beside(case, ours, {"radius model on HiGHS": peer})
    return rows


@benchmark
def table_8() -> Rows:
    """The paper's largest case: n = 100, p = 8, α = 0.3, times uniform on [5, 100]."""
    warm_up()
    return [solve(uniform(100, k), 8, 0.3).row(f"network {k + 1}") for k in range(10)]


@benchmark
def maps() -> Rows:
    """Australia Post with n = 200 and p = 10, and random points with p = 5."""
    warm_up()
    post = 1000 * read.australia_post(public("ap/APdata200")).cost
    cases = [("Australia Post", post, 10), ("1,000 points", plane(1000), 5)]
    return [
        solve(times, p, alpha).row(f"{name}, α = {alpha}")
        for name, times, p in cases
        for alpha in (0.3, 0.75)
    ]
