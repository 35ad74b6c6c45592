"""DataFrames, GeoDataFrames and GeoJSON as rows. Shapes become two columns."""

from __future__ import annotations

import json
import re

import numpy as np
import pandas as pd

from locnb._core.checks import InputError
from locnb.read import _shapes
from locnb.read._limits import MOST_CELLS, too_large
from locnb.read._rows import Gap, Rows, cell_of, filled
from locnb.read._vocabulary import means


def _with_points(
    table: pd.DataFrame,
    shapes: list[_shapes.Shape],
    code: int | None,
    on_globe: bool | None,
) -> pd.DataFrame:
    """The table with its shapes' positions, in place of any other coordinates."""
    points = [_shapes.point(shape) for shape in shapes]
    if not any(points):
        return table
    xy = np.array([point or [np.nan, np.nan] for point in points], float)
    if on_globe is None:
        on_globe = _shapes.are_degrees(xy, code)
    if _shapes.is_mercator(code) and not on_globe:
        xy, on_globe = _shapes.unprojected(xy, code), True
    cells = xy.astype(object)
    for row, shape in enumerate(shapes):
        if shape and shape.get("coordinates") and not points[row]:
            cells[row] = f"a {shape['type']}"
    kept = [not means(str(column), "lat", "lon", "x", "y") for column in table]
    grid = f"EPSG:{code}" if code else _shapes.NO_GRID
    axes = ["lon", "lat"] if on_globe else [f"x ({grid})", f"y ({grid})"]
    return table.loc[:, kept].assign(**dict(zip(axes, cells.T)))


def has_bare_index(table: pd.DataFrame) -> bool:
    """Whether a table's index is unnamed whole numbers, as pandas's default is."""
    return not any(table.index.names) and pd.api.types.is_integer_dtype(table.index)


def frame_rows(table: pd.DataFrame, name: str) -> Rows:
    """A DataFrame's rows, counted from 1. Its index is a column, unless it is bare."""
    if table.size > MOST_CELLS:
        raise too_large(name)
    shapes = (
        table.geometry if hasattr(type(table), "geometry") else table.get("geometry")
    )
    if shapes is not None and any(hasattr(s, "__geo_interface__") for s in shapes):
        crs = getattr(shapes, "crs", None)
        found = [getattr(shape, "__geo_interface__", None) for shape in shapes]
        code = getattr(crs, "to_epsg", lambda: None)()
        table = pd.DataFrame(table).drop(columns=shapes.name)
        table = _with_points(table, found, code, getattr(crs, "is_geographic", None))
    if not has_bare_index(table):
        names = [level or "" for level in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    levels = [table.columns.get_level_values(at) for at in range(table.columns.nlevels)]
    header = [
        [re.sub(r"^Unnamed: \d+.*", "", str(cell)) for cell in row] for row in levels
    ]
    rows = (
        [*map(cell_of, row)]
        for row in [*header, *table.itertuples(index=False, name=None)]
    )
    return filled(enumerate(rows, start=1 - len(header)), name)


def geojson_rows(text: str, name: str) -> tuple[Rows, list[Gap]]:
    """A row for each feature, and where a property is null."""
    try:
        whole = json.loads(text)
        features = [whole] if whole["type"] == "Feature" else whole["features"]
        records = [dict(feature.get("properties") or {}) for feature in features]
        if len(records) * len({key for row in records for key in row}) > MOST_CELLS:
            raise too_large(name)
        table = pd.DataFrame(records, range(len(records)), dtype=object)
        if "id" not in table and all("id" in feature for feature in features):
            table["id"] = [feature["id"] for feature in features]
        # The standard has only degrees, but GIS programs still name a projection.
        named = re.findall(r"\b\d{4,6}\b", json.dumps(whole.get("crs")))
        shapes = [feature.get("geometry") for feature in features]
        table = _with_points(table, shapes, int(named[-1]) if named else None, None)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: the JSON is damaged.") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(
            f"{name} is JSON, but not a GeoJSON FeatureCollection."
        ) from None
    nulls = [
        Gap(range(row, row + 1), range(at, at + 1), "null")
        for row, record in enumerate(records, start=1)
        for at, header in enumerate(table)
        if record.get(header, "") is None
    ]
    return frame_rows(table, name), nulls
