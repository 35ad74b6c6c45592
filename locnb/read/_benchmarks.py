"""Benchmark formats, with the conventions under which their optima were published."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array
from scipy.spatial.distance import cdist

from locnb._core.checks import InputError, integer
from locnb.distances import Coordinates
from locnb.read import _text

MOST_NODES = 6000  # where the costs are a matrix
_MOST_POINTS = 200_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance:
    """A benchmark instance. What the format does not give is None."""

    cost: np.ndarray | Coordinates
    xy: np.ndarray | None = None
    demand: np.ndarray | None = None
    flows: np.ndarray | None = None
    p: int | None = None
    capacity: float | np.ndarray | None = None
    fixed_cost: np.ndarray | None = None
    best: float | None = None
    collection: float | None = None
    alpha: float | None = None
    distribution: float | None = None


def _lines(path: str | os.PathLike[str]) -> tuple[list[str], str]:
    """A text file's lines, and its name."""
    data, name = _text.contents(path)
    return _text.decode(data, name).splitlines(), name


class _Numbers:
    """Reads a file's numbers in order. An error names the row of the bad one."""

    def __init__(self, lines: list[str], name: str) -> None:
        self.name, self._at = name, 0
        self._words = [
            (row, word) for row, line in enumerate(lines, 1) for word in line.split()
        ]

    @property
    def left(self) -> int:
        return len(self._words) - self._at

    def take(
        self,
        what: str,
        *shape: int,
        low: float = 0,
        high: float = math.inf,
        whole: bool = False,
    ) -> np.ndarray:
        """The next numbers, as an array of this shape. `what` names them in errors."""
        count = math.prod(shape)
        if count > self.left:
            raise InputError(
                f"{self.name} ends early: {what} should have {count:,} numbers, but "
                f"{self.left:,} are left."
            )
        values = np.empty(count)
        for at, (row, word) in enumerate(self._words[self._at : self._at + count]):
            value = values[at] = float(word) if _NUMBER.fullmatch(word) else math.nan
            is_in_range = low <= value <= high and math.isfinite(value)
            if not is_in_range or (whole and value % 1):
                span = (
                    f" from {low:g} to {high:g}"
                    if high < math.inf
                    else f" of at least {low:g}" * (low > -math.inf)
                )
                raise InputError(
                    f"{self.name}, row {row}: {what} has {word!r}; expected a "
                    f"{'whole ' * whole}number{span}."
                )
        self._at += count
        return values.reshape(shape)

    def count(self, what: str, high: float = MOST_NODES) -> int:
        return int(self.take(what, low=1, high=high, whole=True))

    def points(self, n: int, extra: int = 0) -> np.ndarray:
        """Rows of a node's number, x, y and `extra` amounts, sorted by number."""
        rows = np.full((n, 2 + extra), np.nan)
        for _ in range(n):
            node = self.count("a node's number", n) - 1
            if not np.isnan(rows[node, 0]):
                raise InputError(
                    f"{self.name}, row {self._words[self._at - 1][0]}: node "
                    f"{node + 1} is listed again."
                )
            rows[node] = (
                *self.take("a position", 2, low=-math.inf),
                *self.take("a demand", extra),
            )
        return rows

    def end(self) -> None:
        """Refuse anything that is left unread."""
        if self.left:
            row, word = self._words[self._at]
            raise InputError(
                f"{self.name}, row {row}: {word!r} follows the end of the instance."
            )


def or_p_median(path: str | os.PathLike[str]) -> Instance:
    """OR-Library's pmed files.

    Costs are shortest paths; a repeated edge takes its last length.
    """
    file = _Numbers(*_lines(path))
    n = file.count("the number of nodes")
    edges = file.count("the number of edges", math.inf)
    p, length = file.count("p", n), {}
    for _ in range(edges):
        ends = sorted(file.count("an edge's end", n) - 1 for _ in range(2))
        length[tuple(ends)] = float(file.take("an edge's length"))
    file.end()
    cost = csgraph.shortest_path(
        csr_array((list(length.values()), tuple(zip(*length))), (n, n)), directed=False
    )
    for i, j in np.argwhere(np.isinf(cost))[:1]:
        raise InputError(f"{file.name} has no path from node {i + 1} to node {j + 1}.")
    return Instance(cost=cost, demand=np.ones(n), p=p)


def or_capacitated(
    path: str | os.PathLike[str], *, instance: int | None = None
) -> Instance:
    """One of OR-Library's pmedcap instances.

    `instance` chooses, from 1, in a file that holds several, as OR-Library's own does.
    `best` sums distances, rounded down, not weighted by demand.
    """
    lines, name = _lines(path)
    file = _Numbers(lines, name)
    first = next(filter(None, map(str.split, lines)), [])
    count = file.count("the number of instances") if len(first) == 1 else 1
    if instance is None and count > 1:
        raise InputError(
            f"{file.name} holds {count} instances. Choose one with instance=, from 1."
        )
    chosen = integer(1 if instance is None else instance, "instance", 1, count)
    found = []
    for _ in range(count):
        _, best = file.take("the first row", 2).tolist()
        n = file.count("the number of nodes")
        p, capacity = file.count("p", n), float(file.take("the capacity"))
        found.append((best, p, capacity, file.points(n, 1)))
    file.end()
    best, p, capacity, rows = found[chosen - 1]
    xy, demand = rows[:, :2], rows[:, 2]
    cost = np.floor(cdist(xy, xy))
    return Instance(cost=cost, xy=xy, demand=demand, p=p, capacity=capacity, best=best)


def sscflp(path: str | os.PathLike[str]) -> Instance:
    """Single-source capacitated location, as in Holmberg's, Yang's and Delmaire's sets.

    `cost` is customers × sites, for serving a customer whole, and not for one unit.
    `capacity` and `fixed_cost` go by site. Any number of sites may open.
    """
    file = _Numbers(*_lines(path))
    m, n = file.count("the number of sites"), file.count("the number of customers")
    capacity, fixed = file.take("the capacities", m), file.take("the fixed costs", m)
    demand, cost = file.take("the demands", n), file.take("the costs", n, m)
    file.end()
    return Instance(cost=cost, demand=demand, capacity=capacity, fixed_cost=fixed)


def australia_post(path: str | os.PathLike[str]) -> Instance:
    """Australia Post. Costs are distances over 1,000, and flows include i = j."""
    file = _Numbers(*_lines(path))
    n = file.count("the number of nodes")
    xy = file.take("the positions", n, 2, low=-math.inf)
    flows, p = file.take("the flows", n, n), file.count("p", n)
    collection, alpha, distribution = file.take("the three factors", 3).tolist()
    file.end()
    factors = {"collection": collection, "alpha": alpha, "distribution": distribution}
    return Instance(cost=cdist(xy, xy) / 1000, xy=xy, flows=flows, p=p, **factors)


def cab(path: str | os.PathLike[str]) -> Instance:
    """The Civil Aeronautics Board's cities. Costs come back in miles."""
    file = _Numbers(*_lines(path))
    n = file.count("the number of nodes")
    flows = file.take("the flows", n, n)
    cost = file.take("the distances", n, n) / 10_000
    file.end()
    return Instance(cost=cost, flows=flows)


def tsplib(path: str | os.PathLike[str]) -> Instance:
    """A TSPLIB file of type EUC_2D, rounded down as in the p-median literature.

    CEIL_2D is read likewise. Past 6,000 nodes, `cost` is a `distances.Coordinates`.
    """
    lines, name = _lines(path)
    top = next(
        (
            at
            for at, line in enumerate(lines)
            if line.strip().upper().startswith("NODE_COORD_SECTION")
        ),
        None,
    )
    fields = {
        field.strip(): value.strip()
        for field, _, value in (line.upper().partition(":") for line in lines[:top])
    }
    if top is None or fields.get("EDGE_WEIGHT_TYPE") not in ("EUC_2D", "CEIL_2D"):
        raise InputError(
            f"{name} must have EDGE_WEIGHT_TYPE EUC_2D and a NODE_COORD_SECTION."
        )
    if not (
        fields.get("DIMENSION", "").isdigit()
        and 1 <= int(fields["DIMENSION"]) <= _MOST_POINTS
    ):
        raise InputError(
            f"{name}: DIMENSION is {fields.get('DIMENSION')!r}; expected 1 to "
            f"{_MOST_POINTS:,} nodes."
        )
    # The other lines are blanked, not dropped, so that errors give the file's rows.
    body = [
        "" if at <= top or line.strip().upper() == "EOF" else line
        for at, line in enumerate(lines)
    ]
    file = _Numbers(body, name)
    xy = file.points(int(fields["DIMENSION"]))
    file.end()
    if len(xy) <= MOST_NODES:
        return Instance(cost=np.floor(cdist(xy, xy)), xy=xy, demand=np.ones(len(xy)))
    cost = Coordinates(pd.DataFrame(xy, columns=["x", "y"]), floor=True)
    return Instance(cost=cost, xy=xy, demand=np.ones(len(xy)))
