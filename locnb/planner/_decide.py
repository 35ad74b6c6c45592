"""Answer a firm's question within one time limit, and state the answer."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from locnb._core import regret
from locnb._core.checks import InputError
from locnb._core.clock import INTERRUPTED, Clock
from locnb._core.outcome import outcome
from locnb._core.results import Evaluation, RegretResult, Result
from locnb.planner import _tables
from locnb.planner._answer import Answer
from locnb.planner._check import Account
from locnb.planner._decision import Decision
from locnb.planner._findings import Entry, Findings
from locnb.planner._firm import Firm
from locnb.planner._notation import Notation, named_units
from locnb.planner._question import ask, is_p_median
from locnb.planner._studies import Study
from locnb.planner._watch import supervise


def _why_unproved(found: Findings, clock: Clock, limit: float) -> str:
    if clock.interrupted:
        return INTERRUPTED
    if found.seconds is None or limit < 4 * found.seconds + 2:
        return "The time limit came before the proof was complete."
    return "It is too large to prove, or its numbers range too widely."


def _result(found: Findings, ours: Account, why: str, with_regret: bool) -> Result:
    """The plan as a `Result`, with its bound, its history and any regrets."""
    firm, main, solved = ours.firm, found.main, found.regret
    plan = ours.layout.plan(len(firm.customers))
    evaluation = Evaluation(objective=ours.value, violations=ours.faults)
    bound = 0.0 if main.gap == 1 else main.bound
    fields = outcome(plan, evaluation, bound, Clock(None), tuple(firm.sites.name))
    last = fields["history"][-1]._replace(seconds=found.seconds)
    earlier = solved.history[:-1] if solved else ()
    fields["history"] = (*earlier, last._replace(step=len(earlier)))
    fields["seconds"], fields["message"] = found.seconds, fields["message"] and why
    if not with_regret:
        return Result(**fields)
    costs = ours.costs(firm.scenarios.to_numpy())
    optima = np.array(solved.optima) if solved else costs
    bounds = np.array(solved.optima_bounds) if solved else 0 * costs
    fields |= regret.regret_fields(costs.tolist(), optima, bounds)
    return RegretResult(**regret.certified(fields, ours.question.max_regret))


def _no_plan(found: Findings, clock: Clock) -> BaseException:
    if clock.interrupted:
        return KeyboardInterrupt()
    may_split = "capacity" in found.main.firm.terms and not found.main.question.split
    return InputError(
        "No plan was found in the time given, and none was ruled out. Raise "
        "time_limit, or leave more room: a larger p, capacity or max_distance"
        f"{', or split=True' * may_split}."
    )


def decide(
    firm: Firm,
    *,
    objective: str = "cost",
    p: int | None = 4,
    radius: float | None = None,
    max_distance: float | None = None,
    unit_cost: float = 1,
    split: bool = False,
    max_regret: float | None = None,
    units: str | None = None,
    currency: str | None = None,
    time_limit: float | None = 120,
    workers: int | None = None,
) -> Decision:
    """Find the best sites for a firm, and compare them with today's and others.

    Args:
        firm: what `load` returns.
        objective: "cost"; "coverage", the most demand within `radius`; "longest", the
            shortest worst trip; or "fewest", the fewest sites that bring everyone
            within `radius`, whatever `p` is. Under the last three, cost settles ties.
        p: the number of sites; with capacities or fixed costs, the most. With None the
            costs choose.
        radius, max_distance: in the units of `firm.distance`. Nobody travels further
            than `max_distance`.
        unit_cost: money for a unit of demand over a unit of distance.
        split: let several sites share a customer.
        max_regret: in no scenario may the plan cost this share more than the best plan
            for that scenario. It goes only with the plain p-median.
        units, currency: what the report calls the unit of distance and the money, such
            as "minutes" and "£". Nothing is converted.
        time_limit: seconds for all the solving. The plan may take four fifths. The
            comparisons get a fifth, or half as long as the plan took if that is more.
            At the limit, or on Ctrl-C, the best plan so far is returned.
        workers: threads for a p-median's scenarios; by default one for each core.

    Returns:
        The `Decision`. Its `result.status` is "optimal" only if that is proved.

    Raises:
        InputError: if an argument is not valid, or there is no plan. The message then
            gives the cause and what would be enough. Also if time runs out before any
            plan is found.
        KeyboardInterrupt: on Ctrl-C before any plan is found.

    Examples:
        Three towns lie along a road. With two sites, only Ash has to travel.

        >>> import pandas as pd
        >>> from locnb import planner
        >>> towns = pd.DataFrame({"name": ["Ash", "Elm", "Oak"], "x": [0, 300, 1000]})
        >>> firm = planner.load(towns.assign(y=0, demand=[1, 3, 2]), spread=0)
        >>> decision = planner.decide(firm, p=2)
        >>> decision.headline[0]
        'Open 2 sites: Elm and Oak.'
        >>> decision.result.objective, decision.result.status
        (300.0, 'optimal')
        >>> decision.by_count["expected cost"].to_dict()
        {1: 1700.0, 2: 300.0, 3: 0.0}
    """
    if not isinstance(firm, Firm):
        kind = type(firm).__name__
        raise InputError(f"firm must be what planner.load returns, not of type {kind}.")
    question = ask(
        firm,
        objective=objective,
        p=p,
        radius=radius,
        max_distance=max_distance,
        unit_cost=unit_cost,
        split=split,
        max_regret=max_regret,
    )
    names, clock = named_units(firm, units, currency), Clock(time_limit)
    limit = math.inf if time_limit is None else time_limit
    so_far = Findings(Entry(firm, question))
    study = Study(so_far, is_p_median(firm, question, p), workers)
    search = supervise(clock, lambda: study.run(clock, limit), lambda: so_far.tried)
    if search.done():
        search.result()  # raises what the search raised

    def stated() -> Decision:
        found = so_far.final()
        if (ours := found.main.account) is None:
            raise _no_plan(found, clock)
        why = _why_unproved(found, clock, limit)
        found.seconds = found.seconds or clock.seconds
        result = _result(found, ours, why, study.is_p_median)
        if firm.is_sample:
            sample = (
                f"The {len(firm.sites):,} candidates are a sample of the customers' "
                "places, and a better site may lie outside it."
            )
            result = replace(result, message=f"{result.message} {sample}".strip())
        return _tables.decision(Answer(found, ours, result, Notation.of(ours, *names)))

    return Clock(None).run(stated)  # so that Ctrl-C cannot lose the plan now
