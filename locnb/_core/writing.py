"""Write files so that a failure loses nothing."""

from __future__ import annotations

import contextlib
import itertools
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from locnb._core.checks import InputError


def writable_folder(folder: Path, name: str) -> None:
    """Fail now, not after the work, if `folder` cannot be made or written to."""
    existing = next(
        path
        for path in (folder.absolute(), *folder.absolute().parents)
        if path.exists()
    )
    if not existing.is_dir():
        raise InputError(f"{name} must be a folder, but {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(
            f"{name} must be a folder that you can write to, and {existing} is not."
        )


def _hidden_beside(path: Path) -> Path:
    return path.parent / f".{uuid.uuid4().hex}.part"


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def _undo(changed: Iterable[Path], copies: dict[Path, Path]) -> str:
    """Put the earlier files back, and say how that went. Takes from `copies`."""
    stuck = []
    for path in changed:
        copy = copies.pop(path, None)
        try:
            if copy:
                copy.replace(path)
            else:
                path.unlink(missing_ok=True)
        except OSError:
            stuck.append(
                f"The earlier {path} is at {copy}." if copy else f"{path} is new."
            )
    return " ".join(stuck) or "No file was changed."


def write(files: Mapping[Path, bytes], remove: Iterable[Path] = ()) -> None:
    """Write `files` and delete those in `remove`: all of it, or on any failure none.

    Each file is replaced in one step, so not even a killed process leaves half of one.
    """
    staged = {path: _hidden_beside(path) for path in files}
    targets = [*files, *filter(os.path.lexists, remove)]
    copies = {path: _hidden_beside(path) for path in targets if os.path.lexists(path)}
    changed: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path].write_bytes(content)
        for path, copy in copies.items():
            shutil.copy2(path, copy, follow_symlinks=False)
        for path in targets:
            changed.append(path)  # first, since Ctrl-C may come just after the step
            try:
                if path in staged:
                    staged[path].replace(path)
                else:
                    path.unlink()
            except OSError:
                changed.pop()
                raise
    except OSError as error:
        reason = f"{path} cannot be written: {error.strerror or error}."
        if isinstance(error, PermissionError):
            reason += " If it is open in a program such as Excel, close it."
        raise InputError(f"{reason} {_undo(changed, copies)}") from error
    except BaseException:
        _undo(changed, copies)
        raise
    finally:
        _discard([*staged.values(), *copies.values()])


def deliver(
    folder: Path, files: Mapping[str, bytes], remove: Iterable[Path] = ()
) -> None:
    """Write a run's files. If the folder refuses, put them in a new subfolder of it.

    Either way a refusal raises `InputError`, which says where the files are.
    """
    try:
        write({folder / name: content for name, content in files.items()}, remove)
    except InputError as refusal:
        spares = (folder / f"new_output_{number}" for number in itertools.count(1))
        spare = next(path for path in spares if not os.path.lexists(path))
        try:
            write({spare / name: content for name, content in files.items()})
        except InputError:
            raise refusal from None
        raise InputError(f"{refusal} The new output is in {spare}.") from None
