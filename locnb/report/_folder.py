"""A run's files, and `run.json`, the record of what made each file in its folder."""

from __future__ import annotations

import json
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from locnb._core import notebooks, writing
from locnb.report._tables import csv_bytes, has_index

_FORMAT = 1
_PACKAGES = "locnb numpy scipy pandas numba pulp highspy matplotlib"


def stem(title: str) -> str:
    """The name that a title has in a file: "Table 4" is table_4."""
    return re.sub(r"\W+", "_", title.lower()).strip("_")


def table_file(title: str) -> str:
    return f"tables/{stem(title)}.csv"


def figure_files(title: str) -> tuple[str, str]:
    return f"figures/{stem(title)}.png", f"figures/{stem(title)}.svg"


class Files:
    """The files that a run has made, held in memory until it ends."""

    def __init__(self) -> None:
        self._contents: dict[str, bytes] = {}
        self._tables: dict[str, int] = {}  # how many columns of each label its rows
        self._dropped: set[str] = set()

    def add(self, name: str, content: bytes, labels: int | None = None) -> None:
        """Keep a file. With `labels` it is a table, whose rows so many columns name."""
        self._contents[name] = content
        if labels is not None:
            self._tables[name] = labels

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        self.add(name, csv_bytes(table), table.index.nlevels * has_index(table))

    def drop(self, *names: str) -> None:
        """Forget these files, and remove an earlier run's when the rest are written."""
        self._dropped.update(names)
        for name in names:
            self._contents.pop(name, None)
            self._tables.pop(name, None)

    def record(
        self, name: str, parameters: Mapping[str, object], seconds: float
    ) -> dict[str, Any]:
        """What `run.json` says of this run."""
        return {
            "format": _FORMAT,
            "notebook": name,
            "parameters": dict(parameters),
            "seconds": round(seconds, 1),
            "versions": {"python": platform.python_version()}
            | {package: version(package) for package in _PACKAGES.split()},
            "hardware": {
                "system": platform.system(),
                "machine": platform.machine(),
                "cores": joblib.cpu_count(),
            },
            "files": sorted(x for x in self._contents if not x.endswith(".ipynb")),
            "tables": dict(self._tables),
        }

    def write_whole(self, folder: Path, new: dict[str, Any]) -> None:
        """Replace what earlier runs wrote, and leave a user's own files."""
        copies = [f"{folder.name}.{part}.ipynb" for part in ("audit", "only")]
        self._write(folder, new, [*notebooks.record(folder).get("files", ()), *copies])

    def write_part(
        self, folder: Path, new: dict[str, Any], sections: Sequence[str]
    ) -> None:
        """Add some sections' files to the folder, and remove only the dropped ones.

        The record keeps its parameters, and lists this run with its own under "parts".
        """
        earlier, made = notebooks.record(folder) or new, set(self._contents)
        gone = (self._dropped - made) & set(earlier["files"])
        parts = [
            part | {"files": kept}
            for part in earlier.get("parts", ())
            if (kept := sorted(set(part["files"]) - made - gone))
        ]
        about = {x: new[x] for x in ("parameters", "seconds", "versions", "files")}
        tables = earlier.get("tables", {}) | new["tables"]
        merged = earlier | {
            "files": sorted({*earlier["files"], *new["files"]} - gone),
            "tables": {name: x for name, x in tables.items() if name not in gone},
            "parts": [*parts, {"sections": list(sections), **about}],
        }
        self._write(folder, merged, gone)

    def _write(self, folder: Path, new: dict[str, Any], stale: Iterable[str]) -> None:
        text = json.dumps(
            new, indent=2, ensure_ascii=False, default=lambda x: f"a {type(x).__name__}"
        )
        files = self._contents | {"run.json": f"{text}\n".encode()}
        found = {path.relative_to(folder).as_posix() for path in folder.rglob("*")}
        unwanted = sorted(found.intersection(stale) - set(files))
        writing.deliver(folder, files, [folder / name for name in unwanted])
