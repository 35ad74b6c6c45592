"""Measure one call, as a row of docs/benchmarks.csv."""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[1]
Rows = list[dict[str, Any]]
BENCHMARKS: dict[str, Callable[[], Rows]] = {}


class Unavailable(Exception):
    """The data or the peer that a benchmark needs is not here."""


def benchmark(function: Callable[[], Rows]) -> Callable[[], Rows]:
    """Register a benchmark. Its docstring gives the method."""
    BENCHMARKS[f"{function.__module__.split('.')[-1]}.{function.__name__}"] = function
    return function


def public(name: str) -> Path:
    path = (
        Path(os.environ.get("LOCNB_PUBLIC_DATA") or ROOT.parent / "shared/data") / name
    )
    if not path.exists():
        raise Unavailable(f"set LOCNB_PUBLIC_DATA to a folder that has {name}")
    return path


@contextlib.contextmanager
def released(commit: str) -> Iterator[Path]:
    """A temporary folder that holds an earlier release."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Unavailable(f"it needs a clone that has the commit {commit}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
        yield Path(folder)


def python_in(tree: Path, *words: str) -> bytes:
    """Run Python on the package in this folder, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, *words]
    return subprocess.run(
        command, cwd=tree, env=environment, check=True, capture_output=True
    ).stdout


@dataclass
class Measured:
    answer: Any
    seconds: float
    megabytes: float

    @property
    def proved(self) -> bool:
        return self.answer.status == "optimal"

    def row(self, case: str, method: str = "locnb") -> dict[str, Any]:
        answer = self.answer
        gap = (
            max(0.0, 1 - answer.bound / answer.objective)
            if math.isfinite(answer.objective)
            else math.inf
        )
        return {
            "case": case,
            "method": method,
            "status": answer.status,
            "objective": f"{answer.objective:.10g}",
            "gap": gap,
            "seconds": self.seconds,
            "peak MB": round(self.megabytes),
        }


def checked(run: Measured, case: str, published: float) -> dict[str, Any]:
    """A row, once the plan and the bound are seen to enclose a published optimum."""
    assert run.answer.bound - 0.011 <= published <= run.answer.objective + 0.011, case
    above = max(run.answer.objective / published - 1, 0)
    return run.row(case) | {"above published": round(above, 7)}


def beside(case: str, ours: Measured, peers: dict[str, Measured]) -> Rows:
    """Our row and the peers', once it is seen that no bound is above our optimum."""
    optimum = ours.answer.objective
    for run in peers.values():
        assert ours.proved and run.answer.bound <= optimum * (1 + 1e-5), case
        assert optimum <= run.answer.objective * (1 + 1e-5), case
    ratio = min(run.seconds for run in peers.values()) / ours.seconds
    others = [run.row(case, method) for method, run in peers.items()]
    return [ours.row(case) | {"times faster": ratio}, *others]


def peer(name: str, **arrays: Any) -> dict[str, Any]:
    """Call `_peers.py` in its own environment: spopt needs PuLP 3 and Python 3.12."""
    python = ROOT / ".venv-peers" / "bin" / "python"
    if not python.exists():
        raise Unavailable(
            "the peers are not installed; `make benchmarks` does that, given Python "
            "3.12 or later"
        )
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/input.npz", **arrays)
        command = [
            python,
            "-P",
            ROOT / "benchmarks" / "_peers.py",
            name,
            f"{folder}/input.npz",
        ]
        return json.loads(
            subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        )


def timed_by_peer(answer: dict[str, Any]) -> Measured:
    """What `peer` returns for one solve."""
    status = (
        "optimal" if answer["bound"] >= answer["value"] * (1 - 1e-6) else "feasible"
    )
    found = SimpleNamespace(
        status=status, objective=answer["value"], bound=answer["bound"]
    )
    return Measured(found, answer["seconds"], answer["megabytes"])


def measure(call: Callable[..., Any], *arguments: Any, **options: Any) -> Measured:
    """Wall-clock time, and the process's peak memory (off Linux, since it began)."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    start = time.perf_counter()
    answer = call(*arguments, **options)
    seconds = time.perf_counter() - start
    if sys.platform == "linux":
        kilobytes = int(
            re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
        )
    else:
        kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Measured(answer, seconds, kilobytes / 1024)
