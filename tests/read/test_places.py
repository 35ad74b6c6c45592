import json
import warnings

import pandas as pd
import pytest
from workbooks import workbook

from locnb import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::locnb.InputWarning")
CLEAN = (
    "name,lat,lon,demand\nNA,48.5,9.25,1200\n007,47.125,8.5,30.5\nZürich,47.5,8.75,7\n"
)
EXPECTED = pd.DataFrame(
    {
        "name": ["NA", "007", "Zürich"],
        "lat": [48.5, 47.125, 47.5],
        "lon": [9.25, 8.5, 8.75],
        "demand": [1200, 30.5, 7],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


ROWS = [list(EXPECTED), *EXPECTED.to_numpy().tolist()]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "decimal commas": EUROPEAN,
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "European thousands": EUROPEAN.replace("1200", "1.200"),
    "sep line": "sep=;\r\n" + EUROPEAN.replace("\n", "\r\n"),
    "title and empty rows": "Towns, 2024\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    "spaces and case": CLEAN.replace(
        "name,lat,lon,demand", "Town,LATITUDE,Lng,Demand (t)"
    ).replace(",", " , "),
    "wide digits": CLEAN.replace("30.5", "３０．５"),
    "trailing NULs": CLEAN.encode() + b"\0" * 30,
    "xlsx": workbook([["A title"], [], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it(saved, form):
    pd.testing.assert_frame_equal(read.places(saved(FORMS[form])), EXPECTED)


@pytest.mark.parametrize(
    ("encoding", "town"), [("cp1252", "Zürich"), ("gbk", "长沙市")]
)
def test_a_code_page_is_read_and_announced(saved, encoding, town):
    with pytest.warns(UserWarning, match="pass encoding="):
        assert (
            read.places(saved(CLEAN.replace("Zürich", town).encode(encoding))).name[2]
            == town
        )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30.5", "", "file.csv, row 3, column 'demand': it is blank"),
        ("30.5", "-1", "row 3, column 'demand': it is '-1'"),
        ("30.5", "inf", "row 3, column 'demand': it is 'inf'"),
        ("007,47.125,8.5", "na,48.5,9.25", "row 3, column 'name': 'na' repeats row 2"),
        ("1200", "", "row 2, column 'demand': it is blank"),
        ("47.125,8.5", "0,0", "row 3, column 'lat': 0, 0 is in the Atlantic"),
        ("47.125,8.5", ",", "row 3, column 'lat': it is blank"),
        ("48.5,9.25", ",", "row 2, column 'lat': it is blank"),
        ("48.5,9.25,1200", "n/a,n/a,n/a", "row 2, column 'lat': it is 'n/a'"),
        ("47.5,8.75,7", ",,", "row 4, column 'lat': it is blank"),
        ("47.125,8.5", "8.5 E,47.1 N", "row 3, column 'lat'.*look swapped"),
        ("47.125", "47°61'N", "row 3, column 'lat'"),
        ("1200\n007,47.125,8.5,30.5", "$12\n007,47.125,8.5,€3", "mixes . and €"),
        ("demand", "demand density", "pass demand="),
        ("47.125,8.5", "113,28", "row 3, column 'lat'.* look swapped"),
        ("Zürich", "Total", "row 4, column 'name': 'Total' looks like a row of totals"),
        ("8.75", "200", "row 4, column 'lon': 200 is no longitude"),
        ("1200", "1,200", "row 2 has 5 cells"),
        ("lat", "north", "no coordinates. Name them with lat="),
        ("demand", "widgets", "pass demand="),
    ],
)
def test_a_bad_cell_is_named(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read.places(saved(CLEAN.replace(old, new)))


def test_an_ambiguous_file_names_the_option_that_settles_it(saved):
    file = saved("name;x;y;demand\na;1;2;1.234\n")
    with pytest.raises(InputError, match="could be 1.234 or 1234.*decimal="):
        read.places(file)
    assert read.places(file, decimal=",").demand[0] == 1234
    file = saved(workbook(ROWS, ROWS[:2]))
    with pytest.raises(InputError, match="sheet="):
        read.places(file)
    assert len(read.places(file, sheet="Sheet2")) == 1


def test_scenario_columns(saved):
    table = read.places(saved("id,x,y,low,high\n1,0,0,1,2\n"))
    assert table.iloc[0].to_dict() == {"name": "1", "x": 0, "y": 0, "low": 1, "high": 2}
    assert read.probabilities(
        saved("scenario,probability\nHigh,25%\nlow,75%\n"), scenarios=["low", "high"]
    ).tolist() == [0.75, 0.25]
    with pytest.raises(
        InputError, match="rows 2 to 3, column 'probability'.* sum to 0.9"
    ):
        read.probabilities(saved("scenario,probability\nlow,0.5\nhigh,0.4\n"))


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [
        ("cp1251", "Тула Омск Уфимка Самара"),
        ("cp949", "서울 부산 인천 대구 광주 수원 창원 제주 포항"),
    ],
)
def test_cyrillic_and_korean_are_not_taken_for_chinese(tmp_path, encoding, towns):
    file = tmp_path / "towns.csv"
    file.write_text(
        "name,x,y\n" + "".join(f"{town},1,2\n" for town in towns.split()),
        encoding=encoding,
    )
    with pytest.raises(InputError, match=f"It may be '{encoding}'"):
        read.places(file)
    assert read.places(file, encoding=encoding).name.tolist() == towns.split()


TOWNS = [("Ash", 48.1, 11.5, 120), ("Elm", 48.4, 10.9, 80), ("Oak", 47.9, 12.1, 45)]
TABLE = pd.DataFrame(TOWNS, columns=list(EXPECTED)).astype({"demand": float})


def towns(header, line="{0},{1},{2},{3}", footer=""):
    lines = [line.format(*town, k=k + 1) for k, town in enumerate(TOWNS)]
    return "\n".join([header, *lines, footer])


@pytest.mark.parametrize(
    "text",
    [
        towns("NAME,INTPTLAT10,INTPTLON10,POP10", "{0},+{1},+0{2},{3}"),
        towns("GEOID,NAME,LATITUDE,LONGITUDE,POPESTIMATE2019", "0{k},{0},{1},{2},{3}"),
        towns("CustomerName,GeoLat,GeoLong,AnnualDemand"),
        towns("name,Y (latitude),X (longitude),sales", "{0},{1},{2},${3}.00"),
        towns("name;lat;lon;Umsatz", "{0};{1};{2};{3} €").replace(".", ","),
        towns("name,lat,lon,demand", "{0},{1} N,E {2},{3}"),
        towns("name,demand,geometry", "{0},{3},POINT ({2} {1})"),
        towns("name,demand,WKT", "{0},{3},SRID=4326;POINT Z ({2} {1} 0)"),
        towns('name,"lat, lon",demand', '{0},"{1}, {2}",{3}'),
        towns("name,LngLat,demand", '{0},"[{2},{1}]",{3}'),
        towns("name,where,demand", "{0},{2}°E {1}°N,{3}"),
        towns("name,lat,lon,demand_id,population", "{0},{1},{2},{k},{3}"),
        towns("name,lat,lon,demand type,demand", "{0},{1},{2},shop,{3}"),
        towns("name,lat,lon,capacity,weight", "{0},{1},{2},9,{3}"),
        towns(",Position,,\nname,lat,lon,demand"),
    ],
)
def test_an_ordinary_file_needs_no_guess(saved, text):
    pd.testing.assert_frame_equal(read.places(saved(text)), TABLE)


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        (towns("name,lat,lon,demand\n,deg,deg,tonnes"), "rows 1 to 2"),
        (towns("Town,Position,,Annual\n,lat,lon,demand"), "rows 1 to 2"),
        (towns("Town,Position,,Demand\n,lat,lon,2024\n,°N,°E,t"), "rows 1 to 3"),
        (
            towns("name,lat,lon,pop density,residents", "{0},{1},{2},7,{3}"),
            "not from 'pop density'",
        ),
        (
            towns("name,lat,lon,demand mean,demand sd", "{0},{1},{2},{3},9"),
            "not from 'demand sd'",
        ),
        (
            towns("name,lat,lon,demand A,total demand", "{0},{1},{2},1,{3}"),
            "not from 'demand A'",
        ),
        (towns("name,coordinates,demand", '{0},"{1}, {2}",{3}'), "latitude and then"),
        (towns("name,lat,lon,demand", footer="Total,,,245"), "row 5 was left out"),
        (towns("name,lat,lon,demand", footer=",,,245"), "row 5 was left out"),
        (
            towns("name,lat,lon,demand", footer="Total,144.4,34.5,245"),
            "row 5 was left out",
        ),
        (towns("name,lat,lon,demand").replace("Oak", "West total,,,200\nOak"), "row 4"),
        (towns("name,lat,lon,demand", footer="Source: census, 2020"), "Source: census"),
        (towns("name,lat,lon,demand").replace("80", "80,,check"), "'check'"),
        (towns("name,lat,lon,demand").replace("80", "80,check"), "'check'"),
        (
            towns("city,county,lat,lon,demand", "{0},Kent,{1},{2},{3}"),
            "not from 'county'",
        ),
    ],
)
def test_a_guess_is_right_and_is_shown(saved, text, guess):
    with pytest.warns(InputWarning, match=guess):
        pd.testing.assert_frame_equal(read.places(saved(text)), TABLE)


def test_years_under_a_merged_heading_are_scenarios(saved):
    with pytest.warns(InputWarning, match="one header"):
        table = read.places(
            saved(towns("name,lat,lon,Demand,\n,,,2024,2025", "{0},{1},{2},{3},1"))
        )
    assert table.attrs["demand"] == ["Demand 2024", "Demand 2025"] and len(table) == 3


@pytest.mark.parametrize("header", ["GEOID", "ZIP code", "Store No", "whatever"])
def test_numeric_ids_are_names_and_keep_their_zeros(saved, header):
    table = read.places(saved(towns(f"{header},lat,lon,demand", "0600{k},{1},{2},{3}")))
    assert table.name.tolist() == ["06001", "06002", "06003"]


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("33.9 S", -33.9),
        ("S33.9°", -33.9),
        ("-33.9 S", -33.9),
        ("33°54′36″S", -33.91),
        ("33° 54' 36.0'' N", 33.91),
        ("33 54 36 S", -33.91),
        ("-0:54:36", -0.91),
        ("33°54.6'N", 33.91),
        ("33d54m36s", 33.91),
    ],
)
def test_compass_points_minutes_and_seconds(cell, degrees):
    table = read.places(pd.DataFrame({"lat": [cell], "lon": ["18.4 W"]}))
    assert table.iloc[0].tolist() == ["1", pytest.approx(degrees), -18.4]


def test_a_longitude_headed_as_west(saved):
    with pytest.warns(InputWarning, match="degrees west"):
        assert read.places(saved(towns("name,lat,Long (°W),demand"))).lon[0] == -11.5
    signed = towns("name,lat,Long (°W),demand", "{0},{1},-{2},{3}")
    assert read.places(saved(signed)).lon[0] == -11.5


def test_degrees_under_x_and_y_are_noticed_and_the_advice_works(saved):
    file = saved(towns("name,X,Y,demand", "{0},{2},{1},{3}"))
    with pytest.warns(InputWarning, match="pass lon='X' and lat='Y'"):
        assert "x" in read.places(file)
    pd.testing.assert_frame_equal(read.places(file, lon="X", lat="Y"), TABLE)
    assert "x" in read.places(file, x="X", y="Y")


def test_two_towns_of_one_name(saved):
    text = "name,state,lat,lon\nNewport,RI,41,-71\nNewport,VT,45,-72\nAsh,VT,44,-72"
    for rows, marks in [
        (text, ["RI", "VT"]),
        (text.replace("RI", "VT"), ["row 2", "row 3"]),
    ]:
        with pytest.warns(InputWarning, match="told apart"):
            names = read.places(saved(rows)).name.tolist()
        assert names == [*(f"Newport ({mark})" for mark in marks), "Ash"]


def test_coordinates_may_be_optional(saved):
    file = saved("My customers\ntown,demand\nAsh,120\nElm,80\n")
    with pytest.raises(InputError, match="has no coordinates"):
        read.places(file)
    table = read.places(file, need_coordinates=False)
    assert table.to_dict("list") == {"name": ["Ash", "Elm"], "demand": [120, 80]}
    alone = read.sites(saved("Site\nNorth\nSouth\n"), need_coordinates=False)
    assert alone.to_dict("list") == {"name": ["North", "South"]}


def test_the_terms_of_sites(saved):
    header = "Site,x,y,Capacity (t),Fixed cost,Open today?,Manager"
    file = saved(f'{header}\nN,0,0,90,"$1,200.50",yes,Jo\nS,5,5,,$80,,Al\n')
    with pytest.warns(
        InputWarning, match="blank capacity in row 3 was read as no limit"
    ):
        table = read.sites(file)
    assert table.iloc[:, 3:].to_dict("list") == {
        "capacity": [90, float("inf")],
        "fixed_cost": [1200.5, 80],
        "current": [True, False],
    }
    assert table.attrs["unused"] == ["Manager"]


def features(kind="Point", **more):
    found = [
        {
            "type": "Feature",
            "properties": {"name": name, "demand": demand},
            "geometry": {"type": kind, "coordinates": [lon, lat]},
        }
        for name, lat, lon, demand in TOWNS
    ]
    return json.dumps({"type": "FeatureCollection", "features": found, **more})


def test_geojson(saved):
    pd.testing.assert_frame_equal(read.places(saved(features())), TABLE)
    projected = features(crs={"properties": {"name": "urn:ogc:def:crs:EPSG::27700"}})
    assert read.places(saved(projected), x="x", y="y").x.tolist() == TABLE.lon.tolist()
    with pytest.raises(InputError, match="row 1, column 'lat': it is 'a LineString'"):
        read.places(saved(features().replace("Point", "LineString", 1)))
    with pytest.raises(InputError, match="line 1: the JSON is damaged"):
        read.places(saved(features()[:-9]))


def test_frames():
    class Point:  # as shapely's
        def __init__(self, *at):
            self.__geo_interface__ = {"type": "Point", "coordinates": at}

    shapes = TABLE[["name", "demand"]].assign(
        geometry=[*map(Point, TABLE.lon, TABLE.lat)]
    )
    for frame in (TABLE, TABLE.set_index("name"), TABLE.set_axis([7, 3, 5]), shapes):
        pd.testing.assert_frame_equal(read.places(frame), TABLE)
    with pytest.raises(
        InputError, match="DataFrame, row 2, column 'demand': it is blank"
    ):
        read.places(TABLE.assign(demand=[1, None, 3]))


@pytest.mark.parametrize("bad", ["#DIV/0!", "12O", "see note", "high", "(5)", "5 t"])
def test_a_bad_first_value_does_not_make_a_header(saved, bad):
    file = saved(f"name,demand\nAsh,{bad}\nElm,20\nOak,30\n")
    with pytest.raises(InputError, match="row 2, column 'demand'"):
        read.places(file, need_coordinates=False)


@pytest.mark.parametrize(
    "row", [",widgets", "text,t/year", "Area Name,Estimate", "Ort,Bedarf"]
)
def test_a_second_header_is_still_one(saved, row):
    file = saved(f"name,demand\n{row}\nElm,20\nOak,30\n")
    with pytest.warns(InputWarning, match="one header"):
        assert read.places(file, need_coordinates=False).demand.tolist() == [20, 30]


def test_a_first_column_of_ids_needs_no_known_header(saved):
    rows = ",x,y,demand\n3,0,0,5\n1,9,9,6\n"
    assert read.places(saved(rows)).name.tolist() == ["3", "1"]
    with pytest.warns(InputWarning, match="names were read from 'TAZ'"):
        assert read.places(saved(f"TAZ{rows}")).name.tolist() == ["3", "1"]


def test_a_shared_unit_is_passed_over(saved):
    text = "name;x;y;sales\nAsh;0;5 m;1.200,5 crates\nElm;3m;0;1 crate\n"
    found = read.places(saved(text))
    assert found.iloc[:, 1:].to_numpy().tolist() == [[0, 5, 1200.5], [3, 0, 1]]
    with pytest.raises(InputError, match="row 2, column 'demand': it is '12 k'"):
        read.places(saved("name,x,y,demand\nAsh,0,0,12 k\nElm,1,1,3 k\n"))


@pytest.mark.parametrize("point", ["51.5, -0.25", "0.25°W 51.5°N"])
def test_one_cell_may_hold_both_angles(saved, point):
    path = saved(f'name,coordinates,demand\nAsh,"{point}",1\n')
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        assert read.places(path).iloc[0].tolist() == ["Ash", 51.5, -0.25, 1]
    assert len(said) == ("°" not in point)  # only bare numbers leave a doubt


def test_a_folder_must_hold_one_table_of_a_name(saved, tmp_path):
    saved("", "sites.ods")
    assert read.in_folder(tmp_path, "sites").name == "sites.ods"
    saved("", "sites.csv")
    assert read.in_folder(tmp_path, "sites").name == "sites.csv"
    with pytest.raises(InputError, match="Did you mean 'sites.csv'"):
        read.in_folder(tmp_path, "site")
    saved("", "sites.xlsx")
    with pytest.raises(InputError, match="holds both"):
        read.in_folder(tmp_path, "sites")


def test_a_table_with_two_labels_refuses_a_repeated_pair(saved):
    columns = {"labels": ["from", "to"], "numbers": ["gain"], "signed": ["gain"]}
    text = "from,to,gain\na,b,-1\na,c,2\n"
    assert read.table(saved(text), **columns).gain["a", "b"] == -1
    with pytest.raises(InputError, match="row 4.*a, b is listed more than once"):
        read.table(saved(text + "a,b,3\n"), **columns)
