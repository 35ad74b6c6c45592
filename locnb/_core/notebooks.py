"""Find the shipped notebooks, and read them without running them."""

from __future__ import annotations

import ast
import json
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from locnb._core.checks import InputError, suggestion

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the folders inside the package; a checkout has them beside it.
SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent
#: The key, in an output's metadata, of a note that the terminal should show too.
NOTE = "locnb_note"


def shipped(folder: str = "") -> dict[str, Path]:
    """The notebooks by name, or with "audits" their audits."""
    paths = (SHIPPED / "notebooks" / folder).glob("*.ipynb")
    return {path.stem: path for path in sorted(paths)}


def find(name: str) -> Path:
    """A notebook's file, from its path, name, number ("01") or topic.

    "audits/01" is the audit of notebook 01.
    """
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    folder = "audits/" if name.startswith("audits/") else ""
    notebooks = shipped(folder)
    wanted = name.removeprefix(folder).removesuffix(".ipynb")
    for stem, path in notebooks.items():
        if wanted in (stem, stem[3:]) or wanted.zfill(2) == stem[:2]:
            return path
    hint = suggestion(Path(name).stem, notebooks)
    raise InputError(
        f"There is no notebook {name!r}.{hint} The notebooks are "
        f"{', '.join(folder + stem for stem in notebooks)}."
    )


def _whole_cell(cell: dict[str, Any], at: int) -> dict[str, Any]:
    kind, metadata = cell["cell_type"], cell.get("metadata") or {}
    whole = {
        "id": f"cell-{at}",
        **cell,
        "source": "".join(cell.get("source") or ""),
        "metadata": metadata | {"tags": [*dict.fromkeys(metadata.get("tags") or ())]},
    }
    if kind == "code":
        whole |= {"outputs": [], "execution_count": None}
    return whole


def read(path: Path) -> dict[str, Any]:
    """A Python notebook without outputs, and with all that editors may leave out."""
    try:
        notebook = json.loads(path.read_bytes())
        cells = [_whole_cell(cell, at) for at, cell in enumerate(notebook["cells"])]
        metadata = notebook.get("metadata") or {}
        kernel, about = (
            metadata.get("kernelspec") or {},
            metadata.get("language_info") or {},
        )
        language = (about.get("name") or kernel.get("language") or "python").lower()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a Jupyter notebook of format 4.") from None
    if "python" not in language:
        raise InputError(
            f"{path} is written in {language}, and locnb runs only Python."
        )
    metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"} | kernel
    metadata["language_info"] = {"name": "python"} | about
    return {"nbformat": 4, "nbformat_minor": 5, "metadata": metadata, "cells": cells}


def notes(executed: bytes) -> list[str]:
    """What a notebook has told its user through `report.tell`, each note once."""
    outputs = [
        output.get("metadata", {})
        for cell in json.loads(executed)["cells"]
        for output in cell.get("outputs", ())
    ]
    return [*dict.fromkeys(found[NOTE] for found in outputs if NOTE in found)]


def sources(path: Path, tag: str) -> list[str]:
    """The text of each cell with this tag."""
    cells = read(path)["cells"]
    return [cell["source"] for cell in cells if tag in cell["metadata"]["tags"]]


def assigned(source: str) -> list[str]:
    """The names that a cell sets at its top level."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return []
    targets = [t for s in statements if isinstance(s, ast.Assign) for t in s.targets]
    targets += [s.target for s in statements if isinstance(s, ast.AnnAssign)]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def parameter_names(path: Path) -> list[str]:
    return [name for source in sources(path, "parameters") for name in assigned(source)]


def require_known(names: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first name that is not among a notebook's parameters."""
    for name in names:
        if name not in known:
            raise InputError(
                f"There is no parameter {name!r}.{suggestion(name, known)} The "
                f"parameters are {', '.join(known)}."
            )


def record(folder: Path) -> dict[str, Any]:
    """The `run.json` of the runs in a folder; empty if none can be read."""
    try:
        found = json.loads((folder / "run.json").read_bytes())
        return found if isinstance(found["files"], list) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
