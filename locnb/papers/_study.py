"""What a comparison found."""

from __future__ import annotations

import html
import json
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from locnb._core import checks, writing
from locnb._core.console import printable
from locnb._core.results import Plan, Result, timing
from locnb._core.types import PathLike
from locnb.papers import _figures, _latex
from locnb.papers._judge import VALID
from locnb.report import estimate, formatted
from locnb.report._display import Format
from locnb.report._tables import excel_csv

_PLAN_COLUMNS = ["instance", "method", "run", "open", "assignment", "links"]
_FORMATS: dict[str, Format] = {
    **dict.fromkeys(["gap", "gap_low", "gap_high"], ".2%"),
    "hit_rate": ".0%",
    "seconds": timing,
}


def _summarised(runs: pd.DataFrame) -> dict[str, object]:
    """The summary's row for the runs of one method on one instance."""
    gaps = runs.gap[runs.status.isin(VALID)].to_numpy()
    gap_to = runs.gap_to.iloc[0]
    mean = low = high = best = worst = math.nan
    if len(gaps) and np.isfinite(gaps).all():
        mean, best, worst = gaps.mean(), gaps.min(), gaps.max()
        if len(gaps) > 1:
            _, low, high = estimate(gaps)
            low = max(low, min(best, 0.0))  # no plan beats the optimum
    hits = estimate(runs.optimal) if gap_to == "optimum" else [math.nan] * 3
    return {
        "runs": len(runs),
        "failed": len(runs) - len(gaps),
        "gap": mean,
        "gap_low": low,
        "gap_high": high,
        "best_gap": best,
        "worst_gap": worst,
        **dict(zip(["hit_rate", "hit_low", "hit_high"], hits)),
        "seconds": runs.seconds.mean(),
        "gap_to": gap_to,
    }


def _listed(positions: tuple[object, ...] | None) -> str:
    return "" if positions is None else json.dumps(positions)


def _caveat(runs: pd.DataFrame, exact: Result) -> str:
    """Why an instance's gaps are not simply gaps to its optimum, if they are not."""
    gap_to, valid = runs.gap_to.iloc[0], runs.status.isin(VALID)
    if (valid & ~runs.optimal & (runs.objective < exact.bound)).any():
        return "A valid plan costs less than the bound, so that bound is wrong."
    if exact.status == "infeasible":
        return f"No plan keeps the rules. {exact.message}"
    if gap_to == "bound":
        return (
            "The optimum is not proved, so gaps are to a lower bound, and the true "
            f"gaps may be smaller. {exact.message}"
        )
    if gap_to == "nothing":
        return f"There is no optimum or useful bound, and so no gap. {exact.message}"
    if runs.gap.isna().any():
        return "The optimum is zero, so a plan that costs more has no relative gap."
    return ""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study:
    """The outcome of `compare`.

    Attributes:
        runs: a row for each run. `gap` is a share, and infinite if the run failed.
        curves: a row for each improvement within a run, from the method's history.
        optima: the exact solver's `Result`, by instance.
        plans: each run's plan or None, by (instance, method, run).
        seed: the one that `compare` was given.
    """

    runs: pd.DataFrame
    curves: pd.DataFrame
    optima: dict[Hashable, Result]
    plans: dict[tuple[Hashable, Hashable, int], Plan | None]
    seed: int

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each instance and method, with 95% intervals.

        The gaps are those of the runs that did not fail. `hit_rate` is the share of all
        runs that reached the optimum, and NaN where that is not proved.

        Examples:
            >>> from locnb import Plan, p_median, papers
            >>> line = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
            >>> first = {"first": lambda rng, problem: Plan([0])}
            >>> study = papers.compare(first, {"line": line}, runs=3)
            >>> study.summary[["runs", "gap", "hit_rate"]].reset_index()
              instance method  runs  gap  hit_rate
            0     line  first     3  2.0       0.0
        """
        groups = self.runs.groupby(["instance", "method"], sort=False, dropna=False)
        rows = [
            {"instance": instance, "method": method} | _summarised(runs)
            for (instance, method), runs in groups
        ]
        return pd.DataFrame(rows).set_index(["instance", "method"])

    @property
    def notes(self) -> list[str]:
        """Sentences to read with the summary: on bounds, failures and shared cores."""
        notes = []
        for name, runs in self.runs.groupby("instance", sort=False):
            if caveat := _caveat(runs, self.optima[name]):
                notes.append(f"{name}: {caveat}".strip())
        for name, runs in self.runs.groupby("method", sort=False):
            failed = runs[~runs.status.isin(VALID)]
            if len(failed):
                first = failed.iloc[0]
                notes.append(
                    f"{name}: {len(failed)} of {len(runs)} runs failed. The first, on "
                    f"{first.instance}: {first.message or first.status}"
                )
            mispriced = runs.message[runs.status.isin(VALID) & (runs.message != "")]
            if len(mispriced):
                notes.append(
                    f"{name}: {len(mispriced)} of {len(runs)} runs mispriced their "
                    f"plans. The first: {mispriced.iloc[0]}"
                )
        if not self.runs.alone.all():
            notes.append("Runs shared the machine. To compare times, use workers=1.")
        return notes

    def plot_progress(self, instances: Iterable[Hashable] | None = None) -> Figure:
        """Draw the gap against time: each method's median run, and its quartiles.

        A run counts as having no plan until its history shows one, or else until it
        ends. A marker is at the end of each method's slowest run.

        Args:
            instances: the names of those to draw; by default all.

        Returns:
            A figure with a panel for each instance.

        Raises:
            InputError: a name is not one of the study's instances.

        Examples:
            >>> from locnb import Plan, p_median, papers
            >>> line = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
            >>> first = {"first": lambda rng, problem: Plan([0])}
            >>> study = papers.compare(first, {"line": line}, runs=3)
            >>> study.plot_progress().savefig("progress.png")
        """
        return self._plot(_figures.progress, instances)

    def plot_spread(self, instances: Iterable[Hashable] | None = None) -> Figure:
        """Draw each run's final gap, with each method's median and quartiles.

        Args:
            instances: the names of those to draw; by default all.

        Returns:
            A figure with a panel for each instance.

        Raises:
            InputError: a name is not one of the study's instances.

        Examples:
            >>> from locnb import Plan, p_median, papers
            >>> line = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
            >>> first = {"first": lambda rng, problem: Plan([0])}
            >>> study = papers.compare(first, {"line": line}, runs=3)
            >>> [ax.get_title() for ax in study.plot_spread(["line"]).axes]
            ['line']
        """
        return self._plot(_figures.spread, instances)

    def _plot(
        self, draw: _figures.Drawing, instances: Iterable[Hashable] | None
    ) -> Figure:
        known = list(self.runs.instance.unique())
        if isinstance(instances, str) or not isinstance(instances, Iterable | None):
            instances = [instances]
        names = known if instances is None else list(instances)
        if not names or any(name not in known for name in names):
            raise checks.InputError(
                f"instances must list some of {', '.join(map(str, known))}, not "
                f"{instances!r}."
            )
        return _figures.shown(draw, self.runs, self.curves, names)

    def save(self, folder: PathLike) -> list[Path]:
        """Write the study into a folder: all of its files, or none.

        They are `runs`, `summary`, `curves`, `optima` and `plans` as CSV, `table.tex`
        for LaTeX with booktabs, `progress.pdf` and `spread.pdf`.

        Returns:
            The files' paths.

        Raises:
            InputError: the folder cannot be written to.

        Examples:
            >>> from locnb import Plan, p_median, papers
            >>> line = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
            >>> first = {"first": lambda rng, problem: Plan([0])}
            >>> study = papers.compare(first, {"line": line}, runs=3)
            >>> [path.name for path in study.save("study") if path.suffix != ".csv"]
            ['table.tex', 'progress.pdf', 'spread.pdf']
        """
        root, summary = Path(folder).expanduser(), self.summary
        writing.writable_folder(root, "folder")
        fields = "status", "objective", "bound", "seconds", "message"
        optima = [
            {"instance": name} | {field: getattr(exact, field) for field in fields}
            for name, exact in self.optima.items()
        ]
        plans = [
            (*key, *map(_listed, [plan.open, plan.assignment, plan.links]))
            for key, plan in self.plans.items()
            if plan
        ]
        tables = {
            "runs": self.runs.assign(seed=self.seed),
            "summary": summary.reset_index(),
            "curves": self.curves,
            "optima": pd.DataFrame(optima),
            "plans": pd.DataFrame(plans, columns=_PLAN_COLUMNS),
        }
        files = {f"{name}.csv": excel_csv(table) for name, table in tables.items()}
        latex = _latex.table(summary, self.optima, self.runs.alone.all())
        files["table.tex"] = latex.encode()
        files["progress.pdf"] = _figures.pdf(_figures.progress, self.runs, self.curves)
        files["spread.pdf"] = _figures.pdf(_figures.spread, self.runs, self.curves)
        writing.deliver(root, files)
        return [root / name for name in files]

    def _brief(self) -> pd.DataFrame:
        columns = ["runs", "failed", *_FORMATS, "gap_to"]
        return formatted(self.summary[columns], formats=_FORMATS)

    def __repr__(self) -> str:
        text = "\n".join([self._brief().to_string(), *self.notes])
        return printable(text.replace("\u202f", " "))

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        table = self._brief().to_html(border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'
