"""A notebook as a module, and its audit, on an invented paper."""

import inspect
import json
import pickle

import cloudpickle
import nbformat
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell

from locnb import InputError, papers
from locnb._core import notebooks

PARAMETERS = """profile = "quick"
seed = 0
output_dir = "output"
workers = None
solver = "HiGHS"
time_limit = 5
factor = 2
"""
DEFINITIONS = """from numba import njit
from locnb import papers, report
from locnb.parameters import flag, integer
RULES = {"factor": integer(paper=2), "audit": flag()}
calls = []

def operator(x):
    return 3 * x

@njit
def halved(x):
    return x // 2

def experiment(factor):
    calls.append(factor)
    return operator(factor)
"""
AUDIT = """from locnb import papers
paper = papers.load("09")
run = papers.start_audit("09", globals())
six = run.question("Table 1", "It is six", published=6, uses="factor")
if six.testable:
    ours = run.shared(paper.experiment, factor=factor)
    six.answer(ours=ours, reason="Seen.", holds=ours == 6)
run.finish()
"""
START = "run = report.start('09_demo', globals(), **RULES)"
EXPERIMENT = "run.shared(experiment, factor); run.file('lesson.txt', b'')"
FINISH = "if audit:\n    papers.run_audit(run, globals())\nrun.finish()"


def save(path, **cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    code = [
        nbformat.v4.new_code_cell(source, metadata={"tags": [tag]})
        for tag, source in cells.items()
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=code), path)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "SHIPPED", tmp_path)
    monkeypatch.chdir(tmp_path)
    lesson = {"parameters": PARAMETERS, "definition": DEFINITIONS, "other": "1 / 0"}
    save(tmp_path / "notebooks/09_demo.ipynb", **lesson)
    save(tmp_path / "notebooks/audits/09_demo.ipynb", parameters=PARAMETERS, body=AUDIT)
    InteractiveShell.instance()
    yield tmp_path / "output/09_demo"
    InteractiveShell.clear_instance()


def in_a_kernel(*cells):
    namespace = {"__name__": "__main__"}
    for cell in cells:
        exec(cell, namespace)
    return namespace


def lesson(*, parameters="", edit=""):
    given = f"audit = True\n{parameters}"
    return in_a_kernel(PARAMETERS, given, DEFINITIONS, START, EXPERIMENT, edit, FINISH)


def claim(folder):
    return pd.read_csv(folder / "claims.csv").iloc[0]


def test_a_loaded_notebook_is_its_definitions_alone(folder):
    paper = papers.load("09")
    assert paper is papers.load("demo") and not hasattr(paper, "factor")
    assert paper.halved(paper.experiment(4)) == 6
    assert inspect.getsource(paper.operator) == "def operator(x):\n    return 3 * x\n"
    assert pickle.loads(cloudpickle.dumps(paper)).experiment(1) == 3


def test_a_copy_is_loaded_again_after_an_edit(folder, tmp_path):
    for value in (1, 2):
        save(tmp_path / "mine.ipynb", definition=f"x = {value}")
        assert papers.load(tmp_path / "mine.ipynb").x == value
    save(tmp_path / "mine.ipynb", other="x = 3")
    with pytest.raises(InputError, match="no cell with the tag 'definition'"):
        papers.load(tmp_path / "mine.ipynb")


def test_the_audit_reuses_the_notebooks_experiment_and_leaves_an_executed_copy(folder):
    assert lesson()["calls"] == [2] and claim(folder).verdict == "replicated"
    copy = nbformat.read(folder / "09_demo.audit.ipynb", 4)
    nbformat.validate(copy)
    assert "**replicated**" in copy.cells[1].outputs[0].data["text/markdown"]


def test_the_audit_judges_an_edit_made_after_the_experiment(folder):
    lesson(edit="def operator(x): return 4 * x")
    assert (claim(folder).verdict, claim(folder).ours) == ("differs", 8)
    assert papers.load("09").operator(1) == 3


def test_a_changed_parameter_reaches_the_audit_which_skips_its_experiment(folder):
    assert lesson(parameters="factor = '5'", edit="calls.clear()")["calls"] == []
    assert claim(folder).reason == "This run does not use the paper's factor."


def test_without_the_audit_no_earlier_verdict_is_left_to_mislead(folder):
    lesson()
    lesson(parameters="audit = 'false'")
    assert {file.name for file in folder.iterdir()} == {"lesson.txt", "run.json"}


def test_an_audit_by_itself_adds_to_the_notebooks_folder(folder):
    lesson(parameters="audit = False")
    in_a_kernel(PARAMETERS, "seed = 7", AUDIT)
    record = json.loads((folder / "run.json").read_bytes())
    assert record["files"] == ["claims.csv", "lesson.txt"]
    assert (folder / "lesson.txt").exists() and claim(folder).verdict == "replicated"
    assert record["parameters"]["seed"] == 0
    assert record["parts"][0]["parameters"]["seed"] == 7
