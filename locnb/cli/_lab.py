"""Open a checkout or a copy in JupyterLab."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbformat.sign import NotebookNotary

from locnb._core import notebooks
from locnb._core.checks import InputError
from locnb.cli import _copy, _precompile

_FIRST = "notebooks/00_start_here.ipynb"
#: Defaults, such as to show Markdown rendered. The user's own settings come first.
_DEFAULTS = Path(__file__).with_name("jupyter")


def _committed(paths: list[Path]) -> list[Path]:
    """Without those that were added to a git checkout, or changed in it."""
    if not (notebooks.SHIPPED / ".git").exists():
        return paths
    status = ["git", "status", "--porcelain", "-z", "--ignored", "-uall", "notebooks"]
    try:
        listed = subprocess.check_output(status, cwd=notebooks.SHIPPED)
    except (OSError, subprocess.CalledProcessError):
        return []
    return [path for path in paths if os.fsencode(f"/{path.name}\0") not in listed]


def unchanged(folder: Path) -> list[Path]:
    """The folder's notebooks that are ours byte for byte, as shipped or as copied."""
    originals = list(notebooks.shipped().values())
    if folder.samefile(notebooks.SHIPPED):
        return _committed(originals)
    copies = _copy.files(student=False), _copy.files(student=True)
    ours = []
    for original in originals:
        name = original.relative_to(notebooks.SHIPPED)
        forms = [original.read_bytes(), *(files[name] for files in copies)]
        if (folder / name).is_file() and (folder / name).read_bytes() in forms:
            ours.append(folder / name)
    return ours


def trust(paths: Sequence[Path]) -> None:
    """As `jupyter trust` does. JupyterLab disables an unsigned notebook's slider."""
    notary = NotebookNotary()
    for path in paths:
        notary.sign(nbformat.read(path, 4))
    notary.store.close()


def start(folder: Path, options: Sequence[str]) -> None:
    """JupyterLab opens no link that leaves its root, so that is the whole folder."""
    if not (folder / "notebooks").is_dir():
        raise InputError(
            f"{folder.absolute()} has no folder of notebooks. Name a checkout of "
            "locnb, or a folder that `locnb copy DIR` wrote."
        )
    trust(unchanged(folder))
    searched = [os.environ.get("JUPYTER_CONFIG_PATH"), str(_DEFAULTS)]
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, searched))
    arguments = [f"--ServerApp.root_dir={folder.absolute()}"]
    if (folder / _FIRST).exists():
        arguments.append(f"--LabApp.default_url=/lab/tree/{_FIRST}")

    with _precompile.in_background():
        from jupyterlab.labapp import LabApp

        LabApp.launch_instance([*arguments, *options])
