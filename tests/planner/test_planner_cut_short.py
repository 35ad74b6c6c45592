"""What may be claimed when one search has stopped short and another has not."""

from unittest import mock

import pandas as pd
import pytest

from locnb import planner
from locnb.planner import _goals
from locnb.planner._studies import Study

pytestmark = pytest.mark.filterwarnings("ignore::locnb.InputWarning")


def firm(distances, **terms):
    customers = pd.DataFrame({"name": ["a", "b"], "demand": [3, 2]})
    sites = pd.DataFrame({"name": list("WXYZ"), **terms})
    cost = pd.DataFrame(distances, customers.name, sites.name)
    return planner.load(customers, sites=sites, cost=cost)


def test_ties_proved_among_worse_plans_do_not_settle_those_of_a_better_one():
    def hurried(question, case, clock):
        if question.objective == "fewest":  # W and X are the cheapest two
            yield _goals.Step(case.opening([0, 1]), bound=1, settled=True)
        elif question.most == 1:  # Y will do alone, but Z would be cheaper
            yield _goals.Step(case.opening([2]))

    places = firm([[1, 20, 9, 5], [20, 1, 9, 5]])
    with (
        mock.patch.object(_goals, "search", hurried),
        mock.patch.object(Study, "_losses"),
        mock.patch.object(Study, "_repairs"),
    ):
        decision = planner.decide(places, objective="fewest", radius=10)
    assert decision.sites.site.tolist() == ["Y"]
    assert "One that does as well may have less travel." in decision.headline[2]


def test_a_comparison_inherits_the_bound_only_of_a_question_that_includes_it():
    places = firm([[1, 20, 9, 5], [20, 1, 9, 5]], capacity=9, fixed_cost=100)
    with mock.patch.object(Study, "_each"):
        gaps = planner.decide(places, p=3).by_count.gap
    assert gaps.to_dict() == {1: 0, 2: 0, 3: 0, 4: 1}
