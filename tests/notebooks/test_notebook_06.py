import itertools
import re

import numpy as np
import pandas as pd
import pytest

from locnb import p_median
from locnb._core import notebooks


@pytest.fixture(scope="module")
def nb(definitions):
    return definitions("06_price_of_robustness")


def small_case(nb, seed):
    rng = np.random.default_rng(seed)
    cities = nb.hunan_places(rng.choice(95, 8, replace=False))
    return nb.make_case(rng, cities, 2 + seed % 2, 20)


@pytest.mark.parametrize("seed", range(4))
def test_the_budget_plan_matches_enumeration(nb, seed):
    case = small_case(nb, seed)
    rise = case.seen.max(axis=0)

    def worst(opened):
        near = case.km[:, opened].min(axis=1)
        return near @ case.mean + np.sort(near * rise)[-3:].sum()

    best = min(map(worst, itertools.combinations(range(8), case.p)))
    assert worst(
        nb.within_budget(case.km, case.mean, rise, case.p, 3).open
    ) == pytest.approx(best)


def test_volatility_starts_at_the_largest_city_and_booms_triple_one_side(nb):
    case = small_case(nb, 0)
    assert (
        case.volatility[case.mean.argmax()],
        case.volatility.max(),
    ) == pytest.approx((0.2, 0.9))
    lon = case.cities.lon.to_numpy()
    assert (lon < 111).any() and (lon > 113).any()
    factors = [1, 1, 1 + 2 * (lon < 111), 1 + 2 * (lon > 113)]
    worlds = nb.worlds_of(np.random.default_rng(0), case, 50_000)
    for demand, factor in zip(worlds.values(), factors, strict=True):
        assert demand.mean(axis=0) == pytest.approx(factor * case.mean, rel=0.03)


def test_bad_years_are_the_highest_twentieth_and_a_free_scenario_has_no_regret(nb):
    assert nb.bad_years(np.arange(100.0)[::-1]) == 97
    assert nb.regrets_of(np.array([3.0, 0]), np.array([2.0, 0])).tolist() == [0.5, 0]


def test_every_count_that_the_prose_quotes_is_in_the_stored_table():
    stored = notebooks.SHIPPED / "figures/06_price_of_robustness/tables"
    lessons = pd.read_csv(stored / "lessons.csv", index_col="lesson")["all"]
    cells = notebooks.read(notebooks.find("06"))["cells"]
    prose = " ".join(c["source"] for c in cells if c["cell_type"] == "markdown")
    quoted = {f"{a}/{b}" for a, b in re.findall(r"(\d+) of (?:the )?(\d+) maps", prose)}
    assert len(quoted) > 5 and quoted <= set(lessons)
    assert len(set(pd.read_csv(stored / "plans.csv").plan)) > 1


def solved(case, demand, method=p_median.solve):
    return method(p_median.Problem(case.km, demand=demand, p=case.p))


def without_the_dearest(case, outliers):
    kept = np.argsort(case.seen.sum(axis=1))[: len(case.seen) - outliers]
    return solved(case, case.seen[kept], p_median.minimax_regret).objective


def test_plausible_wrong_answers_fail(nb, feedback):
    def regrets(case, opened, demand):
        optima = solved(case, demand).optima
        return nb.regrets_of(nb.costs_of(case, opened, demand), optima)

    def against_the_mean(case):
        knowing = solved(case, case.seen.mean(axis=0))
        return solved(case, case.seen).objective - knowing.objective

    def one_off(case, outliers):
        costs = nb.every_cost(case, case.seen)
        return np.sort(costs / costs.min(axis=0) - 1)[:, -max(outliers, 1)].min()

    wrong = {
        1: [
            lambda case, _: without_the_dearest(case, 0),
            lambda case, count: max(solved(case, case.seen[:count]).regrets),
        ],
        2: [against_the_mean, lambda case: np.mean(solved(case, case.seen).optima)],
        3: [
            lambda case, opened, _: nb.bad_years(regrets(case, opened, case.seen)),
            lambda case, opened, fresh: regrets(case, opened, fresh).max(),
            lambda case, _, fresh: nb.bad_years(regrets(case, (0, 1, 2), fresh)),
            lambda *given: np.sort(regrets(*given))[-5:].mean(),
        ],
        4: [without_the_dearest, one_off],
    }
    for number, answers in wrong.items():
        for answer in answers:
            assert re.match("Not right.*got.*expected", feedback("06", number, answer))
