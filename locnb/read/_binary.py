"""The errors, hidden rows and merged cells of xlsb and xls, which calamine drops.

The records are those of Microsoft's [MS-XLSB], [MS-XLS] and [MS-CFB].
"""

from __future__ import annotations

import struct
from collections.abc import Iterator

from locnb.read._rows import Marks

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?"}
_ERRORS |= {36: "#NUM!", 42: "#N/A"}


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's type and body."""
    at = 0
    while at < len(part):
        header = []  # the record's type and length, in groups of seven bits
        for _ in range(2):
            value = shift = 0
            while True:
                value, shift, at = value | (part[at] & 127) << shift, shift + 7, at + 1
                if part[at - 1] < 128:
                    break
            header.append(value)
        kind, length = header
        yield kind, part[at : at + length]
        at += length


def xlsb_links(book: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet's title, and the id of the link to its part."""
    for kind, body in _xlsb_records(book):
        if kind == 156:
            end = 12 + 2 * max(struct.unpack_from("<i", body, 8)[0], 0)
            yield body[end + 4 :].decode("utf-16-le"), body[12:end].decode("utf-16-le")


def xlsb_cells(part: bytes, marks: Marks) -> Iterator[tuple[int, int]]:
    """Each filled cell's row and column. On the way, it fills `marks`."""
    row = 0
    for kind, body in _xlsb_records(part):
        if kind == 0:
            (row,) = struct.unpack_from("<I", body)
            if body[11] & 0x10:
                marks.hidden.add(row)
        elif 2 <= kind <= 11:
            (column,) = struct.unpack_from("<I", body)
            if kind in (3, 11):
                marks.shown[row, column] = _ERRORS.get(body[8], "#ERROR!")
            yield row, column
        elif kind == 176:
            marks.merge(*struct.unpack_from("<4I", body))


def _numbers(data: bytes) -> list[int]:
    """The bytes as little-endian 32-bit integers."""
    return list(struct.unpack_from(f"<{len(data) // 4}i", data))


def _chained(data: bytes, size: int, links: list[int], at: int) -> bytes:
    """The sectors that follow one another from `at`."""
    sectors: list[bytes] = []
    while 0 <= at < len(links) and len(sectors) * size < len(data):
        sectors.append(data[at * size : (at + 1) * size])
        at = links[at]
    return b"".join(sectors)


def _stream(file: bytes) -> bytes:
    """The workbook inside an xls file, which is a small file system."""
    size, header = 1 << file[30], _numbers(file[:512])
    data, tables, more = file[size:], header[19:], header[17]
    for _ in range(min(header[18], len(data) // size)):
        *listed, more = _numbers(data[more * size : (more + 1) * size])
        tables += listed
    tables = [at for at in dict.fromkeys(tables) if at >= 0]
    links = _numbers(b"".join(data[at * size : (at + 1) * size] for at in tables))
    folder = _chained(data, size, links, header[12])
    for at in range(0, len(folder), 128):
        name = folder[at : at + 64].decode("utf-16-le", "replace").split("\0")[0]
        if name.lower() in ("workbook", "book"):
            start, length = _numbers(folder[at + 116 : at + 124])
            if length >= header[14]:
                return _chained(data, size, links, start)
            small = _chained(data, size, links, _numbers(folder[116:120])[0])
            small_links = _numbers(_chained(data, size, links, header[15]))
            return _chained(small, 64, small_links, start)
    return b""


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins at `at`, less those of its charts."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        depth += (kind == 0x809) - (kind == 0xA)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def xls_marks(file: bytes, position: int) -> Marks:
    """The errors, hidden rows and merged cells of the sheet at this position."""
    stream, marks = _stream(file), Marks()
    starts = [body[:4] for kind, body in _xls_records(stream, 0) if kind == 0x85]
    for start in starts[position : position + 1]:
        for kind, body in _xls_records(stream, *_numbers(start)):
            is_constant = kind == 0x205 and body[7]
            is_formula = kind == 0x6 and body[6] == 2 and body[12:14] == b"\xff\xff"
            if is_constant or is_formula:
                code = body[6 if is_constant else 8]
                marks.shown[struct.unpack_from("<HH", body)] = _ERRORS.get(
                    code, "#ERROR!"
                )
            elif kind == 0x208 and body[12] & 0x20:
                marks.hidden.add(*struct.unpack_from("<H", body))
            elif kind == 0xE5:
                for block in struct.iter_unpack("<4H", body[2:]):
                    marks.merge(*block)
    return marks
