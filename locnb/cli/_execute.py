"""Run one notebook through papermill, and keep the executed copy."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from locnb._core import console, notebooks, writing
from locnb._core.checks import InputError
from locnb.cli import _sections

# A socket's path holds 103 bytes on macOS, and we add up to 25 to this folder's.
_LONGEST_PARENT = 75


def _socket_folder() -> tempfile.TemporaryDirectory[str]:
    """A folder that only this user can enter, with a path short enough for sockets."""
    for parent in (
        tempfile.gettempdir(),
        os.environ.get("XDG_RUNTIME_DIR"),
        "/tmp",
        "/var/tmp",
    ):
        if parent and len(os.fsencode(parent)) <= _LONGEST_PARENT:
            with contextlib.suppress(OSError):
                return tempfile.TemporaryDirectory(dir=parent)
    raise InputError(
        "The kernel's sockets need a folder with a short path. "
        f"Set TMPDIR to one of at most {_LONGEST_PARENT} characters."
    )


class _ThisPython(AsyncKernelManager):
    """Starts a kernel in this Python: the one named python3 may lack locnb."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Private sockets: other users cannot listen, and parallel runs need no ports.
        if os.name == "posix":
            self._sockets = _socket_folder()
            self.transport, self.ip = "ipc", f"{self._sockets.name}/kernel"

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        # Or an ordinary shutdown is now and then logged as an error.
        launch.append("--log-level=CRITICAL")
        # So that word of compiling reaches the terminal, and not a cell's output.
        launch.append("--IPKernelApp.capture_fd_output=False")
        env = {console.ANNOUNCE: "1"}
        return KernelSpec(
            argv=launch, env=env, language="python", display_name="Python 3"
        )


def _run_in_place(file: Path, values: Mapping[str, object], title: str | None) -> None:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    # Papermill reads a path as a format string.
    template = str(file).replace("{", "{{").replace("}", "}}")
    executed = papermill.execute_notebook(
        template,
        template,
        values,
        kernel_name="python3",
        language="python",
        progress_bar={"desc": title} if title else False,
        request_save_on_cell_execute=False,
        kernel_manager_class=_ThisPython,
    )
    # papermill swallows Ctrl-C and returns a notebook that it has not finished.
    if any(cell.metadata.papermill.status != "completed" for cell in executed.cells):
        raise KeyboardInterrupt


def _copy_name(path: Path, only: Sequence[str]) -> str:
    """The executed copy's name. That of a part must not replace that of the whole."""
    part = ".only" if only else ".audit" if _sections.is_audit(path) else ""
    return f"{path.stem}{part}.ipynb"


def execute(
    path: Path, settings: Mapping[str, str], only: Sequence[str], progress: bool
) -> str:
    """Run with those `settings` that the notebook has. Returns any error, as text.

    It runs `only` those sections, if any are named. It prints the notebook's notes, and
    with `progress` a bar. A failed run is kept under another name, so that it does not
    replace a good one.
    """
    known = notebooks.parameter_names(path)
    values: dict[str, object] = {x: settings[x] for x in settings if x in known}
    notebook = notebooks.read(path)
    if only:
        notebook["cells"] = _sections.cut(notebook["cells"], only)
        values |= {"audit": False} if "audit" in known else {}
    folder = Path(settings["output_dir"]).expanduser() / path.stem
    failed, error = folder / f"{path.stem}.failed.ipynb", ""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "notebook.ipynb"
        copy.write_bytes(json.dumps(notebook).encode())
        try:
            _run_in_place(copy, values, path.stem if progress else None)
        except papermill.PapermillExecutionError as failure:
            error = failure.evalue
            if failure.ename != "InputError":
                where = f"{failure.ename} in cell {failure.exec_count}"
                error = f"{where}: {error} (see {failed})"
        except DeadKernelError:
            error = "the kernel died, perhaps for lack of memory."
        except RuntimeError as failure:  # how jupyter_client reports a failed start
            error = f"the kernel failed: {failure}"
        content = copy.read_bytes()
    for note in notebooks.notes(content):
        print(f"locnb: {path.stem}: {note}", file=sys.stderr)
    try:
        if error:
            writing.deliver(folder, {failed.name: content})
        else:
            writing.deliver(folder, {_copy_name(path, only): content}, remove=[failed])
    except InputError as refusal:
        error = f"{error} {refusal}".strip()
    return error


def in_folder(
    folder: str, path: Path, settings: Mapping[str, str], only: Sequence[str]
) -> str:
    """Change to the command's folder and `execute` there, in a worker process."""
    os.chdir(folder)
    return execute(path, settings, only, progress=False)


def alone() -> None:
    """Run one combination of a sweep, given on the command line. Print any error."""
    path, settings, *only = sys.argv[1:]
    problem = execute(Path(path), json.loads(settings), only, progress=False)
    print(problem)
    sys.exit(bool(problem))
