"""What the report and the files say, on cases that can be checked by hand."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from locnb import InputError, planner, read
from locnb.planner import _map
from locnb.planner._items import Picture, Table
from locnb.planner._present import SECTIONS

pytestmark = pytest.mark.filterwarnings("ignore::locnb.InputWarning")

WARDS = pd.DataFrame({"name": list("abc"), "demand": [80, 15, 5]})
CLINICS = pd.DataFrame({"name": ["X", "Y"], "lat": [52.1, 52.4], "lon": [4.2, 4.9]})


def clinics(seconds=((100, 900), (200, 800), (700, 300)), sites=CLINICS, **options):
    cost = pd.DataFrame(seconds, WARDS.name, CLINICS.name)
    return planner.load(WARDS, sites=sites, cost=cost, **options)


def items(decision, part, kind):
    return [item for item in SECTIONS[part][1](decision) if isinstance(item, kind)]


def sheets(files):
    book = io.BytesIO(files["plan.xlsx"])
    return pd.read_excel(book, sheet_name=None, engine="calamine")


def test_without_money_the_mean_trip_leads_and_a_binding_p_is_named():
    decision = planner.decide(clinics(current=["Y"]), p=1, units="seconds")
    assert decision.headline[1] == (
        "The mean trip is 145 seconds, a saving of 710 seconds (83.0%) on today's 855 "
        "seconds. 90% of demand travels 200 seconds or less."
    )
    assert "p = 1" in decision.headline[3] and "125 seconds" in decision.headline[3]
    page = planner.files(decision)["report.html"].decode()
    assert "expected cost" not in page and "total travel (demand × seconds)" in page


@pytest.mark.parametrize(("currency", "said"), [("£", "£14,500"), ("kr", "14,500 kr")])
def test_money_has_its_currency(currency, said):
    decision = planner.decide(clinics(), p=1, currency=currency)
    assert decision.headline[1] == f"The expected cost is {said}."


def test_kilometres_cannot_be_renamed():
    with pytest.raises(InputError, match="are in km"):
        planner.decide(planner.load(CLINICS), p=1, units="miles")


def test_a_site_saves_in_the_objectives_own_terms():
    longest = planner.decide(clinics(), p=1, objective="longest")
    assert longest.by_count["saved by this site"][2] == 700 - 300
    assert longest.next_best.loss.tolist() == [900 - 700]
    covering = planner.decide(clinics(), p=1, objective="coverage", radius=300)
    assert covering.by_count["saved by this site"][2] == pytest.approx(0.05)


def test_a_customer_with_no_road_is_listed_and_has_no_site():
    firm = clinics([(5, 50), (6, 50), (np.inf, 4)])
    decision = planner.decide(firm, p=1, objective="coverage", radius=10)
    assert decision.result.objective == 5 and decision.plan.assignment is None
    assert "No open site has a road to c." in repr(decision)
    table = sheets(planner.files(decision))["customers"]
    assert table.site.fillna("").tolist() == ["X", "X", ""]


def test_the_sites_are_drawn_when_only_they_have_positions():
    (picture,) = items(planner.decide(clinics(), p=1), "map", Picture)
    marks = {
        x.get_marker(): x.get_xydata().tolist()
        for x in picture.draw(False).axes[0].lines
    }
    assert marks == {"s": [[4.2, 52.1]], "x": [[4.9, 52.4]]}


def test_a_general_rise_names_the_site_that_overflows():
    firm = clinics(sites=CLINICS.assign(capacity=[100, 50]), spread=0.4)
    decision = planner.decide(firm, p=2)
    rises = decision.growth.loc[0:]
    assert rises.index.tolist() == [0, 0.1, 0.25, 0.4]
    assert rises["load over capacity"].tolist() == pytest.approx([0, 4.5, 18.75, 33])
    assert rises["sites over capacity"].tolist() == ["", "X", "X", "X"]
    said = " ".join(items(decision, "risk", str))
    assert "each customer varies alone" in said and "X, beyond a rise of 5.26%" in said


def test_the_tables_map_and_files_show_a_split_customers_shares():
    towns = pd.DataFrame(
        {"name": ["a", "b"], "lat": [52.1, 52.4], "lon": [4.3, 4.8], "demand": [80, 10]}
    )
    firm = planner.load(towns, sites=CLINICS.assign(capacity=60))
    decision = planner.decide(firm, p=2, split=True, unit_cost=0.2)
    files = planner.files(decision)
    table = sheets(files)["customers"]
    assert table.share.tolist() == pytest.approx([0.75, 0.25, 1])
    total = table["expected demand"] @ table["cost per unit"]
    assert total == pytest.approx(decision.result.objective)
    assert "X 75.0%, Y 25.0%" in files["report.html"].decode()
    points = [
        (x["properties"].get("share", "site"), *x["geometry"]["coordinates"])
        for x in json.loads(files["plan.geojson"])["features"]
    ]
    # GeoJSON puts longitude first.
    assert points[:2] == [("site", 4.2, 52.1), ("site", 4.9, 52.4)]
    assert np.allclose(
        points[2:], [(0.75, 4.3, 52.1), (0.25, 4.3, 52.1), (1, 4.8, 52.4)]
    )
    (ax,) = _map.draw(firm, decision._accounts["this plan"]).axes
    (lines,) = [x for x in ax.collections if "split" in x.get_label()]
    assert [line[1].tolist() for line in lines.get_segments()] == [
        [4.2, 52.1],
        [4.9, 52.4],
    ]
    assert lines.get_linewidths()[0] > lines.get_linewidths()[1]


def test_the_users_ids_and_any_name_reach_the_workbook():
    names = ["A\ufffeB", "Depot_x0041_1"]
    towns = CLINICS.assign(name=names, id=["007", "008"], demand=[1, 2])
    files = planner.files(
        planner.decide(planner.load(towns, sites=CLINICS.assign(id=["K1", "K2"])), p=2)
    )
    pd.read_excel(io.BytesIO(files["plan.xlsx"]), engine="openpyxl")
    book = pd.read_excel(
        io.BytesIO(files["plan.xlsx"]), None, engine="calamine", dtype=str
    )
    assert book["customers"].iloc[1][["customer", "id", "site id"]].tolist() == [
        names[1],
        "008",
        "K2",
    ]
    assert book["sites"]["id"].tolist() == ["K1", "K2"]


@pytest.mark.parametrize("unit_cost", [0.2, 0.0000377])
def test_rounded_figures_add_up(unit_cost):
    template = read.shipped("07_your_own_data/firm.xlsx")
    sites = read.sites(template, sheet="Sites").drop(columns="capacity")
    sites["fixed_cost"] *= unit_cost * np.pi
    decision = planner.decide(
        planner.load(template, sites=sites), p=None, unit_cost=unit_cost
    )

    def shown(part):
        table = items(decision, part, Table)[0].shown
        cells = table.set_index(table.columns[0]).replace(",", "", regex=True)
        return cells.apply(pd.to_numeric, errors="coerce")

    summary, sizes = shown("decision").T, shown("number")
    ours, today = total = summary["expected cost"].tolist()
    assert (summary["travel cost"] + summary["fixed costs"]).tolist() == pytest.approx(
        total, rel=1e-12
    )
    saving = re.search(r"saving of ([\d,.]+)", decision.headline[1])[1]
    assert float(saving.replace(",", "")) == pytest.approx(today - ours, rel=1e-12)
    assert shown("loads")["fixed cost"].sum() == pytest.approx(
        summary["fixed costs"].iloc[0], rel=1e-12
    )
    saved = -sizes["expected cost"].diff()
    assert np.allclose(saved, sizes["saved by this site"], rtol=1e-9, equal_nan=True)
    losses = shown("next best")
    assert np.allclose(losses["expected cost"] - ours, losses["change"], rtol=1e-9)


def test_a_plan_that_looks_nearer_by_leaving_customers_out_says_so():
    firm = clinics(((100, np.inf), (200, np.inf), (700, 50)))
    decision = planner.decide(firm, p=1, objective="coverage", radius=250)
    (table,) = items(decision, "next best", Table)
    assert table.shown["change in mean trip"].tolist() == ["-95.0"]
    assert table.shown["customers with no site"].tolist() == ["2"]
    assert any("can look cheaper" in x for x in items(decision, "next best", str))
    assert "customers with no site" not in decision.by_count


def test_money_is_not_written_with_one_decimal():
    decision = planner.decide(clinics(), p=1, currency="£", unit_cost=0.0101)
    assert decision.headline[1] == "The expected cost is £146.45."
    decision = planner.decide(clinics(), p=1, currency="£", unit_cost=0.2)
    assert any(x.endswith("costs £0.20.") for x in decision.assumptions)


def test_sites_that_cannot_hold_todays_demand_are_not_said_to_be_at_their_best():
    firm = clinics(sites=CLINICS.assign(capacity=[200, 90]), current=["Y"])
    decision = planner.decide(firm, p=2)
    assert "overload Y" in decision.headline[-1]
    assert "no other assignment keeps to the rules" in decision.headline[-1]
    assert "each customer at the nearest" in decision.assumptions[-1]


def test_rounding_does_not_change_a_capacity():
    decision = planner.decide(clinics(sites=CLINICS.assign(capacity=100.5)), p=1)
    (table,) = items(decision, "loads", Table)
    assert table.shown.capacity.tolist() == ["100.5"]
