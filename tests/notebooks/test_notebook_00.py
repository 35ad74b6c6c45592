import itertools

import pytest


def unweighted(distance, demand, p):
    plans = itertools.combinations(range(distance.shape[1]), p)
    return min(distance[:, plan].min(axis=1).sum() for plan in plans)


def three(costs, chances, regrets):
    return (costs @ chances).argmin(), costs.max(1).argmin(), regrets.max(1).argmin()


@pytest.mark.parametrize(
    ("number", "wrong"),
    [
        (1, unweighted),
        (1, lambda distance, demand, p: demand @ distance.min(axis=1)),
        (2, lambda costs, chances: three(costs, chances, costs - costs.min(0))),
        (2, lambda costs, _: three(costs, [1, 1, 1], costs / costs.min(0))),
    ],
)
def test_the_solution_passes_and_a_plausible_slip_does_not(feedback, number, wrong):
    assert feedback("00", number) == "Correct.\n"
    assert ", but expected" in feedback("00", number, wrong)
