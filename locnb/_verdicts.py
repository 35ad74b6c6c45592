"""The four verdicts on a claim, and their counts."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path

VERDICTS = ("reproduced", "replicated", "differs", "untestable")


def counted(verdicts: Iterable[str]) -> str:
    found = list(verdicts)
    return ", ".join(f"{found.count(verdict)} {verdict}" for verdict in VERDICTS)


def summary(folder: Path) -> str:
    """The counts for the run in a folder; empty if it made no claims."""
    if not (folder / "claims.csv").exists():
        return ""
    with (folder / "claims.csv").open(encoding="utf-8-sig", newline="") as file:
        return counted(row["verdict"] for row in csv.DictReader(file))
