from __future__ import annotations

from benchmarks._harness import Measured, Rows, benchmark, beside, measure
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


def _beside_highs(
    case: str, instance: network_design.Problem, ours: Measured, seconds: float
) -> Rows:
    """Our row and the printed model's, once no bound is seen above the other's plan."""
    model = papers.load("04").printed_model(instance)[0]
    peer = measure(milp.solve, model, time_limit=seconds)
    for one, other in (ours, peer), (peer, ours):
        assert one.answer.bound <= other.answer.objective * (1 + 1e-5), case
    return [ours.row(case), peer.row(case, "printed model on HiGHS")]


@benchmark
def every_r() -> Rows:
    """Ten networks of 20 nodes, each with every r: its slowest, stopped at 20 s.

    The printed model on HiGHS gets the time that this slowest solve took.
    """
    network_design.solve(problem(0, 2, 6))
    rows = []
    for seed in range(10):
        runs = {
            r: measure(network_design.solve, problem(seed, r), time_limit=20)
            for r in range(1, 21)
        }
        r, slowest = max(runs.items(), key=lambda item: item[1].seconds)
        case = f"seed {seed}, r = {r}"
        rows += _beside_highs(case, problem(seed, r), slowest, slowest.seconds)
    return rows


@benchmark
def forty_nodes() -> Rows:
    """Twice the paper's nodes, and the printed model on HiGHS, with 60 s each."""
    network_design.solve(problem(0, 2, 6))
    rows = []
    for r in (3, 8, 15, 25):
        instance = problem(0, r, 40)
        ours = measure(network_design.solve, instance, time_limit=60)
        rows += _beside_highs(f"r = {r}", instance, ours, 60)
    return rows
