"""Read the command line, and turn errors into messages."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version

import joblib

from locnb._core.checks import InputError
from locnb._core.notebooks import shipped
from locnb.cli import _commands


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="locnb", description="Notebooks on location under uncertainty."
    )
    parser.add_argument(
        "--version", action="version", version=f"locnb {version('locnb')}"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser(
        "run", help="run notebooks and write their tables, figures and claims"
    )
    run.set_defaults(command=_commands.run)
    names = ", ".join(shipped())
    run.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help=f"a path, an audit such as audits/01, or one of {names}; default all",
    )
    _add_common(
        run, "send the notebooks' repetitions to the Dask scheduler at this address"
    )
    run.add_argument(
        "--html", action="store_true", help="also write the notebooks as linked pages"
    )

    run.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help="notebooks at once; default one a core, or 1 for the full experiments",
    )

    sweep = commands.add_parser(
        "sweep", help="run one notebook for every combination of parameters"
    )
    sweep.set_defaults(command=_commands.sweep)
    sweep.add_argument("notebook", metavar="NOTEBOOK")
    sweep.add_argument(
        "--grid",
        action="append",
        required=True,
        metavar="NAME=VALUE,VALUE",
        help="one axis; repeat it for more",
    )
    _add_common(sweep, "run the combinations on the Dask scheduler at this address")
    sweep.add_argument(
        "--jobs",
        type=int,
        default=joblib.cpu_count(),
        metavar="N",
        help="local runs at once; default one a core",
    )

    copy = commands.add_parser(
        "copy", help="put the notebooks and data in a folder of your own"
    )
    copy.set_defaults(command=_commands.copy)
    copy.add_argument("folder", metavar="DIR")
    kind = copy.add_mutually_exclusive_group()
    kind.add_argument(
        "--student", action="store_true", help="leave out the exercises' solutions"
    )
    kind.add_argument(
        "--nbgrader", action="store_true", help="write a course for nbgrader to mark"
    )

    lab = commands.add_parser("lab", help="open a checkout or a copy in JupyterLab")
    lab.set_defaults(command=_commands.lab)
    lab.add_argument(
        "folder", nargs="?", default=".", metavar="DIR", help="default: this folder"
    )
    lab.add_argument(
        "options",
        nargs=argparse.REMAINDER,
        help="after DIR, JupyterLab's own options, such as --port 8890",
    )
    return parser


def _add_common(command: argparse.ArgumentParser, scheduler: str) -> None:
    command.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
    command.add_argument(
        "--profile",
        choices=["quick", "paper"],
        help="quick (default) or the full experiment",
    )
    command.add_argument(
        "--only",
        action="extend",
        nargs="+",
        default=[],
        metavar="SECTION",
        help="run just these sections, such as table_5 or solve, and no audit",
    )
    command.add_argument(
        "--output-dir", default="output", metavar="DIR", help="default: output"
    )
    command.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a parameter in each notebook that has it",
    )


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page lacks most letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        return arguments.command(arguments)
    except (InputError, OSError) as error:
        print(f"locnb: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nlocnb: interrupted. Earlier output is unchanged.", file=sys.stderr)
        return 130
