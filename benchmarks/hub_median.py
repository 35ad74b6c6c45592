from __future__ import annotations

import itertools

import pandas as pd
import pulp

from benchmarks._harness import Rows, benchmark, beside, checked, measure, public
from locnb import hub_median, milp, papers, read

FILES = {
    10: "10.2",
    20: "20.3",
    25: "25.3",
    40: "40.3",
    50: "50.3",
    100: "100.3",
    200: "APdata200",
}


def post(n: int, p: int) -> hub_median.Problem:
    data = read.australia_post(public(f"ap/{FILES[n]}"))
    return hub_median.Problem(
        data.cost, p=p, alpha=0.75, flows=data.flows, collection=3, distribution=2
    )


def flow_model(problem: hub_median.Problem) -> pulp.LpProblem:
    """Ernst and Krishnamoorthy (1996). Y[i, k, m] is i's flow from hub k to m."""
    c, w, nodes = problem.cost, problem.flows, range(len(problem.cost))
    model, X = papers.load("05").attachments(len(c), problem.p)
    Y = {
        key: model.add_variable("Y_{}_{}_{}".format(*key), 0)
        for key in itertools.product(nodes, repeat=3)
    }
    spokes = (
        problem.collection * w.sum(axis=1)[:, None] * c
        + problem.distribution * w.sum(axis=0)[:, None] * c.T
    )
    trunks = pulp.lpSum(
        problem.alpha * c[k, m] * flow for (_, k, m), flow in Y.items() if k != m
    )
    model += trunks + pulp.lpDot(spokes.ravel().tolist(), sum(X, []))
    for i, k in itertools.product(nodes, nodes):
        net = pulp.lpSum(Y[i, k, m] - Y[i, m, k] for m in nodes if m != k)
        model += net == w[i].sum() * X[i][k] - pulp.lpSum(
            w[i, j] * X[j][k] for j in nodes
        )
    return model


@benchmark
def against_peers() -> Rows:
    """Ernst and Krishnamoorthy's flow model on HiGHS, stopped at 40 s."""
    hub_median.solve(post(10, 2))
    rows = []
    for n, p in [(10, 3), (20, 3), (25, 5), (40, 3), (40, 5)]:
        ours = measure(hub_median.solve, post(n, p))
        peer = measure(milp.solve, flow_model(post(n, p)), time_limit=40)
        rows += beside(f"n = {n}, p = {p}", ours, {"flow model on HiGHS": peer})
    return rows


@benchmark
def australia_post() -> Rows:
    """The 28 published optima, from 10 to 200 nodes."""
    for n in (10, 50):
        hub_median.solve(post(n, 2))
    files = [public(f"ap/hub_median_{kind}.csv") for kind in ("optima", "records")]
    rows = []
    for n, p, value, *_ in (
        row for f in files for row in pd.read_csv(f).itertuples(False)
    ):
        run = measure(hub_median.solve, post(n, p), time_limit=120)
        rows.append(checked(run, f"n = {n}, p = {p}", value))
    return rows
