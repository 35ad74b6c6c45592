"""Plans, their evaluations and results. `locnb.result` makes them public."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from locnb._core import checks, saving
from locnb._core.console import printable
from locnb._core.types import PathLike

#: How a search ended. "optimal" and "infeasible" are proofs.
Status = Literal["optimal", "feasible", "infeasible", "unknown"]

#: A plan is proved optimal when its relative gap to a valid bound is at most this.
OPTIMALITY_GAP = 1e-6


def _positions(values: Iterable[Any], name: str) -> tuple[int, ...]:
    if not isinstance(values, Iterable):
        raise checks.InputError(f"{name} must be a list of positions, not {values!r}.")
    if (
        isinstance(values, np.ndarray)
        and values.ndim == 1
        and values.dtype.kind == "i"
        and all(values >= 0)
    ):
        # Checking a large plan entry by entry would overrun a time limit.
        return tuple(values.tolist())
    return tuple(
        checks.integer(value, f"{name}[{at}]", 0) for at, value in enumerate(values)
    )


def _pair(link: Iterable[int]) -> tuple[int, ...]:
    ends = _positions(link, "A link")
    if len(ends) != 2:
        raise checks.InputError(f"A link must be a pair (i, j), not {link!r}.")
    return ends


def _distinct(values: Iterable[Any], name: str) -> tuple[Any, ...]:
    ordered = sorted(values)
    for value, following in zip(ordered, ordered[1:]):
        if value == following:
            raise checks.InputError(f"{name} lists position {value} more than once.")
    return tuple(ordered)


@dataclass(frozen=True, init=False)
class Plan:
    """A decision, in 0-based positions.

    Attributes:
        open: the open sites or hubs, sorted.
        assignment: for each customer, the position that serves it; None where the
            problem implies it.
        links: for a network, the directed links (i, j) that are built, sorted;
            otherwise None.

    Raises:
        InputError: if a position is not a whole number from 0 up, or a site or a link
            is listed twice.

    Examples:
        >>> from locnb import Plan
        >>> Plan([2, 0], assignment=[0, 0, 2])
        Plan(open=(0, 2), assignment=(0, 0, 2), links=None)
    """

    open: tuple[int, ...]
    assignment: tuple[int, ...] | None
    links: tuple[tuple[int, int], ...] | None

    def __init__(
        self,
        open: Iterable[int],
        *,
        assignment: Iterable[int] | None = None,
        links: Iterable[Iterable[int]] | None = None,
    ) -> None:
        served = None if assignment is None else _positions(assignment, "assignment")
        built = (
            None
            if links is None
            else _distinct([_pair(link) for link in links], "links")
        )
        checks.freeze(
            self,
            open=_distinct(_positions(open, "open"), "open"),
            assignment=served,
            links=built,
        )

    @classmethod
    def from_assignment(cls, assignment: Iterable[int]) -> Plan:
        """The plan that opens exactly the positions that serve someone.

        Returns:
            A plan with this assignment, and no links.

        Raises:
            InputError: if a position is not a whole number from 0 up.

        Examples:
            >>> from locnb import Plan
            >>> Plan.from_assignment([3, 1, 3, 3]).open
            (1, 3)
        """
        served = _positions(assignment, "assignment")
        return cls(set(served), assignment=served)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """What each problem's `evaluate` says of a plan.

    Attributes:
        objective: the plan's cost, whether or not it keeps the rules.
        violations: a sentence for each rule that it breaks.
    """

    objective: float
    violations: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations


class Progress(NamedTuple):
    """One row of a result's history.

    Attributes:
        step: it counts generations, or a solver's improvements.
        seconds: the time since the search began.
        objective, bound: the best plan's cost, and the lower bound, at that time.

    Examples:
        >>> from locnb import Progress
        >>> Progress(step=0, seconds=0.1, objective=80, bound=76).objective
        80
    """

    step: int
    seconds: float
    objective: float
    bound: float


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of a search.

    Attributes:
        status: "optimal" (proved), "feasible", "infeasible" (proved) or "unknown".
        plan: the best plan found, or None; `message` then says why.
        objective: the plan's cost as `evaluate` computes it; infinite without a plan.
        bound: no plan costs less; minus infinity when nothing is known.
        seconds: wall-clock time, less any compilation.
        history: how objective and bound moved; `pandas.DataFrame(result.history)`
            tabulates it.
        message: why there is no proof or no plan; otherwise empty.
        labels: the names of the positions in `plan.open`, if the input had names.

    Examples:
        A heuristic of your own can report as the solvers do.

        >>> from locnb import Plan, Result
        >>> result = Result("feasible", plan=Plan([1, 2]), objective=80, bound=76)
        >>> result.gap
        0.05
    """

    status: Status
    _: KW_ONLY
    plan: Plan | None = None
    objective: float = math.inf
    bound: float = -math.inf
    seconds: float = 0.0
    history: tuple[Progress, ...] = field(default=(), compare=False)
    message: str = ""
    labels: checks.Labels | None = None

    @property
    def gap(self) -> float:
        """(objective - bound) / objective: the most that a better plan could save."""
        return (
            math.inf if self.plan is None else relative_gap(self.objective, self.bound)
        )

    def save(self, path: PathLike) -> None:
        """Write versioned JSON. An earlier file stays until the new one is whole.

        Raises:
            InputError: if the file cannot be written, or a label is neither text nor a
                number.

        Examples:
            >>> from locnb import Plan, Result
            >>> Result("feasible", plan=Plan([1]), objective=8).save("result.json")
        """
        saving.save(self, path)

    @staticmethod
    def load(path: PathLike) -> Result:
        """Read a result that `save` wrote.

        Returns:
            A result of the class that was saved, with every field.

        Raises:
            InputError: if the file is missing, damaged, or from a newer locnb.

        Examples:
            >>> from locnb import Plan, Result
            >>> Result("feasible", plan=Plan([1]), objective=8).save("result.json")
            >>> Result.load("result.json").plan.open
            (1,)
        """
        kinds: list[type] = [Result, *Result.__subclasses__()]
        return saving.load(path, {kind.__name__: kind for kind in kinds}, _restored)

    def __repr__(self) -> str:
        # No narrow space: this may go to a file whose code page is not the console's.
        return printable(_text(self).replace("\u202f", " "))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(printable(_text(self)))

    def _repr_html_(self) -> str:
        rows = (
            f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>"
            for k, v in described(self).items()
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'


@dataclass(frozen=True, kw_only=True, repr=False)
class RegretResult(Result):
    """A result that also tells how the plan fares in each scenario.

    Attributes:
        optima: each scenario's own least cost, or the best found if the search was cut
            short.
        optima_bounds: a lower bound on each; equal to `optima` where those are proved.
        costs: the plan's cost in each scenario.
        regrets: costs / optima - 1. Against an unproved optimum it may be too low.
        least_regret: when `max_regret` cannot be met, the smallest that can.
    """

    optima: tuple[float, ...] = ()
    optima_bounds: tuple[float, ...] = ()
    costs: tuple[float, ...] = ()
    regrets: tuple[float, ...] = ()
    least_regret: float | None = None

    @property
    def optima_proved(self) -> bool:
        """Whether every scenario's optimum is proved, and so the regrets too."""
        return all(
            relative_gap(*pair) <= OPTIMALITY_GAP
            for pair in zip(self.optima, self.optima_bounds)
        )


def _restored(kind: type[Result], fields: dict[str, Any]) -> Result:
    if fields["status"] not in get_args(Status):
        raise ValueError(f"{fields['status']!r} is not a status.")
    for name in ("objective", "bound", "seconds"):
        if not isinstance(fields[name], int | float) or math.isnan(fields[name]):
            raise ValueError(f"{name} is {fields[name]!r}; expected a number.")
    plan = None if fields["plan"] is None else Plan(**fields["plan"])
    fields |= {
        "plan": plan,
        "history": tuple(Progress(*row) for row in fields["history"]),
    }
    return kind(**fields)


def described(result: Result) -> dict[str, str]:
    """The rows of the table that shows a result."""
    rows: dict[str, str] = {"status": result.status}
    if result.plan is not None:
        rows["objective"] = f"{result.objective:,.8g}"
        if math.isfinite(result.bound):
            rows |= {"bound": f"{result.bound:,.8g}", "gap": percent(result.gap)}
        rows["open"] = ", ".join(
            checks.name_of(result.labels, site) for site in result.plan.open
        )
        if result.plan.links is not None:
            rows["links"] = str(len(result.plan.links))
    rows["time"] = timing(result.seconds)
    if result.message:
        rows["message"] = result.message
    if isinstance(result, RegretResult) and len(result.regrets) > 1:
        caveat = (
            ""
            if result.optima_proved
            else " or more: some scenario optima are not proved"
        )
        rows["max regret"] = f"{max(result.regrets):.3%}{caveat}"
    return rows


def _text(result: Result) -> str:
    return "\n".join(f"{name:<10} {value}" for name, value in described(result).items())


def percent(gap: float) -> str:
    return "under 0.01%" if OPTIMALITY_GAP < gap < 1e-4 else f"{gap:.2%}"


def relative_gap(objective: float, bound: float) -> float:
    """(objective - bound) / objective; 0 if they meet, and inf if that is undefined."""
    if bound >= objective:
        return 0.0
    return (
        (objective - bound) / abs(objective)
        if 0 < abs(objective) < math.inf
        else math.inf
    )


def timing(value: float, *, unit: str = "s") -> str:
    """A measured time, or with unit "×" a ratio of times, to three digits.

    The narrow space before the unit marks it as measured: the notebook tests mask such
    numbers alone. On a console that lacks that space it is a plain one.

    Returns:
        The number and its unit, as text.

    Examples:
        >>> from locnb import report
        >>> report.timing(12.3456).split()
        ['12.3', 's']
    """
    decimals = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return printable(f"{value:,.{min(max(decimals, 0), 4)}f}\u202f{unit}")
