"""A Sphinx extension that prepares our docstrings for napoleon, and links our types."""

from __future__ import annotations

import inspect
import re
from typing import Any

from docutils.nodes import Element
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from book._reference import field_types


def _type_attributes(kind: type, lines: list[str]) -> None:
    """Give each name under "Attributes:" the type that its class declares."""
    types = field_types(kind)
    for at in range(lines.index("Attributes:") + 1, len(lines)):
        if lines[at][:1].strip():  # the next section
            return
        names, colon, words = lines[at].removeprefix("    ").partition(":")
        declared = [types.get(name, "") for name in names.split(", ")]
        if colon and all(declared):
            spellings = dict.fromkeys(declared)
            lines[at] = f"    {names} ({', '.join(spellings)}):{words}"


def _prepare(
    app: Sphinx, what: str, name: str, thing: Any, options: object, lines: list[str]
) -> None:
    if inspect.isclass(thing) and "Attributes:" in lines:
        _type_attributes(thing, lines)
    lines[:] = [re.sub(r"\bdocs/(\w+)\.md\b", r":doc:`\1`", line) for line in lines]
    # In these places napoleon takes the words before a colon for a type. Give it none.
    for at, line in enumerate(lines):
        follows_returns = at > 0 and lines[at - 1] in ("Returns:", "Yields:")
        if follows_returns or (at == 0 and what == "property"):
            lines[at] = re.sub(r"^ *", r"\g<0>: ", line)


def _link(
    app: Sphinx, env: BuildEnvironment, node: pending_xref, text: Element
) -> Element | None:
    """Look for a name such as `Plan` or `report.Run` under `locnb` too."""
    if node["refdomain"] != "py":
        return None
    target = f"locnb.{node['reftarget']}"
    return env.domains["py"].resolve_xref(
        env, node["refdoc"], app.builder, "obj", target, node, text
    )


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _prepare, priority=400)  # before napoleon
    app.connect("missing-reference", _link)
