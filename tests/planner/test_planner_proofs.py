"""Every figure of a decision, and every remedy for having none, against enumeration."""

import contextlib
import itertools
import math
import re
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from awkward import generators
from enumeration import Rules, best_of, every_choice, tables
from hypothesis import given, settings

from locnb import InputError, planner
from locnb._core import clock
from locnb.freight_center import _problem
from locnb.planner import _case, _lagrangian, _local_search, _models, _uncapacitated

COST, COVERED = "expected cost", "share within radius"
# Limits that send a small question down the paths of a large one.
LARGE = [
    (_problem, "MOST_DISTANCES", 0),
    (_local_search, "_SAMPLE", 6),
    (_local_search, "_BLOCK", 4),
    (_lagrangian, "_ALL_PAIRS", 0),
]
TOO_LARGE = [
    *LARGE,
    (_models, "_MOST_PAIRS", 0),
    (_models, "_MOST_ROADS", 0),
    (_uncapacitated, "MOST_PAIRS", 0),
]
NO_TIME_FOR_A_SOLVER = [*LARGE, (_case, "_SETUP_SECONDS", math.inf)]
NO_TIME = [*TOO_LARGE, *NO_TIME_FOR_A_SOLVER, (_case, "_PASS_SECONDS", math.inf)]


@contextlib.contextmanager
def forced(limits):
    with contextlib.ExitStack() as stack:
        for limit in limits:
            stack.enter_context(mock.patch.object(*limit))
        yield


def draw_firm(rng, plain=False):
    n, m = rng.integers(2, 6), rng.integers(2, 5)
    customers = pd.DataFrame({"name": [f"c{i}" for i in range(n)]})
    for column in ["demand a", "demand b"] if rng.random() < 0.4 else ["demand"]:
        customers[column] = rng.integers(0, 10, n)
    sites = pd.DataFrame({"name": [f"s{j}" for j in range(m)]})
    if rng.random() < 0.6 and not plain:
        sites["capacity"] = rng.integers(4, 20, m)
    if rng.random() < 0.5 and not plain:
        sites["fixed cost"] = rng.integers(0, 200, m)
    km = rng.integers(0, 30, (n, m)).astype(float)
    km[rng.random((n, m)) < rng.choice([0, 0, 0.2, 0.5])] = math.inf
    km[0, 0] = 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return planner.load(
            customers,
            sites=sites,
            cost=pd.DataFrame(km, customers.name, sites.name),
            fixed_open=["s1"] if rng.random() < 0.3 else [],
            current=list(sites.name[: rng.integers(1, 3)]),
            scenarios=3,
        )


def draw_question(rng):
    objective = str(rng.choice(["cost", "coverage", "coverage", "longest", "fewest"]))
    return [1, 2, 2, None, None][rng.integers(5)], Rules(
        objective=objective,
        radius=int(rng.choice([20, 26] if objective == "fewest" else [5, 12])),
        max_distance=[None, None, None, 22][rng.integers(4)],
        unit_cost=float(rng.choice([1, 1, 0.3, 0.3, 0])),
        split=bool(rng.random() < 0.4),
    )


def counts(firm, rules, p):
    if p is None or rules.objective == "fewest":
        return range(1, len(firm.sites) + 1)
    return range(1 if firm.terms else p, p + 1)


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-5)


def value_of(row, firm, objective):
    """The objective and the cost, from a row of one of the decision's tables."""
    if objective == "coverage":
        return (1 - row[COVERED]) * firm.customers.demand.sum(), row[COST]
    first = {"cost": COST, "longest": "longest trip", "fewest": "sites"}[objective]
    return row[first], row[COST]


def check_row(row, firm, objective, best, proved, settled):
    """A plan is never better than the best, and is the best if it is called proved."""
    if row[COST] == math.inf or math.isnan(row[COST]):
        assert best is None or math.isnan(row[COST])
        return
    value, cost = value_of(row, firm, objective)
    assert best is not None and value >= best[0] - 1e-5
    assert value == near(best[0]) or not proved
    assert cost == near(best[-1]) or not settled


def check_the_plan(firm, rules, allowed, decision):
    """From the table of customers alone: it keeps the rules, and gives each figure."""
    km, demand, loads, fixed, capacity = tables(firm)
    table, opened = decision.customers, list(decision.plan.open)
    shares = np.zeros(km.shape)
    for row in table[table.site != ""].to_dict("records"):
        i, j = int(row["customer"][1:]), int(row["site"][1:])
        shares[i, j] = row.get("share", 1)
        assert row["distance"] == km[i, j] <= (rules.max_distance or 99) and j in opened
        assert row["distance"] <= rules.radius or rules.objective != "fewest"
    assert len(opened) in allowed and set(firm.fixed_open) <= set(opened)
    assert shares.sum(axis=1) == near((km[:, opened] < math.inf).any(axis=1) * 1.0)
    assert (loads @ shares <= capacity + 1e-8).all()
    assert table["expected demand"].sum() == near(demand.sum())
    assert decision.sites["expected load"].tolist() == near((demand @ shares)[opened])
    per_unit = rules.unit_cost * (shares * np.where(shares > 0, km, 0)).sum(axis=1)
    cost = decision.summary[COST]["this plan"]
    assert cost == near(demand @ per_unit + fixed[opened].sum())
    travel = (table["expected demand"] * table["cost per unit"]).sum()
    assert cost == near(travel + fixed[opened].sum())
    together = np.outer(1 + decision.growth.index, demand)
    for shown, rows in [
        (decision.risk, firm.scenarios.values),
        (decision.growth, together),
    ]:
        assert shown["this plan"].tolist() == near(
            rows @ per_unit + fixed[opened].sum()
        )
        if "capacity" in firm.terms:
            over = np.maximum(rows @ shares - capacity, 0)
            assert shown["load over capacity"].tolist() == near(over.sum(axis=1))
            named = [
                re.findall(r"s\d", names) for names in shown["sites over capacity"]
            ]
            assert named == [list(firm.sites.name[row > 1e-8]) for row in over]


def check_the_comparisons(firm, rules, p, choices, decision, complete):
    objective, required = rules.objective, firm.fixed_open
    by_cost = "cost" if objective == "fewest" else objective
    with_costs = {s: v[1:] if objective == "fewest" else v for s, v in choices.items()}
    for size, row in decision.by_count.iterrows():
        sizes = range(1 if "capacity" in firm.terms else size, size + 1)
        best = best_of(with_costs, sizes, required)
        check_row(row, firm, by_cost, best, row.gap == 0, complete)
        assert row.gap == 0 or row[COST] == math.inf or not complete
        if row.gap > 0:
            assert value_of(row, firm, by_cost)[0] * (1 - row.gap) <= best[0] + 1e-5

    table, allowed = decision.next_best, counts(firm, rules, p)
    assert sorted(table.without) == list(decision.sites.site)
    assert table.loss.dropna().is_monotonic_decreasing
    assert table.proved.all() or not complete
    for row in table.to_dict("records"):
        lost = int(row["without"][1:])
        sizes = range(min(allowed[0], len(firm.sites) - 1), allowed[-1] + 1)
        best = best_of(choices, sizes, set(required) - {lost}, lost)
        check_row(row, firm, objective, best, row["proved"], row["proved"])

    best, said = with_costs.get(firm.current), " ".join(decision.headline)
    is_faulted = "Today's sites" in said
    assert is_faulted == (best is None) or (is_faulted and not complete)
    if not is_faulted:
        today, proved = decision.summary.loc["today"], "Better assignments" not in said
        check_row(today, firm, by_cost, best, proved, complete)


def check_the_remedies(firm, rules, p, message, complete):
    def works(p, **changes):
        choices = every_choice(firm, rules._replace(**changes))
        return best_of(choices, counts(firm, rules, p), firm.fixed_open) is not None

    if found := re.search(r"least p that works is (\d+)", message):
        assert works(int(found[1])) and not works(int(found[1]) - 1)
    if found := re.search(r"[Aa] ([\w ]+) of ([\d.]+) would", message):
        assert works(p, **dict.fromkeys(found[1].split(" and "), float(found[2])))
    if found := re.search(r"a plan with p = (\d+) and split", message):
        assert works(int(found[1]), split=True)
    if "There is a plan with split" in message:
        assert works(p, split=True)
    else:
        assert not works(p, split=True) or ("split=True" in message and not complete)


def check(rng, limits, complete, time_limit=60):
    firm, (p, rules) = draw_firm(rng), draw_question(rng)
    if not firm.customers.demand.any():
        return
    choices, allowed = every_choice(firm, rules), counts(firm, rules, p)
    best = best_of(choices, allowed, firm.fixed_open)
    try:
        with forced(limits):
            decision = planner.decide(
                firm, p=p, **rules._asdict(), time_limit=time_limit
            )
    except InputError as error:
        if "There is no plan" in str(error):
            assert best is None
            check_the_remedies(firm, rules, p, str(error), complete)
        else:
            assert "No plan was found" in str(error) and not complete
        return
    result, ours = decision.result, decision.summary.loc["this plan"]
    proved = result.status == "optimal"
    settled = proved and "does as well" not in decision.headline[2]
    assert settled or not complete
    assert proved == decision.headline[2].startswith("This is proved")
    assert result.bound <= best[0] + 1e-6
    assert result.objective == near(value_of(ours, firm, rules.objective)[0])
    check_row(ours, firm, rules.objective, best, proved, settled)
    check_the_plan(firm, rules, allowed, decision)
    check_the_comparisons(firm, rules, p, choices, decision, complete)
    more = best_of(choices, range(allowed[-1] + 1, 9), firm.fixed_open)
    if complete:
        binds = more is not None and more[0] < best[0] - 1e-6
        assert ("held back by p" in repr(decision)) == binds


fewer = settings(max_examples=settings().max_examples // 4)


@given(generators)
def test_every_figure_is_the_best_and_proved(rng):
    check(rng, [], complete=True)


@fewer
@given(generators)
def test_the_paths_for_large_questions_prove_the_same(rng):
    check(rng, LARGE, complete=True)


@pytest.mark.parametrize("limits", [TOO_LARGE, NO_TIME_FOR_A_SOLVER, NO_TIME])
@fewer
@given(generators)
def test_without_a_proof_plans_keep_the_rules_and_bounds_hold(limits, rng):
    check(rng, limits, complete=False)


@fewer
@given(generators)
def test_wherever_time_runs_out_plans_keep_the_rules_and_bounds_hold(rng):
    """The clock moves a second each time that it is read."""
    with mock.patch.object(clock._stopwatch, "now", itertools.count().__next__):
        check(rng, [], complete=False, time_limit=int(10 ** rng.uniform(0, 3.5)))


@fewer
@given(generators)
def test_regret_and_its_bound_hold_in_every_comparison(rng):
    firm, bound = draw_firm(rng, plain=True), float(rng.choice([0, 0.05, 0.5]))
    km, demand, *_ = tables(firm)
    choices = every_choice(firm, Rules("cost", 0, None, 1, False))
    p, scenarios = int(rng.integers(1, 3)), firm.scenarios.to_numpy()

    def enumerated(size, required, shut=None, bound=bound):
        """The least expected cost within the bound, and each scenario's optimum."""
        sets = [s for s in choices if len(s) == size and {*required} <= {*s} - {shut}]
        sets = [s for s in sets if shut not in s]
        costs = np.array([scenarios @ km[:, s].min(axis=1) for s in sets])
        optima = costs.min(axis=0, initial=math.inf)
        within = [row for row in costs if (row <= (1 + bound) * optima + 1e-9).all()]
        return min(
            (firm.probabilities @ row for row in within), default=math.inf
        ), optima

    best, optima = enumerated(p, firm.fixed_open)
    if best == math.inf:
        with pytest.raises(InputError, match="[Nn]o plan"):
            planner.decide(firm, p=p, max_regret=bound)
        return
    decision = planner.decide(firm, p=p, max_regret=bound)
    assert decision.result.objective == near(best)
    assert decision.risk["best for it"].tolist() == near(optima)
    for size, cost in decision.by_count[COST].items():
        assert cost == near(enumerated(size, firm.fixed_open)[0])
    for name, cost in zip(decision.next_best.without, decision.next_best[COST]):
        lost, size = int(name[1:]), min(p, len(firm.sites) - 1)
        assert cost == near(enumerated(size, set(firm.fixed_open) - {lost}, lost)[0])
    for row in decision.trade_off.to_dict("records"):
        if row["proved"] and row["max_regret"] < math.inf:
            assert row[COST] == near(
                enumerated(p, firm.fixed_open, None, row["max_regret"])[0]
            )
