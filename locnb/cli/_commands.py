"""What `locnb run`, `sweep`, `copy` and `lab` do. Each returns its exit code."""

from __future__ import annotations

import argparse
import contextlib
import os
import shlex
import subprocess
import sys
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import joblib
from tqdm import tqdm

from locnb._core import checks, cluster, verdicts, writing
from locnb._core.checks import InputError
from locnb._core.notebooks import find, parameter_names, record, require_known, shipped
from locnb._core.results import Result
from locnb.cli import _copy, _course, _execute, _lab, _sections, _sweep


def _settings(arguments: argparse.Namespace) -> dict[str, str]:
    """Values stay text for the notebook's rules to read, so that 007 survives."""
    profile = {"profile": arguments.profile} if arguments.profile else {}
    settings = {
        "output_dir": arguments.output_dir,
        **profile,
        **dict(arguments.parameters),
    }
    writing.writable_folder(Path(settings["output_dir"]).expanduser(), "--output-dir")
    return settings


def _check_parameters(names: Sequence[str], notebooks: Sequence[Path]) -> None:
    known = dict.fromkeys(name for path in notebooks for name in parameter_names(path))
    require_known(names, known)


def run(arguments: argparse.Namespace) -> int:
    notebooks = [*dict.fromkeys(map(find, arguments.notebooks or shipped()))]
    if arguments.only and not arguments.notebooks:
        notebooks = _sections.having(arguments.only, notebooks)
    only = _sections.checked(arguments.only, notebooks)
    settings = _settings(arguments)
    _check_parameters([name for name, _ in arguments.parameters], notebooks)
    with contextlib.ExitStack() as stack:
        # Connect here too: nobody sees what a kernel says about missing workers.
        if arguments.scheduler:
            stack.enter_context(cluster.connect(arguments.scheduler))
            os.environ[cluster.VARIABLE] = arguments.scheduler
        elif address := os.environ.get(cluster.VARIABLE):
            with contextlib.suppress(InputError):  # these notebooks may not need it
                stack.enter_context(cluster.connect(address))
        jobs = arguments.jobs
        if jobs is None:  # a full experiment fills the cores by itself
            jobs = 1 if settings.get("profile") == "paper" else joblib.cpu_count()
        jobs = min(checks.integer(jobs, "--jobs", 1), len(notebooks))
        return _run_each(notebooks, settings, only, arguments.html, jobs)


def _errors(
    paths: Sequence[Path], settings: dict[str, str], only: Sequence[str], jobs: int
) -> Iterator[str]:
    """Run the notebooks, so many side by side, and yield each one's error or ""."""
    if jobs == 1:
        return (_execute.execute(path, settings, only, progress=True) for path in paths)
    # A worker that joblib reuses may be in another folder.
    one = joblib.delayed(_execute.in_folder)
    pool = joblib.Parallel(jobs, batch_size=1, return_as="generator")
    errors = pool(one(os.getcwd(), path, settings, only) for path in paths)
    return iter(tqdm(errors, "Notebooks", len(paths), unit="notebook"))


def _summary(path: Path, folder: Path, only: Sequence[str]) -> list[str]:
    """What a run made, in a few lines. The folder may hold an earlier run's files."""
    if made := record(folder):
        files = made.get("parts", [made])[-1]["files"]
    else:  # a notebook of the user's own need not write a record
        files = [file.name for file in folder.iterdir()]
    headline = verdicts.summary(folder) if "claims.csv" in files else "done"
    if "claims.csv" not in files and "audit" in parameter_names(path):
        headline += f"; the paper's claims were {verdicts.NOT_RUN}"
    lines = [f"{path.stem:<24} {headline}"]
    if "result.json" in files:
        result = Result.load(folder / "result.json")
        lines.append(textwrap.indent(repr(result), "    "))
    if "report.html" in files:
        lines.append(f"    The report is {folder / 'report.html'}")
    if only:
        lines += [f"    wrote {folder / name}" for name in files]
    return lines


def _run_each(
    notebooks: Sequence[Path],
    settings: dict[str, str],
    only: Sequence[str],
    html: bool,
    jobs: int,
) -> int:
    output, lines, failed = Path(settings["output_dir"]).expanduser(), [], False
    for error, path in zip(_errors(notebooks, settings, only, jobs), notebooks):
        if error:
            print(f"locnb: {path.stem}: {error}", file=sys.stderr)
            lines.append(f"{path.stem:<24} FAILED")
            failed = True
        else:
            lines += _summary(path, output / path.stem, only)
    print(f"\nOutput is in {output}", *lines, sep="\n")
    if html:
        from locnb.cli import _pages  # nbconvert is slow to import

        print(f"The pages start at {_pages.write(output)}")
    return int(failed)


def sweep(arguments: argparse.Namespace) -> int:
    notebook, settings = find(arguments.notebook), _settings(arguments)
    grid = _sweep.combinations(arguments.grid)
    _check_parameters(
        [*grid[0], *(name for name, _ in arguments.parameters)], [notebook]
    )
    for name in grid[0].keys() & settings.keys():
        raise InputError(f"{name} is set twice, by --grid and by another option.")
    table, errors = _sweep.sweep(
        notebook,
        grid,
        settings,
        _sections.checked(arguments.only, [notebook]),
        checks.integer(arguments.jobs, "--jobs", 1),
        arguments.scheduler,
    )
    for title, error in errors.items():
        print(f"locnb: {title}: {error}", file=sys.stderr)
    print(
        f"{len(grid) - len(errors)} of {len(grid)} combinations are done. The results "
        f"are in {table}"
    )
    return int(bool(errors))


def copy(arguments: argparse.Namespace) -> int:
    folder = Path(arguments.folder).expanduser()
    if arguments.nbgrader:
        files = _copy.self_contained(_course.files())
        first = f"`nbgrader generate_assignment 02_p_median`, in {folder}"
    else:
        files = _copy.files(arguments.student)
        quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
        first = f"`{quoted(['locnb', 'lab', str(folder)])}`"
    written, kept = _copy.write(folder, files)
    for path in kept:
        print(f"Kept your own {path}")
    print(f"Wrote {len(written)} files. Start with {first}")
    return 0


def lab(arguments: argparse.Namespace) -> int:
    _lab.start(Path(arguments.folder).expanduser(), arguments.options)
    return 0
