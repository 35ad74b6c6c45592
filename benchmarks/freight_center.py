from __future__ import annotations

import itertools
import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks._harness import (
    Measured,
    Rows,
    benchmark,
    beside,
    checked,
    measure,
    peer,
    public,
    timed_by_peer,
)
from locnb import Plan, freight_center, milp, papers, read
from locnb._core.clock import Clock
from locnb.replicate import generator


@benchmark
def paper() -> Rows:
    """The paper's instance with 300 scenarios, and capacity hard or priced at 10.

    The peer is the printed model on HiGHS, where that is exact.
    """
    notebook = papers.load("03")
    as_printed, limits = notebook.load()
    distance = notebook.mend(as_printed)
    rules = {
        "p": 4,
        "unit_cost": 0.06,
        "fixed_cost": 40,
        "capacity": 40,
        "coverage": 12,
        "allowance": 15,
    }
    demand, rows = notebook.draw(generator(0, "scenarios"), limits, 300), []
    freight_center.solve(freight_center.Problem(distance, demand=demand, **rules))
    for price, kappa in itertools.product((None, 10), (0, 10, 20)):
        problem = freight_center.Problem(
            distance, demand=demand, kappa=kappa, overflow_cost=price, **rules
        )
        ours = measure(freight_center.solve, problem, time_limit=60)
        case = f"{'priced' if price else 'hard'}, κ = {kappa}"
        if price and kappa:
            rows.append(ours.row(case))
        else:
            peer = measure(milp.solve, notebook.robust_model(problem)[0], time_limit=30)
            rows += beside(case, ours, {"printed model on HiGHS": peer})
    return rows


def random_map(
    seed: int, room: float | None = None, factor: float = 10
) -> freight_center.Problem:
    """`factor` times the paper's size. Seed 0 gives the case of `overall.growth`.

    With `room`, four centres together hold that multiple of the mean demand.
    """
    rng, n = generator(seed, "freight_center", factor), round(23 * factor)
    points = rng.random((n, 2))
    demand = rng.uniform(2, 6, n) * rng.uniform(0.5, 1.5, (300, n))
    return freight_center.Problem(
        40 * cdist(points, points[: round(7 * factor)]),
        demand=demand,
        p=4,
        fixed_cost=40,
        capacity=40 * factor if room is None else room * demand.sum(axis=1).mean() / 4,
        unit_cost=0.06,
        kappa=10,
    )


def printed_model(problem: freight_center.Problem, time_limit: float) -> Any:
    """Solve the rows of notebook 03's `robust_model`, for a `random_map`, on HiGHS.

    They are built in blocks, since at ten times the size PuLP takes over a minute.
    """
    model, h, q = milp.Model(), problem.demand, problem.probabilities
    x = model.columns(np.zeros(problem.distance.shape), 1, whole=True)
    y = model.columns(np.zeros(len(problem.capacity)), 1, whole=True)
    mean, above = model.columns(np.ones(1)), model.columns(problem.kappa * q)
    model.rows((1, x), low=1, high=1)  # (5)
    model.rows((1, x.reshape(-1, 1)), (-1, np.tile(y, len(x))[:, None]), high=0)  # (6)
    model.rows((1, y[None]), high=problem.p)  # (7)
    for column, capacity in zip(x.T, problem.capacity):
        model.rows((h, column), high=capacity)  # (10)
    trips = (problem.unit_cost * h[:, :, None] * problem.distance).reshape(len(h), -1)
    rest = (problem.fixed_cost, y), (-1, mean)
    model.rows((q @ trips, x.ravel()), *rest, low=0, high=0)  # (2)
    model.rows((trips, x.ravel()), *rest, (-1, above[:, None]), high=0)  # (3)
    values, bound, ending = model.solve(Clock(time_limit))
    if values is None:
        return SimpleNamespace(status="unknown", objective=math.inf, bound=bound)
    plan = Plan.from_assignment(values[x].argmax(axis=1))
    objective = freight_center.evaluate(problem, plan).objective
    status = "optimal" if ending == "optimal" else "feasible"
    return SimpleNamespace(status=status, objective=objective, bound=bound)


@benchmark
def ten_times() -> Rows:
    """Random maps of 230 shippers, 70 centres and 300 scenarios, with κ = 10.

    Capacity is loose, or four centres hold 1.25 times the mean demand. The peer is the
    printed model on HiGHS, in a process whose memory is not counted. Each has 10 s.
    """
    small, rows = random_map(0, room=2, factor=0.6), []
    in_pulp = milp.solve(papers.load("03").robust_model(small)[0], time_limit=60)
    assert math.isclose(printed_model(small, 60).bound, in_pulp.objective, rel_tol=1e-5)
    freight_center.solve(random_map(0, 1.25), time_limit=1)  # it compiles
    for seed, room in itertools.product(range(5), (None, 1.25)):
        problem = random_map(seed, room)
        case = f"map {seed}, {'tight' if room else 'loose'}"
        ours = measure(freight_center.solve, problem, time_limit=10)
        printed = measure(printed_model, problem, time_limit=10)
        for one, other in itertools.permutations([ours.answer, printed.answer]):
            assert one.bound <= other.objective * (1 + 1e-5), case
        rows += [ours.row(case), printed.row(case, "printed model on HiGHS")]
    return rows


def instances(family: str) -> dict[str, tuple[read.Instance, float]]:
    if family == "pmedcap":
        files = sorted(public(family).glob("pmedcap*.txt"))
        return {f.stem: (data := read.or_capacitated(f), data.best) for f in files}
    optima = pd.read_csv(public(f"sscflp/{family}/optima.csv")).to_numpy()
    return {
        f"{family} {name}": (read.sscflp(public(f"sscflp/{family}/{name}.txt")), value)
        for name, value in optima
    }


def terms(data: read.Instance) -> dict[str, Any]:
    m = data.cost.shape[1]
    fixed = 0 if data.fixed_cost is None else data.fixed_cost
    by_site = {"fixed_cost": np.full(m, fixed), "capacity": np.full(m, data.capacity)}
    return by_site | {"demand": data.demand, "p": data.p or m}


def solve(data: read.Instance, time_limit: float) -> Measured:
    problem = freight_center.Problem(data.cost / data.demand[:, None], **terms(data))
    return measure(freight_center.solve, problem, time_limit=time_limit)


@benchmark
def against_peers() -> Rows:
    """The textbook model on HiGHS and SCIP, stopped at 20 s.

    The cases are every seventh of Holmberg's and every fifth of pmedcap.
    """
    cases = [*instances("holmberg").items()][6::7] + [*instances("pmedcap").items()][
        2::5
    ]
    solve(cases[0][1][0], 1)
    rows = []
    for name, (data, _) in cases:
        given = terms(data) | {"cost": data.cost, "limit": 20}
        peers = {s: timed_by_peer(peer(s.lower(), **given)) for s in ("HiGHS", "SCIP")}
        rows += beside(name, solve(data, 20), peers)
    return rows


@benchmark
def records() -> Rows:
    """Holmberg's 71 stopped at 20 s, pmedcap's 20 at 60 s, and Yang's 20 at 5 s."""
    solve(instances("pmedcap")["pmedcap01"][0], 1)
    return [
        checked(solve(data, limit), name, value)
        for family, limit in [("holmberg", 20), ("pmedcap", 60), ("yang", 5)]
        for name, (data, value) in instances(family).items()
    ]
