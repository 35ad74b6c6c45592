"""What calamine does not tell of a zipped workbook, found before it is unpacked.

calamine lays a sheet out as one rectangle, and aborts Python if that does not fit in
memory (tafia/calamine, issue 693), so each sheet is measured first. It also drops
number formats, errors and formulas, which decide what a few cells show, and it does not
say which rows are hidden.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from locnb.read import _binary
from locnb.read._cells import UNCOMPUTED
from locnb.read._limits import MOST_BYTES, MOST_SHEET_CELLS, require_room, too_large
from locnb.read._rows import Marks

_TAG = re.compile(rb"<(?:\w+:)?(row|c|f|v|is|mergeCell)(?=[\s/>])([^>]*)>([^<]*)")
_ODS = re.compile(
    rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>"
    rb"(?:\s*<text:p>(#[^<]*|Err:\d+))?"
)
_ATTRIBUTE = re.compile(rb"""([\w-]+)=["']([^"']*)""")


def _named(root: ElementTree.Element, tag: str) -> list[ElementTree.Element]:
    """The elements with this tag in any namespace, since Strict OOXML has its own."""
    return root.findall(f".//{{*}}{tag}")


def _place(reference: bytes) -> tuple[int, int]:
    """The row and column of "AB12", from 0."""
    letters, column = reference.rstrip(b"0123456789"), 0
    for letter in letters.upper():
        column = 26 * column + letter - 64
    return int(reference[len(letters) :]) - 1, column - 1


def _mark_ods(
    marks: Marks,
    rows: range,
    columns: range,
    given: dict[bytes, bytes],
    text: bytes | None,
) -> None:
    """Record whether a block of repeated ods cells is an error, or is merged."""
    if given[b"value-type"] == b"error" or (text and b"formula" in given):
        shown = (text or b"#ERROR!").decode()
        marks.shown |= {(row, column): shown for row in rows for column in columns}
    down = int(given.get(b"number-rows-spanned", 1)) - 1
    across = int(given.get(b"number-columns-spanned", 1)) - 1
    if down or across:
        marks.merge(rows[0], rows[0] + down, columns[0], columns[0] + across)


class Survey:
    """Measures a zipped workbook's sheets, and collects their `Marks`.

    It refuses too large a workbook. An xls file has no archive, and is small.
    """

    def __init__(self, archive: ZipFile | None, name: str) -> None:
        self._name = name
        self._parts: dict[str, str] = {}  # of an xlsx file, by the sheet's title
        self._marks: dict[str, Marks] = {}
        self._digits: dict[bytes, int] = {}  # for each style such as 00000
        if archive is None:
            return
        self._archive = archive
        if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
            raise too_large(name, MOST_SHEET_CELLS)
        paths = {path.lower(): path for path in archive.namelist()}
        if "content.xml" in paths:
            self._measure_ods(archive.read(paths["content.xml"]))
        if "xl/workbook.bin" in paths:
            parts = self._linked(paths, "xl/_rels/workbook.bin.rels")
            for title, link in _binary.xlsb_links(
                archive.read(paths["xl/workbook.bin"])
            ):
                marks = self._marks[title] = Marks()
                if part := parts.get(link):
                    self._measure(title, _binary.xlsb_cells(archive.read(part), marks))
        if "xl/workbook.xml" in paths:
            self._index_xlsx(paths)

    def _measure(self, title: str, cells: Iterator[tuple[int, int]]) -> None:
        rows = columns = 0
        for count, (row, column) in enumerate(cells, start=1):
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            if count > MOST_SHEET_CELLS:
                raise too_large(self._name, MOST_SHEET_CELLS)
        require_room(self._name, title, rows, columns)

    def _measure_ods(self, content: bytes) -> None:
        """Measure and mark all the sheets. One row or cell may stand for many."""
        title, count, row, height, column, width = "", 0, 0, 1, 0, 0
        marks, is_hidden = Marks(), False
        for found in _ODS.finditer(content):
            given = dict(_ATTRIBUTE.findall(found[2]))
            if found[1] == b"table":
                title = html.unescape(given.get(b"name", b"").decode())
                row = width = 0
                marks = self._marks[title] = Marks()
            elif found[1] == b"table-row":
                height = int(given.get(b"number-rows-repeated", 1))
                row, column = row + height, 0
                is_hidden = given.get(b"visibility") in (b"collapse", b"filter")
            else:
                repeats = int(given.get(b"number-columns-repeated", 1))
                column += repeats
                if b"value-type" in given:
                    count, width = count + height * repeats, max(width, column)
                    if count > MOST_SHEET_CELLS:
                        raise too_large(self._name, MOST_SHEET_CELLS)
                    require_room(self._name, title, row, width)
                    rows = range(row - height, row)
                    marks.hidden.update(rows if is_hidden else ())
                    _mark_ods(
                        marks, rows, range(column - repeats, column), given, found[3]
                    )

    def _tree(self, paths: dict[str, str], path: str) -> ElementTree.Element:
        found = self._archive.read(paths[path]) if path in paths else b"<none/>"
        return ElementTree.fromstring(found)

    def _linked(self, paths: dict[str, str], path: str) -> dict[str, str]:
        """The part that each link leads to."""
        links = {}
        for link in self._tree(paths, path):
            target = link.get("Target", "").lower().lstrip("/").removeprefix("xl/")
            links[link.get("Id", "")] = paths.get(f"xl/{target}", "")
        return links

    def _index_xlsx(self, paths: dict[str, str]) -> None:
        """Find each sheet's part, and the styles that show leading zeros."""
        book, styles = (
            self._tree(paths, f"xl/{p}.xml") for p in ("workbook", "styles")
        )
        parts = self._linked(paths, "xl/_rels/workbook.xml.rels")
        for sheet in _named(book, "sheet"):
            (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
            self._parts[sheet.attrib["name"]] = parts.get(link, "")
        codes = {
            f.get("numFmtId"): f.get("formatCode") for f in _named(styles, "numFmt")
        }
        for at, style in enumerate(_named(styles, "cellXfs/{*}xf")):
            if re.fullmatch("00+", code := codes.get(style.get("numFmtId")) or ""):
                self._digits[str(at).encode()] = len(code)

    def sheet(self, title: str) -> Marks:
        """A sheet's marks. An xlsx sheet is measured here, when it is first wanted."""
        marks = self._marks.get(title, Marks())
        if part := self._parts.get(title):
            self._measure(title, self._xml_cells(self._archive.read(part), marks))
        return marks

    def _xml_cells(self, part: bytes, marks: Marks) -> Iterator[tuple[int, int]]:
        """Each filled cell's row and column. On the way, it fills `marks`."""
        row = column = -1
        given: dict[bytes, bytes] = {}
        formulas: dict[tuple[int, int], bytes] = {}
        for found in _TAG.finditer(part):
            tag, attributes, text = found.groups()
            if tag in (b"row", b"c", b"mergeCell"):
                given = dict(_ATTRIBUTE.findall(attributes))
            if tag == b"row":
                row, column = int(given.get(b"r", row + 2)) - 1, -1
                if given.get(b"hidden") in (b"1", b"true"):
                    marks.hidden.add(row)
            elif tag == b"mergeCell" and b":" in given.get(b"ref", b""):
                (top, left), (bottom, right) = map(_place, given[b"ref"].split(b":"))
                marks.merge(top, bottom, left, right)
            elif tag == b"c":
                row, column = (
                    _place(given[b"r"]) if b"r" in given else (row, column + 1)
                )
            elif tag == b"f" and given.get(b"t") != b"str":
                formulas[row, column] = b""
                yield row, column
            elif tag == b"is" or (tag == b"v" and text):
                if (row, column) in formulas:
                    formulas[row, column] = text
                else:
                    yield row, column
                if shown := self._shown(given, text):
                    marks.shown[row, column] = shown
        # XlsxWriter stores 0 for every formula, and leaves the work to Excel.
        all_zero = len(formulas) > 1 and set(formulas.values()) == {b"0"}
        unsaved = all_zero and b"fullCalcOnLoad" in self._archive.read(
            "xl/workbook.xml"
        )
        marks.shown |= {
            at: UNCOMPUTED for at, v in formulas.items() if unsaved or not v
        }

    def _shown(self, given: dict[bytes, bytes], text: bytes) -> str:
        """An error, or a code with its leading zeros; nothing for any other cell."""
        kind, digits = given.get(b"t", b"n"), self._digits.get(given.get(b"s", b"0"))
        if kind == b"e":
            return text.decode()
        if kind == b"n" and digits and text.isdigit():
            return text.decode().zfill(digits)
        return ""
