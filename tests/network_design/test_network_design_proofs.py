"""The solver and `evaluate` against an enumeration in exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from awkward import amounts, assert_proves, costs, generators, shuffled, units
from hypothesis import given
from hypothesis import strategies as st

from locnb import InputError, Plan
from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb._core.clock import Clock
from locnb.network_design import Problem, evaluate, solve, trade_off
from locnb.network_design._incumbent import Incumbent
from locnb.network_design._problem import buildable
from locnb.network_design._search import Search
from locnb.network_design._subproblems import Subproblems


def travel(demand, distance, capacity):
    """The least cost of serving the demand at one or two sites; None if it cannot be.

    Everyone starts at the first site, and those who lose least move to the second.
    """
    loads, total, movers = [0, 0], 0, []
    for amount, (first, second) in zip(demand, distance):
        at = int(first is None)
        loads[at] += amount
        total += amount * (first, second)[at]
        if first is not None and second is not None:
            movers.append((second - first, amount))
    for loss, amount in sorted(movers):
        wanted = amount if loss < 0 else min(amount, loads[0] - capacity[0])
        moved = max(min(wanted, capacity[1] - loads[1]), 0)
        loads, total = [loads[0] - moved, loads[1] + moved], total + moved * loss
    return total if loads[0] <= capacity[0] and loads[1] <= capacity[1] else None


def distances(n, lengths, site):
    found = {site: 0}
    for _, ((i, j), length) in itertools.product(range(n), lengths.items()):
        if j in found and (i not in found or found[j] + length < found[i]):
            found[i] = found[j] + length
    return [found.get(i) for i in range(n)]


def every_plan(links, demand, travel_cost, link_cost, fixed_cost, capacity, r, **_):
    """Each plan that keeps the rules, with its cost in each scenario."""
    count, n = demand.shape
    usable = np.flatnonzero(np.isfinite(travel_cost + link_cost).all(axis=0))
    subsets = [
        built
        for size in range(len(usable) + 1)
        for built in itertools.combinations(usable, size)
    ]
    sites = itertools.combinations(
        np.flatnonzero(np.isfinite(fixed_cost).all(axis=0)), r
    )
    for opened, built in itertools.product(sites, subsets):
        chosen, totals = [links[a] for a in built], []
        if (
            any((j, i) in chosen for i, j in chosen)
            or len({i for i, _ in chosen} | set(opened)) < n
        ):
            continue
        for s in range(count):
            lengths = {links[a]: Fraction(travel_cost[s, a]) for a in built}
            columns = [*(distances(n, lengths, site) for site in opened), [None] * n]
            distance = list(zip(*columns[:2]))
            if (None, None) in distance:
                break
            room = [Fraction(min(capacity[s, site], 1e99)) for site in opened]
            moving = travel(map(Fraction, demand[s]), distance, [*room, 0])
            charges = [*link_cost[s, list(built)], *fixed_cost[s, list(opened)]]
            totals.append(math.inf if moving is None else math.fsum([moving, *charges]))
        else:
            yield Plan(opened, links=chosen), totals


@st.composite
def networks(draw):
    rng = draw(generators)
    money = draw(units)
    weight = 2.0 ** draw(st.sampled_from([0, 0, -30, 30]))
    n, count = rng.integers(2, 5), rng.integers(1, 4)
    pairs = list(itertools.permutations(range(n), 2))
    links = [pairs[at] for at in rng.permutation(len(pairs))[:6]]
    r = rng.integers(1, 3)
    demand = draw(amounts(count, n))
    if (demand != demand.round()).any():  # sums of decimals tie only up to rounding
        demand = demand * rng.uniform(0.9, 1, demand.shape)
    total = demand.sum(axis=1, keepdims=True)
    largest = demand.max(axis=1, keepdims=True)
    capacity = [
        np.full((count, n), math.inf),
        total * rng.uniform(0.9, 2, (count, n)) / r,
        np.ceil(total * rng.uniform(1, 1.5, (count, n)) / r),
        largest
        + (total - largest) * rng.uniform(0.2, 1.5, (count, n)).round(3) * 1.0001,
    ][rng.integers(4)]
    chances = rng.dirichlet(np.ones(count)) * (np.arange(count) != rng.integers(1, 6))

    def prices(width):
        """Mostly one row of missing roads, so that some plan is usually left."""
        rows = draw(costs(count, width))
        return (
            np.where(np.isinf(rows) & (rng.random(rows.shape) < 0.7), 1.0, rows) * money
        )

    return {
        "links": links,
        "demand": demand * weight,
        "travel_cost": prices(len(links)) / weight,
        "link_cost": prices(len(links)),
        "fixed_cost": prices(n),
        "capacity": capacity * weight,
        "r": r,
        "probabilities": chances / chances.sum(),
    }


def labelled(rng, data):
    """The same problem by name, with every axis of every argument shuffled."""
    count, n = data["demand"].shape
    nodes, scenarios = list("abcd"[:n]), list("xyz"[:count])
    links = [(nodes[i], nodes[j]) for i, j in data["links"]]
    pairs = pd.Index(links, tupleize_cols=rng.random() < 0.5)
    named = {
        name: shuffled(rng, data[name], scenarios, nodes)
        for name in ("demand", "fixed_cost", "capacity")
    }
    named |= {
        name: shuffled(rng, data[name], scenarios, pairs)
        for name in ("travel_cost", "link_cost")
    }
    return (
        data
        | named
        | {
            "links": links,
            "probabilities": shuffled(rng, data["probabilities"], scenarios),
        }
    )


@given(networks(), generators)
def test_every_answer_matches_enumeration(data, rng):
    problem, plans = Problem(**data), list(every_plan(**data))
    for at in rng.permutation(len(plans))[:2]:
        assert evaluate(problem, plans[at][0]).costs == pytest.approx(
            plans[at][1], rel=1e-7, abs=0
        )
    table = np.array([totals for _, totals in plans]).reshape(-1, len(data["demand"]))
    optima = table.min(axis=0, initial=math.inf)
    table = table[np.isfinite(table).all(axis=1)]
    expected = table @ data["probabilities"]
    assert_proves(solve(Problem(**labelled(rng, data))), expected.min(initial=math.inf))
    if not len(table):
        return
    with np.errstate(all="ignore"):
        worst = np.where(table > optima, table / optima - 1, 0).max(axis=1)
    bound = min(rng.choice(worst), 1e9) * rng.choice([0.7, 1.01]) + 1e-5
    robust = solve(Problem(**data, max_regret=bound))
    assert_proves(robust, expected[worst <= bound].min(initial=math.inf))
    assert (robust.optima_bounds <= optima * (1 + 1e-7)).all()
    if robust.optima_proved:
        assert robust.optima == pytest.approx(optima, rel=2e-6, abs=0)
    if "smallest that can be met" in robust.message:
        assert robust.least_regret == pytest.approx(worst.min(), rel=1e-5, abs=1e-6)
    if rng.random() < 0.2:
        first, *others = trade_off(problem)
        assert_proves(first, expected.min())
        if others and others[-1].status == "infeasible":
            assert (
                max([first, *others][-2].regrets) <= worst.min() * (1 + 1e-5) + 2e-4
                or worst.min() > 1e12
            )


@given(networks(), generators)
def test_no_bound_or_fixing_loses_a_subproblems_best_plan(data, rng):
    """Each method alone must keep a plan that is only just under the cutoff."""
    plans = [pair for pair in every_plan(**data) if max(pair[1]) < math.inf]
    if not plans:
        return
    problem, stop = buildable(Problem(**data)), np.zeros(1, np.uint8)
    subproblems, n = Subproblems(problem), problem.demand.shape[1]
    plans.sort(key=lambda pair: pair[1] @ data["probabilities"])
    plan, totals = plans[rng.choice([0, rng.integers(len(plans))])]
    has = [link in plan.links for link in problem.links]
    own = np.where([*has, *np.isin(range(n), plan.open)], OPEN, SHUT).astype(np.int8)
    status = np.where(rng.random(len(own)) < 0.8, FREE, own).astype(np.int8)
    status[-n:][~subproblems.can_open] = SHUT
    for link, back in enumerate(subproblems.net.reverse):
        if back >= 0 and status[back] == OPEN:
            status[link] = SHUT
    inside = subproblems.members[:, list(plan.open)].sum(axis=1)
    quotas = np.clip(inside[:, None] + rng.integers(2, size=2) * [-1, 1], 0, problem.r)
    quotas[-1] = problem.r

    limits = np.array(totals) * rng.choice([1 + 1e-7, 1.1]) + rng.choice([0, math.inf])
    incumbent = Incumbent(problem, limits, np.empty(0))
    incumbent.cutoff = cutoff = totals @ data["probabilities"] * (1 + 1e-7) + 1e-300
    multipliers = rng.exponential(size=(len(totals), n + 2 * len(has) + 1))
    multipliers[:, :-1] *= rng.choice([0, 1e-9, 1, 100, 1e20])
    multipliers[:, -1] *= np.isfinite(limits)
    effort = Effort(0.5, 0.001, 5, steps=int(rng.choice([1, 200])))
    bound, _ = subproblems.relax(
        status, quotas.astype(np.int16), multipliers, incumbent, effort, stop
    )
    assert bound < cutoff and ((status == own) | (status == FREE)).all()

    status[-n:] = own[-n:]
    extra = multipliers[:, -1].copy()
    searched = subproblems.design(status, incumbent, 999, stop, extra=extra)
    assert searched.complete and (incumbent.value <= cutoff or not searched.proved)


LINE = [(0, 1), (1, 0), (1, 2), (2, 1)]
PLAIN = {
    "demand": [3, 1, 1],
    "travel_cost": 1,
    "link_cost": 100,
    "fixed_cost": 0,
    "capacity": math.inf,
    "r": 1,
}


def line(**changes):
    return Problem(LINE, **PLAIN | changes)


@pytest.mark.parametrize("giant", [1e9, 1e12, 1e20, 1e300])
def test_a_giant_hides_nothing_small(giant):
    assert_proves(solve(line(demand=[giant, 1.3, 0.7])), 202.7)
    assert_proves(
        solve(line(demand=[giant, 1, 1], travel_cost=[giant, 1, giant, 1])), 203
    )
    assert_proves(solve(line(demand=[giant, 1, 2], capacity=[giant, 9, 9], r=2)), 101)
    assert_proves(solve(line(fixed_cost=[giant, giant, 5])), 212)
    assert_proves(solve(line(link_cost=[giant, 1, 1, giant])), giant + 4)


def test_capacity_is_exact_beside_a_giant_but_forgives_rounding():
    assert solve(line(demand=[1e12, 1, 1], capacity=1e12 + 1)).status == "infeasible"
    assert_proves(solve(line(demand=[1e12, 1, 1], capacity=1e12 + 2)), 203)
    for demand in ([1e12, 0.1, 0.2], [1e12, 0.2, 0.2], [0.7, 0.1, 0.1]):
        assert_proves(
            solve(line(demand=demand, capacity=sum(demand))),
            200 + demand[1] + 2 * demand[2],
        )


@pytest.mark.parametrize("giant", [1e12, 1e18])
def test_a_giant_at_a_facility_does_not_make_the_search_list_free_links(giant):
    rng = np.random.default_rng(1)
    places = rng.random((14, 2))
    apart = 100 * np.linalg.norm(places[:, None] - places, axis=2)
    is_near = apart <= np.sort(apart)[:, 3:4]
    links = np.argwhere((is_near | is_near.T) & (apart > 0))
    demand = rng.uniform(1, 30, (2, 14))
    data = PLAIN | {"travel_cost": apart[tuple(links.T)], "link_cost": 0, "r": 3}

    def with_first(amount):
        demand[:, 0] = amount
        return Problem(links.tolist(), **data | {"demand": demand})

    subproblems = Subproblems(with_first(giant))
    search, clock = Search(subproblems), Clock(5)
    clock.run(lambda: search.run(clock))
    assert search.done and subproblems.work < 20_000
    assert_proves(solve(with_first(1e4)), search.best)


def test_a_detour_is_found_for_a_flow_that_hardly_ever_happens():
    """A link's cost for each unit of expected flow is then too large for a float."""
    problem = Problem(
        [(1, 0), (2, 0), (2, 1)],
        **PLAIN | {"demand": [[0, 0, 1], [1, 0, 0]], "link_cost": [1e10, 2e10, 1e10]},
        probabilities=[1e-300, 1],
    )
    subproblems, stop = Subproblems(problem), np.zeros(1, np.uint8)
    incumbent = Incumbent(problem, np.full(2, math.inf), np.empty(0))
    subproblems.design(subproblems.with_sites([0]), incumbent, 99, stop, cutoff=2.5e10)
    assert incumbent.value == pytest.approx(2e10)


def test_demands_on_three_far_scales_are_all_kept():
    assert_proves(solve(line(demand=[1e200, 1e100, 1.3])), 1e100)
    assert_proves(solve(line(demand=[1e200, 1e100, 1.3], r=2)), 101.3)


def test_infinity_in_one_scenario_rules_a_link_or_site_out():
    demand = [[3, 0, 0], [3, 0, 0]]
    problem = line(
        demand=demand,
        travel_cost=[[1, 1, 1, 1], [1, math.inf, 1, 1]],
        probabilities=[1, 0],
    )
    assert_proves(solve(problem), 203)
    found = evaluate(problem, Plan([0], links=[(1, 0), (2, 1)]), optima=[1, 1])
    assert found.objective == math.inf
    assert found.violations == ("The link from 2 to 1 cannot be built.",)
    closed = line(demand=pd.Series([3, 1, 1], list("abc")), fixed_cost=[math.inf, 0, 0])
    assert_proves(solve(closed, starts=[Plan([0], links=[(1, 0), (2, 1)])]), 204)
    assert evaluate(closed, Plan([0], links=[(1, 0), (2, 1)])).violations == (
        "Site a cannot open.",
    )
    stranded = solve(line(fixed_cost=[0, 0, math.inf], link_cost=[1, 1, 1, math.inf]))
    assert stranded.status == "infeasible" and "Node 3 cannot reach" in stranded.message


@pytest.mark.parametrize("tuples", [False, True])
def test_a_series_of_links_is_matched_by_label(tuples):
    lengths = pd.Series([1.0, 2, 3, 4], pd.Index(LINE, tupleize_cols=not tuples))
    assert line(travel_cost=lengths[::-1]).travel_cost.tolist() == [[1, 2, 3, 4]]
    with pytest.raises(InputError, match=r"lacks \(2, 1\)"):
        line(travel_cost=lengths[:3])


def test_a_cost_that_overflows_is_refused():
    with pytest.raises(InputError, match="too large for a float"):
        solve(line(demand=[1e20, 1e20, 1e20], travel_cost=1e300))


def test_a_search_outlasts_its_share_until_it_has_a_plan():
    assert Search(Subproblems(line())).run(Clock(1000), share=1e-12).best < math.inf


def test_optima_that_their_share_left_unproved_get_the_time_left(monkeypatch):
    problem = line(demand=[[9, 1, 1], [1, 1, 9]], max_regret=0.5)
    expected, part = solve(problem), Clock.part
    monkeypatch.setattr(
        Clock, "part", lambda clock, share: part(clock, 0 if share == 0.5 else share)
    )
    assert_proves(solve(problem, time_limit=1000), expected.objective)
