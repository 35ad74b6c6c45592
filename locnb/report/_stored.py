"""The full experiments, as they are stored with the project."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from locnb._core import notebooks, verdicts
from locnb.report import _folder


def folder(name: str) -> Path:
    return notebooks.SHIPPED / "figures" / name


def claims(name: str) -> dict[tuple[str, str], dict[str, str]]:
    """A notebook's stored claims, by item and claim."""
    return {(row["item"], row["claim"]): row for row in verdicts.read(folder(name))}


def table(name: str, file: str) -> pd.DataFrame | None:
    """A stored table with its row labels, if there is one."""
    depth = _folder.record(folder(name)).get("tables", {}).get(file)
    if depth is None or not (folder(name) / file).exists():
        return None
    return pd.read_csv(
        folder(name) / file,
        index_col=[*range(depth)] or None,
        keep_default_na=False,
        na_values=[""],
    )


def recorded_claims() -> pd.DataFrame:
    """Every `claims.csv` under `figures/`, after a column with the notebook's name."""
    files = sorted((notebooks.SHIPPED / "figures").glob("*/claims.csv"))
    tables = {
        file.parent.name: pd.read_csv(file, dtype=str, keep_default_na=False)
        for file in files
    }
    return pd.concat(tables, names=["notebook"]).reset_index(0).reset_index(drop=True)
