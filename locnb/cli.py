"""The `locnb` command: a thin layer over papermill."""

from __future__ import annotations

import argparse
import csv
import logging
import sys
from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from locnb import _execute, _files, _notebooks
from locnb._checks import InputError, suggestion
from locnb._verdicts import VERDICTS

__all__ = ["main"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="locnb", description="Notebooks on location under uncertainty.")
    parser.add_argument("--version", action="version", version=f"locnb {version('locnb')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run notebooks and write their tables, figures and claims")
    run.set_defaults(command=_run)
    names = ", ".join(_notebooks.shipped())
    run.add_argument(
        "notebooks", nargs="*", metavar="NOTEBOOK", help=f"a path or one of {names}; default all"
    )
    _add_common(run)
    return parser


def _add_common(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--profile", choices=["quick", "paper"], help="quick (default) or the full experiment"
    )
    command.add_argument("--output-dir", default="output", metavar="DIR", help="default: output")
    command.add_argument(
        "-p", nargs=2, action="append", default=[], dest="parameters", metavar=("NAME", "VALUE"),
        help="set a parameter in each notebook that has it",
    )  # fmt: skip


def _settings(arguments: argparse.Namespace) -> dict[str, str]:
    """Values stay text: each notebook's rules read them, so that a name such as 007 survives."""
    profile = {"profile": arguments.profile} if arguments.profile else {}
    settings = {"output_dir": arguments.output_dir, **profile, **dict(arguments.parameters)}
    _files.writable_folder(Path(settings["output_dir"]).expanduser(), "--output-dir")
    return settings


def _require_known(names: Sequence[str], notebooks: Sequence[Path]) -> None:
    known = dict.fromkeys(name for path in notebooks for name in _notebooks.parameter_names(path))
    for name in names:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"There is no parameter {name!r}.{hint} The parameters are {', '.join(known)}.")


def _verdicts(folder: Path) -> str:
    if not (folder / "claims.csv").exists():
        return "done"
    with (folder / "claims.csv").open(encoding="utf-8-sig", newline="") as file:
        counts = Counter(row["verdict"] for row in csv.DictReader(file))
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)


def _run(arguments: argparse.Namespace) -> int:
    notebooks = [*dict.fromkeys(map(_notebooks.find, arguments.notebooks or _notebooks.shipped()))]
    settings = _settings(arguments)
    _require_known([name for name, _ in arguments.parameters], notebooks)
    output, lines, failed = Path(settings["output_dir"]).expanduser(), [], False
    for path in notebooks:
        error = _execute.execute(path, settings, progress=True)
        if error:
            print(f"locnb: {path.stem}: {error}", file=sys.stderr)
        failed |= bool(error)
        lines.append(f"{path.stem:<24} {'FAILED' if error else _verdicts(output / path.stem)}")
    print(f"\nOutput is in {output}", *lines, sep="\n")
    return int(failed)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return arguments.command(arguments)
    except InputError as error:
        print(f"locnb: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nlocnb: interrupted. Earlier output is unchanged.", file=sys.stderr)
        return 130
