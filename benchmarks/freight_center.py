from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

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
from locnb import freight_center, milp, papers, read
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
