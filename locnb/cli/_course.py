"""The notebooks as an nbgrader course, with the exercises' checks as its tests.

An exercise's cell holds a stub, a function `check_k`, and a last line that calls it.
The solution's cell makes the same call with its own functions.
"""

from __future__ import annotations

import ast
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from locnb._core import notebooks
from locnb.cli._copy import for_students

_CONFIG = b"""c = get_config()
c.CourseDirectory.course_id = "locnb"
c.CourseDirectory.ignore.extend([".ipynb_checkpoints", "__pycache__", "output"])
c.ClearSolutions.code_stub = {"python": "# Write your answer above."}
c.Execute.timeout = 900  # seconds for a cell, which may have to compile a solver
"""


def _at_check(source: str) -> tuple[list[str], ast.Call]:
    """A cell's lines before it first calls its check, and that call."""
    calls = [
        line.value
        for line in ast.parse(source).body
        if isinstance(line, ast.Expr) and isinstance(line.value, ast.Call)
    ]
    call = next(call for call in calls if ast.unparse(call).startswith("check_"))
    return source.splitlines()[: call.lineno - 1], call


def _cell(name: str, lines: list[str], is_test: bool) -> NotebookNode:
    marks = {"grade": is_test, "locked": is_test, "solution": not is_test}
    marks |= {"task": False}
    about = {"grade_id": name, "schema_version": 3} | ({"points": 1} if is_test else {})
    metadata = {"nbgrader": marks | about}
    return nbformat.v4.new_code_cell(
        "\n".join(lines).strip(), id=name, metadata=metadata
    )


def _graded(exercise: str, solution: str) -> list[NotebookNode]:
    """A cell for the answer, and a locked one whose check raises if it is wrong."""
    (lines, call), (worked, worked_call) = _at_check(exercise), _at_check(solution)
    check, split = ast.unparse(call.func), lines.index("@exercise")
    names = [ast.unparse(argument) for argument in call.args]
    answers = [f"{a} = {ast.unparse(b)}" for a, b in zip(names, worked_call.args)]
    answer = [
        *lines[:split],
        "### BEGIN SOLUTION",
        *worked,
        *answers,
        "### END SOLUTION",
    ]
    test = [*lines[split:], f"{check}({', '.join(names)}, strict=True)"]
    name = check.replace("check", "answer")
    return [_cell(name, answer, is_test=False), _cell(check, test, is_test=True)]


def files() -> dict[Path, bytes]:
    """An assignment for each notebook that has exercises, at a point for each."""
    found = {Path("nbgrader_config.py"): _CONFIG}
    for name, path in notebooks.shipped().items():
        notebook, cells = nbformat.read(path, 4), []
        tags = [cell.metadata.get("tags", ()) for cell in notebook.cells]
        solutions = [c for c, tag in zip(notebook.cells, tags) if "solution" in tag]
        if not solutions:
            continue
        for cell, tag in zip(notebook.cells, tags):
            if "exercise" in tag and cell.cell_type == "code":
                cells += _graded(cell.source, solutions.pop(0).source)
            else:
                cells.append(cell)
        notebook.cells, notebook.nbformat_minor = cells, 5
        found[Path("source", name, path.name)] = for_students(notebook)
    return found
