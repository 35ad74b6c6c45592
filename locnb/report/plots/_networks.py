"""Pictures of networks."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from locnb._core.results import Plan
from locnb._core.types import Array
from locnb.report.plots._names import legible
from locnb.report.plots._style import BLUE, GREY, RED


def _fan(hubs: Sequence[int], hub: np.ndarray) -> np.ndarray:
    """Hubs on a circle, each with its nodes fanned out behind it."""
    xy, p = np.zeros(len(hub), dtype=complex), len(hubs)
    for at, k in enumerate(hubs):
        direction = np.exp(
            1j * (2 * np.pi * at / p + (np.pi / 2 if p % 2 else np.pi / p * (p > 2)))
        )
        nodes = [i for i in np.flatnonzero(hub == k) if i != k]
        step = (
            min(0.85, (2 * np.pi if p == 1 else 3.6) / max(len(nodes), 1))
            if p > 1
            else 2 * np.pi / len(hub)
        )
        xy[k] = direction * (p > 1) * max(0.75, p / 4)
        xy[nodes] = xy[k] + direction * np.exp(
            1j * step * ((len(nodes) - 1) / 2 - np.arange(len(nodes)))
        )
    return np.column_stack([xy.real, xy.imag])


def hub_network(
    plan: Plan,
    *,
    ax: Axes,
    xy: Array | None = None,
    labels: Iterable[object] | None = None,
    lengths: Array | None = None,
    trip: Sequence[int] = (),
) -> None:
    """Draw a small hub plan as a diagram: hubs as squares, and other nodes as circles.

    For many nodes, use `hub_map`.

    Args:
        xy: a row of x and y for each node. By default the hubs stand in a circle.
        labels: of the nodes; by default they are numbered from 1.
        lengths: a matrix whose entries label the links.
        trip: a sequence of nodes to pick out.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> from locnb import Plan
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots()
        >>> plan = Plan.from_assignment([1, 1, 2, 2])
        >>> plots.hub_network(plan, ax=ax, trip=[0, 1, 2, 3])
        >>> len(ax.lines)  # two spokes, and the link between the hubs
        3
        >>> plt.close(figure)
    """
    hub = np.array(plan.assignment)
    xy = _fan(plan.open, hub) if xy is None else np.asarray(xy, dtype=float)
    picked = {frozenset(leg) for leg in itertools.pairwise(trip)}
    trunks = list(itertools.combinations(plan.open, 2))
    for i, k in trunks + [(i, k) for i, k in enumerate(hub) if i != k]:
        colour = (
            RED if frozenset((i, k)) in picked else BLUE if (i, k) in trunks else GREY
        )
        ax.plot(
            *xy[[i, k]].T,
            color=colour,
            linewidth=1.3 if colour == GREY else 2.6,
            zorder=1,
        )
        if lengths is not None:
            box = {"fc": "white", "ec": "none", "pad": 1}
            length = f"{np.asarray(lengths)[i, k]:.4g}"
            x, y = xy[[i, k]].mean(axis=0)
            ax.text(x, y, length, ha="center", va="center", size=8, bbox=box, zorder=2)
    names = legible(range(1, len(xy) + 1) if labels is None else labels)
    for i, ((x, y), name) in enumerate(zip(xy, names)):
        is_hub = i in plan.open
        shape = "square" if is_hub else "circle" if len(name) < 3 else "round"
        box = {
            "boxstyle": f"{shape},pad=0.35",
            "fc": BLUE if is_hub else "white",
            "ec": BLUE,
        }
        colour = "white" if is_hub else "black"
        ax.text(
            x,
            y,
            name,
            ha="center",
            va="center",
            color=colour,
            bbox=box,
            parse_math=False,
        )
    ax.update_datalim(xy)
    ax.margins(0.08)
    ax.set_aspect("equal")
    ax.set_axis_off()
