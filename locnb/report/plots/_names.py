"""Users' names on figures: in a font that has their letters, never as maths, and clear of each other."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager, patheffects, rcParams
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return letters
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


@functools.cache
def _family_with(letters: frozenset[str]) -> str | None:
    """Matplotlib's own list of fonts misses those installed after its first run, so ask the system."""
    for path in sorted(
        font_manager.findSystemFonts(), key=lambda path: ("Sans" not in path, "Bold" in path, path)
    ):
        if "lastresort" not in path.lower() and not _lacking(path, letters):  # that font is all boxes
            try:
                font_manager.fontManager.addfont(path)
            except (NotImplementedError, RuntimeError):  # a bitmap font
                continue
            return font_manager.get_font(path).family_name
    return None


def legible(names: Iterable[Any]) -> list[str]:
    """The names, once a font for them is in use; or the numbers from 1, if no installed font has them."""
    texts = [str(name) for name in names]
    missing = frozenset("".join(texts))
    for family in rcParams["font.family"]:
        missing = _lacking(font_manager.findfont(font_manager.FontProperties(family=[family])), missing)
    if missing:
        if (found := _family_with(missing)) is None:
            return [str(number) for number in range(1, len(texts) + 1)]
        rcParams["font.family"] = [*rcParams["font.family"], found]
    return texts


def label_points(ax: Axes, xy: np.ndarray, names: Sequence[str]) -> None:
    """Put each name on the side of its point where it covers the least."""
    figure: Any = ax.figure
    figure.draw_without_rendering()
    reach = 5 * figure.dpi / 72
    taken = [Bbox([point - reach, point + reach]) for point in ax.transData.transform(xy)]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for point, name in zip(xy, names):
        text = ax.annotate(name, point, (0, 0), textcoords="offset points", size=8, parse_math=False)
        text.set(path_effects=halo, zorder=6)

        def put(side: tuple[int, int], text: Any = text) -> Bbox:
            text.xyann = 7 * side[0], 7 * side[1]
            text.set(ha=["center", "left", "right"][side[0]], va=["center", "bottom", "top"][side[1]])
            return text.get_window_extent()

        taken.append(put(min(_SIDES, key=lambda side: put(side).count_overlaps(taken))))
