import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from locnb import InputError, distances, read

CLEAN = "name,lat,lon,demand\nNA,48.5,9.25,1200\n007,47.125,8.5,30.5\nZürich,47.5,8.75,7\n"
EXPECTED = pd.DataFrame(
    {
        "name": ["NA", "007", "Zürich"],
        "lat": [48.5, 47.125, 47.5],
        "lon": [9.25, 8.5, 8.75],
        "demand": [1200, 30.5, 7],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(buffer)
    return buffer.getvalue()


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
    "spaces and case": CLEAN.replace("name,lat,lon,demand", "Town,LATITUDE,Lng,Demand (t)").replace(
        ",", " , "
    ),
    "wide digits": CLEAN.replace("30.5", "３０．５"),
    "trailing NULs": CLEAN.encode() + b"\0" * 30,
    "xlsx": workbook([["A title"], [], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it(saved, form):
    pd.testing.assert_frame_equal(read.places(saved(FORMS[form])), EXPECTED)


@pytest.mark.parametrize(("encoding", "town"), [("cp1252", "Zürich"), ("gbk", "长沙市")])
def test_a_code_page_is_read_and_announced(saved, encoding, town):
    with pytest.warns(UserWarning, match="pass encoding="):
        assert read.places(saved(CLEAN.replace("Zürich", town).encode(encoding))).name[2] == town


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30.5", "", "file.csv, row 3, column 'demand': it is blank"),
        ("30.5", "-1", "row 3, column 'demand': it is '-1'"),
        ("30.5", "inf", "row 3, column 'demand': it is 'inf'"),
        ("007", "na", "row 3, column 'name': 'na' repeats row 2"),
        ("47.125,8.5", "113,28", "row 3, column 'lat'.* look swapped"),
        ("Zürich", "Total", "row 4, column 'name': 'Total' looks like a row of totals"),
        ("8.75", "200", "row 4, column 'lon': 200 is no longitude"),
        ("1200", "1,200", "row 2 has 5 cells"),
        ("lat", "north", "no coordinates. Name them with lat="),
        ("demand", "tonnes", "Pass demand="),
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
    with pytest.raises(InputError, match="rows 2 to 3, column 'probability'.* sum to 0.9"):
        read.probabilities(saved("scenario,probability\nlow,0.5\nhigh,0.4\n"))


@pytest.mark.parametrize(
    "text",
    [",b,a\na,1,0\nb,0,2\n", "Origin;Destination;km\nb;a;2\na;b;1\n", "from,to,cost\na,b,1\nB,A,2\na,a,0\n"],
)
def test_a_matrix_is_matched_by_label(saved, text):
    assert read.matrix(saved(text), rows=["a", "b"], columns=["a", "b"]).to_numpy().tolist() == [
        [0, 1],
        [2, 0],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Ash,Elm\nAsh,0,1\nElmm,1,0\n", "row 3, column 1: 'Elmm' is not among.*Did you mean 'Elm'"),
        (",Ash,Elm\nAsh,0,\nElm,1,0\n", "row 2, column 'Elm': it is blank"),
        ("from,to,km\nAsh,Elm,1\nAsh,Elm,2\n", "row 3, column 'to'.*more than once"),
        ("from,to,km\nAsh,Elm,1\nOak,Ash,1\nElm,Oak,1\n", "symmetric=True"),
    ],
)
def test_a_bad_matrix(saved, text, message):
    with pytest.raises(InputError, match=message):
        read.matrix(saved(text), rows=["Ash", "Elm"])


def test_a_repeated_edge_takes_its_last_cost(saved):
    assert read.or_p_median(saved("3 3 1\n1 2 1\n2 3 4\n2 1 5\n")).cost[0].tolist() == [0, 5, 9]
    with pytest.raises(InputError, match="file.csv"):
        read.or_p_median(saved("3 3 1\n1 2 1\n"))


def test_the_public_formats(public_data):
    assert read.cab(public_data / "cab/CAB25.txt").cost[0, 1] == pytest.approx(576.9631)
    assert read.tsplib(public_data / "tsplib/rl1304.tsp").cost.shape == (1304, 1304)
    counties = read.places(public_data / "china/hunan_counties.csv", demand="population_2020")
    assert counties.iloc[0].tolist() == ["芙蓉区", 28.185389, 113.032539, 642010]


def test_distances_on_the_globe_and_in_the_plane():
    globe = pd.DataFrame({"lat": [0, 0, 90], "lon": [179.5, -179.5, 0]})
    degree = 2 * np.pi * 6371.0088 / 360
    assert distances.straight(globe).iloc[0].tolist() == pytest.approx([0, degree, 90 * degree])
    assert distances.manhattan(globe).iloc[0, 1] == pytest.approx(degree)
    plane = pd.DataFrame({"x": [0, 3], "y": [0, 4]})
    assert (distances.straight(plane).iloc[0, 1], distances.manhattan(plane).iloc[0, 1]) == (5, 7)


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [("cp1251", "Тула Омск Уфимка Самара"), ("cp949", "서울 부산 인천 대구 광주 수원 창원 제주 포항")],
)
def test_cyrillic_and_korean_are_not_taken_for_chinese(tmp_path, encoding, towns):
    file = tmp_path / "towns.csv"
    file.write_text("name,x,y\n" + "".join(f"{town},1,2\n" for town in towns.split()), encoding=encoding)
    with pytest.raises(InputError, match=f"It may be '{encoding}'"):
        read.places(file)
    assert read.places(file, encoding=encoding).name.tolist() == towns.split()
