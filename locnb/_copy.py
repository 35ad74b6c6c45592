"""Give someone their own notebooks and data."""

from __future__ import annotations

import os
import re
from pathlib import Path

import nbformat

from locnb import _files, _notebooks


def _without_solutions(path: Path) -> bytes:
    notebook = nbformat.read(path, 4)
    notebook.cells = [cell for cell in notebook.cells if "solution" not in cell.metadata.get("tags", ())]
    for cell in notebook.cells:
        cell.source = re.sub(r" A worked solution is folded[^.]*\.", "", cell.source)
    return nbformat.writes(notebook).encode() + b"\n"


def copy(folder: Path, student: bool) -> tuple[list[Path], list[Path]]:
    """Returns the files written, and those that were already there and differ from ours."""
    _files.writable_folder(folder, "DIR")
    data = [path for path in sorted((_files.SHIPPED / "data").rglob("*.*")) if path.suffix != ".pyc"]
    new, kept = {}, []
    for path in [*_notebooks.shipped().values(), *data]:
        content = _without_solutions(path) if student and path.suffix == ".ipynb" else path.read_bytes()
        target = folder / path.relative_to(_files.SHIPPED)
        _files.writable_folder(target.parent, "DIR")
        if not os.path.lexists(target):
            new[target] = content
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    _files.write(new)
    return list(new), kept
