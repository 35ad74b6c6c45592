"""Give someone their own notebooks and data."""

from __future__ import annotations

import os
import re
from pathlib import Path

import nbformat

from locnb._core import notebooks, writing


def for_students(notebook: nbformat.NotebookNode) -> bytes:
    """The notebook without its solutions, and with its audit off."""
    notebook.cells = [
        cell
        for cell in notebook.cells
        if "solution" not in cell.metadata.get("tags", ())
    ]
    for cell in notebook.cells:
        cell.source = re.sub(r" A worked solution is folded[^.]*\.", "", cell.source)
        tags = cell.metadata.get("tags", ())
        if "parameters" in tags:
            cell.source = re.sub(r"(?m)^audit = True", "audit = False", cell.source)
        if "finish" in tags:
            cell.outputs = []
    return nbformat.writes(notebook).encode() + b"\n"


def files(student: bool) -> dict[Path, bytes]:
    """The notebooks, with the audits, the data and the manual that they link to."""
    root = notebooks.SHIPPED
    others = [*(root / "data").rglob("*.*"), *(root / "docs").glob("*.*")]
    others += notebooks.shipped("audits").values()
    found = {
        path: path.read_bytes() for path in sorted(others) if path.suffix != ".pyc"
    }
    for path in notebooks.shipped().values():
        found[path] = (
            for_students(nbformat.read(path, 4)) if student else path.read_bytes()
        )
    return {path.relative_to(root): content for path, content in found.items()}


def write(folder: Path, contents: dict[Path, bytes]) -> tuple[list[Path], list[Path]]:
    """Returns the files written, and those already there that differ from ours."""
    writing.writable_folder(folder, "DIR")
    new, kept = {}, []
    for name, content in contents.items():
        target = folder / name
        writing.writable_folder(target.parent, "DIR")
        if not os.path.lexists(target):
            new[target] = content
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    writing.write(new)
    return list(new), kept
