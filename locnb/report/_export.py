"""A plan as tables, and as files for a spreadsheet or a GIS."""

from __future__ import annotations

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

from locnb import p_median
from locnb._core import saving
from locnb._core.checks import InputError
from locnb._core.results import Result, described
from locnb.report._tables import excel_csv
from locnb.report._workbook import workbook


def _features(table: pd.DataFrame, role: str) -> list[dict[str, object]]:
    """The rows as GeoJSON points. It needs degrees, so places in a plane give none."""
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
    problem: p_median.Problem,
    result: Result,
    customers: pd.DataFrame,
    sites: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Describe a p-median's plan, customer by customer and site by site.

    Args:
        result: the outcome of solving `problem`.
        customers, sites: as `locnb.read.places` gives them, in the problem's order.

    Returns:
        A table of the customers, with each one's site, expected demand and cost per
        unit, and a table of the open sites, with their loads.

    Raises:
        InputError: the result has no plan.

    Examples:
        >>> import pandas as pd
        >>> from locnb import p_median, report
        >>> towns = pd.DataFrame({"name": ["York", "Hull"]})
        >>> problem = p_median.Problem([[0, 4], [4, 0]], demand=[1, 3], p=1)
        >>> result = p_median.solve(problem)
        >>> each, opened = report.plan_tables(problem, result, towns, towns)
        >>> each
          customer  site  expected demand  cost per unit
        0     York  Hull              1.0            4.0
        1     Hull  Hull              3.0            0.0
        >>> opened["expected load"].tolist()
        [4.0]
    """
    if result.plan is None:
        raise InputError(f"The result has no plan. {result.message}".strip())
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
    r"""Turn a plan's tables and its result into files to pass on. Nothing is written.

    Args:
        each, opened: the customers and the open sites, as `plan_tables` gives them.
        summary: rows for the workbook's first sheet, above those of the result.

    Returns:
        The contents of `plan.csv`, `plan.xlsx` and `result.json`, by file name, and of
        `plan.geojson` if the tables have the columns lat and lon.

    Examples:
        >>> import pandas as pd
        >>> from locnb import Plan, Result, report
        >>> result = Result("feasible", plan=Plan([1]), objective=4.0)
        >>> each = pd.DataFrame({"customer": ["York"], "site": ["Hull"]})
        >>> files = report.plan_files(result, each, each[["site"]])
        >>> list(files)
        ['plan.csv', 'plan.xlsx', 'result.json']
        >>> files["plan.csv"]
        b'customer,site\nYork,Hull\n'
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
