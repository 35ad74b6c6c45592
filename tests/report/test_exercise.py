import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from locnb import Result
from locnb.report import exercise, expect


@exercise
def check_third(answer):
    for x in (1.0, 200.0):
        expect(answer(x), x / 3, when=f"for x = {x:g}")


@exercise
def check_sorted(answer):
    found = answer([2, 1])
    assert found[0] <= found[1], "the least must come first"


def stub(x):
    raise NotImplementedError


def solved(x):
    return Result.load(Path(__file__).parents[1] / "released/hub_center.json")


@pytest.mark.parametrize(
    ("check", "answer", "said"),
    [
        (check_third, lambda x: np.float64(x) / 3, "Correct."),
        (check_third, stub, "Not attempted yet."),
        (check_third, lambda x: 1 / 3, "x = 200: got 0.33333333, but expected 66.66"),
        (check_third, lambda x: round(x / 3, 2), "That looks rounded"),
        (check_third, lambda x: None, "Is a `return` missing?"),
        (check_third, solved, "such as its `objective`"),
        (check_third, lambda x: [x / 3], "got [0.33333333], but expected 0.33333333."),
        (check_third, lambda x: np.nan, "got nan"),
        (check_third, lambda x: "0.33", "got '0.33'"),
        (check_sorted, lambda x: x, "Not right yet: the least must come first"),
        (check_sorted, lambda x: x.sort(), "Is a `return` missing?"),
        (check_sorted, min, "returned 1, and the check cannot use that"),
    ],
)
def test_feedback_names_the_slip(capsys, check, answer, said):
    check(answer)
    assert said in capsys.readouterr().out


def test_a_plain_miss_draws_no_advice_and_none_may_be_an_answer(capsys):
    def perhaps(x) -> float | None:
        return None

    check_third(lambda x: 0.5)
    check_third(perhaps)
    assert capsys.readouterr().out.splitlines() == [
        "Not right yet: for x = 1: got 0.5, but expected 0.33333333.",
        "Not right yet: for x = 1: got None, but expected 0.33333333.",
    ]


def test_an_error_in_the_answer_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError):
        check_third(lambda x: x / 3 if x < 2 else x / 0)


def test_marking_raises_unless_the_answer_is_right():
    check_third(lambda x: x / 3, strict=True)
    with pytest.raises(AssertionError, match="got 1, but"):
        check_third(lambda x: x, strict=True)
    with pytest.raises(NotImplementedError):
        check_third(stub, strict=True)


def test_a_warning_is_shown_but_not_on_stderr(capsys):
    def noisy(x):
        print("RuntimeWarning: log of 0", file=sys.stderr)
        return x / 3

    check_third(noisy, strict=True)
    out, err = capsys.readouterr()
    assert "log of 0" in out and out.endswith("Correct.\n") and not err


@pytest.mark.parametrize(
    ("got", "wanted", "fault"),
    [
        (pd.Series([1.0, 2.0]), np.array([1.0, 2.0]), None),
        ((np.int64(3), 1), {1, 3}, None),
        (np.inf, np.inf, None),
        ([1, 3, 3], {1, 3}, "got"),
        ([3, 1], [1, 3], "at position 0, got 3, but expected 1"),
        ([1.0], [1.0, 2.0], "got 1 values"),
        (100_000, 100_001, "got 100000"),
    ],
)
def test_expect_compares_values_whatever_holds_them(got, wanted, fault):
    if fault is None:
        assert expect(got, wanted, when="here") is None
    else:
        with pytest.raises(AssertionError, match=f"here: {fault}"):
            expect(got, wanted, when="here")
