"""Diagrams of algorithms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from locnb.report.plots._style import BLUE, GREY, PALE, RED


def arrays(
    rows: Mapping[str, Collection[object]],
    *,
    ax: Axes,
    marked: Mapping[str, Iterable[bool]] | None = None,
    header: str = "position",
) -> None:
    """Draw arrays as rows of boxes, with their positions numbered from 1.

    Args:
        rows: the arrays, by the name to put beside each.
        marked: for some of those names, a mask of the boxes to highlight.
        header: the word beside the numbers.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots()
        >>> rows = {"parent": [1, 1, 3], "child": [1, 3, 3]}
        >>> plots.arrays(rows, ax=ax, marked={"child": [False, True, False]})
        >>> len(ax.patches)
        6
        >>> plt.close(figure)
    """
    width = max(len(row) for row in rows.values())
    ax.text(-0.7, 0.85, header, ha="right", va="center", color="#666666")
    for x in range(width):
        ax.text(x, 0.85, str(x + 1), ha="center", va="center", color="#666666")
    for y, (name, row) in enumerate(rows.items()):
        ax.text(-0.7, -y, name, ha="right", va="center")
        for x, (value, is_marked) in enumerate(
            zip(row, (marked or {}).get(name, np.zeros(width, dtype=bool)))
        ):
            ax.add_patch(
                Rectangle(
                    (x - 0.5, -y - 0.4),
                    1,
                    0.8,
                    facecolor=RED if is_marked else PALE,
                    edgecolor=GREY,
                )
            )
            style = {"color": "white", "weight": "bold"} if is_marked else {}
            ax.text(x, -y, str(value), style, ha="center", va="center")
    ax.set(xlim=(-0.6, width - 0.4), ylim=(0.5 - len(rows), 1.2))
    ax.set_axis_off()


def flowchart(steps: Sequence[str], *, ax: Axes, test: int, back_to: int) -> None:
    """Draw an algorithm's steps from top to bottom, with one loop.

    Args:
        test: the position, from 0, of the step that is a question.
        back_to: that of the step to which "no" leads. "Yes" leads to the next.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots()
        >>> steps = ["Start", "Improve the plan", "Good enough?", "Stop"]
        >>> plots.flowchart(steps, ax=ax, test=2, back_to=1)
        >>> plt.close(figure)
    """
    boxes = []
    for y, step in enumerate(steps):
        box = {
            "boxstyle": "round,pad=0.5",
            "fc": "white" if y == test else PALE,
            "ec": RED if y == test else BLUE,
        }
        boxes.append(ax.text(0, -y, step, ha="center", va="center", bbox=box))

    def arrow(
        start: int, end: int, y_start: float, x: float, y_end: float, **style: Any
    ) -> None:
        patches = boxes[start].get_bbox_patch(), boxes[end].get_bbox_patch()
        props = {
            "arrowstyle": "-|>",
            "color": "#444444",
            "patchA": patches[0],
            "patchB": patches[1],
            **style,
        }
        ax.annotate("", (0, y_end), (x, y_start), arrowprops=props, zorder=4)

    for y in range(1, len(steps)):
        arrow(y - 1, y, 1 - y, 0, -y)
    ax.plot([0, 0.95, 0.95], [-test, -test, -back_to], color="#444444", linewidth=1)
    arrow(test, back_to, -back_to, 0.95, -back_to, shrinkA=0)
    ax.text(0.92, 0.08 - test, "no", ha="right", va="bottom")
    ax.text(0.04, -test - 0.5, "yes", va="center")
    ax.set(xlim=(-1, 1), ylim=(0.6 - len(steps), 0.4))
    ax.set_axis_off()
