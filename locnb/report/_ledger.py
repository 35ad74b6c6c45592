"""All the claims of a run, and the tables that show them."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import pandas as pd

from locnb._core import verdicts
from locnb.report import _stored
from locnb.report._claims import Question
from locnb.report._display import literal, say, show

_MARKS = {True: "holds", False: "fails", None: "undecided"}
_MOST_COLUMNS = 8  # a grid with more readings has them down the side


class Ledger:
    """The claims of one run, beside those of its notebook's stored full experiment."""

    def __init__(self, notebook: str, quick: bool) -> None:
        self._notebook, self._quick = notebook, quick
        self._questions: dict[tuple[str, str], Question] = {}

    @functools.cached_property
    def _stored_rows(self) -> dict[tuple[str, str], dict[str, str]]:
        return _stored.claims(self._notebook)

    def ask(
        self,
        item: str,
        claim: str,
        published: object,
        changed: Sequence[str],
        full_only: bool,
    ) -> Question:
        """Enter a claim. To enter it again, as a rerun cell does, replaces it."""
        stored = self._stored_rows.get((item, claim))
        too_few_runs = full_only and self._quick
        question = Question(item, claim, published, changed, too_few_runs, stored)
        self._questions[item, claim] = question
        return question

    def rows(self) -> list[dict[str, str]]:
        """The rows of `claims.csv`. Every claim must have its verdict by now."""
        rows = [question._row for question in self._questions.values()]
        if unanswered := [row["claim"] for row in rows if not row["verdict"]]:
            raise RuntimeError(f"These claims have no answer yet: {unanswered}.")
        return rows

    def show_stored(self) -> None:
        if rows := list(self._stored_rows.values()):
            caption = "The stored full experiment, with the paper's parameters: "
            table = _overview(rows, ["item", "claim", "verdict", "reading"])
            show(table, caption=f"{caption}{verdicts.counted(rows)}.")
        else:
            say("No full experiment is stored for this notebook.")


def grid(questions: Sequence[Question]) -> pd.DataFrame:
    """Each claim's outcome under each reading, a row for each claim."""
    rows = {}
    for question in questions:
        marks = {
            name: "fitted" if holds and name in question._fitted else _MARKS[holds]
            for name, holds in question._held.items()
        }
        key = question._row["item"], question._row["claim"]
        rows[key] = {} if question._skipped else marks
    index = pd.MultiIndex.from_tuples(rows, names=["item", "claim"])
    return pd.DataFrame(list(rows.values()), index)


def show_grid(
    notebook: str,
    title: str,
    table: pd.DataFrame,
    questions: Sequence[Question],
    caption: str,
) -> None:
    """Show a grid, or the stored one if a claim was skipped, so that it fits a page."""
    skipped = any(question._skipped for question in questions)
    if skipped and (stored := _stored.table(notebook, title)) is not None:
        table, caption = stored, f"{_stored.CREDIT} {caption}"
    if table.shape[1] <= _MOST_COLUMNS:
        show(table, caption=caption)
        return
    numbers = range(1, len(table) + 1)
    key = "\n".join(
        f"{number}. {literal(item)}: {literal(claim)}"
        for number, (item, claim) in zip(numbers, table.index)
    )
    turned = table.set_axis(pd.Index(numbers, name="claim")).T.rename_axis("reading")
    show(turned, caption=caption)
    say(f"The claims, by number:\n\n{key}")


def _overview(rows: Sequence[Mapping[str, str]], columns: list[str]) -> pd.DataFrame:
    """The claims as a reader is shown them, without any column that is empty."""
    table = pd.DataFrame([{**row, "verdict": verdicts.shown(row)} for row in rows])
    table = table.reindex(columns=columns, fill_value="")
    return table.loc[:, (table != "").any()]


def show_rows(rows: Sequence[Mapping[str, str]], reasons: bool) -> None:
    columns = ["item", "claim", "published", "ours", "verdict", "reading"]
    if reasons:
        columns += ["reason", "finding", "support"]
    caption = f"The paper's claims: {verdicts.counted(rows)}"
    show(_overview(rows, columns), caption=caption)


def show_counts(rows: Sequence[Mapping[str, str]]) -> None:
    """Sum up, at the end of a notebook, the audit that it ran unseen."""
    if rows:
        counts = verdicts.counted(rows)
        say(f"The audit of this run: {counts}. The reasons are in `claims.csv`.")
    else:
        say(f"The audit is off, so the paper's claims were {verdicts.NOT_RUN}.")
