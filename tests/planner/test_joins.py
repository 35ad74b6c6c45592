"""Customers, sites and costs are joined by what is in them."""

import io
import itertools
import re
from math import inf

import numpy as np
import pandas as pd
import pytest

from locnb import InputError, InputWarning, planner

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


def test_a_word_that_heads_the_customers_too_does_not_hide_the_side(load):
    for sites in (None, "name\nA\nB\n"):
        firm = load(AB.replace("name", "Region"), table("Supply region"), sites)
        assert costs(firm) == [[0, 100], [1, 0]]


SKIM = ",1,2,3\n1,0,4,6\n2,4,0,5\n3,6,5,0\n"


@pytest.mark.parametrize("zones", [(3, 2), (3, 3)])
def test_sites_stand_in_their_zones_though_their_ids_are_zones_too(load, zones):
    sites = "id,name,TAZ\n1,N,{}\n2,S,{}\n".format(*zones)
    expected = frame(SKIM, index_col=0).loc[[3, 1, 2], [*map(str, zones)]]
    assert costs(load(ZONES, SKIM, sites)) == expected.to_numpy().tolist()


def test_ids_that_are_zones_by_chance_are_not_taken_in_silence(load):
    sites = "id,name,zone\n1,N,3\n2,S,3\n"
    firm = load(ZONES, SKIM, sites)
    assert costs(load(ZONES, SKIM, sites, **advice(firm.notes)))[0] == [0, 0]


def test_small_numbers_are_not_taken_for_ids_in_silence(load):
    with pytest.raises(InputError, match="has no row for 'a'"):
        load("name,priority,demand\na,1,5\nb,2,6\nc,1,7\n", BY_ZONE)
    towns = "name,docks,demand\na,2,5\nb,3,6\nc,1,7\n"
    said = load(towns, BY_ZONE).notes
    assert "may fit by chance" in said[0]
    assert "chance" not in " ".join(load(towns, BY_ZONE, **advice(said)).notes)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("060750479.10", "60750479.1"), ('"1,042"', "1042"), ("100000", "1e+05")],
)
def test_an_id_that_a_program_took_for_a_number(load, ours, theirs):
    firm = load(f"id,demand\n{ours},1\nb,2\n", f"from,to,km\nb,N,3\n{theirs},N,4\n")
    assert costs(firm) == [[4], [3]]


def test_ids_that_are_equal_only_as_numbers_stay_apart(load):
    firm = load("id,demand\n1.1,1\n1.10,2\n", "from,to,km\n1.10,N,3\n1.1,N,4\n")
    assert costs(firm) == [[4], [3]]


@pytest.mark.parametrize(("ours", "theirs"), [("Åre", "Are"), ("1042", "1.042")])
def test_a_label_spelt_another_way_is_not_a_place_without_roads(load, ours, theirs):
    towns = pd.DataFrame({"id": [ours, "b", "c"], "demand": 1})
    with pytest.raises(InputError, match=f"{theirs}|{ours}"):
        load(towns, f"from,to,km\n{theirs},N,4\nb,N,3\nc,N,2\n")


UNNAMED = WIDE.rename_axis(index=None, columns=None).stack()
FROM_PANDAS = {
    "a series": UNNAMED,
    "level_0, level_1 and 0": UNNAMED.reset_index(),
    "a saved series": UNNAMED.to_csv(),
    "a saved pivot table": PAIRS.pivot_table(index="TAZ", columns="clinic").to_csv(),
    "ids in the last column": WIDE.reset_index()[["N", "S", "TAZ"]].to_csv(index=False),
}


@pytest.mark.parametrize("cost", FROM_PANDAS)
def test_costs_as_pandas_leaves_them(load, cost):
    for towns in (frame(ZONES), frame(ZONES, index_col=0).demand):
        firm = load(towns, FROM_PANDAS[cost], pd.DataFrame({"name": ["N", "S"]}))
        assert costs(firm) == [[9, 1], [1, 9], [2, 8]]


def test_an_array_is_told_to_take_labels(load):
    with pytest.raises(InputError, match="cost is an array.*pd.DataFrame"):
        load(ZONES, WIDE.to_numpy())


def test_a_square_of_ids_without_its_index(load):
    firm = load(ZONES, frame(SKIM, index_col=0).to_csv(index=False))
    assert costs(firm) == [[0, 6, 5], [6, 0, 4], [5, 4, 0]]


def test_merged_origins_and_a_hidden_sheet(tmp_path):
    def book(state):
        with pd.ExcelWriter(tmp_path / "firm.xlsx") as file:
            towns = frame(ZONES).assign(lat=50.5, lon=[1.1, 1.2, 1.3])
            towns.to_excel(file, sheet_name="Customers", index=False)
            PAIRS.set_index(["TAZ", "clinic"]).to_excel(file, sheet_name="Costs")
            file.sheets["Costs"].sheet_state = state
        return planner.load(tmp_path / "firm.xlsx")

    assert costs(book("visible")) == [[9, 1], [1, 9], [2, 8]]
    assert "firm.xlsx: sheets not used: Costs (hidden)." in book("hidden").notes


def test_a_message_says_which_frame_it_means(load):
    with pytest.raises(InputError, match="^The DataFrame of sites, row 1"):
        load(frame(ZONES), WIDE, pd.DataFrame({"name": ["N", "S"], "capacity": -1}))


def test_customers_and_sites_must_share_a_coordinate_system(load):
    def points(code, north):
        rows = [f"p{k},SRID={code};POINT({k}00000 {north})" for k in (4, 5)]
        return "\n".join(["name,geom", *rows])

    towns = points(25832, 5_400_000)
    for sites in (points(27700, 250_000), points(3857, 5_400_000)):
        with pytest.raises(InputError, match="EPSG:25832. Export both in one"):
            load(towns, None, sites)
    firm = load(towns, None, points(32632, 5_400_000))  # all but the same grid
    assert costs(firm) == [[0, 1e5], [1e5, 0]]
    assert "read as one plane" in firm.notes[-1]
    assert firm.customer_ids.columns.empty


def test_the_advice_on_a_key_that_many_places_share_works(load):
    towns = "name,belt,demand\n" + "".join(f"p{k},{k % 2 + 1},1\n" for k in range(6))
    with pytest.raises(InputError), pytest.warns(InputWarning, match="key=") as said:
        load(towns, BY_ZONE)
    followed = load(towns, BY_ZONE, **advice([str(said[0].message)]))
    assert (
        costs(followed) == costs(load(towns, f"belt{BY_ZONE}")) == [[1, 9], [2, 8]] * 3
    )


def test_a_sorted_frame_keeps_its_index_as_its_key(load):
    towns = pd.DataFrame({"name": ["a", "b", "c"], "demand": [3, 1, 2]}, [1, 2, 3])
    firm = load(towns.sort_values("demand"), BY_ZONE)
    assert costs(firm) == [[2, 8], [9, 1], [1, 9]]
    assert "key=" not in " ".join(firm.notes)


FOUR = "name,x,y,demand\nA,0,0,1\nB,1,0,1\nC,2,0,900\nD,3,0,900\n"
TO_TWO = ",A,B\nA,0,1\nB,1,0\nC,2,1\nD,3,2\n"


def test_a_site_of_today_that_the_costs_lack_is_not_dropped_in_silence(load):
    with pytest.raises(InputError, match="no costs for today's site 'C'"):
        load(FOUR, TO_TWO, current=["A", "C"])
    firm = load(frame(FOUR).assign(current=["", "yes", "yes", ""]), TO_TWO)
    assert firm.current == (1,) and "today's site 'C'" in firm.notes[-1]


def test_candidates_are_drawn_from_the_sites_that_the_costs_have(load):
    firm = load(FOUR, TO_TWO, candidates=1)
    assert firm.is_sample and [*firm.sites.name] in (["A"], ["B"])
    assert not load(FOUR, TO_TWO, candidates=2).is_sample
    assert "candidates is not used" in load(ZONES, BY_ZONE, candidates=1).notes[-1]


def test_sites_that_are_only_partly_customers_need_a_table(load):
    with pytest.raises(InputError, match="some of its sites are customers, but not 'Z"):
        load(FOUR, TO_TWO.replace(",A,B", ",A,Z"))


def test_an_index_that_only_counts_the_rows_joins_with_a_warning(load):
    towns = pd.DataFrame({"name": ["a", "b"], "demand": 1})
    firm = load(towns, ",N,S\n1,2,8\n0,1,9\n")
    assert costs(firm) == [[1, 9], [2, 8]] and "only counts the rows" in firm.notes[0]


def test_the_labels_may_show_the_direction_of_a_list_that_fits_either_way(load):
    cost = "from,to,km\nA,A,0\nA,B,1\nA,C,2\nB,A,7\nB,B,0\nB,C,3\n"
    firm = load(AB + "C,3\n", cost, "name\nA\nB\n")
    assert costs(firm) == [[0, 7], [1, 0], [2, 3]]
    as_given = load(AB, cost, "name\nA\nB\nC\n")
    assert costs(as_given) == [[0, 1, 2], [7, 0, 3]] and as_given.notes == ()
