"""One of a paper's claims, and the rules that turn evidence on it into a verdict."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from locnb._core import verdicts
from locnb.report._display import literal, say


def _decided(
    held: Mapping[str, bool | None],
    best: str,
    printed: str | None,
    fitted: Sequence[str],
) -> tuple[bool | None, str]:
    """Whether a claim stands, and the reading that this rests on."""
    fair = {name: holds for name, holds in held.items() if name not in fitted}
    if (fair and all(fair.values())) or (printed is not None and fair.get(printed)):
        return True, ""
    if fair.get(best):
        return True, best
    if others := [name for name in (*fair, *fitted) if held[name]]:
        return None, others[0]
    return (None if None in held.values() else False), ""


def reason_from(test: str, holds: bool | None, cause: str, fragile: bool) -> str:
    """A reason from the parts that notebooks of release 0.1 give in its place."""
    if not test:
        raise TypeError("A claim needs a reason: a sentence that says what was seen.")
    if holds is None:
        return test
    reason = f"We tested for this, and found it: {test}."
    if not holds:
        reason = f"We tested for this, and did not find it: {test}. {cause}".strip()
    return f"{reason} Other seeds give another verdict." if fragile else reason


def _in_words(row: Mapping[str, str]) -> str:
    reading = literal(row.get("reading", ""))
    if reading and row["verdict"] == "untestable":
        return f"**untestable**: it holds under “{reading}”, which cannot pass it"
    return f"**{row['verdict']}**" + (f" under “{reading}”" if reading else "")


class Question:
    """One of a paper's claims, put to the test. Made by `Run.question`.

    Attributes:
        testable: false if this run has changed a parameter that the claim rests on. Its
            experiment can then be skipped, and it needs no answer.
    """

    testable: bool

    def __init__(
        self,
        item: str,
        claim: str,
        published: object,
        changed: Sequence[str],
        too_few_runs: bool,
        stored: Mapping[str, str] | None,
    ) -> None:
        self.testable = not changed
        self._stored = stored
        self._held: dict[str, bool | None] = {}
        self._fitted: Sequence[str] = ()
        reason = ""
        if changed:
            reason = f"{verdicts.OTHER_PARAMETERS} {', '.join(changed)}."
        elif too_few_runs:
            reason = verdicts.TOO_FEW_RUNS
            if stored:
                reason += " In the full experiment the verdict is "
                reason += f"“{stored['verdict']}”: {stored['reason']}"
        self._skipped = bool(reason)
        self._row = {
            "item": item,
            "claim": claim,
            "published": str(published),
            "ours": verdicts.NOT_RUN,
            "verdict": "untestable" if reason else "",
            "reason": reason,
            "finding": "",
            "support": "",
            "reading": "",
        }

    def answer(
        self,
        *,
        ours: object,
        reason: str,
        holds: bool | Mapping[str, bool | None] | None,
        best: str | None = None,
        printed: str | None = None,
        fitted: Iterable[str] = (),
        finding: str = "",
        support: Iterable[bool] | None = None,
        exact: bool = False,
    ) -> None:
        """Give the claim its verdict, and show it.

        Args:
            ours: our figure, to stand beside the published one.
            reason: a plain sentence that says what we saw, and is true either way.
            holds: the outcome of the test, or None if the evidence cannot decide. Where
                readings matter, the outcome under each, by name.
            best: with readings, the one that fits the paper best. Only it and `printed`
                can pass the claim; under any other, it is at most "untestable".
            printed: the reading that is the paper's text unchanged, if there is one.
            fitted: the leads that were found by fitting this claim, and cannot pass it.
            finding: a short name that rows with one cause share. A row that differs
                always has one, by default its item.
            support: whether it held in each instance; shown as "42 of 100".
            exact: the test is on the paper's own data, to the printed digits, so that
                it is "reproduced" and not "replicated".

        Raises:
            KeyError: with readings, `best` is missing, or it, `printed` or `fitted`
                names one that is not in `holds`.

        Examples:
            >>> from locnb import report
            >>> values = dict(profile="quick", seed=0, output_dir="output", workers=1)
            >>> run = report.start("demo", values | dict(solver="HiGHS", time_limit=60))
            >>> question = run.question("Table 4", "The least cost", published=42)
            >>> question.answer(ours=40, holds=False, reason="A cheaper plan exists.")
            > **Table 4: The least cost.** The verdict is **differs**.
            >
            > *Published:* 42. *Ours:* 40.
            >
            > A cheaper plan exists.
        """
        reading = ""
        if isinstance(holds, Mapping | pd.Series):
            self._fitted = [fitted] if isinstance(fitted, str) else list(fitted)
            self._held = {
                name: None if pd.isna(outcome) else bool(outcome)
                for name, outcome in holds.items()
            }
            named = {best, printed or best, *self._fitted}
            if best is None or not named <= self._held.keys():
                raise KeyError(
                    "best, printed and fitted must be among the readings "
                    f"{list(self._held)}, but name {sorted(named, key=str)}."
                )
            holds, reading = _decided(self._held, best, printed, self._fitted)
        self._settle(ours, reason, holds, reading, finding, support, exact)
        if self.testable:
            self._show()

    def _settle(
        self,
        ours: object,
        reason: str,
        holds: bool | None,
        reading: str,
        finding: str,
        support: Iterable[bool] | None,
        exact: bool,
    ) -> None:
        self._row["finding"] = finding
        if self._skipped:
            return
        if holds is None:
            verdict = "untestable"
        elif holds:
            verdict = "reproduced" if exact else "replicated"
        else:
            verdict, finding = "differs", finding or self._row["item"]
        held = [] if support is None else np.ravel(list(support)).astype(bool).tolist()
        self._row |= {
            "ours": str(ours),
            "verdict": verdict,
            "reason": reason,
            "finding": finding,
            "support": f"{sum(held)} of {len(held)}" if held else "",
            "reading": reading,
        }

    def _show(self) -> None:
        row: Mapping[str, str] = self._row
        title = literal(f"{row['item']}: {row['claim']}").rstrip(".")
        lead = "The verdict is"
        if self._skipped and not (self.testable and self._stored):
            say(f"> **{title}.** Not run here. {literal(row['reason'])}")
            return
        if self._skipped and self._stored:
            row = self._stored
            lead = "Not run here. In the stored full experiment the verdict is"
        say(
            f"> **{title}.** {lead} {_in_words(row)}.\n>\n"
            f"> *Published:* {literal(row['published']).rstrip('.')}. "
            f"*Ours:* {literal(row['ours']).rstrip('.')}.\n>\n"
            f"> {literal(row['reason'])}"
        )
