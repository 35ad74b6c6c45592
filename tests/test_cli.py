import os
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest

from locnb.cli import main

PARAMETERS = """
profile = "quick"
seed = 0
output_dir = "output"
workers = None
solver = "HiGHS"
time_limit = 5
sizes = [1]
"""
BODY = """
from locnb import parameters, report
run = report.start("demo", globals(), sizes=parameters.many(parameters.integer()))
run.claim("Table 1", "Sums", published=3, ours=sum(sizes), holds=6 / sum(sizes) == 2, test="equal")
run.finish()
"""


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [
        nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(BODY),
    ]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), "demo.ipynb")
    return "demo.ipynb"


def test_run_counts_verdicts_and_a_failure_leaves_them_alone(demo, capsys):
    assert main(["run", demo, "-p", "sizes", "[1, 2]"]) == 0
    assert "0 reproduced, 1 replicated, 0 differs, 0 untestable" in capsys.readouterr().out
    before = {file: file.read_bytes() for file in Path("output/demo").iterdir()}
    assert Path("output/demo/demo.ipynb") in before

    assert main(["run", demo, "-p", "sizes", "0"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert all(file.read_bytes() == content for file, content in before.items())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["01_hub_centre"], "Did you mean '01_hub_center'?"),
        (["1", "-p", "alhpa", "0.2"], "Did you mean 'alpha'?"),
        (["hub_center", "--output-dir", __file__], "is a file"),
    ],
)
def test_mistakes_stop_before_any_notebook_runs(arguments, message, capsys):
    assert main(["run", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_the_wheel_carries_notebooks_and_data(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = (
        "from locnb import _notebooks as n, read; print(n.find('01')); "
        "print(read.shipped('01_hub_center/links.csv'))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert [Path(line).is_relative_to(tmp_path) for line in found.splitlines()] == [True, True]
    assert not [*(tmp_path / "site").rglob("output"), *(tmp_path / "site").rglob(".ipynb_checkpoints")]


def test_import_loads_no_plotting_library_and_compiles_nothing():
    script = """
import sys, numba, locnb
assert not {"matplotlib", "seaborn"} & sys.modules.keys()
ours = [vars(module).values() for name, module in sys.modules.items() if name.startswith("locnb")]
kernels = [f for names in ours for f in names if isinstance(f, numba.core.dispatcher.Dispatcher)]
assert kernels and not any(f.signatures for f in kernels)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
