import errno
import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from locnb import InputError, Result, hub_center, report
from locnb._core import notebooks, verdicts, writing
from locnb._core.clock import INTERRUPTED
from locnb.parameters import choice, flag, integer, many, number, optional, path
from locnb.report import _display
from locnb.report._html import html_table

COMMON = {
    "profile": "quick",
    "seed": 0,
    "workers": None,
    "solver": "highs",
    "time_limit": 5,
}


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
        (
            many(number(high=1, low=0)),
            "[0.1, 2]",
            r"x\[1\] must be a number from 0 to 1, not 2",
        ),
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
    assert start(
        tmp_path, In=[cell + "\nalhpa = 1", cell, "mine = 1", "check()"]
    ).as_published()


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


def test_rows_with_one_cause_count_as_one_finding(tmp_path):
    run, seen = (
        start(tmp_path),
        {"published": 1, "ours": 2, "reason": "Ours is twice as large."},
    )
    run.claim(
        "Table 1",
        "A",
        holds=False,
        finding="misprint",
        support=[True, False, False],
        **seen,
    )
    run.claim("Table 2", "B", holds=False, finding="misprint", **seen)
    run.claim("Table 3", "C", holds=False, **seen)
    run.claim("Table 4", "D", holds=True, support=np.ones((2, 2), bool), **seen)
    run.finish()
    claims = pd.read_csv(tmp_path / "demo/claims.csv", keep_default_na=False)
    assert claims.finding.tolist() == ["misprint", "misprint", "Table 3", ""]
    assert claims.support.tolist() == ["1 of 3", "", "", "4 of 4"]
    assert set(claims.reason) == {"Ours is twice as large."}
    assert "3 differs (2 findings)" in verdicts.summary(tmp_path / "demo")


def test_the_quick_profile_quotes_the_verdict_that_it_cannot_decide(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(notebooks, "SHIPPED", tmp_path)
    for profile, holds, folder in [
        ("paper", True, "figures"),
        ("quick", False, "output"),
    ]:
        run = start(tmp_path / folder, profile=profile)
        run.claim(
            "Table 1",
            "A",
            published=1,
            ours=1,
            holds=holds,
            reason="Seen.",
            full_only=True,
        )
        run.finish()
    (row,) = verdicts.read(tmp_path / "output/demo")
    assert row["verdict"] == "untestable" and row["reason"].endswith(
        "“replicated”: Seen."
    )
    assert verdicts.summary(tmp_path / "output/demo") == "1 not run here"


def test_intervals_match_the_tables():
    # Student's t with 3 degrees of freedom is 3.182; Wilson's for 0 of 10 ends at
    # 0.278.
    assert report.estimate([1, 3, 3, 5]) == pytest.approx((3, 0.402, 5.598), abs=1e-3)
    assert f"{report.estimate([False] * 10):.1%}" == "0.0% (0.0% to 27.8%)"


def test_a_typical_instance_is_in_the_middle_of_every_measure():
    measures = pd.DataFrame(
        {"a": [3, 1, 2, 4, 5], "b": [9e9, 1, 30, 2, 40]}, index=list("vwxyz")
    )
    assert report.typical(measures) == "x" and report.typical(measures.a) == "v"


def test_a_rerun_removes_only_its_own_stale_files_and_only_when_it_finishes(
    tmp_path, monkeypatch
):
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
            Path,
            "write_bytes",
            lambda file, data: 1 / 0 if b"versions" in data else write(file, data),
        )
        second.finish()
    assert {file: file.read_bytes() for file in folder.rglob("*.*")} == before

    second.finish()
    assert sorted(file.name for file in folder.rglob("*.*")) == [
        "mine.csv",
        "run.json",
        "table_1.csv",
    ]
    assert (
        json.loads((folder / "run.json").read_text())["parameters"]["solver"] == "HiGHS"
    )


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def hold_open(patch, locked):
    """As Windows treats a file that Excel has open: it cannot be moved or replaced."""

    def guarded(action):
        def attempt(*paths, **options):
            if locked in map(Path, paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return action(*paths, **options)

        return attempt

    for name in ("replace", "rename", "unlink"):
        patch.setattr(f"os.{name}", guarded(getattr(os, name)))


@pytest.mark.parametrize("locked", ["plan.csv", "plan.xlsx", "run.json", "stale.csv"])
def test_a_file_open_in_excel_costs_neither_the_old_output_nor_the_new(
    tmp_path, monkeypatch, locked
):
    first, second, folder = start(tmp_path), start(tmp_path, 0.5), tmp_path / "demo"
    for name in ("plan.csv", "plan.xlsx", "stale.csv"):
        first.file(name, b"old")
    new = dict.fromkeys(["tables/added.csv", "plan.csv", "plan.xlsx"], b"new")
    for name, content in new.items():
        second.file(name, content)
    first.finish()
    before = contents(folder)

    with monkeypatch.context() as patch:
        hold_open(patch, folder / locked)
        for spare in ("new_output_1", "new_output_2"):
            with pytest.raises(
                InputError, match=f"{locked} cannot be written.*close it.*{spare}"
            ):
                second.finish()
    after = contents(folder)
    assert {name: after[name] for name in after if "new_output" not in name} == before
    assert contents(folder / "new_output_1").items() > new.items()

    second.finish()
    assert (
        contents(folder).items() > new.items() and not (folder / "stale.csv").exists()
    )


def test_ctrl_c_between_two_files_restores_both(tmp_path, monkeypatch):
    files, replace, calls = [tmp_path / "a", tmp_path / "b"], os.replace, []
    writing.write(dict.fromkeys(files, b"old"))

    def interrupted(source, target):
        replace(source, target)
        calls.append(target)
        if len(calls) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        writing.write(dict.fromkeys(files, b"new"))
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_named(
    tmp_path, monkeypatch
):
    files, replace = [tmp_path / "a", tmp_path / "b"], os.replace
    writing.write(dict.fromkeys(files, b"old"))

    def only_once(source, target):
        if files[0].read_bytes() == b"new":
            raise OSError(errno.EIO, "Input/output error")
        replace(source, target)

    monkeypatch.setattr(os, "replace", only_once)
    with pytest.raises(
        InputError, match="b cannot be written.*The earlier .*a is at"
    ) as caught:
        writing.write(dict.fromkeys(files, b"new"))
    assert Path(str(caught.value).rpartition(" is at ")[2][:-1]).read_bytes() == b"old"


def test_tables_show_markup_as_text(monkeypatch):
    shown = []
    monkeypatch.setattr(_display, "display", lambda bundle, **_: shown.append(bundle))
    report.show(
        pd.DataFrame({"x": ["<b>"], "y": [-1e-17]}, index=["<i>"]), formats=".2f"
    )
    assert "&lt;b&gt;" in shown[0]["text/html"] and "<i>" not in shown[0]["text/html"]
    assert shown[0]["text/plain"].endswith("|0.00")


def test_words_are_set_left_and_a_rule_divides_published_from_ours():
    columns = pd.MultiIndex.from_tuples(
        [("published", "cost"), ("ours", "cost"), ("ours", "status")]
    )
    page = html_table(
        pd.DataFrame([["1", "2", "optimal"], ["3", "4", "–"]], columns=columns),
        "",
        True,
    )
    top, second, *body = (
        re.findall(r"<t[hd]( [^>]*)?>", row) for row in page.split("</tr>")[:-1]
    )
    assert ["border" in cell for cell in top] == [False, True, True]
    for row in (second, *body):
        assert ["border" in cell for cell in row] == [False, True, True, False]
        assert ["text-align" in cell for cell in row] == [False, False, False, True]


def test_outer_labels_span_their_rows():
    index = pd.MultiIndex.from_tuples(
        [("a", 0.1), ("a", 2), ("b", 2)], names=["x", "y"]
    )
    page = html_table(pd.DataFrame({"z": list("123")}, index), "", True)
    rows = ElementTree.fromstring(page).iter("tr")
    cells = [[(cell.text, cell.get("rowspan")) for cell in row] for row in rows]
    assert cells == [
        [("x", None), ("y", None), ("z", None)],
        [("a", "2"), ("0.1", None), ("1", None)],
        [("2", None), ("2", None)],
        [("b", "1"), ("2", None), ("3", None)],
    ]


def test_holm_on_a_worked_example():
    assert report.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx(
        [0.03, 0.06, 0.06, 0.02]
    )
    assert report.holm([float("nan"), 0.01]) == pytest.approx([1, 0.02])


def test_a_resumed_run_reuses_a_solve_only_for_the_same_inputs(tmp_path):
    calls = []

    def solve(problem, time_limit):
        calls.append(problem)
        message = INTERRUPTED * (time_limit == 0)
        return [
            Result("unknown", bound=problem.times.sum(), message=message),
            Result("infeasible"),
        ]

    def attempt(entry, time_limit=1):
        problem = hub_center.Problem([[0, entry], [1, 0]], p=1, alpha=1)
        return start(tmp_path).resumable(solve)(problem, time_limit=time_limit)

    assert attempt(1) == attempt(1) and len(calls) == 1
    assert attempt(2)[0].bound == 3 and attempt(2, time_limit=9) and len(calls) == 3
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            attempt(1, time_limit=0)
    start(tmp_path).finish()
    assert len(calls) == 5 and [
        file.name for file in (tmp_path / "demo").iterdir()
    ] == ["run.json"]


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_section_keeps_solves_only_for_an_interrupted_run(tmp_path, interrupted):
    problem = hub_center.Problem([[0]], p=1, alpha=1)

    def solved():
        run = start(tmp_path)
        run.resumable(lambda problem: Result("unknown"))(problem)
        return run

    if interrupted:
        solved()
    solved().finish(only=["table_1"])
    assert (tmp_path / "demo/unfinished_run").exists() == interrupted


def test_a_part_that_withdraws_a_table_removes_that_one_alone(tmp_path):
    common = {"profile": "quick", "seed": 0, "workers": None, "solver": "HiGHS"}
    values = common | {"output_dir": str(tmp_path), "time_limit": 5}
    whole, part = report.start("demo", dict(values)), report.start("demo", dict(values))
    for title in ("Old", "Kept", "New"):
        whole.table(title, pd.DataFrame({"a": [1]}), caption="")
    whole.finish()
    part.withdraw("Old", "New")
    part.table("New", pd.DataFrame({"a": [2]}), caption="")
    part.finish(only=["solve"])
    assert {file.stem for file in tmp_path.glob("demo/tables/*")} == {"kept", "new"}
    assert "old.csv" not in (tmp_path / "demo/run.json").read_text()
