"""Text that prints on any console, such as Windows' with its narrow code pages."""

from __future__ import annotations

import sys

#: If this variable is set, say what compiles even where stderr is no terminal.
ANNOUNCE = "LOCNB_ANNOUNCE"
_PLAIN = {"\u202f": " ", "×": "x", "–": "-", "∞": "inf", "≤": "<=", "≥": ">="}


def _letter(letter: str, encoding: str) -> str:
    try:
        letter.encode(encoding)
    except UnicodeEncodeError:
        return _PLAIN.get(letter) or letter.encode("ascii", "backslashreplace").decode()
    return letter


def printable(text: str) -> str:
    """The text, with a stand-in or an escape for each letter that stdout lacks."""
    if text.isascii():
        return text
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(_letter(letter, encoding) for letter in text)
