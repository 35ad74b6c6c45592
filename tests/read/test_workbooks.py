"""Workbooks as Excel, LibreOffice and other programs write them."""

import io
import re
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from workbooks import workbook

from locnb import InputError, InputWarning, read

ROWS = [["name", "x", "y", "demand"], ["Ash", 1, 2, 120], ["Elm", 3, 4, 80]]


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(data, *changes):
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(re.search(old, part) for part in parts.values()), old
        parts = {name: re.sub(old, new, part) for name, part in parts.items()}
    return zipped(parts)


def xls(rows, change=lambda page: None):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("towns")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            page.write(i, j, cell)
    change(page)
    book.save(buffer)
    return buffer.getvalue()


def ods(rows, last=""):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        start = f'<table:table-cell office:value-type="{kind}">'
        return f"{start}<text:p>{value}</text:p></table:table-cell>"

    body = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows
    )
    content = f'<table:table table:name="towns">{body}{last}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{content}</office:spreadsheet>",
        }
    )


def xlsb(cells, more=()):
    def record(kind, body=b""):
        code = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*code, len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(0x94, bytes(16)) + record(0x91)
    for (i, j), cell in cells.items():
        kind, body = (
            (6, wide(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
        )
        sheet += record(0, struct.pack("<I", i) + bytes(13))
        sheet += record(kind, struct.pack("<II", j, 0) + body)
    sheet += b"".join(record(*one) for one in more)
    entry = record(0x9C, struct.pack("<II", 0, 1) + wide("rId1") + wide("towns"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = (
        '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    )
    return zipped(
        {
            "_rels/.rels": link.format(f"{kind}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": entry + record(0x90) + record(0x84),
            "xl/_rels/workbook.bin.rels": link.format(
                f"{kind}/worksheet", "worksheets/sheet1.bin"
            ),
            "xl/worksheets/sheet1.bin": sheet + record(0x92),
        }
    )


CELLS = {(i, j): cell for i, row in enumerate(ROWS) for j, cell in enumerate(row)}
PADDING = (
    '<table:table-row table:number-rows-repeated="1048000">'
    '<table:table-cell table:number-columns-repeated="1024"{}/></table:table-row>'
)
FORMS = {
    "xls": xls(ROWS),
    "xlsb": xlsb(CELLS),
    "ods": ods(ROWS, PADDING.format("")),
    "an empty fill": edited(workbook(ROWS), ("<fill>.*?</fill>", "<fill/>")),
    "a carriage return": edited(workbook(ROWS), (">Ash<", ">Ash_x000D_<")),
    "strict": edited(
        workbook(ROWS),
        (
            "schemas.openxmlformats.org/spreadsheetml/2006",
            "purl.oclc.org/ooxml/spreadsheetml",
        ),
        (
            "schemas.openxmlformats.org/officeDocument/2006",
            "purl.oclc.org/ooxml/officeDocument",
        ),
    ),
    "a stored formula": edited(workbook(ROWS), ("<v>80</v>", "<f>8*10</f><v>80</v>")),
    "a margin": workbook([[], *([None, None, *row] for row in ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_workbook(saved, form):
    table = read.places(saved(FORMS[form]))
    assert [list(table), *table.to_numpy().tolist()] == ROWS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            workbook([*ROWS[:2], ["Elm", 3, 4, "=8*10"]]),
            "row 3, column 'demand': it is a formula",
        ),
        (
            edited(workbook(ROWS), ("<v>(120|80)</v>", "<f>8*10</f><v>0</v>")),
            "row 2, column 'demand': it is a formula with no stored value. Open",
        ),
        (
            workbook([*ROWS[:2], ["Elm", 3, 4, "#N/A"]]),
            "row 3, column 'demand': it is '#N/A'",
        ),
        (workbook(ROWS)[:900], "is damaged"),
        (xls(ROWS)[:1500], "is damaged"),
        (edited(workbook(ROWS), ('r="D3"', 'r="XFD1048576"')), "reaches row 1,048,576"),
        (xlsb(CELLS | {(1_000_000, 16_000): 1}), "reaches row 1,000,001"),
        (
            ods(ROWS, PADDING.format(' office:value-type="float" office:value="1"')),
            "more than the 2,000,000",
        ),
    ],
    ids=["formula", "zeros", "error", "cut", "cut-xls", "far", "far-xlsb", "repeated"],
)
def test_a_workbook_that_cannot_be_read_says_why(saved, data, message):
    with pytest.raises(InputError, match=message):
        read.places(saved(data))


def test_codes_keep_the_zeros_that_the_workbook_shows(tmp_path, saved):
    book = openpyxl.Workbook()
    for row in [["id", "x", "y"], [7, 1, 2], [1234, 3, 4]]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "0000"
    book.save(tmp_path / "codes.xlsx")
    assert read.places(tmp_path / "codes.xlsx").name.tolist() == ["0007", "1234"]
    with pytest.warns(InputWarning, match="zeros were put back in '02134'"):
        table = read.places(
            saved(xls([["ZIP", "x", "y"], [2134, 1, 2], [90210, 3, 4]]))
        )
    assert table.name.tolist() == ["02134", "90210"]


SITES = [["name", "x", "y", "capacity"], ["Ash", 1, 2, 120], ["Elm", 3, 4]]
SITE_CELLS = {(i, j): cell for i, row in enumerate(SITES) for j, cell in enumerate(row)}


def ods_with(last_cell, row="", cell_above=""):
    """SITES, with these in its last row and in the capacity above."""
    last = "(Elm.*)</table:table-row>", rf"\1{last_cell}</table:table-row>"
    first = "(.*)<table:table-row>", rf"\1<table:table-row{row}>"
    return edited(ods(SITES), last, first, ('value="120"', f'value="120"{cell_above}'))


ODS_ERROR = (
    '<table:table-cell table:formula="of:=1/0" office:value-type="{}>'
    "<text:p>#DIV/0!</text:p></table:table-cell>"
)
DIVIDED_BY_0 = struct.pack("<IIB", 3, 0, 7)
ERRORS = {
    "xls": xls(SITES, lambda page: page.row(2).set_cell_error(3, "#DIV/0!")),
    "xlsb": xlsb(SITE_CELLS, [(3, DIVIDED_BY_0)]),
    "ods": ods_with(ODS_ERROR.format('string" calcext:value-type="error"')),
    "older ods": ods_with(ODS_ERROR.format('float" office:value="0"')),
}


@pytest.mark.parametrize("form", ERRORS)
def test_an_error_cell_is_no_unlimited_capacity(saved, form):
    with pytest.raises(InputError, match="row 3, column 'capacity': it is '#DIV/0!'"):
        read.sites(saved(ERRORS[form]))


def test_an_error_from_a_formula_in_xls(saved):
    data = xls(SITES, lambda page: page.write(2, 3, xlwt.Formula("1/0")))
    unsaved, error = b"\3" + bytes(5) + b"\xff\xff", b"\2\0\7\0\0\0\xff\xff"
    with pytest.raises(InputError, match="row 3, column 'capacity': it is '#DIV/0!'"):
        read.sites(saved(data.replace(unsaved, error)))


HIDDEN = {
    "xlsx": edited(workbook(SITES), ('<row r="3"', '<row r="3" hidden="1"')),
    "xls": xls(SITES, lambda page: setattr(page.row(2), "hidden", True)),
    "xlsb": xlsb(SITE_CELLS, [(0, struct.pack("<I7xB5x", 2, 0x10))]),
    "ods": ods_with("", row=' table:visibility="filter"'),
}


@pytest.mark.parametrize("form", HIDDEN)
def test_a_hidden_row_is_read_and_announced(saved, form):
    with pytest.warns(InputWarning, match="row 3 is hidden"):
        assert read.places(saved(HIDDEN[form])).name.tolist() == ["Ash", "Elm"]


MERGE = "</sheetData>", '</sheetData><mergeCells><mergeCell ref="D2:D3"/></mergeCells>'
MERGED = {
    "xlsx": edited(workbook(SITES), MERGE),
    "xls": xls(SITES, lambda page: page.merge(1, 2, 3, 3)),
    "xlsb": xlsb(SITE_CELLS, [(176, struct.pack("<4I", 1, 2, 3, 3))]),
    "ods": ods_with(
        "<table:covered-table-cell/>", "", ' table:number-rows-spanned="2"'
    ),
}


@pytest.mark.parametrize("form", MERGED)
def test_a_merged_capacity_is_not_a_blank_one(saved, form):
    with pytest.raises(InputError, match="row 3, column 'capacity'.* merged cell"):
        read.sites(saved(MERGED[form]))


@pytest.mark.parametrize(
    "rows",
    [
        [[None, "N", "S", "W"], ["Ash", 1, 2, 3], ["Elm", 4, 5]],
        [["from", "to", "mode", "km"], ["Ash", "N", "car", 3], ["Elm", "N", "car"]],
    ],
)
def test_a_merged_cell_in_a_matrix_is_named(saved, rows):
    with pytest.raises(InputError, match="row 3, column .* merged cell.*Unmerge"):
        read.matrix(saved(edited(workbook(rows), MERGE)))


def test_an_origin_may_be_merged_down_its_pairs(saved):
    rows = [["km", "to", "mode", "from"], [3, "N", "car", "Ash"], [4, "S", "car"]]
    found = read.matrix(saved(edited(workbook(rows), MERGE)))
    assert found.to_dict("index") == {"Ash": {"N": 3, "S": 4}}
