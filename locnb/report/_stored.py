"""The full experiments, as they are stored with the project."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from locnb._core import notebooks, verdicts
from locnb.report import _display, _folder

CREDIT = "From the stored full experiment."


def folder(name: str) -> Path:
    return notebooks.SHIPPED / "figures" / name


def claims(name: str) -> dict[tuple[str, str], dict[str, str]]:
    """A notebook's stored claims, by item and claim."""
    return {(row["item"], row["claim"]): row for row in verdicts.read(folder(name))}


def table(name: str, title: str) -> pd.DataFrame | None:
    """A stored table with its row labels, if there is one."""
    file = _folder.table_file(title)
    depth = notebooks.record(folder(name)).get("tables", {}).get(file)
    if depth is None or not (folder(name) / file).exists():
        return None
    return pd.read_csv(
        folder(name) / file,
        index_col=[*range(depth)] or None,
        keep_default_na=False,
        na_values=[""],
    )


def show(name: str, title: str, caption: str, formats: _display.Formats | None) -> None:
    """Show the stored table or figure of this title, or say that there is none."""
    caption, found = f"{CREDIT} {caption}", table(name, title)
    png, _ = _folder.figure_files(title)
    if found is not None:
        _display.show(found, caption=caption, formats=formats)
    elif (folder(name) / png).exists():
        _display.picture((folder(name) / png).read_bytes(), caption)
    else:
        _display.say(f"“{title}” is not stored here. The paper profile makes it.")


def recorded_claims() -> pd.DataFrame:
    """Read the verdicts of all the stored full experiments.

    Returns:
        The rows of every `claims.csv` under the project's `figures/`, as text, after a
        column with the notebook's name.

    Examples:
        >>> from locnb import report
        >>> claims = report.recorded_claims()
        >>> claims.columns[:6].tolist()
        ['notebook', 'item', 'claim', 'published', 'ours', 'verdict']
    """
    folders = sorted((notebooks.SHIPPED / "figures").glob("*/"))
    rows = [{"notebook": x.name} | row for x in folders for row in verdicts.read(x)]
    return pd.DataFrame(rows)
