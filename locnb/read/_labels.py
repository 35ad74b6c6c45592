"""Match one file's labels to another's."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Context, Decimal
from typing import NamedTuple

import pandas as pd

from locnb._core.checks import InputError, suggestion
from locnb._core.words import listing
from locnb.read._vocabulary import means

Wanted = Sequence[object] | None
#: For one table of places, the `label_set` in each column that may be its key. Its
#: names come first.
Keys = Sequence[set[str]]
_NUMERIC = re.compile(
    r"\d{1,99}(\.0+)?|\d{3,20}\.\d{1,9}|[1-9]\d{0,2}([, ]\d{3}){1,9}|[1-9]e\+\d\d"
)
_EXACT = Context(prec=99)


class Labelled(NamedTuple):
    """A matrix as a file gives it, and where in the file each label stands.

    Attributes:
        headings: what the file says of the rows' labels, and of the columns'.
        blank: for a row's and a column's label, what their cell is in a message.
    """

    table: pd.DataFrame
    down: dict[str, str]
    across: dict[str, str]
    headings: tuple[list[str], list[str]]
    blank: Callable[[str, str], str]


def folded(name: str) -> str:
    """A label without differences of letter case or of Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold()


def canonical(label: object) -> str:
    """A folded label, with one spelling for an id that was treated as a number.

    A workbook turns 007 into 7 and 1042 into 1,042, pandas turns 7 into 7.0 and the
    tract 0479.10 into 479.1, and R turns 100000 into 1e+05. But 1.10 is not 1.1.
    """
    text = folded(str(label))
    if not _NUMERIC.fullmatch(text):
        return text
    return f"{Decimal(re.sub('[, ]', '', text)).normalize(_EXACT):f}"


def label_set(labels: Iterable[object]) -> set[str]:
    """The `canonical` forms of the labels that are not empty."""
    return {*map(canonical, set(labels))} - {""}


def is_row_counter(header: str, labels: list[str]) -> bool:
    """Whether a column holds a program's row numbers, which match ids by chance."""
    if not means(header, "counter"):
        return False
    numbers = [*map(str, range(len(labels) + 1))]
    return labels in (numbers[:-1], numbers[1:])


def overlap(labels: set[str], key: set[str]) -> int:
    """How many labels a key shares; but 0 if under half of the smaller set."""
    shared = len(labels & key)
    return shared if 2 * shared >= min(len(labels), len(key)) else 0


def similarity(labels: set[str], keys: Keys) -> float:
    """The Jaccard index of the labels and the likest key; 0 with no `overlap`."""
    return max(
        (overlap(labels, key) / len(labels | key) for key in keys if key), default=0
    )


def locate(names: Sequence[str], wanted: Sequence[object]) -> list[int | None]:
    """Where each wanted label stands in `names`, whatever its letter case."""
    exact = {name.casefold(): at for at, name in enumerate(names)}
    found = [exact.get(str(label).casefold()) for label in wanted]
    loose = {canonical(name): at for at, name in enumerate(names)}
    if len(loose) == len(names) and len(label_set(wanted)) == len(set(wanted)):
        return [loose.get(canonical(label)) for label in wanted]
    return found


def covers(names: Sequence[str], wanted: Wanted) -> bool:
    """Whether every wanted label is among the names."""
    return wanted is not None and None not in locate(names, wanted)


def _unaccented(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.casefold())
    return "".join(c for c in letters if not unicodedata.combining(c))


def _is_slip(one: str, other: str) -> bool:
    """Whether one label is the other, misspelt. "Depot A" is not "Depot B"."""
    first, second = (re.findall(r"\w+", _unaccented(label)) for label in (one, other))
    rest = "".join(word for word in first if word not in second)
    more = "".join(word for word in second if word not in first)
    if re.findall(r"\d", one) != re.findall(r"\d", other):
        return False
    return not (rest and more) or difflib.SequenceMatcher(a=rest, b=more).ratio() > 0.7


def lacking(names: Sequence[str], wanted: Sequence[object]) -> list[str]:
    """The wanted labels that a list lacks; but none if the labels seem mismatched.

    They seem so if under half match, if one is misspelt, or if one side counts from 0
    and the other from 1. The caller then fails in `match`, which says why.
    """
    missing = [
        str(label) for label, at in zip(wanted, locate(names, wanted)) if at is None
    ]
    own, asked = label_set(names), label_set(wanted)
    strangers = [name for name in names if canonical(name) not in asked]
    if strangers and all(label.isdecimal() for label in own | asked):
        ours, theirs = [*map(int, own)], [*map(int, asked)]
        if (min(ours) - min(theirs), max(ours) - max(theirs)) in [(1, 1), (-1, -1)]:
            return []
    if any(_is_slip(a, b) for a in missing[:100] for b in strangers[:100]):
        return []
    return list(dict.fromkeys(missing)) if overlap(own, asked) else []


def match(
    names: Sequence[str],
    where: Sequence[str],
    wanted: Sequence[object],
    file: str,
    kind: str,
) -> list[int]:
    """The position in `names` of each wanted label. A missing one is an error.

    For the message, `where` has each name's cell, and `kind` is such as "row".
    """
    found = locate(names, wanted)
    missing = [label for label, at in zip(wanted, found) if at is None]
    if not missing:
        return [at for at in found if at is not None]
    for at in sorted(set(range(len(names))) - set(found))[:200]:
        if hint := suggestion(names[at], missing[:200]):
            raise InputError(
                f"{file}, {where[at]}: {names[at]!r} is not among the expected "
                f"labels.{hint}"
            )
    raise InputError(
        f"{file} has no {kind} for {listing(missing, repr, 1)}. Its own begin with "
        f"{', '.join(map(repr, names[:3]))}. Label the places alike in both tables."
    )
