import itertools
import math
import sys

import awkward
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locnb import InputError, Plan, hub_median
from locnb.hub_median import Carbon, Problem

INF = math.inf
factors = st.sampled_from([0, 0.2, 0.75, 1, 3])


def every_plan(cost, flows, p, legs, carbon=None):
    """(objective, worst emissions) of each plan that uses no missing pair."""
    nodes, cost, flows = range(len(cost)), cost.tolist(), flows.tolist()
    pairs = list(itertools.product(nodes, nodes))
    links = [cost, carbon["emissions"].tolist()] if carbon else [cost]

    def total(link, hub, first, middle, last, extra=0):
        return math.fsum(
            flows[i][j]
            * (
                first * link[i][hub[i]]
                + middle * link[hub[i]][hub[j]]
                + last * link[hub[j]][j]
                + extra
            )
            for i, j in pairs
        )

    def deviations(hubs, hub):
        for m in hubs:
            sent = {
                k: math.fsum(
                    flows[i][j] for i, j in pairs if (hub[i], hub[j]) == (k, m)
                )
                for k in hubs
            }
            harms = sorted(
                (
                    carbon["discount"] * carbon["deviation"][k, m] * sent[k]
                    for k in hubs
                ),
                reverse=True,
            )
            yield from (
                harm * min(max(carbon["budget"][m] - at, 0), 1)
                for at, harm in enumerate(harms)
            )

    for hubs in itertools.combinations(nodes, p):
        for hub in itertools.product(*([i] if i in hubs else hubs for i in nodes)):
            used = [*zip(nodes, hub), *zip(hub, nodes), *itertools.product(hubs, hubs)]
            if any(link[i][j] == INF for link in links for i, j in used):
                continue
            value, emitted = total(cost, hub, *legs), 0
            if carbon:
                emitted = total(
                    links[1],
                    hub,
                    1,
                    carbon["discount"],
                    1,
                    carbon["theta"] + carbon["sigma"],
                )
                emitted += math.fsum(deviations(hubs, hub))
                value += carbon["tax"] * emitted
            yield value, emitted


def roads(data, n):
    matrix = data.draw(awkward.costs(n, n))
    if data.draw(st.booleans()):
        matrix = np.minimum(matrix, matrix.T)
        np.fill_diagonal(matrix, 0)
    return matrix * data.draw(awkward.units)


@given(
    st.data(),
    st.integers(1, 6),
    st.tuples(factors, factors, factors),
    st.booleans(),
    awkward.generators,
)
def test_the_status_is_a_proof(data, n, legs, with_carbon, rng):
    cost, flows = (
        roads(data, n),
        data.draw(awkward.amounts(n, n)) * data.draw(awkward.units),
    )
    p, names, carbon = data.draw(st.integers(1, n)), list("abcdef")[:n], None
    if with_carbon:
        carbon = {
            name: data.draw(factors) for name in ("tax", "discount", "theta", "sigma")
        }
        carbon["emissions"], carbon["deviation"] = (
            roads(data, n),
            data.draw(awkward.amounts(n, n)),
        )
        carbon["budget"] = rng.choice([0, 0.4, 1, 1.5, 9], n)
    plans, cap = list(every_plan(cost, flows, p, legs, carbon)), INF
    if carbon:
        emitted = sorted(plan[1] for plan in plans) or [1.0]
        cap = data.draw(
            st.sampled_from(
                [INF, 0, emitted[0] / 2, emitted[0], emitted[len(emitted) // 4]]
            )
        )
        labelled = {
            name: awkward.shuffled(rng, carbon[name], names, names)
            for name in ("emissions", "deviation")
        }
        carbon = Carbon(
            **carbon
            | labelled
            | {"budget": awkward.shuffled(rng, carbon["budget"], names)},
            cap=cap,
        )
    cost, flows = (
        awkward.shuffled(rng, matrix, names, names) for matrix in (cost, flows)
    )
    options = dict(zip(("collection", "alpha", "distribution"), legs))
    result = hub_median.solve(Problem(cost, p=p, flows=flows, carbon=carbon, **options))
    best = min(
        (value for value, emitted in plans if emitted <= cap * (1 + 1e-9)), default=INF
    )
    awkward.assert_proves(result, best)


@pytest.mark.parametrize("where", ["cost", "emissions"])
def test_a_missing_pair_cannot_be_used_even_for_free(where):
    names = ["Ash", "Elm", "Oak"]
    tables = {
        name: pd.DataFrame(1 - np.eye(3), names, names)
        for name in ("cost", "emissions")
    }

    def problem():
        carbon = Carbon(tables["emissions"], tax=0, discount=0)
        return Problem(
            tables["cost"], p=2, alpha=0, flows=np.zeros((3, 3)), carbon=carbon
        )

    tables[where].loc["Ash", "Oak"] = INF
    found = hub_median.evaluate(problem(), Plan.from_assignment([0, 0, 2]))
    assert (
        found.objective == INF
        and not np.isnan([found.transport, found.emissions]).any()
    )
    assert found.violations == (
        f"The plan uses the pair from Ash to Oak, which is inf in {where}.",
    )
    tables[where].loc["Elm", "Oak"] = INF
    result = hub_median.solve(problem())
    assert result.status == "infeasible" and result.message.endswith(
        "none can reach Oak."
    )


@pytest.mark.parametrize("giant", [1e300, sys.float_info.max])
def test_only_an_objective_that_overflows_is_refused(giant):
    cost = np.array([[0, 1, giant], [1, 0, 2], [giant, 2, 0]])
    awkward.assert_proves(hub_median.solve(Problem(cost, p=1, alpha=1)), 18)
    awkward.assert_proves(
        hub_median.solve(Problem(1e300 * (1 - np.eye(3)), p=1, alpha=1)), 12e300
    )
    with pytest.raises(InputError, match="too large for a float"):
        hub_median.solve(
            Problem(giant * (1 - np.eye(3)), p=1, alpha=1, flows=np.full((3, 3), 1e9))
        )


@pytest.mark.filterwarnings("error")
def test_a_factor_that_overflows_costs_nothing_without_a_flow():
    cost, flows = [[0, 1e9], [1e9, 0]], [[1e9, 0], [0, 0]]
    problem = Problem(cost, p=1, alpha=0, flows=flows, collection=1e300)
    awkward.assert_proves(hub_median.solve(problem), 0)
    carbon = Carbon(cost, tax=0, discount=1e300, cap=1e300)
    problem = Problem(cost, p=2, alpha=0, flows=np.full((2, 2), 1e-99), carbon=carbon)
    with pytest.raises(InputError, match="Give emissions in larger units"):
        hub_median.solve(problem)
