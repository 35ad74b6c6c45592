"""The reference: a page for each public module, which autodoc fills from docstrings.

Signatures are written out here as the source spells them. Left to itself, autodoc
would expand each alias, and name each class by the private module that defines it.
"""

from __future__ import annotations

import ast
import functools
import importlib
import inspect
import re
import sys
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import locnb

_SUBMODULES = (
    "hub_center p_median freight_center network_design hub_median planner read "
    "distances uncertainty papers milp replicate parameters report report.plots "
    "report.standard"
)
MODULES = ["locnb", *(f"locnb.{name}" for name in _SUBMODULES.split())]
#: The classes that users only receive, so that their constructors are not shown.
RECEIVED = {
    *("Decision", "Evaluation", "Firm", "Instance", "Question", "RegretResult"),
    *("Run", "Solution", "Study"),
}
#: Public only so that copies of earlier releases' notebooks keep working.
RETIRED = {"locnb.report.holm", "locnb.report.Run.claim"}
_FIRST = "Problem", "solve", "Plan", "Result", "start", "compare", "load", "places"


def public(module: str) -> dict[str, Any]:
    """A module's functions, classes and constants, by their full names."""
    home = importlib.import_module(module)
    found = {f"{module}.{name}": getattr(home, name) for name in home.__all__}
    return {name: x for name, x in found.items() if not isinstance(x, ModuleType)}


def members(kind: type) -> dict[str, Any]:
    """A class's public methods and properties, with those that it inherits from us."""
    found = {}
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)  # a class or static method
            is_code = inspect.isfunction(member) or isinstance(member, property)
            if is_code and name[0] != "_" and base.__module__.startswith("locnb"):
                found[name] = member
    return found


def _spelt(expression: ast.expr) -> str:
    """A type as its source has it, less the names of private modules."""
    text = ast.unparse(expression)
    return re.sub(r"\b(?:_\w+|checks|results|types)\.", "", text)


def _source(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def field_types(kind: type) -> dict[str, str]:
    """The type that a class, or a base of ours, declares for each attribute."""
    ours = [x for x in reversed(kind.__mro__) if x.__module__.startswith("locnb.")]
    lines = [line for base in ours for line in _source(base).body]
    fields = [line for line in lines if isinstance(line, ast.AnnAssign)]
    return {ast.unparse(field.target): _spelt(field.annotation) for field in fields}


def _argument_types(thing: Any) -> dict[str, str]:
    """Those of a function, with its "return", or those of a class's constructor."""
    if inspect.isclass(thing):
        init = thing.__init__
        if inspect.isfunction(init) and Path(inspect.getfile(init)).is_file():
            return _argument_types(init)
        return field_types(thing)  # it is generated, as for a dataclass
    function = _source(thing)
    arguments = [x for x in ast.walk(function.args) if isinstance(x, ast.arg)]
    types = {x.arg: _spelt(x.annotation) for x in arguments if x.annotation}
    return types | {"return": _spelt(function.returns)}


class _Verbatim(str):
    __repr__ = str.__str__


def _signature(thing: Any) -> str:
    types, parameters = _argument_types(thing), []
    for name, parameter in inspect.signature(thing).parameters.items():
        if name in ("self", "cls") or name.startswith("_"):
            continue
        if parameter.default is not parameter.empty and "<" in repr(parameter.default):
            parameter = parameter.replace(default=_Verbatim("..."))  # a sentinel
        parameters.append(parameter.replace(annotation=_Verbatim(types[name])))
    text = str(inspect.Signature(parameters))
    return text if inspect.isclass(thing) else f"{text} -> {types['return']}"


@functools.cache
def _assignments() -> dict[str, str]:
    """What each alias and constant is: its `#:` comment, or else its definition."""
    comments, definitions = {}, {}
    for path in sorted(Path(locnb.__file__).parent.rglob("*.py")):
        source = path.read_text("utf-8")
        for comment, name in re.findall(r"(?m)((?:^#: .*\n)+)([A-Z]\w+)", source):
            comments[name] = " ".join(comment.replace("#: ", "").split())
        for line in ast.parse(source).body:
            if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
                name = re.split("[ :]", ast.unparse(line))[0]
                if name[0].isupper():
                    definitions[name] = f"`{_spelt(line.value)}`"
    return definitions | comments


def _in_order(things: dict[str, Any]) -> dict[str, Any]:
    """The ways in come first, and a class follows the first function to return it."""
    by_short_name = {name.rpartition(".")[2]: name for name in things}
    first = [by_short_name[short] for short in _FIRST if short in by_short_name]
    functions = [name for name, thing in things.items() if inspect.isfunction(thing)]
    order = []
    for name in [*first, *functions]:
        returned = _argument_types(things[name]).get("return", "")
        order += [name, by_short_name.get(returned, name)]
    return {name: things[name] for name in [*order, *things]}


def _first_line(name: str, thing: Any) -> str:
    if not (callable(thing) or inspect.ismodule(thing)):
        return _assignments()[name.rpartition(".")[2]]
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def _rst(text: str) -> str:
    return f"````{{eval-rst}}\n{text}\n````\n"


class Reference:
    """Writes the pages as MyST. Make the modules' pages first, and then the index."""

    def __init__(self) -> None:
        self._shown: dict[object, str] = {}  # where each method is described
        self._retired: list[str] = []  # the entries for the foot of the current page
        self._types: set[str] = set()

    def _note_types(self, annotations: str, owner: Any) -> None:
        """Remember the names that may be aliases. A class of the same name is none."""
        scope = vars(sys.modules[owner.__module__])
        words = re.findall(r"\b[A-Z][a-z]\w*", annotations)
        self._types.update(x for x in words if not inspect.isclass(scope.get(x)))

    def _signed(self, name: str, function: Any) -> str:
        if inspect.isfunction(function) and typing.get_overloads(function):
            return name  # autodoc lists the overloads
        signature = _signature(function)
        self._note_types(signature, function)
        return name + signature

    def _members(self, name: str, kind: type) -> Iterator[str]:
        """Describe each member once: a class that shares one links to it."""
        own, shared = [], []
        for key, member in members(kind).items():
            if f"{name}.{key}" in RETIRED:
                title = self._signed(f"{kind.__name__}.{key}", member)
                self._retired.append(f".. automethod:: {title}")
            elif member in self._shown:
                shared.append(f":py:obj:`~{self._shown[member]}`")
            elif isinstance(member, property):
                own.append(f".. autoproperty:: {key}")
            else:
                own.append(f".. automethod:: {self._signed(key, member)}")
            self._shown.setdefault(member, f"{name}.{key}")
        for base in kind.__bases__:
            if base.__name__ in locnb.__all__:
                yield f"It extends :py:class:`locnb.{base.__name__}`."
                shared = []
        if shared:
            yield f"It also has {', '.join(shared)}."
        yield from own

    def _entry(self, name: str, thing: Any) -> str:
        short = name.rpartition(".")[2]
        if not callable(thing):
            return f".. py:data:: {short}\n\n   {_first_line(name, thing)}"
        if not inspect.isclass(thing):
            return f".. autofunction:: {self._signed(short, thing)}"
        if issubclass(thing, Exception):
            return f".. autoexception:: {short}()"
        shown = [x for key, x in field_types(thing).items() if key[0] != "_"]
        self._note_types(" ".join(shown), thing)
        title = f"{short}()" if short in RECEIVED else self._signed(short, thing)
        body = textwrap.indent("\n\n".join(self._members(name, thing)), "   ")
        return f".. autoclass:: {title}\n\n{body}"

    def page(self, module: str) -> str:
        things = _in_order(public(module))
        current = {name: x for name, x in things.items() if name not in RETIRED}
        self._retired = [self._entry(x, things[x]) for x in things if x in RETIRED]
        parts = [
            f"# {'locnb (top level)' if module == 'locnb' else module}\n",
            _rst(f".. automodule:: {module}"),
            "| Name | Summary |\n|---|---|",
        ]
        for name, thing in current.items():
            summary = _first_line(name, thing).replace("|", r"\|")
            parts.append(f"| {{py:obj}}`~{name}` | {summary} |")
        parts += ["", *(_rst(self._entry(*item)) for item in current.items())]
        if self._retired:
            parts.append("## Kept for earlier releases\n")
            parts.append("Copies of earlier releases' notebooks call these.\n")
            parts += map(_rst, self._retired)
        return "\n".join(parts)

    def index(self) -> str:
        """A list of the modules, and of the aliases that their signatures use."""
        parts = ["# API reference\n", "| Module | Summary |\n|---|---|"]
        for module in MODULES:
            summary = _first_line(module, importlib.import_module(module))
            parts.append(f"| [`{module}`]({module}.md) | {summary} |")
        parts.append("\n## Types\n\nSignatures use these short names.\n")
        known = _assignments()
        aliases = self._types & known.keys()
        for alias in list(aliases):  # one may be explained by another
            aliases |= known.keys() & re.findall(r"`([A-Z][a-z]+)`", known[alias])
        entries = [f".. py:type:: {x}\n\n   {known[x]}" for x in sorted(aliases)]
        return "\n".join([*parts, _rst("\n\n".join(entries))])
