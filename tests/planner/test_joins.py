"""Customers, sites and costs are joined by what is in them."""

import io
import itertools
import re
from math import inf

import numpy as np
import pandas as pd
import pytest

from locnb import InputError, planner

pytestmark = pytest.mark.filterwarnings("ignore::locnb.InputWarning")
AB = "name,demand\nA,1\nB,2\n"
BY_ZONE = ",N,S\n1,1,9\n2,2,8\n3,9,1\n"


@pytest.fixture
def load(tmp_path):
    def loaded(customers, cost, sites=None, **options):
        tables = {"customers": customers, "cost": cost, "sites": sites}
        for name, table in tables.items():
            if isinstance(table, str):
                tables[name] = tmp_path / f"{name}.csv"
                tables[name].write_text(table)
        return planner.load(**tables, **options)

    return loaded


def costs(firm):
    return firm.lengths.tolist()


def advice(said):
    """The arguments of `load` that follow the one message with a command in it."""
    ((name, value),) = re.findall(r'-p (\w+_options) "(.*?)"', " ".join(said))
    return {name: value}


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


ZONES = "TAZ,demand\n3,900\n1,5\n2,7\n"
PLACES = {
    "an unknown header": ZONES,
    "no header": ZONES.replace("TAZ", ""),
    "a last column, and scenarios": "low,high,TAZ\n1,2,3\n2,3,1\n3,4,2\n",
    "beside a program's row numbers": "fid,TAZ,demand\n1,3,9\n2,1,5\n3,2,7\n",
    "with zeros, and a total": "ref,demand\n003,900\n001,5\n002,7\nTotal,912\n",
    "a frame": frame(ZONES),
    "a frame's index": frame(ZONES, index_col=0),
    "a frame's bare index": frame(ZONES, index_col=0).rename_axis(None),
}
WIDE = frame(BY_ZONE, index_col=0).rename_axis(index="TAZ", columns="clinic")
PAIRS = WIDE.stack().rename("drive").reset_index()
COSTS = {
    "a table": WIDE.to_csv(),
    "sites down": WIDE.T.to_csv(),
    "after row numbers": WIDE.reset_index().rename(columns={"TAZ": "zone"}).to_csv(),
    "a frame": WIDE,
    "a frame with its labels in a column": WIDE.reset_index(),
    "pairs": PAIRS.to_csv(index=False),
    "pairs in another order": PAIRS.iloc[:, ::-1].to_csv(),
    "pairs with ranks": PAIRS.assign(rank=[1, 2] * 3, OBJECTID=range(1, 7)),
}


@pytest.mark.parametrize(("places", "cost"), list(itertools.product(PLACES, COSTS)))
def test_the_key_is_the_column_that_has_the_labels(load, places, cost):
    for sites in (None, "Practice\nN\nS\n"):
        firm = load(PLACES[places], COSTS[cost], sites)
        assert [*map(int, firm.customers.name)] == [3, 1, 2]
        assert costs(firm) == [[9, 1], [1, 9], [2, 8]]


def test_names_are_shown_and_ids_are_kept(load):
    firm = load(
        "Store_ID,Store_Name,ZIP,demand\nC2,Elm,02134,7\nC1,Ash,90210,5\n",
        ",F2,F1\nC1,9,1\nC2,2,8\n",
        "ref,Name,lat,lon\nF1,North,51,1\nF2,South,50,1\n",
        fixed_open=["F2"],
        current=["North"],
    )
    assert firm.distance.to_dict("index") == {
        "Elm": {"North": 8, "South": 2},
        "Ash": {"North": 1, "South": 9},
    }
    ids = {"Store_ID": ["C2", "C1"], "ZIP": ["02134", "90210"]}
    assert firm.customer_ids.to_dict("list") == ids
    assert firm.site_ids.to_dict("list") == {"ref": ["F1", "F2"]}
    assert (firm.fixed_open, firm.current, firm.notes) == ((1,), (0,), ())
    assert firm.sites.lat.tolist() == [51, 50]


@pytest.mark.parametrize(
    ("customers", "options"),
    [
        ("x,y,demand\n0,0,5\n1,1,6\n2,2,7\n", {}),
        ("x,y,demand\n0,0,1\n1,1,2\n2,2,3\n", {}),
        ("x,y,jobs\n0,0,1\n1,1,2\n2,2,3\n", {"demand": "jobs"}),
        ("name,kind,demand\na,1,5\nb,1,6\nc,1,7\n", {}),
        (pd.DataFrame({"name": ["a", "b", "c"], "demand": 1}), {}),
    ],
)
def test_rows_are_never_joined_by_their_order_or_by_chance(load, customers, options):
    for cost in (BY_ZONE, PAIRS.set_axis(["from", "to", "km"], axis=1)):
        with pytest.raises(InputError, match="no column with the labels|has no row"):
            load(customers, cost, **options)


def test_the_advice_on_two_possible_keys_works(load):
    towns = "id,zone,demand\n1,3,5\n2,1,6\n3,2,7\n"
    firm = load(towns, BY_ZONE)
    assert costs(firm) == [[1, 9], [2, 8], [9, 1]]
    assert costs(load(towns, BY_ZONE, **advice(firm.notes))) == [[9, 1], [1, 9], [2, 8]]
    assert costs(load(towns, f"zone{BY_ZONE}")) == [[9, 1], [1, 9], [2, 8]]
    with pytest.raises(InputError, match="key could be the column 'old' or 'new'"):
        load("name,old,new,demand\na,1,3,5\nb,2,1,6\nc,3,2,7\n", BY_ZONE)


def test_places_may_share_a_zone(load):
    firm = load("name,zip,demand\na,2,1\nb,1,1\nc,2,1\nd,2,1\n", BY_ZONE)
    assert costs(firm) == [[2, 8], [1, 9], [2, 8], [2, 8]]


def test_site_1_need_not_be_customer_1(load):
    towns = "id,name,demand\n1,Ash,1\n2,Elm,1\n3,Oak,1\n"
    assert [*load(towns, ",1,2\n1,0,9\n2,9,0\n3,4,5\n").sites.name] == ["Ash", "Elm"]
    firm = load(towns, ",1,2\n1,7,9\n2,3,8\n3,9,1\n", current=["2"])
    assert ([*firm.sites.name], firm.current) == (["1", "2"], (1,))


def test_a_list_of_sites_with_no_header_loses_none(load):
    with pytest.raises(InputError, match="'N' is a place, and not a header"):
        load(AB, ",N,S,W\nA,1,2,3\nB,4,5,6\n", "N\nS\nW\n")


def table(corner):
    return f"{corner},A,B\nA,0,1\nB,100,0\n"


def pairs(header):
    return f"{header},cost\nA,B,1\nB,A,100\n"


@pytest.mark.parametrize(
    "cost",
    [
        *map(
            table, ["Warehouse", "Supply region", "From plant \\ To", "From/To market"]
        ),
        *map(pairs, ["plant,market", "Origin DC,Destination", "from,to_customer"]),
        ",Demand region\n" + table(""),
        ",A,B,Capacity\nA,0,1,9\nB,100,0,9\n",
        frame(table(""), index_col=0).rename_axis(columns="market"),
    ],
)
def test_the_headers_may_say_that_the_sites_are_down_the_side(load, cost):
    firm = load(AB, cost)
    assert costs(firm) == [[0, 100], [1, 0]]
    assert "For example, serving A from B costs 100." in firm.assumptions
    said = [note for note in firm.notes if "transpose" in note]
    assert costs(load(AB, cost, **advice(said))) == [[0, 1], [100, 0]]


@pytest.mark.parametrize("cost", [table(""), table("From\\To"), pairs("from,to")])
def test_a_direction_that_nothing_settles_is_announced(load, cost):
    firm = load(AB, cost)
    assert costs(firm) == [[0, 1], [100, 0]]
    assert "For example, serving B from A costs 100." in firm.assumptions
    assert costs(load(AB, cost, **advice(firm.notes))) == [[0, 100], [1, 0]]
    assert load(AB, cost, transpose=False).notes == ()


@pytest.mark.parametrize(
    "cost",
    [
        table("Customer"),
        table("km to depot"),
        table("").replace("100", "1"),
        pairs("customer,site"),
    ],
)
def test_a_direction_that_is_plain_or_does_not_matter_is_not(load, cost):
    firm = load(AB, cost)
    assert firm.notes == () and firm.lengths[0, 1] == 1


def test_customers_that_are_called_sites_do_not_turn_the_table(load):
    firm = load(AB.replace("name", "Site"), table("Site"))
    assert costs(firm) == [[0, 1], [100, 0]] and "nothing says" in firm.notes[0]


def test_transpose_against_the_labels_is_refused(load):
    with pytest.raises(InputError, match="only the other way round"):
        load(ZONES, BY_ZONE, transpose=True)


def test_the_advice_on_no_road_works(load):
    cost, sites = ",N,S\nA,5,9999\nB,9999,4\n", "name\nN\nS\n"
    followed = load(AB, cost, sites, **advice(load(AB, cost, sites).notes))
    assert (
        costs(followed) == costs(load(AB, cost, no_road=9999)) == [[5, inf], [inf, 4]]
    )


def test_a_site_with_no_rows_has_no_roads(load):
    firm = load(AB, "from,to,km\nA,7,5\nB,7,6\n", "id,name\n7,North\n8,Isle\n")
    assert np.isinf(firm.distance["Isle"]).all()
    assert "'8' (Isle)" in firm.notes[0]


def test_released_notebooks_have_a_parameter_for_each_rule():
    assert not {"transpose", "no_road", "key"} & planner.RULES.keys()


def test_a_customers_depot_is_not_its_key(load):
    towns = "name,depot,demand\nA,N,1\nB,S,1\nC,S,1\n"
    with pytest.raises(InputError, match="has no row for 'A'"):
        load(towns, BY_ZONE)


def test_a_stacked_frame_is_a_list_of_pairs(load):
    stacked = WIDE.stack().rename_axis([None, None]).to_frame("km")
    assert costs(load(ZONES, stacked)) == [[9, 1], [1, 9], [2, 8]]
