from __future__ import annotations

from pathlib import Path

import pandas as pd


def matrix(path: str | Path, *, value: str, symmetric: bool = False) -> pd.DataFrame:
    links = pd.read_csv(path, dtype={"from": str, "to": str})
    names = pd.unique(links[["from", "to"]].to_numpy().ravel())
    table = links.pivot(index="from", columns="to", values=value).reindex(index=names, columns=names)
    for name in names:
        table.loc[name, name] = 0.0
    return table.fillna(table.T) if symmetric else table
