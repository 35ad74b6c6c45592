import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest

from locnb import _notebooks, _pages
from locnb.cli import main

BODY = """
from locnb import parameters, report
run = report.start("demo", globals(), sizes=parameters.many(parameters.integer()))
run.claim("Table 1", "Sums", published=3, ours=sum(sizes), holds=6 / sum(sizes) == 2, test="equal")
run.finish()
"""


@pytest.fixture
def demo(tmp_path, monkeypatch, write_notebook):
    monkeypatch.chdir(tmp_path)
    write_notebook("demo.ipynb", "sizes = [1]", BODY)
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


def test_copy_removes_solutions_for_students_and_keeps_edits(tmp_path, capsys):
    assert main(["copy", str(tmp_path), "--student"]) == 0
    mine = tmp_path / "notebooks/02_p_median.ipynb"
    assert "solution_1" not in mine.read_text("utf-8") and "check_1" in mine.read_text("utf-8")
    assert "worked solution" not in mine.read_text("utf-8") and (tmp_path / "data/README.md").exists()
    nbformat.validate(nbformat.read(mine, 4))
    mine.write_text("my edits")
    (tmp_path / "notebooks/01_hub_center.ipynb").unlink()
    assert main(["copy", str(tmp_path)]) == 0
    assert mine.read_text() == "my edits" and f"Kept your own {mine}" in capsys.readouterr().out
    assert "solution_1" in (tmp_path / "notebooks/01_hub_center.ipynb").read_text("utf-8")


def test_pages_link_only_to_pages_that_exist(tmp_path):
    for name in ("00_start_here", "05_hub_median"):
        (tmp_path / name).mkdir()
        shutil.copy(_notebooks.find(name), tmp_path / name)
    pages = [_pages.write(tmp_path), *tmp_path.glob("*/*.html")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r'<a href="(?!http|#)([^"]+)"', page.read_text("utf-8"))
    ]
    assert len(links) == 7 and all(link.exists() for link in links)
    assert (tmp_path / "05_hub_median/05_hub_median.html").read_text("utf-8").count("<summary>Solution") == 4
