"""A run's folder, and `run.json`, the record of what made each file in it."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib

from locnb._core import writing

_FORMAT = 1
_PACKAGES = "locnb numpy scipy pandas numba pulp highspy matplotlib"


def record(folder: Path) -> dict[str, Any]:
    """The record of the runs here; empty if there is none that can be read."""
    try:
        found = json.loads((folder / "run.json").read_bytes())
        return found if isinstance(found["files"], list) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def new_record(
    name: str,
    parameters: Mapping[str, Any],
    seconds: float,
    files: Iterable[str],
    tables: Mapping[str, int],
) -> dict[str, Any]:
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
        "files": sorted(file for file in files if not file.endswith(".ipynb")),
        "tables": dict(tables),
    }


def write_whole(folder: Path, files: Mapping[str, bytes], new: dict[str, Any]) -> None:
    """Replace what earlier runs wrote. A user's own files are not ours to remove."""
    copies = [f"{folder.name}.{part}.ipynb" for part in ("audit", "only")]
    _write(folder, files, new, [*record(folder).get("files", ()), *copies])


def write_part(
    folder: Path,
    files: Mapping[str, bytes],
    new: dict[str, Any],
    sections: Sequence[str],
    withdrawn: Iterable[str],
) -> None:
    """Add some sections' files to the folder, and remove only the `withdrawn` ones.

    The record keeps its parameters, and lists this run with its own under "parts".
    """
    earlier = record(folder) or new
    gone = set(withdrawn) & set(earlier["files"])
    parts = [
        part | {"files": kept}
        for part in earlier.get("parts", ())
        if (kept := sorted(set(part["files"]) - set(files) - gone))
    ]
    about = {key: new[key] for key in ("parameters", "seconds", "versions", "files")}
    tables = earlier.get("tables", {}) | new["tables"]
    merged = earlier | {
        "files": sorted({*earlier["files"], *new["files"]} - gone),
        "tables": {name: x for name, x in tables.items() if name not in gone},
        "parts": [*parts, {"sections": list(sections), **about}],
    }
    _write(folder, files, merged, gone)


def _write(
    folder: Path, files: Mapping[str, bytes], new: dict[str, Any], stale: Iterable[str]
) -> None:
    text = json.dumps(
        new, indent=2, ensure_ascii=False, default=lambda x: f"a {type(x).__name__}"
    )
    files = {**files, "run.json": f"{text}\n".encode()}
    found = {path.relative_to(folder).as_posix() for path in folder.rglob("*")}
    unwanted = sorted(found.intersection(stale) - set(files))
    writing.deliver(folder, files, [folder / name for name in unwanted])
