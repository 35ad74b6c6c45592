"""Match the labelled arguments of a problem to each other."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from locnb._core import checks
from locnb._core.checks import InputError, Labels
from locnb._core.words import listing


def _numbering(labels: Labels) -> bool:
    """Whether these are 0, 1, 2, ... in some order, as after sorting a table."""
    return set(labels) == set(range(len(labels)))


class Axis:
    """One dimension of a problem, such as its sites.

    The first labelled argument sets the order, and later ones are put in that order.
    Plain arrays go by position. pandas' default index 0, 1, 2, ... names nothing, so it
    goes by position beside names, but by label beside the same numbers in another
    order.
    """

    def __init__(
        self, labels: Labels | None = None, source: str = "", numbered: bool = False
    ) -> None:
        self.labels, self._source = labels, source
        self._numbered = source if numbered else None  # who had a default index

    def match(self, value: Any, name: str, axis: int = 0) -> Any:
        """`value`, with that axis in this one's order."""
        if not isinstance(value, pd.Series | pd.DataFrame):
            return value
        axis, index = axis % value.ndim, value.axes[axis]
        if index.has_duplicates:
            repeated = index[index.duplicated()].tolist()[0]
            raise InputError(f"{name} has the label {repeated!r} more than once.")
        have = tuple(index.tolist())
        if isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1):
            wanted = self._beside_default(have, name)
        else:
            wanted = self._beside_labels(have, name)
        if wanted == have:
            return value
        position = {label: at for at, label in enumerate(have)}
        return value.take([position[label] for label in wanted], axis=axis)

    def _beside_default(self, have: Labels, name: str) -> Labels:
        if self.labels is not None and set(self.labels) == set(have):
            return self.labels
        self._numbered = self._numbered or name
        return have

    def _beside_labels(self, have: Labels, name: str) -> Labels:
        if self._numbered and _numbering(have):
            return tuple(range(len(have)))
        if self.labels is None:
            if self._numbered and _shuffled_rows(have):
                _require_same(have, name, tuple(range(len(have))), self._numbered)
            self.labels, self._source = have, name
        _require_same(have, name, self.labels, self._source)
        return self.labels

    def square(
        self, value: Any, name: str, most_nodes: int, unlimited: bool = False
    ) -> Any:
        """A checked square matrix whose rows and columns are both this axis."""
        checks.size(value, name, most_nodes**2, "nodes", "nodes")
        value = self.match(self.match(value, name, 0), f"The header of {name}", 1)
        matrix = checks.array(value, name, [2], unlimited=unlimited)
        rows, columns = matrix.shape
        if rows != columns:
            raise InputError(
                f"{name} must be square, but has {rows} rows and {columns} columns."
            )
        return matrix

    def spread(
        self, value: Any, name: str, count: int, of: str, unlimited: bool = False
    ) -> Any:
        """A checked value for each of `count` things, from one number or that many."""
        given = checks.array(self.match(value, name), name, [0, 1], unlimited=unlimited)
        if given.ndim and len(given) != count:
            raise InputError(
                f"{name} has {len(given)} values, but there are {count} {of}."
            )
        return checks.array(np.broadcast_to(given, count), name, unlimited=unlimited)


class Positions(tuple[Any, ...]):
    """A problem's own sites or links: positions, even where the labels are numbers."""


def relabelled(value: Any, *axes: Axis) -> Any:
    """A plain array with the labels of these axes again, if it has their shape.

    A problem keeps plain arrays and its axes. `dataclasses.replace` hands both back to
    its constructor, which can then join the old data to the new by their labels.
    """
    is_labelled = any(axis.labels or axis._numbered for axis in axes)
    if is_labelled and isinstance(value, np.ndarray | list | tuple):
        indexes = [a.labels and pd.Index(a.labels, tupleize_cols=False) for a in axes]
        with contextlib.suppress(ValueError):  # it has another shape
            if np.ndim(value) == len(axes):
                return (pd.Series, pd.DataFrame)[len(axes) - 1](value, *indexes)
    return value


def _shuffled_rows(labels: Labels) -> bool:
    """Row numbers out of order and with gaps: neither label nor position fits."""
    numbers: list[Any] = [label for label in labels if isinstance(label, int)]
    return len(numbers) == len(labels) > min(numbers, default=0) and numbers != sorted(
        numbers
    )


def _require_same(have: Labels, name: str, wanted: Labels, source: str) -> None:
    given, known = set(have), set(wanted)
    extra = [label for label in have if label not in known]
    missing = [label for label in wanted if label not in given]
    if missing:
        instead = f" It has {listing(extra, repr)} instead." if extra else ""
        hint = checks.suggestion(missing[0], extra)
        kind = "a label" if len(missing) == 1 else "labels"
        raise InputError(
            f"{name} lacks {listing(missing, repr)}, {kind} of {source}.{hint}{instead}"
        )
    if extra:
        raise InputError(
            f"{name} has the label {listing(extra, repr)}, which is not among those "
            f"of {source}."
        )
