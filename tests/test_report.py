import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from locnb import InputError, Plan, Result, hub_center, report
from locnb._clock import INTERRUPTED
from locnb.parameters import choice, flag, integer, many, number, optional, path
from locnb.report import _display, plots

COMMON = {"profile": "quick", "seed": 0, "workers": None, "solver": "highs", "time_limit": 5}


def start(folder, alpha=0.3, **more):
    namespace = COMMON | {"output_dir": str(folder), "alpha": alpha} | more
    return report.start("demo", namespace, alpha=number(low=0, high=1, paper=0.3))


@pytest.mark.parametrize(
    ("rule", "given", "expected"),
    [
        (many(number()), "[0.1, 0.2]", [0.1, 0.2]),
        (many(integer()), "10,20", [10, 20]),
        (many(integer()), 10, [10]),
        (many(choice("a", "b")), "('a', \"b\")", ["a", "b"]),
        (many(integer(), least=0), "[]", []),
        (flag(), "false", False),
        (optional(number()), "None", None),
        (integer(), "1e3", 1000),
    ],
)
def test_text_from_the_command_line_is_understood(rule, given, expected):
    assert rule.read(given, "x") == expected


@pytest.mark.parametrize(
    ("rule", "given", "message"),
    [
        (many(number(high=1, low=0)), "[0.1, 2]", r"x\[1\] must be a number from 0 to 1, not 2"),
        (many(integer()), "1,1", "more than once"),
        (number(), "nan", "must be a number"),
        (flag(), "maybe", "true or false"),
        (choice("quick", "paper"), "papr", "Did you mean 'paper'"),
        (path(), "no such file.csv", "no file or folder"),
    ],
)
def test_bad_values(rule, given, message):
    with pytest.raises(InputError, match=message):
        rule.read(given, "x")


def test_only_the_latest_parameter_cells_are_searched_for_typos(tmp_path):
    cell = "\n".join(f"{name} = 0" for name in [*COMMON, "output_dir", "alpha"])
    with pytest.raises(InputError, match="'alhpa'. Did you mean 'alpha'"):
        start(tmp_path, In=[cell + "\nalhpa = 1", "check()"])
    assert start(tmp_path, In=[cell + "\nalhpa = 1", cell, "mine = 1", "check()"]).as_published()


@pytest.mark.parametrize(
    ("alpha", "options", "verdict"),
    [
        (0.3, {"holds": True, "exact": True}, "reproduced"),
        (0.3, {"holds": True}, "replicated"),
        (0.3, {"holds": False}, "differs"),
        (0.3, {"holds": None}, "untestable"),
        (0.5, {"holds": False}, "untestable"),
        (0.5, {"holds": True, "uses": ()}, "replicated"),
    ],
)
def test_verdicts(tmp_path, alpha, options, verdict):
    run = start(tmp_path, alpha)
    run.claim("Table 1", "It holds", published=1, ours=1, test="equal", **options)
    run.finish()
    assert pd.read_csv(tmp_path / "demo/claims.csv").verdict.tolist() == [verdict]


def test_a_rerun_removes_only_its_own_stale_files_and_only_when_it_finishes(tmp_path, monkeypatch):
    first, folder = start(tmp_path), tmp_path / "demo"
    first.table("Table 1", pd.DataFrame({"x": [1]}), caption="")
    first.figure("Figure 1", plt.figure(), caption="")
    first.finish()
    (folder / "tables/mine.csv").write_text("keep")
    before = {file: file.read_bytes() for file in folder.rglob("*.*")}

    second, write = start(tmp_path), Path.write_bytes
    second.table("Table 1", pd.DataFrame({"x": [2]}), caption="")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            Path, "write_bytes", lambda file, data: 1 / 0 if b"versions" in data else write(file, data)
        )
        second.finish()
    assert {file: file.read_bytes() for file in folder.rglob("*.*")} == before

    second.finish()
    assert sorted(file.name for file in folder.rglob("*.*")) == ["mine.csv", "run.json", "table_1.csv"]
    assert json.loads((folder / "run.json").read_text())["parameters"]["solver"] == "HiGHS"


def test_tables_show_markup_as_text(monkeypatch):
    shown = []
    monkeypatch.setattr(_display, "display", lambda bundle, **_: shown.append(bundle))
    report.show(pd.DataFrame({"x": ["<b>"], "y": [-1e-17]}, index=["<i>"]), formats=".2f")
    assert "&lt;b&gt;" in shown[0]["text/html"] and "<i>" not in shown[0]["text/html"]
    assert shown[0]["text/plain"].endswith("|0.00")


def test_words_are_set_left_and_a_rule_divides_published_from_ours():
    columns = pd.MultiIndex.from_tuples([("published", "cost"), ("ours", "cost"), ("ours", "status")])
    page = _display._html(pd.DataFrame([["1", "2", "optimal"], ["3", "4", "–"]], columns=columns), True)
    top, second, *body = (re.findall(r"<t[hd]( [^>]*)?>", row) for row in page.split("</tr>")[:-1])
    assert ["border" in cell for cell in top] == [False, True, True]
    for row in (second, *body):
        assert ["border" in cell for cell in row] == [False, True, True, False]
        assert ["text-align" in cell for cell in row] == [False, False, False, True]


def test_holm_on_a_worked_example():
    assert report.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert report.holm([float("nan"), 0.01]) == pytest.approx([1, 0.02])


def test_a_hub_network_draws_exactly_its_links():
    fig, ax = plt.subplots()
    plots.hub_network(Plan.from_assignment([0, 0, 2, 2]), ax=ax, xy=[[0, 0], [1, 5], [2, 0], [3, 5]])
    assert sorted(sorted(line.get_xdata()) for line in ax.lines) == [[0, 1], [0, 2], [2, 3]]
    plt.close(fig)


def test_a_resumed_run_reuses_a_solve_only_for_the_same_inputs(tmp_path):
    calls = []

    def solve(problem, time_limit):
        calls.append(problem)
        message = INTERRUPTED * (time_limit == 0)
        return [Result("unknown", bound=problem.times.sum(), message=message), Result("infeasible")]

    def attempt(entry, time_limit=1):
        problem = hub_center.Problem([[0, entry], [1, 0]], p=1, alpha=1)
        return start(tmp_path).resumable(solve)(problem, time_limit=time_limit)

    assert attempt(1) == attempt(1) and len(calls) == 1
    assert attempt(2)[0].bound == 3 and attempt(2, time_limit=9) and len(calls) == 3
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            attempt(1, time_limit=0)
    start(tmp_path).finish()
    assert len(calls) == 5 and [file.name for file in (tmp_path / "demo").iterdir()] == ["run.json"]


def test_names_stay_inside_the_axes_and_off_each_other_and_the_lines():
    fig, ax = plt.subplots()
    ax.set(xlim=(0, 10), ylim=(0, 10))
    xy = [[9.9, 5], [5, 5], [5.3, 5], [2, 8]]
    plots.label_points(xy, ax=ax, names=["a long name"] * 4, lines=[[[2, 8], [9, 8]]])
    frame, boxes = ax.get_window_extent(), [text.get_window_extent() for text in ax.texts]
    assert all(box.x1 < frame.x1 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert boxes[3].x1 < ax.transData.transform([2, 8])[0]
    plt.close(fig)
