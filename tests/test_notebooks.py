"""What holds for every notebook. nbval itself reruns them."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from locnb import _notebooks

ROOT = Path(__file__).parents[1]
each_notebook = pytest.mark.parametrize("path", _notebooks.shipped().values(), ids=lambda path: path.stem)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


@each_notebook
def test_parameters_are_literals_and_include_the_common_six(path):
    (cell,) = tagged(nbformat.read(path, 4), "parameters")
    values = {line.targets[0].id: ast.literal_eval(line.value) for line in ast.parse(cell.source).body}
    assert values["profile"] == "quick"
    assert {"seed", "output_dir", "workers", "solver", "time_limit"} <= values.keys()


@each_notebook
def test_stored_outputs_are_one_clean_run_and_none_is_exempt_from_nbval(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert "nbval" not in f"{cell.source}{cell.metadata}".lower()
        for output in cell.outputs:
            assert output.output_type != "error" and output.get("name") != "stderr"
            text = output.get("text") or output.data.get("text/plain", "")
            assert not re.search(r"/(home|root|tmp|work|Users)/", text)


def nbval(path):
    options = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", ROOT / "tests/nbval.cfg"]
    return subprocess.run([sys.executable, "-m", "pytest", *options, path], capture_output=True, text=True)


def test_nbval_rejects_a_changed_result(tmp_path):
    notebook = nbformat.read(_notebooks.find("01"), 4)
    last = next(at for at, cell in enumerate(notebook.cells) if "tiny_result" in cell.source)
    notebook.cells = notebook.cells[: last + 1]
    table = notebook.cells[last].outputs[0].data
    for kind in table:
        table[kind] = re.sub(
            r"\d\.\d{3}", lambda found: f"{float(found[0]) + 0.001:.3f}", table[kind], count=1
        )
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    report = nbval(tmp_path / "changed.ipynb").stdout
    assert "Cell outputs differ" in report and re.search(r"\b1 failed, \d+ passed", report)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("alhpa", "0.2", "Did you mean 'alpha'?"), ("beta", "1.5", "not 1.5. The paper uses 0.8.")],
)
def test_plain_papermill_stops_on_a_bad_parameter(tmp_path, name, value, message):
    command = [sys.executable, "-m", "papermill", _notebooks.find("01"), "out.ipynb", "-p", name, value]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and message in done.stderr
    assert os.listdir(tmp_path) == ["out.ipynb"]
