"""Every public name explains itself. pytest runs the examples as doctests."""

import inspect
import re
from pathlib import Path

import pytest

import locnb
from book import _reference

#: It runs a whole audit, so its example is only shown. tests/papers runs it.
TOO_SLOW = {"locnb.papers.run_audit"}


def returns_something(function):
    return inspect.signature(function).return_annotation not in (None, "None")


def faults(name, thing):
    text = inspect.getdoc(thing) or ""
    if not text or text.startswith(f"{name.rpartition('.')[2]}("):  # a dataclass's own
        yield f"{name} has no docstring"
    if isinstance(thing, property):
        return
    is_class = inspect.isclass(thing)
    if is_class:
        for key, member in _reference.members(thing).items():
            yield from faults(f"{name}.{key}", member)
        if issubclass(thing, Exception):
            return
    elif returns_something(thing) and "\nReturns:\n" not in text:
        yield f"{name} does not say what it returns"
    if is_class and thing.__name__ in _reference.RECEIVED:
        if "\nAttributes:\n" not in text:
            yield f"{name} does not list its attributes"
    elif name not in TOO_SLOW and ">>> " not in text.partition("\nExamples:\n")[2]:
        yield f"{name} has no example"


@pytest.mark.parametrize("module", _reference.MODULES)
def test_each_public_name_has_an_example_and_says_what_it_returns(module):
    found = [
        fault
        for name, thing in _reference.public(module).items()
        if callable(thing) and name not in _reference.RETIRED
        for fault in faults(name, thing)
    ]
    assert not found, "\n".join(found)


def test_the_reference_has_every_public_module():
    root, public = Path(locnb.__file__).parents[1], set()
    for path in root.glob("locnb/**/*.py"):
        if re.search("(?m)^__all__ = ", path.read_text("utf-8")):
            name = ".".join(path.relative_to(root).with_suffix("").parts)
            public.add(name.removesuffix(".__init__"))
    # One is the command, and the other repeats the top level.
    assert public - {"locnb.cli", "locnb.result"} == set(_reference.MODULES)


def test_no_signature_in_the_book_names_a_private_module():
    reference = _reference.Reference()
    pages = "\n".join(map(reference.page, _reference.MODULES))
    assert "autofunction:: solve(problem: Problem, *, time_limit: float" in pages
    assert re.findall(r".*\b_\w+\..*", pages) == []
    assert "py:type:: Array" in reference.index()
