"""Whole matrices of distances."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from locnb._core import checks
from locnb._core.limits import MOST_PAIRS
from locnb._core.words import listing
from locnb.distances import _highways
from locnb.distances._geometry import EARTH_KM, arc, names, on_sphere, positions

_DETOUR = 1.3  # local roads, against the straight line
_FAR_KM = 50  # from a highway


def _coordinates(
    origins: pd.DataFrame, destinations: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray, bool]:
    pairs = np.broadcast_to(0, (len(origins), len(destinations)))
    checks.size(pairs, "The matrix", MOST_PAIRS, "origins", "destinations")
    return positions(origins, destinations)


def _labelled(values: np.ndarray, *tables: pd.DataFrame) -> pd.DataFrame:
    # A copy would be stored by columns, and the solvers would copy it back to rows.
    return pd.DataFrame(values, *map(names, tables), copy=False)


def straight(
    origins: pd.DataFrame, *, destinations: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Measure straight lines: great circles on the globe, or lines in the plane.

    Args:
        origins, destinations: tables of places, both with `lat` and `lon` or both with
            `x` and `y`. Without destinations, the origins are those too.

    Returns:
        Origins × destinations, in km or in the unit of x and y.

    Raises:
        InputError: if a coordinate is missing or not valid, or there are over 36
            million pairs.

    Examples:
        A degree along the equator is 111 km.

        >>> import pandas as pd
        >>> from locnb import distances
        >>> towns = pd.DataFrame({"name": ["Ash", "Elm"], "lat": 0, "lon": [30, 31]})
        >>> distances.straight(towns).loc["Ash"].round().to_dict()
        {'Ash': 0.0, 'Elm': 111.0}
    """
    destinations = origins if destinations is None else destinations
    a, b, on_globe = _coordinates(origins, destinations)
    if not on_globe:
        return _labelled(cdist(a, b), origins, destinations)
    return _labelled(arc(cdist(on_sphere(a), on_sphere(b))), origins, destinations)


def manhattan(
    origins: pd.DataFrame, *, destinations: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Measure north-south plus east-west distance, which suits a city's grid.

    Args:
        origins, destinations: tables of places, both with `lat` and `lon` or both with
            `x` and `y`. Without destinations, the origins are those too.

    Returns:
        Origins × destinations, in km or in the unit of x and y.

    Raises:
        InputError: if a coordinate is missing or not valid, or there are over 36
            million pairs.

    Examples:
        >>> import pandas as pd
        >>> from locnb import distances
        >>> towns = pd.DataFrame({"name": ["Ash", "Elm"], "x": [0, 3], "y": [0, 4]})
        >>> distances.manhattan(towns).loc["Ash"].to_dict()
        {'Ash': 0.0, 'Elm': 7.0}
    """
    destinations = origins if destinations is None else destinations
    a, b, on_globe = _coordinates(origins, destinations)
    apart = [abs(a[:, axis, None] - b[:, axis]) for axis in (0, 1)]
    if on_globe:
        eastward = np.minimum(apart[1], 360 - apart[1]) * np.cos(
            np.radians(a[:, 0, None] + b[:, 0]) / 2
        )
        apart = [EARTH_KM * np.radians(degrees) for degrees in (apart[0], eastward)]
    return _labelled(apart[0] + apart[1], origins, destinations)


def road(
    origins: pd.DataFrame, *, destinations: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Estimate distances by road.

    A trip runs to the nearest junction of scgraph's map of highways (© OpenStreetMap
    contributors), along them, and from the junction nearest its end. Those two legs, or
    a trip that is shorter than they are, count as 1.3 times the straight line. It needs
    the optional extra `road`.

    Args:
        origins, destinations: tables of places with `lat` and `lon`. Without
            destinations, the origins are those too.

    Returns:
        Origins × destinations in km, with inf where no highway joins two places. A
        place over 50 km from a highway draws a `locnb.InputWarning`.

    Raises:
        InputError: if the extra is not installed, a latitude or longitude is missing or
            not valid, or there are over 36 million pairs.

    Examples:
        How much further than the straight line is the road from Paris to Lyon?

        >>> import pandas as pd
        >>> from locnb import distances
        >>> towns = pd.DataFrame({"lat": [48.86, 45.76], "lon": [2.35, 4.84]})
        >>> detour = distances.road(towns) - distances.straight(towns)  # doctest: +SKIP
    """
    destinations = origins if destinations is None else destinations
    a, b, on_globe = _coordinates(origins, destinations)
    if not on_globe:
        raise checks.InputError("Road distances need lat and lon, not x and y.")
    junctions = KDTree(on_sphere(_highways.network()[1]))
    a, b = on_sphere(a), on_sphere(b)
    (off_a, starts), (off_b, ends) = junctions.query(a), junctions.query(b)
    direct, legs = arc(cdist(a, b)), arc(off_a)[:, None] + arc(off_b)
    reach = 2 * direct.max() + legs.max()
    km = _highways.shortest(starts, ends, reach) + _DETOUR * legs
    km = np.where(direct <= legs, np.minimum(km, _DETOUR * direct), km)
    table = _labelled(np.maximum(km, direct), origins, destinations)
    is_far = arc(np.append(off_a, off_b)) > _FAR_KM
    if far := tuple(dict.fromkeys(table.index.append(table.columns)[is_far])):
        checks.warn(
            f"These places are over {_FAR_KM} km from a mapped highway, so their road "
            f"distances are rough: {listing(far)}."
        )
    return table
