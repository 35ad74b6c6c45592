"""Places as arrays, and the globe."""

from __future__ import annotations

import numpy as np
import pandas as pd

from locnb._core import checks

EARTH_KM = 6371.0088


def positions(*tables: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, bool]:
    """Two tables' coordinates, and whether those are latitudes and longitudes."""
    for axes in (["lat", "lon"], ["x", "y"]):
        if all({*axes} <= {*getattr(table, "columns", ())} for table in tables):
            a, b = (checks.array(t[axes], "places", signed=True) for t in tables)
            if axes[0] == "lat" and max(abs(a[:, 0]).max(), abs(b[:, 0]).max()) > 90:
                raise checks.InputError(
                    "A latitude is outside -90 to 90. Are lat and lon swapped?"
                )
            return a, b, axes[0] == "lat"
    raise checks.InputError(
        "Both sets of places need the columns lat and lon, or both x and y."
    )


def names(table: pd.DataFrame) -> pd.Index:
    return pd.Index(table.get("name", table.index))


def on_sphere(degrees: np.ndarray) -> np.ndarray:
    """Latitudes and longitudes as points on a sphere of radius 1."""
    lat, lon = np.radians(degrees).T
    return np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )


def arc(chord: np.ndarray) -> np.ndarray:
    """The km along the globe between points that are this far apart `on_sphere`."""
    return 2 * EARTH_KM * np.arcsin(np.minimum(chord / 2, 1))
