"""Straight-line distances that are worked out only when they are needed."""

from __future__ import annotations

import copy
from functools import cached_property
from types import EllipsisType
from typing import TypeAlias, overload

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from locnb._core import checks
from locnb.distances._geometry import arc, names, on_sphere, positions

#: The position of a row or column, or a list or array of them.
Positions: TypeAlias = int | np.integer | list[int] | np.ndarray

_ENOUGH_HITS = 50  # in a sample, to estimate a count from
_FEW = 10  # destinations; a tree would try them all too, and more slowly


class Coordinates:
    """The distances of `straight` without their matrix, as a p-median's `cost`.

    Like that matrix it has a `shape`, an `index` and `columns`. `[rows, columns]` gives
    the distances of those pairs, by position, and `[:, columns]` keeps only those
    destinations.

    Args:
        origins, destinations: as in `straight`.
        factor: multiplies each distance.
        floor: then round down to a whole number, as the p-median literature does.

    Raises:
        InputError: if a coordinate is missing or not valid, or `factor` is negative.

    Examples:
        >>> import pandas as pd
        >>> from locnb import distances
        >>> towns = pd.DataFrame({"x": [0, 3, 9], "y": [0, 4, 12]})
        >>> cost = distances.Coordinates(towns, factor=2)
        >>> cost.shape, cost[[0, 0], [1, 2]].tolist()
        ((3, 3), [10.0, 30.0])
    """

    def __init__(
        self,
        origins: pd.DataFrame,
        *,
        destinations: pd.DataFrame | None = None,
        factor: float = 1,
        floor: bool = False,
    ) -> None:
        destinations = origins if destinations is None else destinations
        a, b, self._on_globe = positions(origins, destinations)
        self._from, self._to = map(on_sphere, (a, b)) if self._on_globe else (a, b)
        if max(abs(a).max(), abs(b).max()) > 1e100:
            raise checks.InputError("A coordinate is above 1e100. Use larger units.")
        self.index, self.columns = names(origins), names(destinations)
        self.factor, self.floor = checks.number(factor, "factor", 0, 1e100), floor

    def __repr__(self) -> str:
        return f"distances.Coordinates({len(self)} × {self.shape[1]})"

    def __len__(self) -> int:
        return len(self._from)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of origins and of destinations."""
        return len(self._from), len(self._to)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._to)

    @cached_property
    def _nearest_one(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's nearest destination, which a solver asks for more than once."""
        if len(self._to) <= _FEW:
            lengths = cdist(self._to, self._from)
            return lengths.min(axis=0), lengths.argmin(axis=0)
        # Rows in order of position find their part of the tree in the cache.
        order = self._from[:, 0].argsort()
        length, found = np.empty(len(self)), np.empty(len(self), np.intp)
        length[order], found[order] = self._tree.query(self._from[order])
        return length, found

    def _scaled(self, length: np.ndarray) -> np.ndarray:
        distance = self.factor * (arc(length) if self._on_globe else length)
        return np.floor(distance) if self.floor else distance

    @overload
    def __getitem__(self, key: tuple[slice, Positions]) -> Coordinates: ...
    @overload
    def __getitem__(self, key: tuple[Positions, Positions]) -> np.ndarray: ...
    def __getitem__(
        self, key: tuple[Positions | slice, Positions]
    ) -> Coordinates | np.ndarray:
        rows, columns = key
        if isinstance(rows, slice) and rows == slice(None):
            part = copy.copy(self)
            for cached in ("_tree", "_nearest_one"):
                vars(part).pop(cached, None)
            part._to, part.columns = self._to[columns], self.columns[columns]
            return part
        apart = self._from[rows] - self._to[columns]
        return self._scaled(np.sqrt((apart**2).sum(axis=-1)))

    def __mul__(self, factor: float) -> Coordinates:
        """The same places, with the `factor` multiplied."""
        scaled = copy.copy(self)
        scaled.factor = checks.number(factor * self.factor, "factor", 0, 1e100)
        return scaled

    def nearest(
        self, count: int, rows: Positions | EllipsisType = ...
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find the `count` nearest destinations of each origin, or of those in `rows`.

        Returns:
            Their positions and their distances, each as origins × count, nearest first.

        Examples:
            >>> import pandas as pd
            >>> from locnb import distances
            >>> towns = pd.DataFrame({"x": [0, 3, 9], "y": [0, 4, 12]})
            >>> found, lengths = distances.Coordinates(towns).nearest(2)
            >>> found[:, 1].tolist(), lengths[:, 1].tolist()
            ([1, 0, 1], [5.0, 5.0, 10.0])
        """
        if count == 1 and (rows is ... or "_nearest_one" in vars(self)):
            length, found = (np.array(values[rows]) for values in self._nearest_one)
        else:
            length, found = self._tree.query(self._from[rows], count)
        return found.reshape(-1, count), self._scaled(length.reshape(-1, count))

    def count_within(self, columns: Positions, stretch: float) -> np.ndarray:
        """Count the destinations within `stretch` times the length of a given trip.

        Args:
            columns: for each origin, the position of the destination of that trip.

        Returns:
            A count for each origin.

        Examples:
            >>> import pandas as pd
            >>> from locnb import distances
            >>> towns = pd.DataFrame({"x": [0, 3, 9], "y": [0, 4, 12]})
            >>> distances.Coordinates(towns).count_within([1, 0, 1], 1.1).tolist()
            [2, 2, 2]
        """
        reach = stretch * np.linalg.norm(self._from - self._to[columns], axis=1)
        return self._tree.query_ball_point(self._from, reach, return_length=True)

    def _about_within(
        self, columns: np.ndarray, stretch: float, stop: np.ndarray
    ) -> np.ndarray:
        """Like `count_within`, but large counts are from samples, and it heeds `stop`.

        To count every destination would take rows × destinations steps.
        """
        reach = stretch * np.linalg.norm(self._from - self._to[columns], axis=1)
        counts, rows = np.zeros(len(self), int), np.arange(len(self))
        drawn = np.random.default_rng(0).permutation(self._to)
        for step in (256, 16, 1):
            if len(drawn) < step * _ENOUGH_HITS and step > 1:
                continue
            tree = KDTree(drawn[::step])
            for batch in np.array_split(rows, 1 + len(rows) // 2000):
                if stop[0]:
                    return counts
                counts[batch] = step * tree.query_ball_point(
                    self._from[batch], reach[batch], return_length=True
                )
            rows = rows[counts[rows] < step * _ENOUGH_HITS]
        return counts
