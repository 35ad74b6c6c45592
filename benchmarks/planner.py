from __future__ import annotations

import math
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks._harness import Rows, benchmark, beside, measure, peer, timed_by_peer
from locnb import Result, planner
from locnb.replicate import generator


def tables(customers: int, sites: int, **terms: float) -> dict[str, pd.DataFrame]:
    """Random places. Each of the sites' terms varies around its given mean."""
    rng = generator(0, "firm", customers)

    def places(count: int, letter: str) -> pd.DataFrame:
        names = [f"{letter}{k}" for k in range(count)]
        lat, lon = rng.uniform(44, 54, count), rng.uniform(0, 20, count)
        return pd.DataFrame({"Name": names, "Latitude": lat, "Longitude": lon})

    demand = rng.lognormal(3, 1, customers).round(1)
    by_site = {
        term: mean * rng.uniform(0.6, 1.4, sites) for term, mean in terms.items()
    }
    return {
        "Customers": places(customers, "C").assign(Demand=demand),
        "Sites": places(sites, "S").assign(**by_site),
    }


@benchmark
def against_spopt() -> Rows:
    """Each objective with 100 customers, 20 sites and p = 4.

    Our time includes the report's comparisons with other plans.
    """
    customers, sites = tables(100, 20).values()
    firm = planner.load(customers, sites=sites)
    given = {"cost": firm.distance, "demand": firm.customers.demand, "p": 4}

    def decide(objective: str) -> Result:
        return planner.decide(firm, objective=objective, radius=250).result

    rows = []
    for objective in ("cost", "coverage", "longest"):
        decide(objective)
        ours = measure(decide, objective)
        theirs = peer("spopt", **given, objective=objective, radius=250)
        assert math.isclose(ours.answer.objective, theirs["value"], rel_tol=2e-4)
        rows += beside(objective, ours, {"spopt": timed_by_peer(theirs)})
    return rows


@benchmark
def workbook_to_report() -> Rows:
    """All of reading, deciding and writing, with a time limit of 60 s."""

    def plan(folder: str, p: int | None) -> Result:
        firm = planner.load(Path(folder, "firm.xlsx"))
        decision = planner.decide(firm, p=p, time_limit=60)
        planner.save(decision, folder)
        return decision.result

    cases = {
        "to compile": (tables(40, 9, capacity=400, fixed_cost=1e4), None),
        "2,000 × 100, p = 10": (tables(2000, 100), 10),
        "2,000 × 100, fixed costs": (tables(2000, 100, fixed_cost=3e5), None),
        "300 × 30, capacities": (tables(300, 30, capacity=1200, fixed_cost=1e5), None),
    }
    rows = []
    for case, (sheets, p) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            with pd.ExcelWriter(Path(folder, "firm.xlsx")) as writer:
                for title, table in sheets.items():
                    table.to_excel(writer, sheet_name=title, index=False)
            rows.append(measure(plan, folder, p).row(case))
    return rows[1:]


@benchmark
def within_the_limit() -> Rows:
    """Large questions with a limit of 5 s or 0 s, and split ones with 60 s."""

    def decide(firm: planner.Firm, question: dict[str, Any]) -> Result:
        asked: dict[str, Any] = {"time_limit": 5} | question
        return planner.decide(firm, **asked).result

    cases: dict[str, tuple[dict[str, pd.DataFrame], dict[str, Any]]] = {
        "to compile": (tables(40, 9, capacity=400, fixed_cost=1e4), {"p": None}),
        "6,000 × 6,000, p = 20": (tables(6000, 6000), {"p": 20}),
        "6,000 × 6,000, fewest, no time": (
            tables(6000, 6000),
            {"objective": "fewest", "radius": 60, "time_limit": 0},
        ),
        "2,000 × 1,000, fixed costs": (tables(2000, 1000, fixed_cost=1e5), {"p": None}),
        "1,000 × 200, fewest": (
            tables(1000, 200),
            {"objective": "fewest", "radius": 200},
        ),
        "300 × 30, split": (
            tables(300, 30, capacity=1200, fixed_cost=1e5),
            {"p": None, "split": True, "time_limit": 60},
        ),
    }
    rows = []
    for case, (sheets, question) in cases.items():
        firm = planner.load(sheets["Customers"], sites=sheets["Sites"])
        rows.append(measure(decide, firm, question).row(case))
    return rows[1:]
