"""Where a GIS shape stands, and what its coordinates measure."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeGuard

import numpy as np

Shape: TypeAlias = Mapping[str, Any] | None  # a GeoJSON geometry
#: For each code of a Mercator projection, the eccentricity of its globe.
_MERCATOR = dict.fromkeys([3857, 3785, 900913, 102100, 102113], 0.0)
_MERCATOR[3395] = 0.0818191908426
NO_GRID = "unknown projection"
_RADIUS = 6_378_137
_OUTLINE = re.compile(r"(?:SRID=\d+;)?(MULTI)?POLYGON ?Z?M? ?(\(.*\))", re.IGNORECASE)


def _centroid(polygons: list[list[list[list[float]]]]) -> list[float]:
    """The centroid of the polygons' area. Rings after a polygon's first are holes."""
    rings = [np.array(ring, float)[:, :2] for polygon in polygons for ring in polygon]
    signs = [-1 if at else 1 for polygon in polygons for at in range(len(polygon))]
    corners = np.concatenate(rings)
    east = abs(corners[:, 0])
    on_date_line = 90 < east.min() <= east.max() <= 180 < np.ptp(corners[:, 0])
    for ring in rings if on_date_line else ():
        ring[:, 0] %= 360
    start, area, moment = rings[0][0], 0.0, np.zeros(2)
    for ring, sign in zip(rings, signs):
        here, then = ring - start, np.roll(ring, -1, axis=0) - start
        triangles = here[:, 0] * then[:, 1] - here[:, 1] * then[:, 0]
        triangles *= sign * np.sign(triangles.sum())
        area, moment = area + triangles.sum(), moment + triangles @ (here + then) / 3
    x, y = start + moment / area if area else rings[0].mean(axis=0)
    return [float(x - 360 * (on_date_line and x > 180)), float(y)]


def point(shape: Shape) -> list[float] | None:
    """The x and y of a GeoJSON point, or of a polygon's centroid. A line has none."""
    kind, at = (shape["type"], shape.get("coordinates")) if shape else (None, None)
    if not at:
        return None
    if kind in ("Polygon", "MultiPolygon"):
        return _centroid([at] if kind == "Polygon" else at)
    if kind == "MultiPoint" and len(at) == 1:
        kind, at = "Point", at[0]
    return [at[0], at[1]] if kind == "Point" else None


def outline(text: str) -> list[float] | None:
    """The centroid of POLYGON ((x y, ...)) or of a MULTIPOLYGON."""
    if not (found := _OUTLINE.fullmatch(text)):
        return None
    corners = re.sub(r"([-\d.][^\s(),]*) ([^\s(),]+)[^(),]*", r'["\1","\2"]', found[2])
    try:
        rings = json.loads(corners.replace("(", "[").replace(")", "]"))
        return _centroid(rings if found[1] else [rings])
    except (ValueError, IndexError, TypeError, RecursionError):
        return None


def is_mercator(code: int | None) -> TypeGuard[int]:
    return code in _MERCATOR


def are_degrees(xy: np.ndarray, code: int | None) -> bool:
    """Whether most numbers are small, and the EPSG code is not of a projection."""
    is_projection = code and (2000 <= code < 3780 or 20100 <= code < 33000)
    sizes = abs(xy[np.isfinite(xy)])
    return not is_projection and bool(np.mean(sizes <= 360) > 0.5 if sizes.size else 1)


def unprojected(xy: np.ndarray, code: int) -> np.ndarray:
    """Longitudes and latitudes from Mercator's metres, which stretch with latitude."""
    (east, north), eccentricity = xy.T / _RADIUS, _MERCATOR[code]
    sine = np.tanh(north)
    for _ in range(8):
        sine = np.tanh(north + eccentricity * np.arctanh(eccentricity * sine))
    return np.degrees(np.column_stack([east, np.arcsin(sine)]))
