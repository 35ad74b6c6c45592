"""Where the shipped notebooks and data are, and how files are written."""

from __future__ import annotations

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from locnb._checks import InputError

_PACKAGE = Path(__file__).parent
# A wheel carries the folders inside the package; a checkout has them beside it.
SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent


def writable_folder(folder: Path, name: str) -> None:
    """Fail now, not after the work, if `folder` cannot be made or written to."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{name} must be a folder, but {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{name} must be a folder that you can write to, and {existing} is not.")


def write(files: Mapping[Path, bytes]) -> None:
    """Write every file under a temporary name, then rename them all: a failure leaves the old ones whole."""
    temporary = {path: path.with_name(f".{uuid.uuid4().hex}.part") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary[path].write_bytes(content)
        for path in files:
            temporary[path].replace(path)
    finally:
        for path in temporary.values():
            if path.exists():
                path.unlink()
