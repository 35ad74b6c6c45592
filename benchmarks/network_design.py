from __future__ import annotations

from benchmarks._harness import Rows, benchmark, beside, measure
from locnb import milp, network_design, papers
from locnb.replicate import generator


def problem(seed: int, r: int, n: int = 20) -> network_design.Problem:
    notebook = papers.load("04")
    return notebook.problem_of(notebook.random_region(generator(seed, "region"), n), r)


@benchmark
def against_peers() -> Rows:
    """The printed model on HiGHS, stopped at 40 s, with r = 3."""
    network_design.solve(problem(0, 2, 6))
    rows, build = [], papers.load("04").printed_model
    for n, seed in [(10, 0), (15, 0), (20, 0), (20, 1), (20, 2)]:
        ours = measure(network_design.solve, problem(seed, 3, n))
        peer = measure(milp.solve, build(problem(seed, 3, n))[0], time_limit=40)
        rows += beside(f"n = {n}, seed {seed}", ours, {"printed model on HiGHS": peer})
    return rows


@benchmark
def every_r() -> Rows:
    """A network of the paper's size, with each number of facilities."""
    network_design.solve(problem(0, 2, 6))
    return [
        measure(network_design.solve, problem(0, r), time_limit=120).row(f"r = {r}")
        for r in range(1, 21)
    ]
