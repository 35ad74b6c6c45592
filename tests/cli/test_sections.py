"""`--only`, on an invented notebook."""

import json

import nbformat
import pandas as pd
import pytest

from locnb.cli import main

SETUP = """import pandas as pd
from locnb import Plan, Result, report
from locnb.parameters import flag, integer
run = report.start("demo", globals(), n=integer(), audit=flag())
"""
SOLVE = """if n:
    result = Result("optimal", plan=Plan([1]), objective=n, labels=("Ash", "Elm"))
    run.plan(result, pd.DataFrame({"hub": ["Elm"]}))
else:
    run.plan(Result("infeasible", message="No road."))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, write_notebook):
    monkeypatch.chdir(tmp_path)
    write_notebook("demo.ipynb", "n=1; audit=True", SETUP)
    notebook = nbformat.read("demo.ipynb", 4)
    notebook.cells[1].metadata.tags = ["setup"]

    def add(source, *tags):
        kind = "markdown" if source.startswith("#") else "code"
        cell = getattr(nbformat.v4, f"new_{kind}_cell")
        notebook.cells.append(cell(source, metadata={"tags": list(tags)}))

    add("## Solve it", "section:solve")
    add(SOLVE)
    add("## The first", "section:table_1", "section:figure_1")
    add("def table(k): run.table(f'Table {k}', pd.DataFrame({'n': [n]}), caption='')")
    notebook.cells[-1].metadata.tags = ["definition"]
    add("### Still the first")
    add("table(1)")
    add("## The second", "section:table_2")
    add("table(2)")
    claim = "run.claim('Table 1', 'A', published=1, ours=1, holds=True, reason='Seen.')"
    add(f"if audit: {claim}\nrun.finish()", "finish")
    nbformat.write(notebook, "demo.ipynb")
    return tmp_path / "output/demo"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.rglob("*.*")}


def test_a_section_leaves_the_other_files_alone(folder, capsys):
    assert main(["run", "demo.ipynb"]) == 0
    before, said = contents(folder), capsys.readouterr().out
    assert "1 replicated" in said and "open       Elm" in said

    assert main(["run", "demo.ipynb", "--only", "Figure 1", "-p", "n", "2"]) == 0
    after, said = contents(folder), capsys.readouterr().out
    changed = {name for name in after | before if after.get(name) != before.get(name)}
    assert changed == {"table_1.csv", "demo.only.ipynb", "run.json"}
    assert "not run here" in said and "replicated" not in said and "Elm" not in said
    record = json.loads(after["run.json"])
    (part,) = record["parts"]
    assert (record["parameters"]["n"], part["parameters"]["n"]) == (1, 2)
    assert part["files"] == ["tables/table_1.csv"]

    assert main(["run", "demo.ipynb", "--only", "solve", "-p", "n", "0"]) == 0
    assert "No road." in capsys.readouterr().out
    assert contents(folder).keys() == after.keys() - {"plan.csv"}


def test_a_sweep_takes_several_sections_and_does_not_reuse_other_ones(folder):
    for only, tables in [
        (["table_1,table_2", "solve"], {"table_1", "table_2"}),
        (["table_2"], {"table_2"}),
    ]:
        assert main(["sweep", "demo.ipynb", "--grid", "n=3", "--only", *only]) == 0
        results = pd.read_csv(folder.with_name("demo_sweep") / "results.csv")
        assert set(results.table) == {"run", *tables}


@pytest.mark.parametrize("command", [["run"], ["sweep", "--grid", "n=1"]])
def test_a_wrong_name_lists_the_right_ones(folder, capsys, command):
    assert main([*command, "demo.ipynb", "--only", "table_9"]) == 2
    assert "are solve, table_1, figure_1, table_2." in capsys.readouterr().err
    assert not folder.parent.exists()


def test_a_notebook_without_sections_says_so(folder, capsys):
    assert main(["run", "07", "--only", "solve"]) == 2
    assert "has no sections" in capsys.readouterr().err
