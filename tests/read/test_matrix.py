import io
from math import inf

import numpy as np
import pandas as pd
import pytest
from workbooks import workbook

from locnb import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::locnb.InputWarning")
TOWNS, KM = ["Ash", "Elm", "Oak"], [[0, 12, 30], [12, 0, 21], [30, 21, 0]]
WIDE = ",Ash,Elm,Oak\nAsh,0,12,30\nElm,12,0,21\nOak,30,21,0\n"
TABLE = pd.DataFrame(KM, TOWNS, TOWNS, dtype=float)


@pytest.mark.parametrize(
    "text",
    [
        ",b,a\na,1,0\nb,0,2\n",
        "Origin;Destination;km\nb;a;2\na;b;1\n",
        "from,to,cost\na,b,1\nB,A,2\na,a,0\n",
    ],
)
def test_a_matrix_is_matched_by_label(saved, text):
    assert read.matrix(
        saved(text), rows=["a", "b"], columns=["a", "b"]
    ).to_numpy().tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ",Ash,Elm\nAsh,0,1\nElmm,1,0\n",
            "row 3, column 1: 'Elmm' is not among.*Did you mean 'Elm'",
        ),
        (",Ash,Elm\nAsh,0,\nElm,1,0\n", "row 2, column 'Elm': it is blank"),
        ("from,to,km\nAsh,Elm,1\nAsh,Elm,2\n", "row 3, column 'to'.*more than once"),
        (
            "from,to,road_km,time\nAsh,Elm,1,2\nElm,Ash,1,2\n",
            "'road_km' or 'time'.*value=",
        ),
        ("a,b,d\nYew,1,5\nYew,2,6\nFir,1,7\n", "origin= and destination="),
    ],
)
def test_a_bad_matrix(saved, text, message):
    with pytest.raises(InputError, match=message):
        read.matrix(saved(text), rows=["Ash", "Elm"])


@pytest.mark.parametrize(
    "source",
    [
        WIDE,
        WIDE.replace(",0", ",-"),
        WIDE.replace(",0", ","),
        "Distances in km\n" + WIDE,
        WIDE[1:],
        ",,1,2,3\nid,city,Ash,Elm,Oak\n1,Ash,0,12,30\n2,Elm,12,0,21\n3,Oak,30,21,0\n",
        ",,Ash,Elm,Oak\ncity,id,1,2,3\nAsh,1,0,12,30\nElm,2,12,0,21\nOak,3,30,21,0\n",
        TABLE,
        pd.read_csv(io.StringIO(WIDE)),
        TABLE.stack().rename_axis(["from", "to"]).rename("km").reset_index(),
        TABLE.stack().rename_axis(["from", "to"]).rename("km").to_frame(),
    ],
)
def test_an_ordinary_layout(saved, source):
    found = read.matrix(saved(source) if isinstance(source, str) else source)
    pd.testing.assert_frame_equal(found, TABLE)


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        (",Ash,Elm,Oak\nAsh,0,,\nElm,12,0,\nOak,30,21,0\n", "triangle"),
        (",Ash,Elm,Oak\nAsh,,12,30\nElm,,,21\nOak,,,\n", "triangle"),
        (",Ash,Elm\nElm,12,\nOak,30,21\n", "triangle"),
        (",Elm,Oak\nAsh,12,30\nElm,,21\n", "triangle"),
        (
            ",Ash,Elm,Oak,Total\nAsh,0,12,30,42\nElm,12,0,21,33\nOak,30,21,0,51\n",
            "'Total'",
        ),
        (WIDE + "Total,42,33,51\n", "row 5 was left out"),
        (WIDE + "Source: the atlas\n", "notes"),
        (
            WIDE.replace("Oak\n", "Oak\n,1,2,3\n", 1),
            "row 2 was read as part of the header",
        ),
        (
            TABLE.set_axis(
                pd.MultiIndex.from_arrays([[1, 2, 3], TOWNS], names=["id", "city"])
            )
            .T.set_axis(
                pd.MultiIndex.from_arrays([[1, 2, 3], TOWNS], names=["id", "city"])
            )
            .to_csv(),
            "header",
        ),
    ],
)
def test_a_guess_is_shown(saved, text, guess):
    with pytest.warns(InputWarning, match=guess):
        pd.testing.assert_frame_equal(read.matrix(saved(text)), TABLE)


def test_either_header_may_be_the_one_that_matches(saved):
    rows = [[None, None, 1, 2, 3], ["id", "city", *TOWNS]]
    file = saved(workbook(rows + [[at + 1, TOWNS[at], *KM[at]] for at in range(3)]))
    assert read.matrix(file, rows=["3", "1", "2"]).iloc[0].tolist() == [0, 30, 21]
    assert read.matrix(file, rows=["003", "001", "002"]).index[0] == "003"
    assert read.matrix(file, rows=TOWNS).equals(TABLE)


def test_more_sites_than_are_asked_for(saved):
    with pytest.warns(InputWarning, match="column for 'Elm' was not asked for"):
        found = read.matrix(saved(WIDE.replace("30,21", "30,")), columns=["Oak", "Ash"])
    assert found.to_numpy().tolist() == [[30, 0], [21, 12], [0, 30]]


def test_sites_down_the_side(saved):
    with pytest.warns(InputWarning, match="exchanged"):
        found = read.matrix(saved(",Ash,Elm\nNorth,4,5\n"), rows=["Ash", "Elm"])
    assert found.to_dict() == {"North": {"Ash": 4, "Elm": 5}}


def test_a_site_may_have_a_name_that_a_list_would_use(saved):
    found = read.matrix(saved("customer,Depot,North\nAsh,4,9\nElm,5,2\n"))
    assert found.to_dict("list") == {"Depot": [4, 5], "North": [9, 2]}


def test_a_missing_pair_has_no_road(saved):
    with pytest.warns(
        InputWarning, match="1 of 4 pairs are missing, such as 'Elm' to 'N'"
    ):
        found = read.matrix(saved("from,to,km\nAsh,N,4\nAsh,S,9\nElm,S,2\n"))
    assert found.to_numpy().tolist() == [[4, 9], [inf, 2]]
    assert read.matrix(saved(",N,S\nAsh,4,9\nElm,inf,2\n")).equals(found)


def test_customers_and_sites_that_share_ids_are_not_one_place(saved):
    with pytest.warns(InputWarning, match="no road"):
        found = read.matrix(
            saved("customer,site,km\n1,2,8\n2,1,5\n"), columns=["1", "2"]
        )
    assert found.to_numpy().tolist() == [[inf, 8], [5, inf]]
    assert read.matrix(saved("from,to,km\n1,2,8\n2,1,5\n")).to_numpy().tolist() == [
        [0, 8],
        [5, 0],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,km\nAsh,Elm,12\nOak,Ash,30\nElm,Oak,21\n",
        ",Ash,Elm,Oak\nAsh,0,0,0\nElm,12,0,0\nOak,30,21,0\n",
    ],
)
def test_the_advice_on_one_way_values_works(saved, text):
    with pytest.warns(InputWarning, match="pass symmetric=True"):
        read.matrix(saved(text))
    assert read.matrix(saved(text), symmetric=True).equals(TABLE)


def test_a_gis_list_with_ranks_and_names(saved):
    file = saved(
        "ObjectID,OriginID,OriginName,DestinationID,DestinationRank,Total_Miles\n"
        "1,1,Ash,7,1,4.5\n2,2,Elm,7,1,6\n"
    )
    assert read.matrix(file).to_dict() == {"7": {"Ash": 4.5, "Elm": 6}}
    assert read.matrix(file, rows=["2", "1"]).to_dict() == {"7": {"2": 6, "1": 4.5}}


def test_a_frame_of_bare_numbers():
    assert read.matrix(pd.DataFrame(np.array(KM))).to_numpy().tolist() == KM


@pytest.mark.filterwarnings("error")
def test_a_list_of_flows_may_lack_pairs_and_whole_places():
    flows = pd.DataFrame({"from": ["ash"] * 2, "to": ["Elm", "Oak"], "value": [3, 4]})
    towns = ["Oak", "Ash", "Elm"]
    found = read.matrix(flows, rows=towns, columns=towns, absent=0)
    assert found.to_numpy().tolist() == [[0, 0, 0], [4, 0, 3], [0, 0, 0]]
    with pytest.raises(InputError, match="Yew"):
        read.matrix(flows, rows=["Yew"], columns=["Yew"], absent=0)


@pytest.mark.parametrize("mark", ["9999", "1e9", "3.4028235e38", "86400"])
def test_the_advice_on_a_number_for_no_road_works(saved, mark):
    file = saved(f",N,S\na,5,{mark}\nb,9,30\nc,{mark},4\n")
    with pytest.warns(InputWarning, match="no_road=") as said:
        assert read.matrix(file).loc["a", "S"] == float(mark)
    advised = float(str(said[0].message).split("no_road=")[1].rstrip("."))
    found = read.matrix(file, no_road=advised)
    assert found.to_numpy().tolist() == [[5, inf], [9, 30], [inf, 4]]


def test_no_road_may_be_negative_or_zero(saved):
    with pytest.raises(InputError, match="pass no_road=-1"):
        read.matrix(saved(WIDE.replace("12", "-1")))
    for mark in (-1, 0):
        found = read.matrix(saved(WIDE.replace("12", str(mark))), no_road=mark)
        assert found.equals(TABLE.replace(12, inf))


def test_a_matrix_of_zeros(saved):
    with pytest.warns(InputWarning, match="every value is 0"):
        read.matrix(saved(",N,S\na,0,0\nb,0,0\n"))


def test_a_place_with_no_rows_has_no_roads(saved):
    file = saved("from,to,km\nAsh,Depot A,4\nElm,Depot A,5\n")
    with pytest.warns(InputWarning, match="no rows for 'Oak', 'Depot B'"):
        found = read.matrix(file, rows=TOWNS, columns=["Depot B", "Depot A"])
    assert found.to_numpy().tolist() == [[inf, 4], [inf, 5], [inf, inf]]


@pytest.mark.parametrize(
    "rows", [["1", "2", "Elm", "Fir", "Yew"], ["Ash", "Elm", "Oakk"], ["1", "2", "3"]]
)
def test_a_mismatch_is_not_a_lack_of_roads(saved, rows):
    own = "012" if len(rows) == 3 and rows[0] == "1" else TOWNS
    file = saved("from,to,km\n" + "".join(f"{name},N,4\n" for name in own))
    with pytest.raises(InputError, match="has no row|Did you mean"):
        read.matrix(file, rows=rows)


def test_a_matrix_that_was_saved_without_its_index(saved):
    with pytest.warns(InputWarning, match="rows have no labels"):
        assert read.matrix(saved(TABLE.to_csv(index=False))).equals(TABLE)
    with pytest.raises(InputError, match="no labels down the side.*call it 'name'"):
        read.matrix(saved("N,S\n4.5,2\n7.5,3\n"))
    assert read.matrix(saved("name,S\n4.5,2\n7.5,3\n")).index.tolist() == ["4.5", "7.5"]


def test_a_matrix_of_one_column_keeps_its_first_row(saved):
    assert read.matrix(saved(",N\na,1\nb,2\nc,3\n")).N.tolist() == [1, 2, 3]


def test_values_share_one_unit(saved):
    assert read.matrix(
        saved(WIDE.replace("12", "12 km").replace("30", "30km").replace("21", "21 km"))
    ).equals(TABLE)
    with pytest.raises(InputError, match="it is '850 m'; expected a number in km"):
        read.matrix(saved(",N,S\na,1 km,850 m\nb,2 km,0\n"))


def test_null_is_named(saved):
    with pytest.raises(InputError, match="row 2, column 'Elm': it is 'null'"):
        read.matrix(saved(WIDE.replace("12", "null")))
    with pytest.warns(InputWarning, match="'a' to 'S' .it is 'null'"):
        assert read.matrix(saved("from,to,km\na,N,1\na,S,null\n")).S.a == inf


def test_transpose(saved):
    found = read.matrix(saved(",a,b\na,0,1\nb,9,0\n"), transpose=True)
    assert found.to_numpy().tolist() == [[0, 9], [1, 0]]


def test_a_match_to_row_numbers_is_announced(saved):
    places = read.places(saved("x,y\n0,0\n5,5\n", "places.csv"))
    with pytest.warns(InputWarning, match="row numbers"):
        read.matrix(saved(",N,S\n1,4,5\n2,6,7\n"), rows=places.name)


@pytest.mark.parametrize(
    "text",
    [
        f"```csv\n{WIDE}```\n",
        WIDE.replace("Oak\n", "Oak\n,-,-,-\n", 1),
        "Ash,Elm,Oak,\n0,12,30,Ash\n12,0,21,Elm\n30,21,0,Oak\n",
        "Ash,Elm,Oak,name\n0,12,30,Ash\n12,0,21,Elm\n30,21,0,Oak\n",
        "from,to,km\nAsh,Elm,12\nＡｓｈ,Oak,30\nElm,Oak,21\n",
    ],
)
def test_a_matrix_as_people_paste_it(saved, text):
    assert read.matrix(saved(text), rows=TOWNS, symmetric=True).equals(TABLE)


def test_a_blank_in_a_table_of_flows(saved):
    with pytest.warns(InputWarning, match="were read as 0"):
        found = read.matrix(saved(WIDE.replace("0,12,30", "0,,30")), absent=0)
    assert found.loc["Ash"].tolist() == [0, 0, 30]


def test_a_site_with_no_rows_is_not_the_customer_of_its_number(saved):
    file = saved("from,to,km\n1,7,4\n2,7,5\n")
    with pytest.warns(InputWarning, match="no rows for '2'"):
        found = read.matrix(file, rows=["1", "2"], columns=["7", "2"])
    assert found["2"].tolist() == [inf, inf]


def test_a_first_column_that_could_be_values_is_announced(saved):
    with pytest.warns(
        InputWarning, match="under 'alpha' were read as the rows' labels"
    ):
        found = read.matrix(saved("alpha,N\n0.1,5\n0.2,3\n0.3,4\n0.4,4\n"))
    assert found.N.to_dict() == {"0.1": 5, "0.2": 3, "0.3": 4, "0.4": 4}


def test_a_remote_place_is_not_taken_for_no_road(saved, recwarn):
    text = (
        ",a,b,c,isle\na,0,5,9,2410\nb,5,0,4,2395\nc,9,4,0,2402\nisle,2410,2395,2402,0"
    )
    assert read.matrix(saved(text)).loc["a", "isle"] == 2410 and not recwarn


def test_no_road_in_single_precision():
    table = pd.DataFrame([[1, 9999.99], [2, 3]], ["a", "b"], ["N", "S"], "float32")
    assert np.isinf(read.matrix(table, no_road=9999.99).loc["a", "S"])


def test_towns_called_from_and_to_do_not_make_a_list(saved):
    table = read.matrix(saved("From,To,Elm,Oak\nTo,0,1,2\nElm,1,0,3\nOak,2,3,0\n"))
    assert table.loc["To"].tolist() == [0, 1, 2]


def test_a_column_of_remarks_is_left_out(saved):
    with pytest.warns(InputWarning, match="'Remark' is text"):
        table = read.matrix(saved(",N,S,W,Remark\nAsh,1,2,3,new\nElm,4,5,6,old\n"))
    assert table.to_numpy().tolist() == [[1, 2, 3], [4, 5, 6]]


def test_a_matrix_that_r_wrote_has_no_corner(saved):
    table = read.matrix(saved('"N","S"\n"Ash",1,2\n"Elm",3,4\n'))
    assert table.loc["Elm"].to_dict() == {"N": 3, "S": 4}


def test_the_column_of_values_is_announced_and_may_be_chosen(saved):
    path = saved("from,to,km,toll\nAsh,N,1,7\nElm,N,2,8\n")
    with pytest.warns(InputWarning, match="from 'km', and not from 'toll'"):
        assert read.matrix(path).N.tolist() == [1, 2]
    assert read.matrix(path, value="toll").N.tolist() == [7, 8]


def test_an_id_at_both_ends_of_a_list_is_one_place_with_a_warning(saved):
    with pytest.warns(InputWarning, match="an id in both columns"):
        table = read.matrix(saved("from,to,km\n1,2,5\n2,1,5\n3,1,6\n3,2,7\n"))
    assert table.to_dict("list") == {"2": [5, 0, 7], "1": [0, 5, 6]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1,2\n3,4\n5,6\n", {}, "expected labels along the top"),
        ("a,b,c\nx,y,1\nx,z,2\n", {"value": "c"}, "lacks the columns from and to"),
        ("from,to\nAsh,Elm\nElm,Oak\n", {}, "no column of values"),
        (WIDE, {"decimal": "-"}, "decimal must be"),
        (WIDE, {"separator": ";;"}, "one character"),
        (WIDE, {"encoding": "klingon"}, "is not known"),
        (WIDE, {"shet": "Costs"}, "Did you mean 'sheet'"),
        (b",Ash\n\xc5re,1\n", {"encoding": "utf-8"}, "row 2: this is not utf-8"),
        (',Ash\nAsh,0\n"Elm,1\n', {}, "row 3: a quotation mark"),
        ("<html><table></table></html>", {}, "a web page"),
        ('{"type": ', {}, "the JSON is damaged"),
        ('{"a": 1}', {}, "not a GeoJSON"),
    ],
)
def test_a_file_or_an_option_that_cannot_be_used(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read.matrix(saved(content), **options)


@pytest.mark.parametrize("reader", [read.matrix, read.sheets, read.cab])
def test_a_path_that_is_no_file(saved, reader):
    path = saved(WIDE, "km.csv")
    for source, message in [
        (7, "path must name a file"),
        (path.parent, "is a folder"),
        (path.with_name("kms.csv"), "Did you mean 'km.csv'"),
    ]:
        with pytest.raises(InputError, match=message):
            reader(source)
