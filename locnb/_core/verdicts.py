"""The four verdicts on a claim, and their counts."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path

VERDICTS = ("reproduced", "replicated", "differs", "untestable")
#: How a reason begins when only the full experiment can decide.
TOO_FEW_RUNS = "The quick profile has too few runs to decide."
#: How a reason begins when a parameter that the claim rests on was changed.
OTHER_PARAMETERS = "This run does not use the paper's"
#: What a reader is shown for those two. In `claims.csv` they are "untestable".
NOT_RUN = "not run here"


def read(folder: Path) -> list[dict[str, str]]:
    """The claims of the run in a folder, if it made any."""
    if not (folder / "claims.csv").exists():
        return []
    with (folder / "claims.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def shown(claim: Mapping[str, str]) -> str:
    """A claim's verdict, unless its run left it alone."""
    left_alone = claim.get("reason", "").startswith((TOO_FEW_RUNS, OTHER_PARAMETERS))
    return NOT_RUN if left_alone else claim["verdict"]


def counted(claims: Iterable[Mapping[str, str]]) -> str:
    """Such as "2 reproduced, 4 replicated, 3 differs (1 finding), 0 untestable"."""
    rows = list(claims)
    verdicts = [shown(row) for row in rows]
    parts = {verdict: f"{verdicts.count(verdict)} {verdict}" for verdict in VERDICTS}
    findings = {row.get("finding") for row in rows if row["verdict"] == "differs"} - {
        None
    }
    if findings:
        parts["differs"] += (
            f" ({len(findings)} finding{'s' if len(findings) > 1 else ''})"
        )
    if NOT_RUN in verdicts:
        parts = {verdict: parts[verdict] for verdict in parts if verdict in verdicts}
        parts[NOT_RUN] = f"{verdicts.count(NOT_RUN)} {NOT_RUN}"
    return ", ".join(parts.values())


def summary(folder: Path) -> str:
    """The counts for the run in a folder; empty if it made no claims."""
    claims = read(folder)
    return counted(claims) if claims else ""
