"""Benchmark formats, with the conventions under which their optima were published."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array
from scipy.spatial.distance import cdist

from locnb._core.checks import InputError, integer
from locnb._core.limits import MOST_NODES, MOST_PLACES
from locnb._core.types import PathLike
from locnb.distances import Coordinates
from locnb.read import _text

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance:
    """A benchmark instance. What its format does not give is None.

    Attributes:
        cost: customers × sites, or nodes × nodes. Only `tsplib` gives `Coordinates`.
        xy: each node's position.
        demand: each customer's demand.
        flows: nodes × nodes, for hub location.
        p: the number of sites or hubs.
        capacity: one for all the sites, or one for each.
        fixed_cost: each site's cost of opening.
        best: the objective that the file gives as the best known.
        collection, alpha, distribution: the factors on the cost of a trip to a hub,
            between hubs, and from a hub.
    """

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


def _lines(path: PathLike) -> tuple[list[str], str]:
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


def or_p_median(path: PathLike) -> Instance:
    r"""Read one of OR-Library's pmed files, which lists a graph's edges.

    Returns:
        An `Instance` with `p`, a `demand` of 1 each, and the shortest paths as `cost`.
        An edge that is listed again takes its last length.

    Raises:
        InputError: if the file is missing, too large or not in this format, or the
            graph is not connected.

    Examples:
        Three nodes, two edges, and p = 1.

        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("pmed.txt").write_text("3 2 1\n1 2 5\n2 3 4\n")
        >>> read.or_p_median("pmed.txt").cost[0].tolist()
        [0.0, 5.0, 9.0]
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


def or_capacitated(path: PathLike, *, instance: int | None = None) -> Instance:
    r"""Read one of OR-Library's pmedcap instances of the capacitated p-median.

    Args:
        instance: which one, from 1, if the file holds several, as OR-Library's does.

    Returns:
        An `Instance` with `xy`, `demand`, `p`, `capacity`, and the distances rounded
        down as `cost`. Its `best` is a sum of those, not weighted by demand.

    Raises:
        InputError: if the file is missing, too large or not in this format, or if
            `instance` does not pick one of its instances.

    Examples:
        The rows are its number and best value; the nodes, p and capacity; each node.

        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("cap.txt").write_text("1 3\n2 1 10\n1 0 0 4\n2 2 3 6\n")
        >>> found = read.or_capacitated("cap.txt")
        >>> found.cost[0].tolist(), found.demand.tolist(), found.capacity
        ([0.0, 3.0], [4.0, 6.0], 10.0)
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


def sscflp(path: PathLike) -> Instance:
    r"""Read a single-source capacitated instance of Holmberg, Yang or Delmaire.

    Returns:
        An `Instance` with `demand`, and each site's `capacity` and `fixed_cost`. Its
        `cost` is for serving a customer whole, and not for one unit. Any number of
        sites may open.

    Raises:
        InputError: if the file is missing, too large or not in this format.

    Examples:
        Two sites and one customer; capacities; fixed costs; demands; costs.

        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("p1.txt").write_text("2 1\n10 20\n300 400\n5\n7 8\n")
        >>> found = read.sscflp("p1.txt")
        >>> found.fixed_cost.tolist(), found.cost.tolist()
        ([300.0, 400.0], [[7.0, 8.0]])
    """
    file = _Numbers(*_lines(path))
    m, n = file.count("the number of sites"), file.count("the number of customers")
    capacity, fixed = file.take("the capacities", m), file.take("the fixed costs", m)
    demand, cost = file.take("the demands", n), file.take("the costs", n, m)
    file.end()
    return Instance(cost=cost, demand=demand, capacity=capacity, fixed_cost=fixed)


def australia_post(path: PathLike) -> Instance:
    r"""Read one of the Australia Post (AP) instances of hub location.

    Returns:
        An `Instance` with `xy`, `p`, the three factors, and `flows`, which include a
        node's flow to itself. Its `cost` is the distance over 1,000.

    Raises:
        InputError: if the file is missing, too large or not in this format.

    Examples:
        Two nodes; their positions; the flows; p and the three factors.

        >>> from pathlib import Path
        >>> from locnb import read
        >>> text = "2\n0 0\n3000 4000\n1 2\n3 4\n1 3 0.75 2\n"
        >>> _ = Path("ap.txt").write_text(text)
        >>> found = read.australia_post("ap.txt")
        >>> found.cost[0].tolist(), found.alpha
        ([0.0, 5.0], 0.75)
    """
    file = _Numbers(*_lines(path))
    n = file.count("the number of nodes")
    xy = file.take("the positions", n, 2, low=-math.inf)
    flows, p = file.take("the flows", n, n), file.count("p", n)
    collection, alpha, distribution = file.take("the three factors", 3).tolist()
    file.end()
    factors = {"collection": collection, "alpha": alpha, "distribution": distribution}
    return Instance(cost=cdist(xy, xy) / 1000, xy=xy, flows=flows, p=p, **factors)


def cab(path: PathLike) -> Instance:
    r"""Read the Civil Aeronautics Board's (CAB) instance of hub location.

    Returns:
        An `Instance` with `flows`, and with `cost` in miles: the file's distances over
        10,000.

    Raises:
        InputError: if the file is missing, too large or not in this format.

    Examples:
        Two cities; the flows; the distances.

        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("cab.txt").write_text("2\n0 7\n7 0\n0 5770000\n5770000 0\n")
        >>> read.cab("cab.txt").cost[0].tolist()
        [0.0, 577.0]
    """
    file = _Numbers(*_lines(path))
    n = file.count("the number of nodes")
    flows = file.take("the flows", n, n)
    cost = file.take("the distances", n, n) / 10_000
    file.end()
    return Instance(cost=cost, flows=flows)


def tsplib(path: PathLike) -> Instance:
    r"""Read a TSPLIB file of type EUC_2D or CEIL_2D as a p-median instance.

    Returns:
        An `Instance` with `xy` and a `demand` of 1 each. Its `cost` is the distance
        rounded down under either type, as in the p-median literature. Past 6,000 nodes
        that is a `distances.Coordinates`, and not a matrix.

    Raises:
        InputError: if the file is missing, too large or not in this format.

    Examples:
        >>> from pathlib import Path
        >>> from locnb import read
        >>> top = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        >>> _ = Path("two.tsp").write_text(top + "1 0 0\n2 2 3\nEOF\n")
        >>> read.tsplib("two.tsp").cost[0].tolist()
        [0.0, 3.0]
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
        and 1 <= int(fields["DIMENSION"]) <= MOST_PLACES
    ):
        raise InputError(
            f"{name}: DIMENSION is {fields.get('DIMENSION')!r}; expected 1 to "
            f"{MOST_PLACES:,} nodes."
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
