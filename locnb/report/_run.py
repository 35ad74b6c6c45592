"""One run of a notebook: what the notebook calls to show and save its findings.

`Run` only passes the work on. `_folder` holds and writes the files, `_ledger` holds
the claims, and `_stored` reads the full experiments.
"""

from __future__ import annotations

import contextlib
import functools
import re
import shutil
import time
import types
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from locnb._core import saving, verdicts
from locnb._core.results import Result
from locnb.parameters import Rule
from locnb.report import _display, _folder, _ledger, _parameters, _resume, _stored
from locnb.report._claims import Question, reason_from
from locnb.report._display import Formats
from locnb.report._sharing import Answers
from locnb.report._tables import csv_bytes, excel_csv
from locnb.report.plots._style import use_style

T = TypeVar("T")
_MOST_ROWS = 25


def start(name: str, namespace: dict[str, Any], /, **rules: Rule) -> Run:
    """Check a notebook's parameters, and begin its run.

    From here on, figures have the notebooks' style, and each `InputWarning` is shown
    through `tell`.

    Args:
        name: the notebook's, which names its folder under `output_dir`.
        namespace: the notebook's `globals()`. Each parameter in it is replaced by its
            clean value, so that "0.5" from a command line becomes 0.5.
        rules: one from `locnb.parameters` for each parameter, but for the six that
            every notebook has: profile, seed, output_dir, workers, solver and
            time_limit.

    Returns:
        The run, which collects tables, figures and claims until `Run.finish`.

    Raises:
        InputError: a parameter is missing, misspelt, or breaks its rule.

    Examples:
        >>> from locnb import parameters, report
        >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
        >>> values |= dict(solver="HiGHS", time_limit=60, p="4")
        >>> run = report.start("demo", values, p=parameters.integer(low=1))
        >>> values["p"], run.quick
        (4, True)
    """
    values = _parameters.read_all(namespace, rules)
    namespace.update(values)
    use_style()
    _display.redirect_warnings()
    return Run(name, values, _parameters.changed(values, rules))


def _heading(title: str, caption: str) -> str:
    return (
        f"{title}. {caption}" if re.fullmatch(r"(Table|Figure) \d+", title) else caption
    )


class Run:
    """Collects tables, figures and claims for `finish` to write. Made by `start`.

    Attributes:
        name: the notebook's name.
        parameters: its parameters, as `start` cleaned them.
        folder: where the files go.
        quick: whether the profile is the quick one.
    """

    name: str
    parameters: Mapping[str, Any]
    folder: Path
    quick: bool

    def __init__(self, name: str, values: dict[str, Any], changed: list[str]) -> None:
        self.name, self.parameters = name, types.MappingProxyType(values)
        self.folder = Path(values["output_dir"]).absolute() / name
        self.quick = values["profile"] == "quick"
        self._changed, self._start = changed, time.perf_counter()
        self._files = _folder.Files()
        self._claims = _ledger.Ledger(name, self.quick)
        self._answers = Answers()
        self._sections: Sequence[str] = ()  # if this is not the whole notebook
        self._in_audit = False
        self._resumed = (self.folder / _resume.FOLDER).exists()

    def __reduce__(self) -> tuple[object, ...]:
        """An experiment that is sent to a cluster needs only the parameters."""
        return Run, (self.name, dict(self.parameters), self._changed)

    def _differing(self, uses: Iterable[str] | None) -> list[str]:
        """Those of these parameters whose values are not the paper's."""
        if uses is None:
            return self._changed
        names = uses.split() if isinstance(uses, str) else list(uses)
        if unknown := set(names) - set(self.parameters):
            raise KeyError(f"Not parameters of this notebook: {sorted(unknown)}")
        return [name for name in names if name in self._changed]

    def as_published(self, uses: Iterable[str] | None = None) -> bool:
        """Tell whether the run has the paper's values of some parameters.

        Args:
            uses: their names, as a list or as one text such as "data p"; by default
                all.

        Returns:
            False if any differs from the value that its rule gives as `paper`.

        Raises:
            KeyError: a name is not a parameter of this notebook.

        Examples:
            >>> from locnb import parameters, report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> values |= dict(solver="HiGHS", time_limit=60, p=4)
            >>> run = report.start("demo", values, p=parameters.integer(paper=3))
            >>> run.as_published("p"), run.as_published("seed")
            (False, True)
        """
        return not self._differing(uses)

    def beside(
        self, ours: pd.DataFrame, published: pd.DataFrame, *, uses: str | None = None
    ) -> pd.DataFrame:
        """Set the paper's table beside ours, if the parameters are the paper's.

        Args:
            uses: the parameters that the table rests on, as for `as_published`.

        Returns:
            Our rows, with the columns grouped as "published" and "ours"; or `ours`
            alone if one of those parameters differs.

        Raises:
            KeyError: `uses` names something that is not a parameter.

        Examples:
            >>> import pandas as pd
            >>> from locnb import parameters, report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> values |= dict(solver="HiGHS", time_limit=60, p=3)
            >>> run = report.start("demo", values, p=parameters.integer(paper=3))
            >>> run.beside(pd.DataFrame({"cost": [41]}), pd.DataFrame({"cost": [42]}))
              published ours
                   cost cost
            0        42   41
        """
        if not self.as_published(uses):
            return ours
        return pd.concat(
            {"published": published.reindex(ours.index), "ours": ours}, axis=1
        )

    def resumable(self, solve: Callable[..., T]) -> Callable[..., T]:
        """Make a solver keep its results on disk, so that a stopped run can resume.

        They stay in the run's folder until `finish`.

        Args:
            solve: `solve(problem, **options)` returns a `Result` or a list of them.

        Returns:
            A function that is called in the same way, and solves each case only once.

        Examples:
            >>> from locnb import p_median, report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> solve = run.resumable(p_median.solve)
            >>> problem = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
            >>> solve(problem).seconds == solve(problem).seconds  # one solve, read back
            True
        """
        return functools.partial(
            _resume.remembered, self.folder / _resume.FOLDER, solve
        )

    def shared(
        self, experiment: Callable[..., T], /, *given: object, **named: object
    ) -> T:
        """Call an experiment that the notebook and its audit both need.

        The notebook always works the answer out. The audit that it runs reuses the
        answer to the same call, unless a function has been edited since.

        Returns:
            `experiment(*given, **named)`.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> def costs(p):
            ...     return [100 // sites for sites in range(1, p + 1)]
            >>> run.shared(costs, p=3)
            [100, 50, 33]
        """
        return self._answers.call(experiment, given, named, reuse=self._in_audit)

    def file(self, name: str, content: bytes) -> None:
        """Keep a file of any kind, for `finish` to write under this name.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.file("notes.txt", b"Checked by road.")
            >>> run.finish()
            >>> (run.folder / "notes.txt").read_text()
            'Checked by road.'
        """
        self._files.add(name, content)

    def table(
        self,
        title: str,
        table: pd.DataFrame,
        *,
        caption: str,
        formats: Formats | None = None,
    ) -> None:
        """Show a table, and keep it unrounded: "Table 4" is `tables/table_4.csv`.

        Args:
            formats: how to show the numbers, as for `show`.

        Examples:
            >>> import pandas as pd
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> gaps = pd.DataFrame({"p": [2], "gap": [0.0512]})
            >>> run.table("Table 4", gaps, caption="Gaps", formats={"gap": ".0%"})
            Table 4. Gaps
            p|gap
            2|5%
        """
        self._keep(title, table)
        _display.show(table, caption=_heading(title, caption), formats=formats)

    def _keep(self, title: str, table: pd.DataFrame) -> None:
        """Keep a table without showing it."""
        self._files.add_table(_folder.table_file(title), table)

    def evidence(self, title: str, runs: pd.DataFrame) -> None:
        """Keep an experiment's rows, unshown: "Large runs" is `runs/large_runs.csv`.

        Examples:
            >>> import pandas as pd
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.evidence("Large runs", pd.DataFrame({"seed": [1], "cost": [42]}))
            >>> run.finish()
            >>> (run.folder / "runs/large_runs.csv").read_text().split()
            ['seed,cost', '1,42']
        """
        unnamed = not any(runs.index.names)
        rows = runs.reset_index(drop=True) if unnamed else runs
        self._files.add(f"runs/{_folder.stem(title)}.csv", csv_bytes(rows))

    def figure(self, title: str, figure: Figure, *, caption: str) -> None:
        """Show a figure, close it, and keep it as PNG and SVG.

        "Figure 7" is `figures/figure_7.png` and `figures/figure_7.svg`.

        Examples:
            Outside a notebook, the picture's description stands in for it.

            >>> import matplotlib.pyplot as plt
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> figure, ax = plt.subplots()
            >>> _ = ax.plot([1, 2, 3], [100, 50, 33])
            >>> run.figure("Figure 7", figure, caption="Cost against p")
            Figure 7. Cost against p
            **Figure 7. Cost against p**
        """
        heading = _heading(title, caption)
        png, svg = _display.rendered(figure, heading)
        for name, content in zip(_folder.figure_files(title), (png, svg)):
            self._files.add(name, content)
        _display.picture(png, heading)

    def withdraw(self, *titles: str) -> None:
        """Remove the tables and figures of these titles, an earlier run's too.

        A run of some sections leaves earlier files in place. Use this where one of them
        would no longer be true.

        Examples:
            >>> import pandas as pd
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.table("Loads", pd.DataFrame({"load": [7]}), caption="")
            load
            7
            >>> run.withdraw("Loads")
            >>> run.finish()
            >>> (run.folder / "tables/loads.csv").exists()
            False
        """
        for title in titles:
            self._files.drop(_folder.table_file(title), *_folder.figure_files(title))

    def plan(
        self,
        result: Result,
        table: pd.DataFrame | None = None,
        *,
        figure: Figure | None = None,
        caption: str = "",
    ) -> None:
        """Show a result and its plan, and keep them.

        They become `result.json`, `plan.csv` and `figures/plan.png`. Without a table or
        a figure, that of an earlier plan is removed, so that it cannot mislead.

        Args:
            table: the plan, such as a row for each customer. Its first 25 are shown.
            caption: that of the figure.

        Examples:
            >>> from locnb import Result, report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.plan(Result("infeasible", message="The sites are too small."))
            status     infeasible
            time       0 s
            message    The sites are too small.
            >>> run.finish()
            >>> Result.load(run.folder / "result.json").status
            'infeasible'
        """
        self._files.drop("plan.csv", *_folder.figure_files("Plan"))
        self._files.add("result.json", saving.dumps(result))
        display(result)
        if figure is not None:
            self.figure("Plan", figure, caption=caption)
        if table is not None:
            self._files.add("plan.csv", excel_csv(table))
            shown = table.head(_MOST_ROWS)
            part = f", its first {len(shown)} of {len(table):,} rows"
            _display.show(shown, caption=f"plan.csv{part * (len(table) > len(shown))}")

    def claim(
        self,
        item: str,
        claim: str,
        *,
        published: object,
        ours: object,
        holds: bool | None,
        reason: str = "",
        finding: str = "",
        support: Iterable[bool] | None = None,
        exact: bool = False,
        full_only: bool = False,
        uses: Iterable[str] | None = None,
        test: str = "",
        cause: str = "",
        fragile: bool = False,
    ) -> None:
        """State one of the paper's claims and give its verdict, in one step.

        It is `question` and `Question.answer` together, with the same arguments, but it
        takes no readings and shows nothing until `finish`.

        Args:
            test, cause, fragile: for notebooks of release 0.1. Without a `reason`, one
                is put together from the test, the likely cause of a failure, and
                whether the seed changes the verdict.

        Raises:
            TypeError: there is neither a `reason` nor a `test`.
            KeyError: `uses` names something that is not a parameter.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> seen = dict(published=42, ours=42, reason="The two agree.")
            >>> run.claim("Table 4", "The least cost", holds=True, exact=True, **seen)
            >>> run.finish()
            The paper's claims: 1 reproduced, 0 replicated, 0 differs, 0 untestable
            item|claim|published|ours|verdict|reason
            Table 4|The least cost|42|42|reproduced|The two agree.
        """
        reason = reason or reason_from(test, holds, cause, fragile)
        changed = self._differing(uses)
        question = self._claims.ask(item, claim, published, changed, full_only)
        question._settle(ours, reason, holds, "", finding, support, exact)

    def question(
        self,
        item: str,
        claim: str,
        *,
        published: object,
        uses: Iterable[str] | None = None,
        full_only: bool = False,
    ) -> Question:
        """State one of the paper's claims, to be answered once there is evidence.

        Args:
            item: where the paper makes it, such as "Table 4".
            published: the paper's figure or words.
            uses: the parameters that it rests on, by default all. A change to one
                makes it "untestable".
            full_only: the quick profile has too few runs to decide. There it is
                "untestable", and the reason quotes the full experiment's verdict.

        Returns:
            The question. If it is `testable`, it needs an answer before `finish`.

        Raises:
            KeyError: `uses` names something that is not a parameter.

        Examples:
            >>> from locnb import parameters, report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> values |= dict(solver="HiGHS", time_limit=60, p=4)
            >>> run = report.start("demo", values, p=parameters.integer(paper=3))
            >>> question = run.question("Table 4", "Cost", published=42, uses="p")
            > **Table 4: Cost.** Not run here. This run does not use the paper's p.
            >>> question.testable
            False
        """
        changed = self._differing(uses)
        question = self._claims.ask(item, claim, published, changed, full_only)
        if not question.testable:
            question._show()
        return question

    def grid(self, title: str, questions: Sequence[Question], *, caption: str) -> None:
        """Show and keep a table of the answered claims' outcomes under each reading.

        If any of them was not run here, the stored grid is shown in its place.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> cost = run.question("Table 4", "Cost", published=42)
            >>> holds = {"km": False, "miles": True}
            >>> cost.answer(ours=42, reason="It fits.", holds=holds, best="miles")
            > **Table 4: Cost.** The verdict is **replicated** under “miles”.
            >
            > *Published:* 42. *Ours:* 42.
            >
            > It fits.
            >>> run.grid("Readings", [cost], caption="By unit")
            By unit
            item|claim|km|miles
            Table 4|Cost|fails|holds
        """
        table = _ledger.grid(questions)
        self._keep(title, table.fillna(verdicts.NOT_RUN))
        _ledger.show_grid(self.name, title, table, questions, caption)

    def show_stored(
        self, title: str, *, caption: str, formats: Formats | None = None
    ) -> None:
        """In the quick profile, show the full experiment's table or figure.

        It comes from the project's `figures/`. The paper profile shows nothing here,
        since it makes its own.

        Args:
            title: the one that `table` or `figure` was given.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.show_stored("Table 4", caption="All 100 runs")
            “Table 4” is not stored here. The paper profile makes it.
        """
        if self.quick:
            _stored.show(self.name, title, caption, formats)

    def what_held(self) -> None:
        """Show the verdicts of the stored full experiment, whatever this run does.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.what_held()
            No full experiment is stored for this notebook.
        """
        self._claims.show_stored()

    @contextlib.contextmanager
    def _auditing(self) -> Iterator[None]:
        """Within this block `shared` reuses answers, and `finish` writes nothing."""
        self._in_audit = True
        try:
            yield
        finally:
            self._in_audit = False

    def finish(self, *, only: Sequence[str] = ()) -> None:
        """Show the claims, and write the files. Until now, no output is touched.

        Args:
            only: the sections that ran, if the rest did not. The files of an earlier
                run then stay.

        Raises:
            RuntimeError: a testable question has no answer.
            InputError: a file cannot be written. The earlier output is then whole.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> run.finish()
            >>> [file.name for file in run.folder.iterdir()]
            ['run.json']
        """
        rows = self._claims.rows()
        if "audit" in self.parameters and not self._in_audit:
            _ledger.show_counts(rows)
        elif rows:  # an audit has already shown each claim's reason
            _ledger.show_rows(rows, reasons=not (self._in_audit or self._sections))
        if self._in_audit:
            return
        if rows:
            self._files.add("claims.csv", csv_bytes(pd.DataFrame(rows)), labels=2)
        seconds, sections = time.perf_counter() - self._start, only or self._sections
        record = self._files.record(self.name, self.parameters, seconds)
        if sections:
            self._files.write_part(self.folder, record, sections)
        else:
            self._files.write_whole(self.folder, record)
        if not (sections and self._resumed):  # a whole run may be waiting to go on
            shutil.rmtree(self.folder / _resume.FOLDER, ignore_errors=True)
