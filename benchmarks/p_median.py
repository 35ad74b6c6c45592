from __future__ import annotations

import itertools
import json
import pickle
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks._harness import (
    ROOT,
    Measured,
    Rows,
    benchmark,
    beside,
    checked,
    measure,
    peer,
    public,
    python_in,
    released,
    timed_by_peer,
)
from benchmarks.overall import sized
from locnb import distances, milp, p_median, papers, read
from locnb._core.clock import Clock
from locnb.p_median._sites import Sites
from locnb.replicate import generator

RELEASE_0_1 = "cab4b10"
#: Prints the objective and the least time of five solves, under any release.
TIMER = """
import json, pickle, sys, timeit
from locnb import p_median
with open(sys.argv[1], "rb") as file:
    problem = p_median.Problem(**pickle.load(file))
result = p_median.solve(problem)
seconds = min(timeit.repeat(lambda: p_median.solve(problem), number=1, repeat=5))
print(json.dumps([result.status, result.objective, seconds]))
"""


def hunan(scenarios: int) -> dict[str, np.ndarray]:
    places = read.places(public("china/hunan_counties.csv"), demand="population_2020")
    return with_scenarios(
        distances.straight(places), places.demand, [0.75, 1, 1.25], scenarios
    )


def changsha(scenarios: int) -> dict[str, np.ndarray]:
    """The 668 most populous squares of 750 m, and 150 of them at random as sites."""
    cells = read.places(public("china/changsha_cells.csv"), demand="POP_2015")
    square = [
        cells.lat * 111.2 // 0.75,
        cells.lon * 111.2 * np.cos(np.radians(28.2)) // 0.75,
    ]
    places = (
        cells.groupby(square)
        .agg({"lat": "mean", "lon": "mean", "demand": "sum"})
        .reset_index(drop=True)
    )
    places = places.nlargest(668, "demand")
    sites = places.iloc[generator(0, "sites").choice(668, 150, replace=False)]
    levels = [0.5, 0.75, 1, 1.25, 1.5]
    return with_scenarios(
        distances.manhattan(places, destinations=sites),
        places.demand,
        levels,
        scenarios,
    )


def with_scenarios(
    cost: pd.DataFrame, demand: pd.Series, levels: list[float], count: int
) -> dict[str, np.ndarray]:
    rng = generator(0, "scenarios")
    rows = demand.to_numpy() * rng.choice(levels, (count, len(demand)))
    q = rng.random(count)
    return {"cost": cost.to_numpy(), "demand": rows, "probabilities": q / q.sum()}


def with_regret(problem: p_median.Problem) -> p_median.Problem:
    """With a bound midway from the least regret to the cheapest plan's."""
    free = p_median.solve(problem)
    least = p_median.minimax_regret(problem, optima=free.optima)
    return replace(problem, max_regret=(max(free.regrets) + least.objective) / 2)


def robust(data: dict[str, np.ndarray], p: int) -> Measured:
    """One whole solve under such a bound."""
    return measure(p_median.solve, with_regret(p_median.Problem(**data, p=p)))


def unweighted(cost: Any, p: int, time_limit: float) -> Measured:
    return measure(
        p_median.solve,
        p_median.Problem(cost, demand=np.ones(len(cost)), p=p),
        time_limit=time_limit,
    )


def records(cases: dict[str, list[int]], time_limit: float) -> Rows:
    table = pd.read_csv(public("tsplib/p_median_records.csv"), index_col=[0, 1])
    unweighted(read.tsplib(public("tsplib/rl1304.tsp")).cost, 500, 5)  # it compiles
    rows = []
    for name, counts in cases.items():
        cost = read.tsplib(public(f"tsplib/{name}.tsp")).cost
        for p in counts:
            run = unweighted(cost, p, time_limit)
            rows.append(checked(run, f"{name}, p = {p}", table.value[name, p]))
    return rows


@benchmark
def against_peers() -> Rows:
    """All 100 scenarios' optima and the robust plan, against spopt with HiGHS.

    spopt solves the first scenario, and its time is scaled by 100. The cases are
    Hunan's 122 counties, and 668 squares of Changsha with 150 sites.
    """
    rows = []
    for name, data in [("Hunan", hunan(100)), ("Changsha", changsha(100))]:
        for p in (10, 20, 30):
            ours, case = robust(data, p), f"{name}, p = {p}"
            theirs = peer("spopt", cost=data["cost"], demand=data["demand"][0], p=p)
            assert np.isclose(theirs["value"], ours.answer.optima[0], rtol=2e-4)
            seconds = 100 * theirs["seconds"]
            rows.append(ours.row(case) | {"times faster": seconds / ours.seconds})
            other = {"method": "spopt, scaled", "status": "optimal", "seconds": seconds}
            rows.append({"case": case} | other)
    return rows


@benchmark
def scenarios() -> Rows:
    """668 customers, 150 sites and 100 scenarios, beside release 0.1.0 and HiGHS.

    Each release's time is the least of five, and includes all the scenarios' optima.
    HiGHS seeks only the plan, by the paper's model with one assignment: the printed one
    has ten million variables. It has our time, and then 60 s, after the building.
    A bound on regret would add ten million coefficients, so it is spared those cases.
    """
    random, real = sized("p_median", 1), p_median.Problem(**changsha(100), p=20)
    cases = {"random": random, "random, bounded regret": with_regret(random)}
    cases |= {"Changsha": real, "Changsha, bounded regret": with_regret(real)}
    names, rows = ("cost", "demand", "p", "probabilities", "max_regret"), []
    with released(RELEASE_0_1) as old:
        for case, problem in cases.items():
            file = old / "problem.pickle"
            file.write_bytes(pickle.dumps({k: getattr(problem, k) for k in names}))
            for method, tree in ("locnb", ROOT), ("release 0.1.0", old):
                status, value, seconds = json.loads(
                    python_in(tree, "-c", TIMER, str(file))
                )
                found = {"status": status, "objective": f"{value:.10g}"}
                rows.append(
                    {"case": case, "method": method, **found, "seconds": seconds}
                )
            ours, theirs = rows[-2:]
            assert ours["objective"] == theirs["objective"], case
            ours["times faster"] = theirs["seconds"] / ours["seconds"]
            if problem.max_regret is None:
                model = papers.load("02").model(problem)
                for name, limit in ("our time", ours["seconds"]), ("60 s", 60):
                    run = measure(milp.solve, model, time_limit=limit)
                    rows.append(run.row(case, f"paper's model on HiGHS, {name}"))
    return rows


@benchmark
def or_library() -> Rows:
    """All 40 instances."""
    optima = pd.read_csv(public("pmed/pmedopt.txt"), sep=r"\s+", index_col=0)
    unweighted(np.eye(30), 3, 1)
    rows = []
    for name, value in optima.iloc[:, 0].items():
        data = read.or_p_median(public(f"pmed/{name}.txt"))
        rows.append(checked(unweighted(data.cost, data.p, 120), name, value))
    return rows


@benchmark
def matrices() -> Rows:
    """TSPLIB's instances of 1,304 and 3,038 nodes, stopped at 120 s."""
    every = [5, 10, 20, 50, 100, 200, 300, 400, 500]
    return records({"rl1304": every, "pcb3038": [10, 300, 400, 500]}, 120)


@benchmark
def against_pbp() -> Rows:
    """rl1304, against `pbp-pmedian`."""
    cost, rows = read.tsplib(public("tsplib/rl1304.tsp")).cost, []
    unweighted(cost, 500, 5)
    for p in (200, 300, 400, 500):
        theirs = {"pbp-pmedian": timed_by_peer(peer("pbp", cost=cost, p=p))}
        rows += beside(f"rl1304, p = {p}", unweighted(cost, p, 120), theirs)
    return rows


@benchmark
def coordinates() -> Rows:
    """TSPLIB's instances of 13,509 and 85,900 nodes, stopped at 30 s."""
    return records({"usa13509": [100, 2000], "pla85900": [40_000]}, 30)


@benchmark
def first_plan() -> Rows:
    """Our first plan, with the sorting that the proof needs too, against FasterPAM.

    FasterPAM from `kmedoids` is the mean of five random starts. Neither is a proof.
    """

    def first(cost: np.ndarray, p: int) -> float:
        sites = Sites(cost, p, (), np.ones(len(cost)), Clock(None).stop)
        return sites.distances(sites.first)[0].sum()

    rows = []
    for name, p in itertools.product(["rl1304", "pcb3038"], [10, 100, 500]):
        cost = read.tsplib(public(f"tsplib/{name}.tsp")).cost
        first(cost, p)
        ours, theirs = measure(first, cost, p), peer("fasterpam", cost=cost, p=p)
        for method, value, seconds in [
            ("locnb", ours.answer, ours.seconds),
            ("FasterPAM", theirs["value"], theirs["seconds"]),
        ]:
            found = {"objective": f"{value:.0f}", "seconds": seconds}
            rows.append({"case": f"{name}, p = {p}", "method": method} | found)
    return rows


@benchmark
def memory() -> Rows:
    """Changsha at p = 20, with few scenarios and with many."""
    return [robust(changsha(n), 20).row(f"{n:,} scenarios") for n in (10, 1000)]
