"""Tests of a notebook's exercises, from tables of wrong and right answers."""

import pytest


def for_notebook(name, wrong, right):
    """`wrong` has an exercise's number and answer by slip, and `right` by number."""

    @pytest.mark.parametrize("slip", wrong)
    def rejected(feedback, slip):
        said = feedback(name, *wrong[slip])
        assert said.startswith("Not right yet"), said
        assert "got" in said and "expected" in said, said

    @pytest.mark.parametrize("number", right)
    def accepted(feedback, number):
        said = feedback(name, number, right[number])
        assert said == "Correct.\n", said

    return rejected, accepted
