"""Files as GIS programs write them."""

import csv
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from locnb import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::locnb.InputWarning")


def geojson(kind, *shapes, code=None, properties=None):
    features = [
        {
            "type": "Feature",
            "properties": properties[at] if properties else {"name": f"p{at}"},
            "geometry": {"type": kind, "coordinates": shape},
        }
        for at, shape in enumerate(shapes)
    ]
    crs = code and {"properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    return json.dumps({"type": "FeatureCollection", "features": features, "crs": crs})


def projected(lon, lat, e=0.0):
    """Mercator's projection, on a globe of this eccentricity."""
    flattened = (
        (1 - e * np.sin(np.radians(lat))) / (1 + e * np.sin(np.radians(lat)))
    ) ** (e / 2)
    north = np.log(np.tan(np.radians(45 + lat / 2)) * flattened)
    return [float(6378137 * np.radians(lon)), float(6378137 * north)]


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


@pytest.mark.parametrize(("code", "e"), [(3857, 0), (102100, 0), (3395, 0.08181919)])
def test_mercator_becomes_degrees(saved, code, e):
    points = [[24.9, 60.2], [-70.7, -33.4]]
    file = saved(geojson("Point", *(projected(*at, e) for at in points), code=code))
    assert read.places(file)[["lon", "lat"]].to_numpy() == pytest.approx(
        np.array(points)
    )


def test_mercator_in_a_cell_and_in_a_frame(saved):
    x, y = projected(24.9, 60.2)

    class Frame(pd.DataFrame):  # as geopandas's
        @property
        def geometry(self):
            shape = {"type": "Point", "coordinates": (x, y)}
            shapes = pd.Series([SimpleNamespace(__geo_interface__=shape)], name="shape")
            shapes.crs = SimpleNamespace(is_geographic=False, to_epsg=lambda: 3857)
            return shapes

    frame = Frame({"name": ["a"], "shape": [None]})
    for source in (frame, saved(f"name,geom\na,SRID=3857;POINT({x} {y})")):
        assert read.places(source).iloc[0, 1:].tolist() == pytest.approx([60.2, 24.9])


@pytest.mark.parametrize(
    ("code", "point", "axis"),
    [
        (7844, [151.2, -33.9], "lat"),
        (6668, [139.7, 35.7], "lat"),
        (104199, [9.1, 48.2], "lat"),
        (3857, [9.1, 48.2], "lat"),
        (4547, [500000, 3120000], "x"),
        (25832, [500000, 5400000], "x"),
    ],
)
def test_degrees_and_metres_under_any_code(saved, code, point, axis):
    assert axis in read.places(saved(geojson("Point", point, code=code)))


def test_metres_under_no_code(saved):
    for content in (geojson("Point", [5e5, 54e5]), "id,WKT\na,POINT (500000 5400000)"):
        with pytest.warns(InputWarning, match="names no projection"):
            assert read.places(saved(content)).x[0] == 500000


@pytest.mark.parametrize("start", [b"SQLite format 3\0", b"\0\0\x27\x0a"])
def test_a_geopackage_or_a_shapefile_is_named(saved, start):
    with pytest.raises(InputError, match="Export it as GeoJSON"):
        read.places(saved(start + bytes(99)))


@pytest.mark.parametrize(
    ("polygons", "centroid"),
    [
        ([[[[0, 50], [0, 53], [3, 50], [0, 50]]]], [1, 51]),
        ([[box(0, 50, 2, 52), box(0, 50, 1, 51)]], [7 / 6, 50 + 7 / 6]),
        ([[box(0, 50, 3, 51)], [box(9, 50, 10, 51)[::-1]]], [3.5, 50.5]),
        ([[box(179, -17, 180, -16)], [box(-180, -17, -178, -16)]], [-179.5, -16.5]),
    ],
    ids=["triangle", "hole", "island", "date line"],
)
def test_a_polygon_stands_at_its_centroid(saved, polygons, centroid):
    text = str(polygons).translate(str.maketrans("[]", "()"))
    text = pd.Series(text).str.replace(r"\((-?\d+), (-?\d+)\)", r"\1 \2", regex=True)[0]
    for content in (
        geojson("MultiPolygon", polygons),
        f'id,WKT\na,"MULTIPOLYGON {text}"',
    ):
        found = read.places(saved(content))
        assert [found.lon[0], found.lat[0]] == pytest.approx(centroid)


def test_a_cell_may_hold_a_long_outline(saved):
    turns = np.linspace(0, 2 * np.pi, 9000)
    ring = ", ".join(f"{9 + np.cos(t):.7f} {48 + np.sin(t):.7f}" for t in turns)
    limit = csv.field_size_limit()
    found = read.places(saved(f'WKT,name,pop\n"POLYGON (({ring}))",Ash,5\n'))
    assert found.iloc[0, 1:].tolist() == pytest.approx([48, 9, 5])
    assert len(ring) > limit == csv.field_size_limit()


@pytest.mark.parametrize("kind", ["LineString", "MultiPoint"])
def test_pairs_need_no_geometry(saved, kind):
    pairs = [{"InputID": "a", "TargetID": b, "Distance": 5} for b in "NS"]
    file = saved(geojson(kind, *[[[1, 50], [2, 51]]] * 2, properties=pairs))
    assert read.matrix(file).to_dict() == {"N": {"a": 5}, "S": {"a": 5}}


def test_null_is_named(saved):
    rows = [{"name": "a", "demand": 5}, {"name": "b", "demand": None}]
    with pytest.raises(InputError, match="row 2, column 'demand': it is null"):
        read.places(saved(geojson("Point", [1, 50], [2, 51], properties=rows)))
