"""Run one notebook through papermill, and keep the executed copy."""

from __future__ import annotations

import json
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from locnb import _files, _notebooks


class _ThisPython(AsyncKernelManager):
    """The kernel named python3 may belong to another environment, one without locnb."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if os.name == "posix":  # private sockets: other users cannot listen, and parallel runs need no ports
            self._sockets = tempfile.TemporaryDirectory()
            self.transport, self.ip = "ipc", f"{self._sockets.name}/kernel"

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        launch.append("--log-level=CRITICAL")  # or an ordinary shutdown is now and then logged as an error
        return KernelSpec(argv=launch, language="python", display_name="Python 3")


def execute(path: Path, settings: Mapping[str, Any], progress: bool) -> str:
    """Run with those `settings` that the notebook has. Returns what went wrong, or an empty string.

    A failed run is kept under another name, so that it does not replace a good one.
    """
    known = _notebooks.parameter_names(path)
    folder = Path(settings["output_dir"]).expanduser() / path.stem
    kept, failed, error = folder / path.name, folder / f"{path.stem}.failed.ipynb", ""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / path.name
        try:
            executed = papermill.execute_notebook(
                path,
                copy,
                {name: value for name, value in settings.items() if name in known},
                progress_bar=progress and {"desc": path.stem},
                request_save_on_cell_execute=False,
                kernel_manager_class=_ThisPython,
            )
        except papermill.PapermillExecutionError as failure:
            error = failure.evalue
            if failure.ename != "InputError":
                error = f"{failure.ename} in cell {failure.exec_count}: {error} (see {failed})"
        except DeadKernelError:
            error = "the kernel died, perhaps for lack of memory."
        else:
            # papermill swallows Ctrl-C and returns a notebook that it has not finished.
            if any(cell.metadata.papermill.status != "completed" for cell in executed.cells):
                raise KeyboardInterrupt
        _files.write({failed if error else kept: copy.read_bytes()})
    if not error:
        failed.unlink(missing_ok=True)
    return error


if __name__ == "__main__":  # one combination of a sweep
    problem = execute(Path(sys.argv[1]), json.loads(sys.argv[2]), progress=False)
    print(problem)
    sys.exit(bool(problem))
