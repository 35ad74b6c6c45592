"""Run methods many times on problems whose optima are proved."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from locnb._core import checks
from locnb._core.checks import InputError
from locnb._core.results import Result
from locnb.papers import _judge
from locnb.papers._judge import AnyProblem
from locnb.papers._study import Study
from locnb.papers._trial import Measure, Method, Point, Trial, trial
from locnb.replicate import replicate

#: The instance's name, the method's name and the run's number.
Key = tuple[Hashable, Hashable, int]
_KEY = ["instance", "method", "run"]


def _check_names(named: object, what: str, example: str) -> None:
    if not isinstance(named, Mapping) or not named:
        raise InputError(f"{what} must be a dict that is not empty, such as {example}.")
    texts = [str(name) for name in named]  # seeds and files go by a name's text
    if len(set(texts)) < len(texts):
        twice = max(texts, key=texts.count)
        raise InputError(f"Two names in {what} both read {twice!r}.")


def _pairs(
    methods: Mapping[Any, Method | Mapping[Any, Method]],
    problems: Mapping[Any, AnyProblem],
) -> dict[tuple[Hashable, Hashable], Method]:
    """The function to call, by instance and method."""
    pairs = {}
    for name, method in methods.items():
        each = (
            method if isinstance(method, Mapping) else dict.fromkeys(problems, method)
        )
        if not each:
            raise InputError(f"methods[{name!r}] names no problem.")
        for instance, function in each.items():
            if instance not in problems:
                raise InputError(
                    f"methods[{name!r}] names {instance!r}, which is not in problems."
                )
            if not callable(function):
                raise InputError(
                    f"methods[{name!r}] must be a function of (rng, problem), not "
                    f"{type(function).__name__}."
                )
            pairs[instance, name] = function
    return {(i, m): pairs[i, m] for i in problems for m in methods if (i, m) in pairs}


def _optima(
    problems: Mapping[Any, AnyProblem],
    given: Mapping[Any, Result],
    time_limit: float | None,
    workers: int | None,
) -> dict[Any, Result]:
    """Solve the problems that have no given result: once each, even under two names."""
    if not isinstance(given, Mapping):
        raise InputError("optima must be a dict of Results, such as study.optima.")
    for name, problem in problems.items():
        if name in given:
            _judge.check_given(f"optima[{name!r}]", problem, given[name])
    unsolved = list(
        {id(x): x for name, x in problems.items() if name not in given}.values()
    )

    def prove(_: np.random.Generator, at: int) -> Result:
        solve = _judge.module_of(unsolved[at]).solve
        return solve(unsolved[at], time_limit=time_limit)

    proofs = replicate(prove, cases=range(len(unsolved)), seed=0, workers=workers)
    found = dict(zip(map(id, unsolved), proofs))
    return {
        name: given[name] if name in given else found[id(problem)]
        for name, problem in problems.items()
    }


def _gap_to(exact: Result, reached: bool) -> str:
    """What gaps are measured from. A run that `reached` the bound proves it optimal."""
    if exact.status == "optimal" or reached:
        return "optimum"
    return "bound" if 0 < abs(exact.bound) < math.inf else "nothing"


def _study(trials: dict[Key, Trial], optima: dict[Any, Result], seed: int) -> Study:
    reached = {key[0] for key, x in trials.items() if x.verdict.status == "optimal"}
    rows, points = [], []
    for key, done in trials.items():
        exact, verdict = optima[key[0]], done.verdict
        least = _judge.reference(exact)
        row = dict(zip(_KEY, key)) | {
            "objective": verdict.objective,
            "gap": _judge.gap(verdict.objective, least),
            "gap_to": _gap_to(exact, key[0] in reached),
            "optimal": verdict.status == "optimal",
            "seconds": done.seconds,
            "cpu_seconds": done.cpu_seconds,
            "alone": done.alone,
            "status": verdict.status,
            "message": verdict.message,
        }
        # A column whose name is taken is renamed: to raise now would lose the study.
        extras = {f"measured_{k}" if k in row else k: x for k, x in done.extras.items()}
        rows.append(row | extras)
        points += [(*key, *x, _judge.gap(x.objective, least)) for x in done.curve]
    return Study(
        runs=pd.DataFrame(rows),
        curves=pd.DataFrame(points, columns=[*_KEY, *Point._fields, "gap"]),
        optima=optima,
        plans={key: done.verdict.plan for key, done in trials.items()},
        seed=seed,
    )


def compare(
    methods: Mapping[Any, Method | Mapping[Any, Method]],
    problems: Mapping[Any, AnyProblem],
    *,
    runs: int = 30,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: int | None = 1,
    optima: Mapping[Any, Result] | None = None,
    measure: Measure | None = None,
) -> Study:
    """Run each method on each problem, and judge every run by the proved optimum.

    Each plan is priced and checked by its problem's `evaluate`. A run that raises,
    returns no plan or breaks a rule is recorded as such, and the others go on.

    Args:
        methods: by name, functions `method(rng, problem)` that return a `Plan` or a
            `Result`. A dict of such functions, by instance, runs on those alone.
        problems: by name, each a `Problem` of any of the five kinds.
        runs: how often each method runs on each problem.
        seed: a run's `rng` is `generator(seed, "compare", instance, method, run)`, so
            more methods, problems or runs change no earlier run.
        time_limit: seconds for each proof, or None. It does not limit the methods.
            Where a proof is cut short, gaps are to its lower bound.
        workers: how many runs go side by side; None is one for each core. Only with 1
            does a run have the machine to itself, as a comparison of times needs.
        optima: exact results that you already have, such as `study.optima`. Their
            proofs are trusted, and only the other problems are solved.
        measure: `measure(result, problem, exact)` gives a dict of further columns for
            `study.runs`. It gets the method's own `Result`, and is not timed.

    Returns:
        The study, with a row for each run and a summary for each instance and method.

    Raises:
        InputError: an argument is not as described. Nothing has run by then.
        KeyboardInterrupt: on Ctrl-C. Its `study` has the runs that finished, if any.

    Examples:
        >>> from locnb import Plan, p_median, papers
        >>> line = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
        >>> methods = {
        ...     "first": lambda rng, problem: Plan([0]),
        ...     "busiest": lambda rng, problem: Plan([problem.demand.argmax()]),
        ... }
        >>> study = papers.compare(methods, {"line": line}, runs=1)
        >>> study.runs[["method", "objective", "gap", "status"]]
            method  objective  gap    status
        0    first       12.0  2.0  feasible
        1  busiest        4.0  0.0   optimal
    """
    _check_names(methods, "methods", '{"annealing": anneal}')
    _check_names(problems, "problems", '{"small": problem}')
    for name, problem in problems.items():
        _judge.module_of(problem, f"problems[{name!r}]")
    pairs = _pairs(methods, problems)
    numbers = range(1, checks.integer(runs, "runs", 1) + 1)
    seed = checks.integer(seed, "seed", 0)
    if time_limit not in (None, math.inf):
        checks.number(time_limit, "time_limit", 0)
    if measure is not None and not callable(measure):
        raise InputError("measure must be a function of (result, problem, exact).")
    exact = _optima(problems, {} if optima is None else optima, time_limit, workers)
    tasks = {
        (str(i), str(m)): (f, problems[i], exact[i]) for (i, m), f in pairs.items()
    }

    finished: dict[Key, Trial] = {}

    def one(rng: np.random.Generator, instance: str, method: str, run: int) -> Trial:
        function, problem, best = tasks[instance, method]
        done = finished[instance, method, run] = trial(
            function, rng, problem, best, measure
        )
        return done

    def study() -> Study:
        keys = {(i, m, run): (str(i), str(m), run) for i, m in pairs for run in numbers}
        trials = {key: finished[case] for key, case in keys.items() if case in finished}
        return _study(trials, exact, seed)

    one.__name__ = "compare"  # it names the seeds and the progress bar
    # The methods take turns, so that a busy spell on the machine slows them alike.
    cases = [(*pair, run) for run in numbers for pair in tasks]
    try:
        finished |= zip(cases, replicate(one, cases=cases, seed=seed, workers=workers))
    except BaseException as stop:
        if finished:  # Dask's workers keep theirs
            vars(stop)["study"] = study()
            stop.add_note("The runs that had finished are in sys.last_value.study.")
        raise
    return study()
