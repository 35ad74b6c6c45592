import os
import shutil
import subprocess

import nbformat
import pytest
from jupyterlab.labapp import LabApp
from nbformat.sign import NotebookNotary
from numba.extending import is_jitted

from locnb import papers
from locnb._core import notebooks
from locnb.cli import _lab, _precompile, main


@pytest.fixture
def launched(tmp_path, monkeypatch):
    """JupyterLab's arguments. Nothing starts, and the user's signatures are safe."""
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_CONFIG_PATH"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    arguments = []
    monkeypatch.setattr(LabApp, "launch_instance", arguments.extend)
    return arguments


def test_only_unchanged_copies_of_our_notebooks_are_signed(tmp_path, launched):
    main(["copy", str(tmp_path), "--student"])
    first, changed, *rest = sorted(tmp_path.glob("notebooks/*.ipynb"))
    changed.write_bytes(changed.read_bytes().replace(b'"# ', b'"# My ', 1))
    added = changed.with_name("09_theirs.ipynb")
    nbformat.write(nbformat.v4.new_notebook(), added)
    assert main(["lab", str(tmp_path), "--port", "8890"]) == 0
    notary = NotebookNotary(data_dir=str(tmp_path / "jupyter"))
    paths = [first, changed, added, *rest]
    signed = [path for path in paths if notary.check_signature(nbformat.read(path, 4))]
    notary.store.close()
    assert signed == [first, *rest]
    assert launched[0] == f"--ServerApp.root_dir={tmp_path}"
    assert launched[-2:] == ["--port", "8890"]
    assert os.environ["JUPYTER_CONFIG_PATH"].startswith(str(tmp_path))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_in_a_checkout_only_committed_notebooks_are_ours(tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "SHIPPED", tmp_path)
    (tmp_path / "notebooks").mkdir()
    ours, changed, added = (tmp_path / f"notebooks/{name}.ipynb" for name in "abc")
    ours.touch(), changed.touch()
    who = "-c user.name=test -c user.email=test -c commit.gpgsign=false"
    for command in ("init -q", "add .", f"{who} commit -qm first"):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, timeout=60)
    changed.write_text("{}"), added.touch()
    assert _lab.unchanged(tmp_path) == [ours]


def test_a_folder_without_notebooks_is_refused(tmp_path, launched, capsys):
    assert main(["lab", str(tmp_path)]) == 2
    assert "locnb copy DIR" in capsys.readouterr().err and not launched


def test_the_solvers_compile_for_as_long_as_the_lab_runs(
    tmp_path, launched, monkeypatch
):
    (tmp_path / "notebooks").mkdir()
    children, popen = [], subprocess.Popen

    def start(*arguments, **options):
        children.append(popen(*arguments, **options))
        return children[-1]

    def serve(_):
        launched.extend(child.poll() for child in children)
        raise KeyboardInterrupt

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(LabApp, "launch_instance", serve)
    assert main(["lab", str(tmp_path)]) == 130
    (child,) = children
    assert _precompile.__name__ in child.args[-1]
    assert launched == [None] and child.poll() is not None


def test_they_compile_in_reading_order_and_past_a_broken_notebook(monkeypatch):
    order = []
    monkeypatch.setattr(os, "nice", lambda _: 0, raising=False)
    monkeypatch.setattr(_precompile, "for_first_notebook", lambda: order.append("00"))
    monkeypatch.setattr(_precompile, "for_paper", lambda x: 1 / order.append(x[:2]))
    monkeypatch.setattr(_precompile, "for_later_notebooks", lambda: order.append("06"))
    _precompile.main()
    assert order == ["00", "01", "02", "03", "04", "05", "06"]


def test_the_first_notebook_and_a_papers_heuristic_are_compiled():
    _precompile.for_first_notebook()
    _precompile.for_paper("01")
    kernels = filter(is_jitted, vars(papers.load("01")).values())
    assert any(kernel.signatures for kernel in kernels)
