"""One run of a notebook: its parameters, and everything that it writes."""

from __future__ import annotations

import contextlib
import functools
import re
import shutil
import time
import types
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from locnb import parameters
from locnb._core import saving, verdicts
from locnb._core.results import Result
from locnb.report import _claims, _display, _folder, _parameters, _resume, _stored
from locnb.report._claims import Question
from locnb.report._sharing import Answers
from locnb.report._tables import csv_bytes, excel_csv, has_index
from locnb.report.plots._style import use_style

T = TypeVar("T")
_STORED = "From the stored full experiment."
_MOST_ROWS = 25


def start(name: str, namespace: dict[str, Any], /, **rules: parameters.Rule) -> Run:
    """Check a notebook's parameters, clean them in `namespace`, and begin its run.

    The six parameters that every notebook has need no rule. From here on, a reader's
    guess is shown in the notebook, and in the terminal.
    """
    values = _parameters.read_all(namespace, rules)
    namespace.update(values)
    use_style()
    _display.tell_of_guesses()
    return Run(name, values, _parameters.changed(values, rules))


def _file_name(title: str) -> str:
    return re.sub(r"\W+", "_", title.lower()).strip("_")


def _heading(title: str, caption: str) -> str:
    return (
        f"{title}. {caption}" if re.fullmatch(r"(Table|Figure) \d+", title) else caption
    )


def _reason_from(test: str, holds: bool | None, cause: str, fragile: bool) -> str:
    if not test:
        raise TypeError("A claim needs a reason: a sentence that says what was seen.")
    if holds is None:
        return test
    reason = f"We tested for this, and found it: {test}."
    if not holds:
        reason = f"We tested for this, and did not find it: {test}. {cause}".strip()
    return f"{reason} Other seeds give another verdict." if fragile else reason


class Run:
    """Collects tables, figures and claims for `finish` to write. Made by `start`.

    Attributes:
        name: the notebook's name.
        parameters: its parameters, as `start` cleaned them.
        folder: where the files go.
        quick: whether the profile is the quick one.
    """

    def __init__(self, name: str, values: dict[str, Any], changed: list[str]) -> None:
        self.name, self.parameters = name, types.MappingProxyType(values)
        self.folder = Path(values["output_dir"]).absolute() / name
        self.quick = values["profile"] == "quick"
        self._changed, self._start = changed, time.perf_counter()
        self._files: dict[str, bytes] = {}
        self._tables: dict[str, int] = {}  # how many columns of each label its rows
        self._withdrawn: set[str] = set()
        self._questions: dict[tuple[str, str], Question] = {}
        self._answers = Answers()
        self._sections: Sequence[str] = ()  # if this is not the whole notebook
        self._in_audit = False
        self._resumed = (self.folder / _resume.FOLDER).exists()

    def __reduce__(self) -> tuple[Any, ...]:
        """An experiment that is sent to a cluster needs only the parameters."""
        return Run, (self.name, dict(self.parameters), self._changed)

    def _differing(self, uses: Iterable[str] | None) -> list[str]:
        if uses is None:
            return self._changed
        names = uses.split() if isinstance(uses, str) else list(uses)
        if unknown := set(names) - set(self.parameters):
            raise KeyError(f"Not parameters of this notebook: {sorted(unknown)}")
        return [name for name in names if name in self._changed]

    def as_published(self, uses: Iterable[str] | None = None) -> bool:
        """Whether these parameters ("data p"; by default all) are the paper's."""
        return not self._differing(uses)

    def beside(
        self, ours: pd.DataFrame, published: pd.DataFrame, *, uses: str | None = None
    ) -> pd.DataFrame:
        """Our table, with the paper's beside it if the parameters are the paper's."""
        if not self.as_published(uses):
            return ours
        return pd.concat(
            {"published": published.reindex(ours.index), "ours": ours}, axis=1
        )

    def resumable(self, solve: Callable[..., T]) -> Callable[..., T]:
        """A solver that keeps its answers until `finish`, so that a run can resume."""
        return functools.partial(
            _resume.remembered, self.folder / _resume.FOLDER, solve
        )

    def shared(self, experiment: Callable[..., T], /, *given: Any, **named: Any) -> T:
        """Call an experiment that the notebook and its audit both need.

        The notebook always works the answer out. The audit that it runs reuses the
        answer to the same call, unless a function has been edited since.
        """
        return self._answers.call(experiment, given, named, reuse=self._in_audit)

    def file(self, name: str, content: bytes) -> None:
        """Keep any other file, to be written with the rest."""
        self._files[name] = content

    def table(
        self,
        title: str,
        table: pd.DataFrame,
        *,
        caption: str,
        formats: _display.Formats | None = None,
    ) -> None:
        """Show a table, and keep it unrounded: "Table 4" is `tables/table_4.csv`."""
        self._keep(title, table)
        _display.show(table, caption=_heading(title, caption), formats=formats)

    def _keep(self, title: str, table: pd.DataFrame) -> str:
        name = f"tables/{_file_name(title)}.csv"
        self._files[name] = csv_bytes(table)
        self._tables[name] = table.index.nlevels * has_index(table)
        return name

    def evidence(self, title: str, runs: pd.DataFrame) -> None:
        """Keep an experiment's rows, unshown: "Large runs" is `runs/large_runs.csv`."""
        unnamed = not any(runs.index.names)
        rows = runs.reset_index(drop=True) if unnamed else runs
        self._files[f"runs/{_file_name(title)}.csv"] = csv_bytes(rows)

    def figure(self, title: str, figure: Figure, *, caption: str) -> None:
        """Show a figure, and keep it: "Figure 7" is `figure_7.png` and `.svg`."""
        stem, heading = f"figures/{_file_name(title)}", _heading(title, caption)
        png, svg = _display.rendered(figure, heading)
        self._files |= {f"{stem}.png": png, f"{stem}.svg": svg}
        _display.picture(png, heading)

    def withdraw(self, *titles: str) -> None:
        """This run has no table or figure of these titles, so drop an earlier run's."""
        for name in map(_file_name, titles):
            figures = f"figures/{name}.png", f"figures/{name}.svg"
            self._drop(f"tables/{name}.csv", *figures)

    def _drop(self, *names: str) -> None:
        self._withdrawn.update(names)
        for name in names:
            self._files.pop(name, None)
            self._tables.pop(name, None)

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
        """
        self._drop("plan.csv", "figures/plan.png", "figures/plan.svg")
        self._files["result.json"] = saving.dumps(result)
        display(result)
        if figure is not None:
            self.figure("Plan", figure, caption=caption)
        if table is not None:
            self._files["plan.csv"] = excel_csv(table)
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
        """Record a verdict on one of the paper's claims.

        Args:
            item: where the paper makes it, such as "Table 4".
            holds: the outcome of its test, or None if the evidence cannot decide.
            reason: a plain sentence that says what we saw, and is true either way.
            finding: a short name that rows with one cause share. A row that differs
                always has one, by default its item.
            support: whether it held in each instance or reading; shown as "42 of 100".
            exact: the test is on the paper's own data, to the printed digits, so that
                it is "reproduced" and not "replicated".
            full_only: the quick profile has too few runs to decide. There it is
                "untestable", and the reason quotes the full experiment's verdict.
            uses: the parameters that it rests on, by default all. A change to one
                makes it "untestable".
            test, cause, fragile: without a `reason`, one is put together from the test,
                the likely cause of a failure, and whether the seed changes the verdict.
        """
        reason = reason or _reason_from(test, holds, cause, fragile)
        question = self._ask(item, claim, published, uses, full_only)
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

        The arguments are those of `claim`, which does both steps at once and knows no
        readings.
        """
        question = self._ask(item, claim, published, uses, full_only)
        if not question.testable:
            question._show()
        return question

    def _ask(
        self,
        item: str,
        claim: str,
        published: object,
        uses: Iterable[str] | None,
        full_only: bool,
    ) -> Question:
        stored = _stored.claims(self.name).get((item, claim))
        question = self._questions[item, claim] = Question(
            item,
            claim,
            published,
            self._differing(uses),
            full_only and self.quick,
            stored,
        )
        return question

    def grid(self, title: str, questions: Sequence[Question], *, caption: str) -> None:
        """Show and keep the answered claims' outcomes under each reading.

        If this run left any of them alone, the stored grid is shown in its place.
        """
        table = _claims.grid(questions)
        name = self._keep(title, table.fillna(verdicts.NOT_RUN))
        if any(question._left_alone for question in questions):
            stored = _stored.table(self.name, name)
            if stored is not None:
                table, caption = stored, f"{_STORED} {caption}"
        table, key = _claims.upright(table)
        _display.show(table, caption=caption)
        if key:
            _display.say(key)

    def show_stored(
        self, title: str, *, caption: str, formats: _display.Formats | None = None
    ) -> None:
        """In the quick profile, show the full experiment's table or figure."""
        if not self.quick:
            return
        name, caption = _file_name(title), f"{_STORED} {caption}"
        table = _stored.table(self.name, f"tables/{name}.csv")
        picture = _stored.folder(self.name) / f"figures/{name}.png"
        if table is not None:
            _display.show(table, caption=caption, formats=formats)
        elif picture.exists():
            _display.picture(picture.read_bytes(), caption)
        else:
            _display.say(f"“{title}” is not stored here. The paper profile makes it.")

    def what_held(self) -> None:
        """Show the verdicts of the stored full experiment, whatever this run does."""
        if rows := list(_stored.claims(self.name).values()):
            caption = "The stored full experiment, with the paper's parameters: "
            _display.show(
                _claims.overview(rows, ["item", "claim", "verdict", "reading"]),
                caption=f"{caption}{verdicts.counted(rows)}.",
            )
        else:
            _display.say("No full experiment is stored for this notebook.")

    @contextlib.contextmanager
    def _auditing(self) -> Iterator[None]:
        """Meanwhile `shared` reuses answers, and `finish` leaves the writing."""
        self._in_audit = True
        try:
            yield
        finally:
            self._in_audit = False

    def _show_claims(self, rows: list[dict[str, str]]) -> None:
        counts = verdicts.counted(rows)
        if "audit" in self.parameters and not self._in_audit:
            _display.say(
                f"The audit of this run: {counts}. The reasons are in `claims.csv`."
                if rows
                else f"The audit is off, so the paper's claims were {verdicts.NOT_RUN}."
            )
        elif rows:
            columns = ["item", "claim", "published", "ours", "verdict", "reading"]
            if not (self._in_audit or self._sections):  # no audit has given the reasons
                columns += ["reason", "finding", "support"]
            table = _claims.overview(rows, columns)
            _display.show(table, caption=f"The paper's claims: {counts}")

    def finish(self, *, only: Sequence[str] = ()) -> None:
        """Show the claims and write the files. Until now, no output is touched.

        Args:
            only: the sections that ran, if the rest did not. The files of an earlier
                run then stay.
        """
        rows = [question._row for question in self._questions.values()]
        if unanswered := [row["claim"] for row in rows if not row["verdict"]]:
            raise RuntimeError(f"These claims have no answer yet: {unanswered}.")
        self._show_claims(rows)
        if self._in_audit:
            return
        files, tables = dict(self._files), dict(self._tables)
        if rows:
            files["claims.csv"], tables["claims.csv"] = csv_bytes(pd.DataFrame(rows)), 2
        seconds = time.perf_counter() - self._start
        record = _folder.new_record(self.name, self.parameters, seconds, files, tables)
        if sections := only or self._sections:
            gone = self._withdrawn - files.keys()
            _folder.write_part(self.folder, files, record, sections, gone)
        else:
            _folder.write_whole(self.folder, files, record)
        if not (sections and self._resumed):  # a whole run may be waiting to go on
            shutil.rmtree(self.folder / _resume.FOLDER, ignore_errors=True)
