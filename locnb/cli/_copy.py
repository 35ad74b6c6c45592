"""Give someone their own notebooks and data."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import nbformat

from locnb._core import notebooks, writing
from locnb.cli import _links

_MANUAL = ("docs/*.*",)
#: The part of the full experiments that a wheel carries.
_RESULTS = ("figures/*/claims.csv", "figures/*/tables/*", "figures/*/figures/*.png")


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


def _matching(*patterns: str) -> dict[Path, bytes]:
    root = notebooks.SHIPPED
    paths = [path for pattern in patterns for path in sorted(root.glob(pattern))]
    return {
        path.relative_to(root): path.read_bytes()
        for path in paths
        if path.is_file() and path.suffix != ".pyc"
    }


def _relinked(
    name: Path, content: bytes, origin: Path, present: Mapping[Path, Path]
) -> bytes:
    """A file whose links, written for the folder `origin`, work from `name`.

    `present` says where the project's files now are. A link to any other becomes its
    words.
    """

    def rewrite(link: _links.Link) -> str:
        if not link.path:
            return link.to(link.anchor)
        target = Path(os.path.normpath(origin / link.path))
        if target not in present:
            return link.words
        path = Path(os.path.relpath(present[target], name.parent)).as_posix()
        return link.to(path + link.anchor)

    if name.suffix == ".md":
        return _links.rewritten(content.decode(), rewrite).encode()
    if name.suffix != ".ipynb":
        return content
    notebook = json.loads(content)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = _links.rewritten("".join(cell["source"]), rewrite)
            cell["source"] = text.splitlines(keepends=True)
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n"


def _places(names: Iterable[Path], folder: Path) -> dict[Path, Path]:
    """Where these files, and the folders that hold them, lie once put in `folder`."""
    return {path: folder / path for name in names for path in [name, *name.parents]}


def files(student: bool) -> dict[Path, bytes]:
    """The notebooks, with the audits, data, results and manual that they link to."""
    found = _matching("notebooks/*.ipynb")
    if student:
        for name, content in found.items():
            found[name] = for_students(nbformat.reads(content.decode(), 4))
    found |= _matching("notebooks/audits/*.ipynb", "data/**/*.*", *_MANUAL, *_RESULTS)
    present = _places(found, Path())
    return {
        name: _relinked(name, content, name.parent, present)
        for name, content in found.items()
    }


def self_contained(course: dict[Path, bytes]) -> dict[Path, bytes]:
    """An nbgrader course with the manual in each assignment.

    A student is handed one assignment's folder, so no link may leave it.
    """
    manual, found = _matching(*_MANUAL, "data/README.md"), dict(course)
    for name in [name for name in course if name.suffix == ".ipynb"]:
        present = _places(manual, name.parent)
        found[name] = _relinked(name, course[name], Path("notebooks"), present)
        for page, content in manual.items():
            found[present[page]] = _relinked(
                present[page], content, page.parent, present
            )
    return found


def write(folder: Path, contents: dict[Path, bytes]) -> tuple[list[Path], list[Path]]:
    """Write the files that are not there yet.

    Returns those, and the files already there that differ from ours.
    """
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
