"""The data that come with locnb."""

from __future__ import annotations

from pathlib import Path

from locnb._checks import InputError, suggestion
from locnb._files import SHIPPED


def shipped(name: str) -> Path:
    """The path of a file or folder under `data/`, such as "01_hub_center/links.csv", wherever locnb is."""
    folder = SHIPPED / "data"
    if not (folder / name).exists():
        names = [path.relative_to(folder).as_posix() for path in folder.rglob("*")]
        raise InputError(f"locnb ships no data called {name!r}.{suggestion(name, names)}")
    return folder / name
