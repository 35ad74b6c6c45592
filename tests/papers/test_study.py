"""A study's files and figures, with names and outcomes that could break them."""

import math
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from locnb import InputError, Plan, Result, p_median, papers
from locnb.papers import _figures, _latex

KM = [[0, 4, 9], [4, 0, 6], [9, 6, 0]]
LINE = p_median.Problem(KM, demand=[2, 2, 3], p=1)  # the sites cost 35, 26 and 30
ODD = r"_a & 5% $\x^{2$ #~"


@pytest.fixture(scope="module")
def study():
    methods = {
        ODD: lambda rng, problem: Plan([2]),
        "flaky": lambda rng, problem: Plan([rng.integers(4)]),
    }
    problems = {
        "[../Zürich] β": LINE,
        ("长沙", 2): LINE,
        "apart": p_median.Problem([[0, math.inf], [math.inf, 0]], demand=[1, 1], p=1),
        "free": p_median.Problem(KM, demand=[1, 0, 0], p=1),
    }
    bound = {("长沙", 2): Result("unknown", bound=20)}
    return papers.compare(methods, problems, runs=8, optima=bound)


@pytest.fixture(scope="module")
def saved(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "new" / "study"
    assert sorted(study.save(folder)) == sorted(folder.iterdir())
    return folder


def test_the_files_hold_the_study(study, saved):
    runs = pd.read_csv(saved / "runs.csv")
    assert runs.gap.tolist() == pytest.approx(study.runs.gap.tolist(), nan_ok=True)
    assert runs.method[0] == ODD and len(pd.read_csv(saved / "summary.csv")) == 8
    assert pd.read_csv(saved / "plans.csv").open[0] == "[2]"
    assert pd.read_csv(saved / "optima.csv").bound.tolist() == [26, 20, math.inf, 0]
    for name in ("progress.pdf", "spread.pdf"):
        content = (saved / name).read_bytes()
        assert content.startswith(b"%PDF") and b"/Type3" not in content


def test_the_table_has_whole_rows_and_marks_a_bound(saved):
    text = (saved / "table.tex").read_text("ascii")
    rows = [re.split(r"(?<!\\)&", line) for line in text.splitlines() if " & " in line]
    assert {len(row) for row in rows} == {8} and len(rows) == 9
    cells = [[cell.strip() for cell in row] for row in rows]
    assert [cells[1][at] for at in (1, 3, 5)] == ["26", "15.38", "0/8"]
    assert [cells[3][at] for at in (1, 3, 5)] == [r"20$^\dagger$", "50.00", "--"]
    assert cells[5][1] == "infeasible" and "A lower bound" in text


def test_names_are_escaped():
    assert _latex.escaped("[é_1]\nα") == r"{[}\'{e}\_1{]} \ensuremath{\alpha}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with booktabs")
def test_the_table_and_any_letter_compile(saved):
    letters = " ".join(
        map(_latex.escaped, [*map(chr, range(0x3FF)), *_latex._SPELLING])
    )
    (saved.parent / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        rf"\input{{study/table.tex}}\par {letters}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "paper.tex"]
    subprocess.run(command, cwd=saved.parent, check=True, timeout=120)


def test_the_figures_show_each_gap_and_own_up(study):
    spread = study.plot_spread()
    assert spread.axes[0].lines[0].get_xdata() == pytest.approx([4 / 26] * 8)
    progress = study.plot_progress()
    assert progress.axes[0].lines[0].get_ydata()[-1] == pytest.approx(4 / 26)
    assert [text.get_text() for text in progress.legends[0].texts] == [ODD, "flaky"]
    for figure in (spread, progress):
        first, bound, apart, _ = figure.axes
        assert "of 8 failed" in first.texts[0].get_text()
        assert "lower bound" in bound.get_title()
        assert apart.texts[0].get_text() == "no run found a valid plan"
    assert len(study.plot_spread("free").axes) == 1
    with pytest.raises(InputError, match="instances must list"):
        study.plot_progress(["nowhere"])
    plt.close("all")


def test_a_run_has_no_gap_before_its_first_plan():
    rows = [(1, 1, 0.5), (1, 3, 0.1), (2, 2, 0.3)]  # and run 3 failed
    curves = pd.DataFrame(rows, columns=["run", "seconds", "gap"])
    _, median, high = _figures.quartiles(curves, 3, np.array([1, 2, 3]))
    assert median.tolist() == [math.inf, 0.5, 0.3] and np.isinf(high).all()


def test_one_run_that_failed_can_still_be_saved(tmp_path):
    study = papers.compare({"m": lambda rng, problem: None}, {"x": LINE}, runs=1)
    assert (
        len(study.save(tmp_path)) == 8 and "1 of 1 runs failed" in study._repr_html_()
    )
    with pytest.raises(InputError, match="is a file"):
        study.save(tmp_path / "runs.csv")
