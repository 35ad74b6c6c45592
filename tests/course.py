"""nbgrader itself marks the course. Only `make test-course` runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from nbgrader.api import Gradebook

from locnb._core import notebooks
from locnb.cli import main


@pytest.mark.parametrize("name", [*notebooks.shipped()][:7])
def test_the_solutions_score_full_marks_and_a_blank_copy_none(
    tmp_path, name, monkeypatch
):
    # nbgrader runs alembic by its name.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def nbgrader(*words):
        command = [sys.executable, "-m", "nbgrader", *words, name]
        subprocess.run(command, cwd=tmp_path, check=True)

    assert main(["copy", str(tmp_path), "--nbgrader"]) == 0
    nbgrader("generate_assignment")
    assert "solution_" not in (tmp_path / f"release/{name}/{name}.ipynb").read_text()
    for student, stage in [("solved", "source"), ("blank", "release")]:
        shutil.copytree(
            tmp_path / stage / name, tmp_path / "submitted" / student / name
        )
    nbgrader("autograde")
    with Gradebook(f"sqlite:///{tmp_path}/gradebook.db", "locnb") as book:
        marks = [book.find_submission(name, student) for student in ("solved", "blank")]
        full = len(notebooks.sources(notebooks.find(name), "solution"))
        assert [(x.score, x.max_score) for x in marks] == [(full, full), (0, full)]
