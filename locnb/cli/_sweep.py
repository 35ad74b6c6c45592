"""Run a notebook for every combination of some parameters, into one table."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from locnb._core import cluster, notebooks, writing
from locnb._core.checks import InputError
from locnb.cli import _sections

_DONE = "done.json"
_running: set[subprocess.Popen[str]] = set()


class _Job(NamedTuple):
    """All that a worker needs to run one combination, so that no disk is shared."""

    name: str
    notebook: bytes
    settings: dict[str, str]
    only: Sequence[str]
    folder: str  # where relative paths start


def combinations(grid: Sequence[str]) -> list[dict[str, str]]:
    """Every combination of axes such as "beta=0.6,0.7". "[0,10]" is one value."""
    axes: dict[str, list[str]] = {}
    for option in grid:
        name, _, text = (part.strip() for part in option.partition("="))
        values = [value.strip() for value in re.split(r",(?![^\[]*\])", text)]
        if not (name and all(values)):
            raise InputError(f"--grid must look like NAME=VALUE,VALUE, not {option!r}.")
        if name in axes or len(set(values)) < len(values):
            raise InputError(
                f"--grid gives {name}, or one of its values, more than once."
            )
        axes[name] = values
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def _fingerprint(
    notebook: Path, settings: Mapping[str, str], only: Sequence[str]
) -> str:
    """A hash of all that a run depends on, even the files that its settings name."""
    cells = notebooks.read(notebook)["cells"]
    if only:
        cells = _sections.cut(cells, only)
    elif audit := notebooks.shipped("audits").get(notebook.stem):
        cells += notebooks.read(audit)["cells"]
    code = [
        cell["source"].splitlines(True) for cell in cells if cell["cell_type"] == "code"
    ]
    inputs = {name: value for name, value in settings.items() if name != "workers"}
    digest = hashlib.sha256(
        json.dumps([version("locnb"), code, inputs], sort_keys=True).encode()
    )
    for path in (Path(os.path.expanduser(value)) for value in inputs.values() if value):
        for file in sorted(path.iterdir()) if os.path.isdir(path) else [path]:
            digest.update(file.read_bytes() if os.path.isfile(file) else b"")
    return digest.hexdigest()[:10]


def _run_one(job: _Job) -> tuple[str, dict[str, bytes]]:
    """Run a combination in a new process. Returns its error or "", and its files."""
    name, content, settings, only, folder = job
    with tempfile.TemporaryDirectory() as scratch:
        notebook, output = Path(scratch) / name, Path(scratch) / "output"
        notebook.write_bytes(content)
        # Repetitions stay on this worker: waiting for others, which are waiting too,
        # would never end.
        environment = {
            key: value for key, value in os.environ.items() if key != cluster.VARIABLE
        }
        environment["PYTHONIOENCODING"] = "utf-8:backslashreplace"  # not the code page
        command = [
            sys.executable,
            "-c",
            "from locnb.cli._execute import alone; alone()",
            str(notebook),
            json.dumps(settings | {"output_dir": str(output)}),
            *only,
        ]
        cwd, pipe = folder if os.path.isdir(folder) else None, subprocess.PIPE
        with subprocess.Popen(
            command,
            cwd=cwd,
            env=environment,
            stdout=pipe,
            stderr=pipe,
            encoding="utf-8",
            errors="replace",
        ) as process:
            _running.add(process)
            out, err = process.communicate()
            _running.discard(process)
        reason = out.strip() or (err.strip().splitlines() or ["it was killed"])[-1]
        error = reason if process.returncode else ""
        files = [file for file in sorted(output.rglob("*")) if file.is_file()]
        made = {
            Path(*file.relative_to(output).parts[1:]).as_posix(): file.read_bytes()
            for file in files
        }
        return re.sub(r" \(see .*\)$", "", error), made


def _locally(jobs: Sequence[_Job], count: int) -> Iterator[tuple[int, Future[Any]]]:
    """Each job's position and future, as they finish, with `count` running at once."""
    pool = ThreadPoolExecutor(count)
    try:
        position = {pool.submit(_run_one, job): at for at, job in enumerate(jobs)}
        for future in as_completed(position):
            yield position[future], future
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for process in list(_running):
            process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)


def _cells(folder: Path) -> Iterator[list[str]]:
    """Each value in a run's tables and claims, as table, row, column and value."""
    for name, depth in notebooks.record(folder).get("tables", {}).items():
        with (folder / name).open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        for number, row in enumerate(rows, start=1):
            for column, value in list(zip(header, row))[depth:]:
                yield [
                    Path(name).stem,
                    " / ".join(row[:depth]) or str(number),
                    column,
                    value,
                ]


def _number(value: str) -> str:
    """The value if it is a number, 1 or 0 if it is true or false, and else nothing."""
    if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|-?inf", value):
        return value
    return {"True": "1", "False": "0"}.get(value, "")


def _print_notes(files: Mapping[str, bytes], printed: set[str]) -> None:
    """Print those of a run's notes that no earlier run had."""
    for name in (name for name in files if name.endswith(".ipynb")):
        for note in notebooks.notes(files[name]):
            if note not in printed:
                tqdm.write(f"locnb: {note}", file=sys.stderr)
                printed.add(note)


def sweep(
    notebook: Path,
    grid: list[dict[str, str]],
    settings: Mapping[str, str],
    only: Sequence[str],
    jobs: int,
    scheduler: str | None,
) -> tuple[Path, dict[str, str]]:
    """Run the combinations that are not yet done, and gather all into one table.

    Returns the table's path, and the error of each combination that failed.
    """
    root = Path(settings["output_dir"]).expanduser() / f"{notebook.stem}_sweep"
    runs = [{"workers": "1", **settings, **choice, "output_dir": ""} for choice in grid]
    titles = [
        ", ".join(f"{name}={value}" for name, value in choice.items())
        for choice in grid
    ]
    names = [re.sub(r"[^A-Za-z0-9.=]+", "_", title) for title in titles]
    folders = [
        root / f"{name[:60]}-{_fingerprint(notebook, run, only)}"
        for name, run in zip(names, runs)
    ]
    waiting = [at for at, folder in enumerate(folders) if not (folder / _DONE).exists()]
    errors: dict[int, str] = {}
    printed: set[str] = set()
    work = [
        _Job(notebook.name, notebook.read_bytes(), runs[at], only, os.getcwd())
        for at in waiting
    ]
    finished: Any = (
        cluster.completed(scheduler, _run_one, work)
        if scheduler
        else _locally(work, jobs)
    )
    with contextlib.closing(finished):
        for position, future in tqdm(
            finished,
            notebook.stem,
            len(grid),
            initial=len(grid) - len(work),
            unit="run",
        ):
            at = waiting[position]
            try:
                error, files = future.result()
            except Exception as failure:  # the cluster lost this one; the others stand
                error, files = f"{type(failure).__name__}: {failure}", {}
            errors |= {at: error} if error else {}
            _print_notes(files, printed)
            # Written last, so that it marks a whole folder.
            files |= {} if error else {_DONE: json.dumps(grid[at]).encode()}
            writing.write(
                {folders[at] / name: content for name, content in files.items()}
            )

    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow([*grid[0], "table", "row", "column", "value", "number"])
    for at, (choice, folder) in enumerate(zip(grid, folders)):
        status = [["run", "1", "status", "failed" if at in errors else "done"]]
        rows = [["run", "1", "error", errors[at]]] if at in errors else _cells(folder)
        writer.writerows(
            [*choice.values(), *row, _number(row[-1])]
            for row in itertools.chain(status, rows)
        )
    writing.deliver(root, {"results.csv": table.getvalue().encode()})
    return root / "results.csv", {titles[at]: errors[at] for at in sorted(errors)}
