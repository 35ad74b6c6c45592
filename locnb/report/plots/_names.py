"""Users' names on figures: in a font that has them, never as maths, and apart."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib import font_manager, patheffects, rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox

_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_DISTANCES = (7, 18, 32, 50)  # from a point to its name, in typographic points


def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return letters
    return frozenset(
        letter for letter in letters if not font.get_char_index(ord(letter))
    )


@functools.cache
def _family_with(letters: frozenset[str]) -> str | None:
    """Ask the system: Matplotlib misses fonts installed after its first run."""
    for path in sorted(
        font_manager.findSystemFonts(),
        key=lambda path: ("Sans" not in path, "Bold" in path, path),
    ):
        # That font is all boxes.
        if "lastresort" not in path.lower() and not _lacking(path, letters):
            try:
                font_manager.fontManager.addfont(path)
            except (NotImplementedError, RuntimeError):  # a bitmap font
                continue
            return font_manager.get_font(path).family_name
    return None


def legible(names: Iterable[Any]) -> list[str]:
    """The names, with a font for them put to use; or if none has them, numbers."""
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


def label_points(
    xy: Any,
    *,
    ax: Axes,
    names: Sequence[str],
    lines: Any = (),
    needed: int | None = None,
    bold: int = 0,
) -> None:
    """Name each point on the side where the name fits and covers the least.

    A name with no room beside its point stands farther off, on a thin line.

    Args:
        lines: pairs of points that the names should keep off, where they can.
        needed: how many of the first names must be shown; by default all. The others
            are left out where there is no room.
        bold: how many of the first names are bold.
    """
    figure: Any = ax.figure
    figure.draw_without_rendering()
    point_size, frame = figure.dpi / 72, ax.get_window_extent()
    xy = np.reshape(xy, (-1, 2))
    needed = len(xy) if needed is None else needed
    pixels, reach = ax.transData.transform(xy), 4 * point_size
    marks = [Bbox([point - reach, point + reach]) for point in pixels]
    paths = [Path(ax.transData.transform(line)) for line in lines]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    taken: list[Bbox] = []

    def clutter(box: Bbox, distance: int) -> tuple[int, ...]:
        outside = not (frame.contains(*box.min) and frame.contains(*box.max))
        over = box.count_overlaps(taken) + box.count_overlaps(marks[:needed]) + outside
        crossed = sum(path.intersects_bbox(box, filled=False) for path in paths)
        return over, distance, box.count_overlaps(marks[needed:]), crossed

    for at, (point, name) in enumerate(zip(xy, names)):
        text = ax.annotate(
            name, point, (0, 0), textcoords="offset points", size=8, parse_math=False
        )
        text.set(path_effects=halo, zorder=6, in_layout=False)
        text.set_fontweight("bold" if at < bold else "normal")
        size, options = text.get_window_extent().size, []
        for distance in _DISTANCES if at < needed else _DISTANCES[:1]:
            for side in np.array(_SIDES):
                offset = side * distance / np.hypot(*side)
                corner = pixels[at] + offset * point_size + (side - 1) * size / 2
                box = Bbox([corner, corner + size]).padded(point_size / 2)
                options.append((clutter(box, distance), side, offset, box))
        (over, distance, covered, _), side, offset, box = min(
            options, key=itemgetter(0)
        )
        if at >= needed and (over or covered):
            text.remove()
            continue
        text.xyann = offset
        text.set(
            ha=["center", "left", "right"][side[0]],
            va=["center", "bottom", "top"][side[1]],
        )
        if distance > _DISTANCES[0]:
            end = ax.transData.inverted().transform(pixels[at] + offset * point_size)
            ax.add_artist(Line2D(*np.transpose([point, end]), color="k", linewidth=0.5))
        taken.append(box)
