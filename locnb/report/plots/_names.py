"""Users' names on figures: in a font that has their letters, and without overlap."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager, patheffects, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from locnb._core.types import Array

_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_DISTANCES = (7, 18, 32, 50)  # from a point to its name, in typographic points

# Where a name may stand: every side at every distance, the nearest first.
_SIDE = np.tile(_SIDES, (len(_DISTANCES), 1))
_DISTANCE = np.repeat(_DISTANCES, len(_SIDES))
_OFFSET = _SIDE * (_DISTANCE / np.hypot(*_SIDE.T))[:, None]
_ALIGN_X: Any = {0: "center", 1: "left", -1: "right"}
_ALIGN_Y: Any = {0: "center", 1: "bottom", -1: "top"}


def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    """Those of the letters that the font in this file does not have."""
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return letters
    return frozenset(
        letter for letter in letters if not font.get_char_index(ord(letter))
    )


@functools.cache
def _family_with(letters: frozenset[str]) -> str | None:
    """The name of an installed font that has these letters, if any has.

    It asks the system, since Matplotlib misses fonts installed after its first run.
    """
    for path in sorted(
        font_manager.findSystemFonts(),
        key=lambda path: ("Sans" not in path, "Bold" in path, path),
    ):
        # The font Last Resort has every letter, but draws each as a box.
        if "lastresort" not in path.lower() and not _lacking(path, letters):
            try:
                font_manager.fontManager.addfont(path)
            except (NotImplementedError, RuntimeError):  # a bitmap font
                continue
            return font_manager.get_font(path).family_name
    return None


def legible(names: Iterable[object]) -> list[str]:
    """Find a font for some names, and add it to Matplotlib's if it is needed.

    Unlike `report.drawable`, it shows no key.

    Returns:
        The names as text, or "1", "2", ... if no installed font has their letters.

    Examples:
        >>> from locnb.report import plots
        >>> plots.legible(["Łódź", "Αθήνα"])
        ['Łódź', 'Αθήνα']
    """
    texts = [str(name) for name in names]
    missing = frozenset("".join(texts))
    for family in rcParams["font.family"]:
        missing = _lacking(
            font_manager.findfont(font_manager.FontProperties(family=[family])), missing
        )
    if missing:
        if (found := _family_with(missing)) is None:
            return [str(number) for number in range(1, len(texts) + 1)]
        rcParams["font.family"] = [*rcParams["font.family"], found]
    return texts


def lay_out(figure: Figure) -> None:
    """Move the axes now to where the figure's layout engine will draw them."""
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)


def _settle(ax: Axes) -> None:
    """Give the axes the size and limits that they will be drawn with."""
    lay_out(ax.figure.figure)
    ax.get_xlim()  # limits follow the data only when they are read
    locator: Any = ax.get_axes_locator()
    ax.apply_aspect(locator and locator(ax, None))


def _overlap(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which boxes overlap which others. A box is its lower left and upper right."""
    low, high = boxes[:, None, 0], boxes[:, None, 1]
    in_x_and_y = (low < others[:, 1]) & (others[:, 0] < high)
    return in_x_and_y[..., 0] & in_x_and_y[..., 1]


def _crossings(boxes: np.ndarray, legs: np.ndarray) -> np.ndarray:
    """How many of the straight legs pass through each box."""
    dx, dy = (legs[:, 1] - legs[:, 0]).T
    across = np.array([dy, -dx])
    centre, half = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2
    off_line = centre @ across - (legs[:, 0] * across.T).sum(axis=1)
    on_line = abs(off_line) <= half @ abs(across)
    return (on_line & _overlap(boxes, np.sort(legs, axis=1))).sum(axis=1)


def label_points(
    xy: Array,
    *,
    ax: Axes,
    names: Sequence[str],
    lines: Iterable[np.ndarray] = (),
    needed: int | None = None,
    bold: int = 0,
) -> None:
    """Name each point on the side where the name fits and covers the least.

    A name with no room beside its point stands farther off, on a thin line.

    Args:
        xy: a row of x and y for each point.
        lines: paths that the names should keep off, each as rows of x and y.
        needed: how many of the first names must be shown; by default all. The others
            are left out where there is no room.
        bold: how many of the first names are bold.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> from locnb.report import plots
        >>> figure, ax = plt.subplots()
        >>> _ = ax.plot([0.5, 0.51], [0.5, 0.5], "o", scalex=False, scaley=False)
        >>> plots.label_points([[0.5, 0.5], [0.51, 0.5]], ax=ax, names=["York", "Hull"])
        >>> [text.get_horizontalalignment() for text in ax.texts]
        ['right', 'left']
        >>> plt.close(figure)
    """
    _settle(ax)
    point_size, frame = ax.figure.dpi / 72, ax.get_window_extent()
    points = np.reshape(xy, (-1, 2))
    needed = len(points) if needed is None else needed
    pixels, reach = ax.transData.transform(points), 4 * point_size
    marks = np.stack([pixels - reach, pixels + reach], axis=1)
    taken = marks[:needed]
    ends = [pair for line in lines for pair in itertools.pairwise(line)]
    legs = ax.transData.transform(np.reshape(ends, (-1, 2))).reshape(-1, 2, 2)
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    style: Any = {"size": 8, "path_effects": halo, "parse_math": False, "zorder": 6}

    for at, (point, name) in enumerate(zip(points.tolist(), names)):
        text = ax.annotate(name, point, (0, 0), textcoords="offset points", **style)
        text.set_in_layout(False)
        text.set_fontweight("bold" if at < bold else "normal")
        size = text.get_window_extent().size
        corner = pixels[at] + _OFFSET * point_size + (_SIDE - 1) * size / 2
        boxes = np.stack([corner - point_size / 2, corner + size + point_size / 2], 1)
        outside = ((boxes < frame.min) | (boxes > frame.max)).any(axis=(1, 2))
        over = _overlap(boxes, taken).sum(axis=1) + outside
        covered = _overlap(boxes, marks[needed:]).sum(axis=1)
        # The last key counts most.
        best = np.lexsort([_crossings(boxes, legs), covered, _DISTANCE, over])[0]
        is_far = _DISTANCE[best] > _DISTANCES[0]
        if at >= needed and (over[best] or covered[best] or is_far):
            text.remove()
            continue
        text.xyann = _OFFSET[best]
        text.set_horizontalalignment(_ALIGN_X[_SIDE[best, 0]])
        text.set_verticalalignment(_ALIGN_Y[_SIDE[best, 1]])
        if is_far:
            end = ax.transData.inverted().transform(
                pixels[at] + _OFFSET[best] * point_size
            )
            ax.add_artist(Line2D(*np.transpose([point, end]), color="k", linewidth=0.5))
        taken = np.concatenate([taken, boxes[[best]]])
