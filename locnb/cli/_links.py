"""The links from a Markdown text to the project's other files."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

# Code and displayed maths are matched first, and so skipped: `f[k](x)` is no link.
_SKIPPED = r"```.*?```|`[^`\n]*`|\$\$.*?\$\$"
_LINK = r"(!?)\[([^\[\]]*)\]\(([\w./-]*)(#[^\s)]+)?\)"
_EITHER = re.compile(f"{_SKIPPED}|{_LINK}", re.DOTALL)


class Link(NamedTuple):
    mark: str  # "!" for a picture
    words: str
    path: str  # empty for a heading on the same page
    anchor: str  # with its "#"

    def to(self, address: str) -> str:
        return f"{self.mark}[{self.words}]({address})"


def rewritten(text: str, rewrite: Callable[[Link], str]) -> str:
    """The text, with each link replaced by what `rewrite` makes of it."""

    def replace(match: re.Match[str]) -> str:
        return match[0] if match[2] is None else rewrite(Link(*match.groups("")))

    return _EITHER.sub(replace, text)
