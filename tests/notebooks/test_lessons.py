"""What the five papers' notebooks promise to those who rerun a part of them."""

import ast
import re
import symtable

import pytest

from locnb._core import notebooks
from locnb.cli import _sections

LESSONS = list(notebooks.shipped("audits"))
each_lesson = pytest.mark.parametrize("name", LESSONS)


def code(cells):
    return [cell for cell in cells if cell["cell_type"] == "code"]


def cells_of(name):
    return notebooks.read(notebooks.find(name))["cells"]


def is_definition(cell):
    return "definition" in cell["metadata"]["tags"]


def bound(cell):
    symbols = symtable.symtable(cell["source"], "cell", "exec").get_symbols()
    return {x.get_name() for x in symbols if x.is_assigned() or x.is_imported()}


def globals_read(table):
    read = {x.get_name() for x in table.get_symbols() if x.is_referenced()}
    if table.get_type() != "module":
        read = {name for name in read if table.lookup(name).is_global()}
    return read.union(*map(globals_read, table.get_children()))


def defaults(name):
    (source,) = notebooks.sources(notebooks.find(name), "parameters")
    lines = ast.parse(source).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


@each_lesson
def test_an_audit_has_its_notebooks_parameters(name):
    assert defaults(f"audits/{name}") | {"audit": True} == defaults(name)


@each_lesson
def test_definitions_and_the_other_cells_share_no_name(name):
    cells = code(cells_of(name))
    definitions = [*filter(is_definition, cells)]
    others = set().union(*(bound(cell) for cell in cells if not is_definition(cell)))
    used = set().union(*map(bound, definitions))
    for cell in definitions:
        used |= globals_read(symtable.symtable(cell["source"], "cell", "exec"))
    assert not used & others


@each_lesson
def test_a_heading_starts_its_cell_so_that_it_ends_the_section_before(name):
    prose = [cell["source"] for cell in cells_of(name)[1:] if not code([cell])]
    assert re.findall(r"\n(## .*)", "".join(prose)) == []


def sections():
    for name in LESSONS:
        for cell in cells_of(name):
            if names := _sections._names_of(cell):
                yield pytest.param(name, names, id=f"{name}-{names[0]}")


@pytest.mark.parametrize(("name", "names"), list(sections()))
def test_a_section_runs_alone_and_makes_what_it_is_named_for(
    run_sections, tmp_path, name, names
):
    run_sections(name, names[:1], tmp_path)
    made = {file.stem for file in tmp_path.rglob("*.*")}
    wanted = {x for x in names if x.startswith(("table_", "figure_"))}
    assert made >= wanted | ({"plan", "result"} if "solve" in names else set())
    assert "claims" not in made


@pytest.mark.parametrize("number", range(1, 5))
@pytest.mark.parametrize("name", [*notebooks.shipped()][1:7])
def test_an_exercise_has_a_folded_hint_and_needs_only_the_definitions(
    feedback, name, number
):
    tasks = [
        cell["source"]
        for cell in cells_of(name)
        if "exercise" in cell["metadata"]["tags"] and not code([cell])
    ]
    assert "<details><summary>Hint</summary>" in tasks[number - 1]
    assert feedback(name, number).startswith("Correct.\n")
