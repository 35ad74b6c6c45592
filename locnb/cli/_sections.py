"""A notebook's sections, for `--only`.

A heading's cell names its section with tags such as `section:table_5`. The section ends
before the next heading of the same level or a higher one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from locnb._core import notebooks
from locnb._core.checks import InputError, suggestion

Cell = dict[str, Any]
_PREFIX = "section:"
#: The cells that every section needs.
_COMMON = {"parameters", "definition", "setup"}


def is_audit(path: Path) -> bool:
    return path.absolute().parent.name == "audits"


def _names_of(cell: Cell) -> list[str]:
    tags = cell["metadata"]["tags"]
    return [tag.removeprefix(_PREFIX) for tag in tags if tag.startswith(_PREFIX)]


def names(path: Path) -> list[str]:
    return [name for cell in notebooks.read(path)["cells"] for name in _names_of(cell)]


def _wanted(given: Sequence[str]) -> list[str]:
    """The sections' names, split at commas too. "Table 5" is table_5."""
    words = [word.strip() for text in given for word in text.split(",")]
    return [*dict.fromkeys(re.sub(r"\W+", "_", word.lower()) for word in words)]


def having(given: Sequence[str], paths: Sequence[Path]) -> list[Path]:
    """The notebooks that have all these sections; failing that, all that have any."""
    offered = {path: set(names(path)) for path in paths}
    complete = [path for path in paths if offered[path].issuperset(_wanted(given))]
    return complete or [path for path in paths if offered[path]]


def checked(given: Sequence[str], paths: Sequence[Path]) -> list[str]:
    """The names from the command line, if each notebook has them all."""
    wanted = _wanted(given)
    for path in paths if wanted else ():
        if not (known := names(path)):
            raise InputError(f"{path.name} has no sections, so run it without --only.")
        for name in wanted:
            if name not in known:
                raise InputError(
                    f"{path.stem} has no section {name!r}.{suggestion(name, known)} "
                    f"Its sections are {', '.join(known)}."
                )
    return wanted


def _level(cell: Cell) -> int | None:
    """The level of the heading that starts a cell, if one does."""
    heading = cell["cell_type"] == "markdown" and re.match(r"(#+) ", cell["source"])
    return len(heading[1]) if heading else None


def cut(cells: Sequence[Cell], only: Sequence[str]) -> list[Cell]:
    """The cells that these sections need, and a last one that writes their files."""
    kept, within = [], None  # the level of the wanted section that we are in
    for cell in cells:
        level = _level(cell)
        if level and within and level <= within:
            within = None
        if not within and set(_names_of(cell)) & set(only):
            within = level or 6
        tags = set(cell["metadata"]["tags"])
        if (within or tags & _COMMON) and "finish" not in tags:
            kept.append(cell)
    last: Cell = {
        "cell_type": "code",
        "id": "finish-these-sections",
        "metadata": {"tags": []},
        "source": f"run.finish(only={list(only)!r})",
        "outputs": [],
        "execution_count": None,
    }
    return [*kept, last]
