"""What holds for every notebook. nbval itself reruns them."""

import ast
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from locnb._core import notebooks, verdicts
from locnb.cli import _sections

ROOT = Path(__file__).parents[2]
each_notebook = pytest.mark.parametrize(
    "path",
    [*notebooks.shipped().values(), *notebooks.shipped("audits").values()],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


def printed(cell):
    return "".join(output.get("text", "") for output in cell.outputs)


@each_notebook
def test_parameters_are_literals_and_include_the_common_six(path):
    (cell,) = tagged(nbformat.read(path, 4), "parameters")
    values = {
        line.targets[0].id: ast.literal_eval(line.value)
        for line in ast.parse(cell.source).body
    }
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
    options = [
        "--nbval",
        "--nbval-current-env",
        "--nbval-sanitize-with",
        ROOT / "tests/nbval.cfg",
    ]
    return subprocess.run(
        [sys.executable, "-m", "pytest", *options, path], capture_output=True, text=True
    )


def test_nbval_rejects_a_changed_result(tmp_path):
    notebook = nbformat.read(notebooks.find("00"), 4)
    last, table = next(
        (at, output.data)
        for at, cell in enumerate(notebook.cells)
        for output in cell.get("outputs", ())
        if "text/html" in output.get("data", ())
    )
    notebook.cells = notebook.cells[: last + 1]
    for kind in table:
        table[kind] = re.sub(
            r"\d+", lambda found: str(int(found[0]) + 1), table[kind], count=1
        )
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    report = nbval(tmp_path / "changed.ipynb").stdout
    assert "Cell outputs differ" in report and re.search(
        r"\b1 failed, \d+ passed", report
    )


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("alhpa", "0.2", "Did you mean 'alpha'?"),
        ("beta", "1.5", "not 1.5. The paper uses 0.8."),
    ],
)
def test_plain_papermill_stops_on_a_bad_parameter(tmp_path, name, value, message):
    command = [
        sys.executable,
        "-m",
        "papermill",
        notebooks.find("01"),
        "out.ipynb",
        "-p",
        name,
        value,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and message in done.stderr
    assert os.listdir(tmp_path) == ["out.ipynb"]


@pytest.mark.parametrize("number", range(1, 7))
def test_exercises_have_a_check_and_a_folded_solution_that_passes_it(number):
    notebook = nbformat.read(notebooks.find(str(number)), 4)
    stubs, solutions = (
        [cell for cell in tagged(notebook, "exercise") if cell.cell_type == "code"],
        tagged(notebook, "solution"),
    )
    assert len(stubs) == len(solutions) >= 4
    # Nbval holds the notebook to these outputs.
    for stub, solution in zip(stubs, solutions):
        assert printed(stub) == "Not attempted yet.\n"
        assert printed(solution).startswith("Correct.\n")
        assert solution.metadata.jupyter.source_hidden


@pytest.mark.parametrize("name", [*notebooks.shipped()][:7])
def test_a_notebook_has_one_slider_whose_picture_changes(name):
    (html,) = [
        output.data["text/html"]
        for cell in nbformat.read(notebooks.find(name), 4).cells
        for output in cell.get("outputs", ())
        if "locnb-slider" in output.get("data", {}).get("text/html", "")
    ]
    assert len(set(re.findall(r"base64,([^\"]+)", html))) > 1


# Tables, figures, and those with no claim of their own that could fail.
INVENTORY = {
    "01_hub_center": (
        8,
        9,
        "Table 1, Figure 1, Figure 2, Figure 3, Figure 4, Figure 5, Figure 6",
    ),
    "02_p_median": (1, 4, "Figure 1"),
    "03_freight_center": (3, 3, "Figure 1, Figure 2, Figure 3"),
    "04_network_design": (2, 2, ""),
    "05_hub_median": (2, 9, "Table 1, Figure 1, Figure 2, Figure 7, Figure 9"),
}


@pytest.mark.parametrize("name", INVENTORY)
def test_the_16_tables_and_27_figures_are_shown_stored_and_judged(name):
    (tables, figures, illustrations), folder = INVENTORY[name], ROOT / "figures" / name
    assert (
        json.loads((folder / "run.json").read_bytes())["parameters"]["profile"]
        == "paper"
    )
    outputs = [
        output
        for cell in nbformat.read(notebooks.find(name), 4).cells
        for output in cell.get("outputs", ())
    ]
    shown = {
        output.get("data", {}).get("text/plain", "").partition(".")[0]
        for output in outputs
    }
    judged = {*pd.read_csv(folder / "claims.csv")["item"], *illustrations.split(", ")}
    files = {f"Table {k}": [f"tables/table_{k}.csv"] for k in range(1, tables + 1)}
    files |= {
        f"Figure {k}": [f"figures/figure_{k}.png", f"figures/figure_{k}.svg"]
        for k in range(1, figures + 1)
    }
    sections = set(_sections.names(notebooks.find(name)))
    assert sections > {"solve", *(item.lower().replace(" ", "_") for item in files)}
    for item, paths in files.items():
        assert (
            item in shown
            and item in judged
            and all((folder / path).stat().st_size for path in paths)
        ), item


def test_the_readme_counts_the_committed_verdicts():
    rows = {
        name: row
        for row in (ROOT / "README.md").read_text("utf-8").splitlines()
        for name in INVENTORY
        if f"{name}.ipynb" in row
    }
    for name in INVENTORY:
        counts = re.findall(r"\d+", verdicts.summary(ROOT / "figures" / name))
        if len(counts) == 4:  # nothing differs, so there are no findings
            counts.insert(3, "0")
        assert rows[name].endswith(f"| {' | '.join(counts)} |")


@pytest.mark.parametrize("name", INVENTORY)
def test_the_quick_profile_never_contradicts_the_full_one(name):
    (table,) = [
        output.data["text/plain"]
        for cell in nbformat.read(notebooks.find(f"audits/{name}"), 4).cells
        for output in cell.get("outputs", ())
        if "The paper's claims:" in output.get("data", {}).get("text/plain", "")
    ]
    quick = pd.read_csv(io.StringIO(table), sep="|", skiprows=1)
    full = pd.read_csv(ROOT / "figures" / name / "claims.csv")
    assert quick.claim.tolist() == full.claim.tolist()
    decided = quick.verdict != verdicts.NOT_RUN
    assert quick.verdict[decided].tolist() == full.verdict[decided].tolist()


@pytest.mark.parametrize("folder", sorted(ROOT.glob("figures/*")), ids=lambda f: f.name)
def test_a_stored_experiment_is_one_whole_run_and_keeps_its_evidence(folder):
    record = json.loads((folder / "run.json").read_bytes())
    found = {file.relative_to(folder).as_posix() for file in folder.rglob("*.*")}
    found = {name for name in found if not name.endswith(".ipynb")}
    assert "parts" not in record and found == {*record["files"], "run.json"}
    assert (folder.name in INVENTORY) == any(folder.glob("runs/*.csv"))


@each_notebook
def test_links_lead_to_files(path):
    prose = [c.source for c in nbformat.read(path, 4).cells if c.cell_type != "code"]
    links = re.findall(r"\]\((?!http)([\w./-]+)[#)]", "\n".join(prose))
    assert [link for link in links if not (path.parent / link).exists()] == []
