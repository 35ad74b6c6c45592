"""Parse one cell as a number, a quantity with its unit, an angle or a point."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from locnb.read._shapes import outline
from locnb.read._vocabulary import means

Cell = str | float  # a float is a workbook's own number, which needs no parsing

#: Stands for a cell that Excel has never worked out, as when a program wrote the file.
UNCOMPUTED = "a formula with no stored value"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?:{thousands}|{lakhs}|\d+)(?:{decimal}\d*)?|{decimal}\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_NUMBER = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_WIDE = str.maketrans("０１２３４５６７８９．，－−–", "0123456789.,---")
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_MONEY = r"[A-Z]{0,2}\$|[€£¥￥₹₩₽₺元]|USD|EUR|GBP|CHF|CNY|RMB|JPY|INR|CAD|AUD|zł|kr\.?"
_CURRENCY = re.compile(rf"(?:^|(?<=^-))({_MONEY}) ?| ?({_MONEY})$")
_INFINITE = re.compile(r"\+?inf(inity)?|∞|unlimited|no limit|no road", re.IGNORECASE)
_BLANK = re.compile(r"[-–—?x.]*|#?n/?a|null|none|nan|unknown|tb[cd]", re.IGNORECASE)

_QUANTITY = re.compile(r"(.{0,30}?\d) ?([^\W\d_][^\d]{0,20}|[kcm]?m[23])")
_MULTIPLIER = re.compile(
    r"([kKMB]|(?i:mn|bn|mio|mrd|tsd|mill\w*|bill\w*|thous\w*))\b|[万千亿]"
)

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])? ?([-+])?{_PART}(?: ?(?:°|º|˚|deg|d|:)? ?(?<![\d.,]){_PART}"
    rf"(?: ?['′’m:]? ?(?<![\d.,]){_PART})?)?(?: ?(?:°|º|˚|deg|['′’\"″”]+))?"
    r" ?([NSEW]|north|south|east|west)?",
    re.IGNORECASE,
)
_WKT = re.compile(
    r"(?:SRID=\d+;)?(?:MULTI)?POINT ?Z?M? ?\(+ ?([^\s(),]+) ([^\s(),]+)[^,]*\)",
    re.IGNORECASE,
)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def number(cell: Cell, decimal: str) -> float:
    """A cell's number under one decimal mark, or NaN."""
    if isinstance(cell, float):
        return cell
    text = cell if cell.isascii() else cell.translate(_WIDE).removesuffix("°")
    if not _NUMBER[decimal].fullmatch(text):
        text = _CURRENCY.sub("", text, count=1)
        if not _NUMBER[decimal].fullmatch(text):
            return math.inf if _INFINITE.fullmatch(cell) else math.nan
    return float(text.translate(_PLAIN[decimal]))


def currency(cell: Cell) -> str | None:
    """The currency sign or code at either end of a cell, if it has one."""
    if isinstance(cell, float) or (cell[:1].isdigit() and cell[-1].isdigit()):
        return None
    sign = _CURRENCY.search(cell)
    return sign[1] or sign[2] if sign else None


def quantity(cell: Cell) -> tuple[Cell, str]:
    """The number and the unit of "6,5 km". Any other cell comes back with no unit."""
    is_plain = isinstance(cell, float) or cell[-1:] in "01456789"
    found = None if is_plain else _QUANTITY.fullmatch(as_text(cell))
    if not found or is_number(cell) or not is_number(found[1]):
        return cell, ""
    is_multiple = _MULTIPLIER.match(found[2]) or (
        found[2] == "m" and currency(found[1])
    )
    is_apart = found.end(1) < found.start(2)  # but 12O is a slip, and 12A an id
    if is_multiple or not (is_apart or means(found[2], "unit")):
        return cell, ""
    return found[1], re.sub(r"(?<=\w\w)s?\.?$", "", found[2].casefold())


def units(cells: Iterable[Cell]) -> set[str]:
    return {quantity(cell)[1] for cell in cells} - {""}


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not (math.isnan(number(cell, ".")) and math.isnan(number(cell, ",")))


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or has only a mark such as "-" or "n/a"."""
    return isinstance(cell, str) and bool(_BLANK.fullmatch(cell))


def angle(cell: Cell) -> tuple[float, str] | None:
    """The degrees and compass point ("" if none) of 33.9 S or 33°54'36"S."""
    text = re.sub(r"(m ?[\d.,]+)s", r'\1"', as_text(cell).translate(_WIDE))
    found = _ANGLE.fullmatch(text)
    if not found:
        return None
    before, sign, *given, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in given if part]
    letter = (before or after or "")[:1].upper()
    contradicts = (before and after) or (sign == "-" and letter in ("N", "E"))
    if contradicts or any(x >= 60 for x in parts[1:]) or any(x % 1 for x in parts[:-1]):
        return None
    size = sum(part / 60**at for at, part in enumerate(parts))
    return -size if sign == "-" or letter in ("S", "W") else size, letter


def wkt(cell: Cell) -> tuple[Cell, Cell] | None:
    """The x and y of POINT (x y), or of a POLYGON's centroid."""
    if found := _WKT.fullmatch(as_text(cell)):
        return found[1], found[2]
    middle = outline(as_text(cell))
    return (middle[0], middle[1]) if middle else None


def pair(cell: Cell) -> tuple[str, str] | None:
    """The two angles of "48.1, 11.5" or "48°6'N 11°30'E", in their own order."""
    text = as_text(cell).strip("()[] ")
    if is_number(text):
        return None
    for mark in (" ?[;/|] ?", ", ", ",", "(?<=[NSEW]) ", " (?=[NSEW] ?[0-9])", " "):
        parts = re.split(mark, text)
        if len(parts) == 2 and all(map(angle, parts)):
            return parts[0], parts[1]
    return None
