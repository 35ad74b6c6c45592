"""Where the places are: which columns say so, and whether that can be right."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from locnb._core.checks import InputError
from locnb.read import _shapes
from locnb.read._cells import angle, as_text, is_blank, is_number, number, pair, wkt
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import has_column, means, words

Given = Mapping[str, str | None]  # the columns that the user named, by axis
Axes = tuple[str, str]
GLOBE, PLANE = ("lat", "lon"), ("x", "y")


def _possible(given: Given) -> list[Axes]:
    """The pairs of axes that the user's choice of columns allows."""
    if given["x"] or given["y"]:
        return [PLANE]
    return [GLOBE] if given["lat"] or given["lon"] else [GLOBE, PLANE]


def axes_in(header: list[str], given: Given) -> Axes | None:
    """The pair of axes for which a row has headers, if any."""
    for axes in _possible(given):
        if all(has_column(header, given[axis], axis) for axis in axes):
            return axes
    return None


def _holds_points(sheet: Sheet, column: int) -> bool:
    cells = sheet.sample(column)[:9]
    if means(sheet.header[column], "point", "lat"):
        return any(wkt(cell) or pair(cell) for cell in cells)
    return any(wkt(c) or (pair(c) and as_text(c).count(".") == 2) for c in cells)


def columns(sheet: Sheet, given: Given) -> tuple[Axes, list[int]]:
    """The axes, and their two columns; or one, if it holds both; or none."""
    axes = axes_in(sheet.header, given) or _possible(given)[0]
    found = {sheet.find(axis, given[axis]): axis for axis in axes}
    if None not in found:
        return axes, [at for at in found if at is not None]
    points = [at for at in range(len(sheet.header)) if _holds_points(sheet, at)]
    named = [at for at, axis in found.items() if given[axis] and at in points]
    exact = [at for at in points if "POLYGON" not in as_text(sheet.sample(at)[0])]
    column = sheet.only(named or exact or points, "lat")
    return axes, [] if column is None else [column]


def _split(sheet: Sheet, column: int, axes: Axes) -> tuple[Axes, list[int]]:
    """Make two new columns from one of points."""
    header, cells = sheet.header[column], sheet.cells(column)
    points = [wkt(cell) or pair(cell) for cell in cells]
    if None in points:
        row = points.index(None)
        shown = repr(as_text(cells[row])[:40]) if cells[row] else "blank"
        raise sheet.error(row, column, f"it is {shown}; expected one point.")
    halves = np.array(points, dtype=object)
    order = re.findall("lat|lon|lng", words(header))
    if wkt(cells[0]):
        lat_first = False
        is_projected = any(abs(number(x, ".")) > 360 for x in halves.ravel())
        srid = re.match(r"SRID=(\d+)", as_text(cells[0]))
        if is_projected and srid and _shapes.is_mercator(int(srid[1])):
            metres = np.array([[number(x, ".") for x in half] for half in halves])
            halves = _shapes.unprojected(metres, int(srid[1])).astype(object)
        elif is_projected:
            axes = PLANE
            header += f" (EPSG:{srid[1]})" if srid else f" ({_shapes.NO_GRID})"
    elif len(order) == 2:
        lat_first = order[0] == "lat"
    else:
        letter = (angle(halves[0, 0]) or (0, ""))[1]
        lat_first = letter not in ("E", "W")
        if not letter and axes == GLOBE:
            sheet.warn(
                f"the column {header!r} was read as latitude and then longitude. For "
                "the other order, call it 'lon, lat'."
            )
    new = [len(sheet.header), len(sheet.header) + 1]
    sheet.header = [*sheet.header, header, header]
    for row, point in enumerate(halves):
        sheet.put(row, new[0], point[0])
        sheet.put(row, new[1], point[1])
    return axes, new if lat_first or axes == PLANE else new[::-1]


def prepare(sheet: Sheet, axes: Axes, position: list[int]) -> tuple[Axes, list[int]]:
    """The axes and their two columns, with any compass points turned into signs."""
    if len(position) == 1:
        axes, position = _split(sheet, position[0], axes)
    for column, letters in zip(position, ["NS", "EW"]) if axes == GLOBE else ():
        for row, cell in enumerate(sheet.cells(column)):
            if not (is_number(cell) or is_blank(cell)) and (found := angle(cell)):
                if found[1] not in letters:
                    problem = f"{cell!r} has the other axis's compass point."
                    raise sheet.error(row, column, f"{problem} The two look swapped.")
                sheet.put(row, column, found[0])
    return axes, position


def _flip_south_and_west(
    sheet: Sheet, position: list[int], degrees: np.ndarray
) -> None:
    """Change the signs under a header such as "Longitude (W)", in place."""
    for axis, (way, other) in enumerate([("south", "north"), ("west", "east")]):
        header = sheet.header[position[axis]]
        said = set(words(header).split())
        if (
            said & {way, way[0]}
            and not said & {other, other[0]}
            and degrees[:, axis].max() > 0
        ):
            degrees[:, axis] *= -1
            sheet.warn(
                f"the column {header!r} was read as degrees {way}, so its signs were "
                f"changed. If that is wrong, call it {GLOBE[axis]!r}."
            )


def check_globe(sheet: Sheet, position: list[int], degrees: np.ndarray) -> None:
    """Refuse impossible, swapped and failed positions. It may change their signs."""
    _flip_south_and_west(sheet, position, degrees)
    swapped = (abs(degrees[:, 1]) <= 90) & (abs(degrees[:, 0]) <= 180)
    for row, axis in np.argwhere(abs(degrees) > (90, 180))[:1]:
        what, most = [("latitude", 90), ("longitude", 180)][axis]
        hint = "For plane coordinates, call the columns x and y, or pass x= and y=."
        if swapped[row]:
            hint = "Latitude and longitude look swapped."
        problem = f"{degrees[row, axis]:g} is no {what} (-{most} to {most}). {hint}"
        raise sheet.error(row, position[axis], problem)
    null = ~degrees.any(axis=1)
    others = degrees[~null]
    if null.any() and (others % 1).any() and abs(others).max(axis=1).min() > 2:
        raise sheet.error(
            int(null.argmax()),
            position[0],
            f"0, 0 is in the Atlantic, where a failed geocode lands ({null.sum()} in "
            "all). Correct the position, or delete the row.",
        )
    # A row that is valid either way is swapped if it is an outlier only as it stands.
    middle = np.median(degrees, axis=0)
    away = abs(degrees - middle).max(axis=1)
    back, usual = abs(degrees[:, ::-1] - middle).max(axis=1), np.quantile(away, 0.75)
    outliers = (away > 10 + 10 * usual) & (back <= 2 * usual)
    if outliers.any() and len(degrees) > 4:
        problem = (
            "latitude and longitude look swapped, since that puts it among the others."
        )
        raise sheet.error(int(outliers.argmax()), position[0], problem)


def grid(sheet: Sheet, position: list[int]) -> str | None:
    """The EPSG code of a plane, which a shape leaves in its columns' headers."""
    found = re.search(r"EPSG:\d+", sheet.header[position[0]])
    return found[0] if found else None


def check_plane(sheet: Sheet, position: list[int], xy: np.ndarray) -> None:
    """Warn if plane coordinates look like degrees, or may be Web Mercator.

    Degrees are small, not round, and either precise or clustered away from 0.
    """
    # Nearer the equator, Mercator stretches distances by under 5%.
    if _shapes.NO_GRID in sheet.header[position[0]] and abs(xy[:, 1]).max() > 2e6:
        sheet.warn(
            "it names no projection, and its numbers are not degrees. They were read "
            "as a plane. If they are Web Mercator, export it again as EPSG:4326."
        )
    low, high = sorted(abs(xy).max(axis=0))
    precise = np.mean(abs(xy - xy.round(3)) > 1e-9) > 0.5 and high > 1
    others = xy[xy.any(axis=1)]  # but for failed geocodes
    clustered = len(others) and (abs(others).min(axis=0) > np.ptp(others, axis=0)).any()
    if (
        low <= 90
        and high <= 180
        and (precise or (clustered and np.mean(xy % 1 > 0) > 0.5))
    ):
        x, y = (sheet.header[at] for at in position)
        lon, lat = (x, y) if abs(xy[:, 1]).max() <= 90 else (y, x)
        sheet.warn(
            f"{x!r} and {y!r} were read as plane coordinates, but look like degrees, "
            "which would distort every distance. If they are, call them lon and lat, "
            f"or pass lon={lon!r} and lat={lat!r}."
        )


def missing(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.name} has no coordinates. Name them with lat= and lon=, or x= and y=, "
        f"or call the columns so. {sheet.header_hint}"
    )
