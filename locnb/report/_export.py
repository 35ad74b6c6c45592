"""A plan as files to pass on."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locnb import p_median
from locnb._core import saving
from locnb._core.results import Result, described
from locnb.report._tables import excel_csv
from locnb.report._workbook import workbook


def _features(table: pd.DataFrame, role: str) -> list[dict[str, Any]]:
    """GeoJSON holds degrees only, so places in a plane give none."""
    plain = table.astype(object).mask(table.isna() | table.isin([np.inf]), None)
    return [
        {
            "type": "Feature",
            "geometry": {
                "type": "Point",
                "coordinates": [row.pop("lon"), row.pop("lat")],
            },
            "properties": {"role": role, **row},
        }
        for row in (plain.to_dict("records") if "lat" in table else ())
    ]


def _located(places: pd.DataFrame, role: str) -> pd.DataFrame:
    axes = ["lat", "lon"] if "lat" in places else ["x", "y"]
    table = places[["name", *(axis for axis in axes if axis in places)]]
    return table.reset_index(drop=True).rename(columns={"name": role})


def plan_tables(
    problem: p_median.Problem, result: Any, customers: pd.DataFrame, sites: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each customer, and a row for each open site."""
    served, is_open = np.array(result.plan.assignment), list(result.plan.open)
    each = _located(customers, "customer")
    each.insert(1, "site", sites["name"].to_numpy()[served])
    each["expected demand"] = problem.probabilities @ problem.demand
    each["cost per unit"] = problem.cost[np.arange(len(served)), served]
    loads = np.column_stack([problem.demand[:, served == j].sum(1) for j in is_open])
    opened = _located(sites.iloc[is_open], "site")
    opened["already open"] = np.isin(is_open, problem.fixed_open)
    opened["customers"] = [int((served == site).sum()) for site in is_open]
    opened["expected load"] = problem.probabilities @ loads
    opened["least load"], opened["greatest load"] = loads.min(axis=0), loads.max(axis=0)
    return each, opened


def plan_files(
    result: Result,
    each: pd.DataFrame,
    opened: pd.DataFrame,
    *,
    summary: Mapping[str, object] | None = None,
) -> dict[str, bytes]:
    """The tables as CSV, xlsx and GeoJSON, and the result as JSON, by file name.

    The workbook opens with the rows of `summary`, and then the result's. There is no
    GeoJSON without latitudes and longitudes.
    """
    rows = {**(summary or {}), **described(result)}
    first = pd.DataFrame(rows.items(), columns=["item", "value"])
    files = {
        "plan.csv": excel_csv(each),
        "plan.xlsx": workbook({"summary": first, "customers": each, "sites": opened}),
        "result.json": saving.dumps(result),
    }
    if features := _features(opened, "site") + _features(each, "customer"):
        collection = {"type": "FeatureCollection", "features": features}
        files["plan.geojson"] = json.dumps(collection, ensure_ascii=False).encode()
    return files
