import ast
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import nbformat
import pytest
from IPython.lib.pretty import pretty

import locnb
from locnb import InputError, Plan, Result
from locnb._core import notebooks
from locnb.cli import _execute, _pages, main
from locnb.result import timing

BODY = """
from locnb import parameters, report
run = report.start("demo", globals(), sizes=parameters.many(parameters.integer()))
run.claim("Table 1", "Sums", published=3, ours=sum(sizes),
    holds=6 / sum(sizes) == 2, test="equal")
run.finish()
"""


@pytest.fixture
def demo(tmp_path, monkeypatch, write_notebook):
    monkeypatch.chdir(tmp_path)
    write_notebook("demo.ipynb", "sizes = [1]", BODY)
    return "demo.ipynb"


def test_run_counts_verdicts_and_a_failure_leaves_them_alone(demo, capsys):
    assert main(["run", demo, "-p", "sizes", "[1, 2]"]) == 0
    assert (
        "0 reproduced, 1 replicated, 0 differs, 0 untestable" in capsys.readouterr().out
    )
    before = {file: file.read_bytes() for file in Path("output/demo").iterdir()}
    assert Path("output/demo/demo.ipynb") in before

    assert main(["run", demo, "-p", "sizes", "0"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert all(file.read_bytes() == content for file, content in before.items())


def bare_notebook(path, code, **metadata):
    """No kernel, language, ids, outputs or cell metadata beyond the one tag."""
    cells = [
        {"cell_type": "markdown", "source": ["# Bare"]},
        {
            "cell_type": "code",
            "source": "word = ''",
            "metadata": {"tags": ["parameters"]},
        },
        {"cell_type": "code", "source": code},
        {
            "cell_type": "code",
            "metadata": {"tags": None, "jupyter": {"source_hidden": True}},
        },
    ]
    Path(path).write_text(
        json.dumps({"cells": cells} | ({"metadata": metadata} if metadata else {}))
    )


@pytest.mark.parametrize(
    "command", [["run", "--html", "-p", "word", "{0}"], ["sweep", "--grid", "word={0}"]]
)
def test_a_bare_notebook_runs_with_braces_everywhere_and_a_long_tmpdir(
    tmp_path, monkeypatch, command
):
    long = tmp_path / ("{t}" + "é" * 60)
    long.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(long))
    monkeypatch.setattr(tempfile, "tempdir", None)
    code = """
import json, os, ipykernel
link = ipykernel.get_connection_info(unpack=True)
mode = os.stat(os.path.dirname(link["ip"])).st_mode & 0o777
with open("seen", "w") as file:
    json.dump([word, link["transport"], mode], file)
"""
    bare_notebook("a{b}{.ipynb", code)
    assert main([*command, "--output-dir", "out{x}}", "a{b}{.ipynb"]) == 0
    assert json.loads(Path("seen").read_text()) == ["{0}", "ipc", 0o700]
    (executed,) = Path("out{x}}").rglob("*.ipynb")
    nbformat.validate(json.loads(executed.read_bytes()))


def test_with_no_short_folder_the_error_names_tmpdir(monkeypatch):
    monkeypatch.setattr(_execute, "_LONGEST_PARENT", 1)
    with pytest.raises(InputError, match="Set TMPDIR"):
        _execute._socket_folder()


def test_a_dead_kernel_is_reported(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bare_notebook(
        "dies.ipynb", "import os; os._exit(1)", kernelspec={"name": "elsewhere"}
    )
    assert main(["run", "dies.ipynb"]) == 1
    assert "the kernel died" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a Jupyter notebook"),
        ("[]", "not a Jupyter notebook"),
        ('{"cells": [1]}', "not a Jupyter notebook"),
        ('{"cells": [{"source": ""}]}', "not a Jupyter notebook"),
        (
            '{"cells": [], "metadata": {"kernelspec": {"language": "Julia"}}}',
            "runs only Python",
        ),
    ],
)
def test_a_file_that_cannot_be_run_is_refused(tmp_path, capsys, text, message):
    (tmp_path / "odd.ipynb").write_text(text)
    assert (
        main(["run", str(tmp_path / "odd.ipynb"), "--output-dir", str(tmp_path)]) == 2
    )
    assert message in capsys.readouterr().err


def console(patch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    patch.setattr(sys, "stdout", stream)
    patch.setattr(sys, "stderr", stream)
    return stream.buffer


def test_the_command_prints_on_a_cp1252_console(tmp_path, monkeypatch):
    said = console(monkeypatch, "cp1252")
    assert main(["run", "长沙"]) == 2
    assert rb"no notebook '\u957f\u6c99'" in said.getvalue()

    said = console(monkeypatch, "cp1252")
    monkeypatch.setattr("locnb.cli._main.shipped", lambda: {"08_β": None})
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert rb"08_\u03b2" in said.getvalue()


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_script_prints_a_result_on_any_console(monkeypatch, encoding):
    result = Result(
        "feasible",
        plan=Plan([0]),
        objective=1,
        seconds=2,
        labels=("长",),
        message="κ ≤ 1",
    )
    said = console(monkeypatch, encoding)
    print(result, [result], timing(3))
    for text in (rb"open       \u957f", b"2.00 s", rb"\u03ba ", b"3.00 s"):
        assert text in said.getvalue()
    assert (b"<= 1" in said.getvalue()) == (encoding != "cp437")  # which has a ≤


def test_only_a_notebooks_display_marks_the_time(monkeypatch):
    console(monkeypatch, "utf-8")
    result = Result("unknown", seconds=2, message="长")
    assert pretty(result) == "status     unknown\ntime       2.00\u202fs\nmessage    长"
    assert str(result) == pretty(result).replace("\u202f", " ")


def test_our_own_words_in_errors_and_reprs_fit_cp1252():
    pieces = []
    for file in Path(locnb.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Raise) or getattr(node, "name", "") in (
                "__repr__",
                "__str__",
            ):
                pieces += [
                    part.value
                    for part in ast.walk(node)
                    if isinstance(part, ast.Constant)
                ]
    texts = [piece for piece in pieces if isinstance(piece, str) and piece != "\u202f"]
    assert len(texts) > 100
    assert [
        text
        for text in texts
        if text.encode("cp1252", "replace").decode("cp1252") != text
    ] == []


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
    subprocess.run(
        build, cwd=Path(__file__).parents[2], check=True, capture_output=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = (
        "from locnb import read; from locnb._core.notebooks import find; "
        "print(find('audits/01')); "
        "print(read.shipped('01_hub_center/links.csv'))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert [Path(line).is_relative_to(tmp_path) for line in found.splitlines()] == [
        True,
        True,
    ]
    assert not [
        *(tmp_path / "site").rglob("output"),
        *(tmp_path / "site").rglob(".ipynb_checkpoints"),
    ]


def test_import_loads_no_plotting_library_and_compiles_nothing():
    script = """
import sys, numba
from locnb import *
assert not {"matplotlib", "seaborn"} & sys.modules.keys()
ours = [vars(m).values() for name, m in sys.modules.items() if name.startswith("locnb")]
kernel = numba.core.dispatcher.Dispatcher
kernels = [f for names in ours for f in names if isinstance(f, kernel)]
assert kernels and not any(f.signatures for f in kernels)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_copy_removes_solutions_for_students_and_keeps_edits(tmp_path, capsys):
    assert main(["copy", str(tmp_path), "--student"]) == 0
    mine = tmp_path / "notebooks/02_p_median.ipynb"
    assert "solution_1" not in mine.read_text("utf-8") and "check_1" in mine.read_text(
        "utf-8"
    )
    for copy in tmp_path.glob("notebooks/*.ipynb"):
        assert "worked solution" not in copy.read_text("utf-8"), copy.name
    assert (tmp_path / "data/README.md").exists()
    nbformat.validate(nbformat.read(mine, 4))
    assert "\naudit = False" in notebooks.sources(mine, "parameters")[0]
    assert (tmp_path / "notebooks/audits/02_p_median.ipynb").exists()
    mine.write_text("my edits")
    (tmp_path / "notebooks/01_hub_center.ipynb").unlink()
    assert main(["copy", str(tmp_path)]) == 0
    assert (
        mine.read_text() == "my edits"
        and f"Kept your own {mine}" in capsys.readouterr().out
    )
    assert "solution_1" in (tmp_path / "notebooks/01_hub_center.ipynb").read_text(
        "utf-8"
    )


def test_pages_link_only_to_pages_that_exist(tmp_path):
    for name in ("00_start_here", "05_hub_median"):
        (tmp_path / name).mkdir()
        shutil.copy(notebooks.find(name), tmp_path / name)
    audit = tmp_path / "05_hub_median/05_hub_median.audit.ipynb"
    shutil.copy(notebooks.find("audits/05"), audit)
    pages = [_pages.write(tmp_path), *tmp_path.glob("*/*.html")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r'<a href="(?!http|#)([^"]+)"', page.read_text("utf-8"))
    ]
    assert {link.resolve() for link in links} == set(pages) and len(pages) == 4
    assert (tmp_path / "05_hub_median/05_hub_median.html").read_text("utf-8").count(
        "<summary>Solution"
    ) == 4


def test_a_course_has_a_hidden_answer_and_a_locked_test_for_each_exercise(tmp_path):
    assert main(["copy", str(tmp_path), "--nbgrader"]) == 0
    assignments = sorted(tmp_path.glob("source/*/*.ipynb"))
    assert len(assignments) == 7
    for path, count in zip(assignments, [2] + [4] * 6):
        cells = nbformat.read(path, 4).cells
        graded = [cell for cell in cells if "nbgrader" in cell.metadata]
        locked = [cell.metadata.nbgrader.locked for cell in graded]
        assert locked == [False, True] * count
        assert all(cell.source.endswith(", strict=True)") for cell in graded[1::2])
        given = [cell.source.partition("### BEGIN SOLUTION")[0] for cell in cells]
        assert "solution_" not in "".join(given)


def test_notebooks_run_side_by_side(tmp_path, write_notebook, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    meet = (
        "import pathlib, time\npathlib.Path(me).touch()\n"
        "for _ in range(1200):\n"
        "    time.sleep(0.05 * (len([*pathlib.Path().glob('?')]) < 2))\n"
        "assert len([*pathlib.Path().glob('?')]) == 2 and me == 'a', 'no good'"
    )
    for name in "ab":
        write_notebook(tmp_path / f"{name}.ipynb", f"me = {name!r}", meet)
    assert main(["run", "a.ipynb", "b.ipynb", "--jobs", "2"]) == 1
    said = capfd.readouterr()
    assert re.search(r"a +done\nb +FAILED", said.out) and "no good" in said.err
