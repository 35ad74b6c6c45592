import numba
import pytest

from locnb.papers import _load

SOURCE = """
from typing import NamedTuple
from numba import njit
from locnb.papers import compiled

RATE = 2

class Pair(NamedTuple):
    a: int
    b: int

@compiled
def inner(x, more=0):
    return RATE * x + more

@compiled
def outer(pair):
    return inner(pair.a) - pair.b
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "locnb"


def process(source):
    names = {"__name__": "__main__"}
    _load.execute(source, "cell", names)
    return names


def call(names):
    """The value, and whether it came from the cache."""
    return names["outer"](names["Pair"](10, 1)), bool(names["outer"].stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("RATE = 2", "RATE = 3", 29),
        ("RATE * x", "RATE + x", 11),
        ("@compiled\ndef inner", "@compiled(sums_in_any_order=True)\ndef inner", 19),
        ("more=0", "more=5", 24),
        ("a: int\n    b: int", "b: int\n    a: int", -8),
    ],
)
def test_a_new_process_reuses_the_code_unless_it_was_edited(old, new, value):
    assert call(process(SOURCE)) == (19, False)
    assert call(process(SOURCE)) == (19, True)
    assert call(process(SOURCE.replace(old, new))) == (value, False)


def test_a_callee_that_is_out_of_date_is_never_stored_as_new():
    names = process(SOURCE)
    call(names)
    _load.execute(f"RATE = 3\n{SOURCE[SOURCE.rindex('@compiled') :]}", "cell", names)
    assert call(names) == (19, False)  # as in plain Numba: `inner` was not rerun
    assert call(process(SOURCE.replace("RATE = 2", "RATE = 3"))) == (29, False)


def test_a_callee_that_we_cannot_follow_turns_the_cache_off():
    source = SOURCE.replace("@compiled", "@njit", 1)
    assert call(process(source)) == call(process(source)) == (19, False)


def test_a_damaged_entry_is_compiled_again(cache):
    call(process(SOURCE))
    for file in cache.iterdir():
        file.write_bytes(file.read_bytes()[:-9] + bytes(9))
    assert call(process(SOURCE)) == (19, False)
    assert call(process(SOURCE)) == (19, True)


@pytest.mark.parametrize("returned", ["Pair(1, 2)", "[(0, Pair(1, 2))]"])
def test_a_returned_record_is_of_this_notebooks_class(returned):
    for _ in range(2):
        names = process(f"{SOURCE}\n@compiled\ndef make():\n    return {returned}")
        made = names["make"]()
        pair = made[0][1] if isinstance(made, list) else made
        assert type(pair) is names["Pair"] and not names["make"].stats.cache_hits
