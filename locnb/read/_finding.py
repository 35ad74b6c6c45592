"""Finding files: the data that come with locnb, and the tables in a user's folder."""

from __future__ import annotations

from pathlib import Path

from locnb._core.checks import InputError, suggestion
from locnb._core.notebooks import SHIPPED
from locnb._core.types import PathLike

_KINDS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".geojson")


def shipped(name: str) -> Path:
    """Find a file or folder of the data that come with locnb.

    Args:
        name: its path under `data/`.

    Returns:
        Its full path, wherever locnb is installed.

    Raises:
        InputError: if there is none of that name.

    Examples:
        >>> from locnb import read
        >>> read.shipped("07_your_own_data/firm.xlsx").is_file()
        True
    """
    folder = SHIPPED / "data"
    if not (folder / name).exists():
        names = [path.relative_to(folder).as_posix() for path in folder.rglob("*")]
        raise InputError(
            f"locnb ships no data called {name!r}.{suggestion(name, names)}"
        )
    return folder / name


def in_folder(folder: PathLike, name: str, *, required: bool = True) -> Path | None:
    """Find the table called `name` in a folder, whatever its format and letter case.

    CSV, TSV and xlsx come before the other formats.

    Returns:
        Its path; or None if there is none and it is not `required`.

    Raises:
        InputError: if `folder` is not a folder, holds two such tables, or lacks one
            that is `required`.

    Examples:
        >>> from pathlib import Path
        >>> from locnb import read
        >>> Path("Sites.xlsx").touch()
        >>> read.in_folder(".", "sites").name
        'Sites.xlsx'
        >>> print(read.in_folder(".", "flows", required=False))
        None
    """
    where = Path(folder).expanduser()
    if not where.is_dir():
        raise InputError(f"{where} must be a folder that holds {name}.csv.")
    tables = [path for path in sorted(where.iterdir()) if path.suffix.lower() in _KINDS]
    found = [path for path in tables if path.stem.casefold() == name.casefold()]
    # The others are often what one of these was exported from.
    found = [path for path in found if path.suffix.lower() in _KINDS[:3]] or found
    if len(found) > 1:
        raise InputError(
            f"{where} holds both {found[0].name} and {found[1].name}. Keep one."
        )
    if required and not found:
        hint = suggestion(f"{name}.csv", [path.name for path in tables])
        raise InputError(
            f"{where} holds no {name}.csv, and no workbook of that name.{hint}"
        )
    return found[0] if found else None
