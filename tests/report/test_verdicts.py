"""The rules of a fair verdict."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from locnb import report
from locnb._core import notebooks, verdicts
from locnb.report import Estimate, _display, standard

READINGS = "printed", "best", "other", "lead"


def start(folder, profile="paper"):
    values = {"profile": profile, "seed": 0, "workers": 1, "solver": "HiGHS"}
    return report.start("demo", values | {"time_limit": 5, "output_dir": str(folder)})


def answered(run, outcomes, **options):
    question = run.question("Table 1", "A", published=1, full_only=True)
    options = {"best": "best", "printed": "printed", "fitted": ["lead"]} | options
    holds = dict(zip(READINGS, outcomes))
    question.answer(ours=1, reason="Seen.", holds=holds, **options)
    return question


@pytest.mark.parametrize(
    ("outcomes", "options", "verdict", "reading"),
    [
        ((True, False, False, False), {}, "replicated", ""),
        ((False, True, True, False), {}, "replicated", "best"),
        ((True, True, True, False), {"printed": None}, "replicated", ""),
        ((False, False, np.True_, True), {}, "untestable", "other"),
        ((False, False, False, True), {}, "untestable", "lead"),
        ((False, False, False, True), {"best": "lead"}, "untestable", "lead"),
        ((False, False, None, False), {}, "untestable", ""),
        ((False, False, False, np.False_), {}, "differs", ""),
    ],
)
def test_only_the_printed_or_the_best_reading_passes_a_claim(
    tmp_path, outcomes, options, verdict, reading
):
    run = start(tmp_path)
    answered(run, outcomes, **options)
    run.finish()
    (row,) = verdicts.read(tmp_path / "demo")
    assert (row["verdict"], row["reading"]) == (verdict, reading)
    assert ",".join(row) == (
        "item,claim,published,ours,verdict,reason,finding,support,reading"
    )


def test_a_misnamed_reading_or_a_forgotten_answer_is_an_error(tmp_path):
    run = start(tmp_path)
    with pytest.raises(KeyError, match="bset"):
        answered(run, [True] * 4, best="bset")
    with pytest.raises(RuntimeError, match="no answer yet"):
        run.finish()


def test_token_runs_give_way_to_the_stored_grid(tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "SHIPPED", tmp_path)
    shown = []
    monkeypatch.setattr(_display, "display", lambda data, **_: shown.append(data))
    for profile, folder, outcomes in [
        ("paper", "figures", (False, True, None, True)),
        ("quick", "output", [False] * 4),
    ]:
        run = start(tmp_path / folder, profile)
        run.grid("Grid", [answered(run, outcomes)], caption="Outcomes.")
        answer, grid = (data["text/plain"] for data in shown[-2:])
        run.finish()
        assert "**replicated** under “best”" in answer
        assert grid.endswith("Table 1|A|fails|holds|undecided|fitted")
        assert ("stored" in answer) == ("stored" in grid) == (profile == "quick")
    assert "fails" not in (tmp_path / "output/demo/tables/grid.csv").read_text()


def share(held, count):
    return np.arange(count) < held


def test_the_standard_decides_only_when_the_interval_does():
    assert [standard.usually(share(k, 100)) for k in (39, 55, 61)] == [
        False,
        None,
        True,
    ]
    rare = [share(0, 200), share(3, 56), share(10, 100)]
    assert [standard.plausible(sample) for sample in rare] == [False, None, True]
    figures = (-1, 25, 500, 1000)
    outcomes = [standard.plausible(np.arange(1000), figure) for figure in figures]
    assert outcomes == [False, None, True, False]
    intervals = [(0, -0.04, 0.04), (0, -0.06, 0.06), (-0.08, -0.09, -0.07)]
    assert [standard.close(Estimate(*x)) for x in intervals] == [True, None, False]
    assert standard.close(Estimate(*intervals[2]), shares=True)
    assert standard.all_of(True, None) is None
    assert standard.all_of(None, np.False_) is False


def test_a_difference_of_shares_is_newcombes():
    # Example (a) of Newcombe (1998), method 10: 56/70 less 48/80.
    found = report.difference(share(56, 70), share(48, 80))
    assert found == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)


def test_evidence_keeps_named_row_labels_and_no_others(tmp_path):
    run, rows = start(tmp_path), pd.DataFrame({"gap": [0.5, 0.25]}, [7, 3])
    run.evidence("Plain runs", rows)
    run.evidence("Named runs", rows.rename_axis("run"))
    run.finish()
    assert (tmp_path / "demo/runs/plain_runs.csv").read_text() == "gap\n0.5\n0.25\n"
    assert (tmp_path / "demo/runs/named_runs.csv").read_text().startswith("run,gap\n7,")


@pytest.mark.parametrize("hits", [0, 1, 13, 20])
def test_intervals_are_scipys(hits):
    wilson = stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert report.estimate(np.arange(20) < hits)[1:] == pytest.approx(tuple(wilson))
    sample = np.arange(hits + 2.0) ** 2
    student = stats.ttest_1samp(sample, 0).confidence_interval()
    assert report.estimate(sample)[1:] == pytest.approx(tuple(student))
