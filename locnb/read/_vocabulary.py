"""The names that people give to columns. Every guess at a column starts here."""

from __future__ import annotations

import functools
import re

_PLACE = (
    "town|city|place|site|customer|location|label|county|village|node|facility|depot"
    "|store|ort|stadt|ville|城市|地点"
)
_MORE_PLACES = (
    "warehouse|plant|dc|branch|client|candidate|municipality|district|zone|tract"
    "|kunde|standort|gemeinde|commune|ciudad|municipio|cliente|客户"
)
_POSTAL = r"zip ?(code|5)?|zcta ?\d*(ce\d*)?|plz"
_CODE = rf"{_POSTAL}|post(al)? ?code|geo ?id\d*|(.* )?fips|gisjoin"
_AMOUNT = "population|pop|weight|volume|quantity|orders|inhabitants|einwohner|人口"
_MORE_AMOUNTS = (
    "residents|people|persons|households|sales|revenue|tonnes|tons|tonnage|units|qty"
    "|pallets|parcels|shipments|deliveries|patients|students|visits|menge|umsatz"
    r"|habitants|habitantes|población|(tot ?)?pop ?(est(imate)?)? ?\d*"
)
_LABEL = "( ?(id|name|node|index|code|no|zip|city))?"
_BUYER, _SELLER = "customer|client|demand( point)?", "site|facility|warehouse|depot|dc"
_SITES = (
    f"{_SELLER}|facilitie|plant|factory|factorie|supply|supplier|candidate|hub|clinic"
    "|hospital|school|station|(distribution |service )?cent(er|re)|production|lager"
    "|werk|standort|usine|entrepôt|planta|almacén|仓库|工厂"
)
_CUSTOMERS = f"{_BUYER}|market|consumer|patient|shipper|kunden?|markt|cliente|客户"
_END = "((from|to|origin|source|destination|dest|candidate|supply) )?"
_KIND = "( ?(id|name|code|no|region|location|city|country|node|point|zone|site))*"
_MEASURE = (
    "value|cost|distance|dist|km|miles|length|time|duration|minutes|seconds|flow|mi"
    "|meters|metres|kilometers|kilometres|mins?|hours|price|entfernung|距离"
)

#: For each meaning, patterns of headers from the surest to the least sure.
COLUMNS: dict[str, tuple[str, ...]] = {
    "name": (
        "name|nom|nombre|名称|地名",
        f"({_PLACE}) ?name",
        _PLACE,
        f"(({_PLACE}) ?)?(id|code)",
        rf"({_MORE_PLACES})( ?name)?|name ?(lsad)?\d*|(?!state|country).* name",
    ),
    "id": (_CODE, "(.* )?(id|code|no|nr|number|key|index)|[fou]id|objectid|.*nummer"),
    "counter": (
        "|[fo]id|object ?id|ogc fid|index|unnamed 0|field 1|row( n(o|r|umber))?",
    ),
    "postal code": (_POSTAL,),
    "lat": (
        "lat|latitude|latitud|breite|breitengrad|纬度",
        "(lat|latitude) .*|.* (lat|latitude)",
        r"(intpt|cent|geo|gps)?lat(itude|dd)?\d*|.* (lat|latitude) .*",
    ),
    "lon": (
        "lon|lng|long|longitude|longitud|länge|längengrad|经度",
        "(lon|lng|longitude) .*|.* (lon|lng|longitude)",
        r"(intpt|cent|geo|gps)?long?(itude|dd)?\d*|(.* )?(long?|lng|longitude)( .*)?",
    ),
    "x": ("x|easting", "x .*|xcoord|.* x"),
    "y": ("y|northing", "y .*|ycoord|.* y"),
    "point": (
        "wkt( geom)?|(the )?geom(etry)?|shape|point|(.* )?(coordinates?|coords?)"
        "|position|gps|geo ?(location|point.*)|location|koordinaten|坐标"
        "|lat ?(long?|lng)|(long?|lng) ?lat",
    ),
    "demand": (
        "(.* )?demand|demand[ \\d].*",
        "demands|bedarf|nachfrage|demand[ea]|需求量?",
    ),
    "scenario": (
        r"scenario([ \d].*)?|.* scenario|s\d+|low|base|mid|medium|high|pessimistic"
        "|optimistic",
    ),
    "amount": (
        _AMOUNT,
        rf"({_AMOUNT})[ \d].*",
        f"(.* )?({_AMOUNT}|{_MORE_AMOUNTS})( .*)?",
    ),
    "statistic": (
        "(.* )?(density|dens|dichte|sd|std|stdev|stddev|sigma|deviation|variance|var|cv"
        "|error|moe|rank|growth|change|per (sq|square|km|ha|capita).*)( .*)?",
    ),
    "capacity": ("(.* )?(capacity|capacities|kapazität|capacité|capacidad)( .*)?|cap",),
    "fixed_cost": (
        "(.* )?(fixed|opening|setup|set up) ?(costs?|charge)( .*)?|fixed|fixkosten",
    ),
    "current": (
        "(is )?(current|existing|today|open today|open now)(ly open| sites?)?",
        "(is |already )?open|status",
    ),
    "origin": (
        f"(from|origin|source|start|input|von|起点){_LABEL}|i",
        f"({_BUYER}){_LABEL}",
    ),
    "destination": (
        f"(to|destination|dest|target|end|nach|终点){_LABEL}|j",
        f"({_SELLER}){_LABEL}",
    ),
    "value": (f"(?!.*(unit|type|mode|text|zone))(.* )?({_MEASURE})( .*)?",),
    "site side": (f"{_END}({_SITES})s?{_KIND}", "capacity|fixed costs?"),
    "customer side": (f"{_END}({_CUSTOMERS})s?{_KIND}",),
    "unit": (
        "k?m[23²³]?|mi|ft|(kilo)?met(er|re)s?|miles?|s|secs?|seconds?|mins?|minute[sn]?"
        "|h|hrs?|hours?|std|days?|k?t|kg|lbs?|to(n|nne)s?|tonnen|l|lit(er|re)s?"
        "|[kmg]wh?|pcs|pieces|cases|boxes|beds|teu|stk|deg(rees?)?|dd|wgs ?84|eur|usd"
        f"|gbp|公里|吨|{_AMOUNT}|{_MORE_AMOUNTS}",
    ),
    "probability": ("probability", "prob|weight|p|q"),
    "total": ("(grand |sub ?|row |column )?totals?|sum|summe|gesamt|合计|总计",),
    "subtotal": ("(sub ?)?total .*|.* (sub ?)?total",),
    "summary": ("average|avg|mean|min|max|minimum|maximum|demand|population|supply",),
}
YES = "yes|y|true|1|x|✓|✔|open|current|existing|active|ja|oui|sí|是"
NO = "|no|n|false|0|closed|candidate|new|potential|proposed|nein|non|否"


def words(header: object) -> str:
    """A header in small letters, with a space for punctuation and inside camelCase."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header))
    return " ".join(re.findall(r"[^\W_]+", apart.casefold()))


def stem(header: object) -> str:
    """A header's `words`, without splitting camelCase, and less a unit in brackets."""
    return words(re.sub(r"(?<=\S)\s*[(\[（].*", "", str(header)).casefold())


@functools.lru_cache(10_000)
def rank(header: str, meaning: str) -> int | None:
    """How surely a header has this meaning, from 0 for the surest, or None."""
    if len(header) > 1000:  # such as an outline, on which the patterns would crawl
        return None
    patterns = COLUMNS[meaning]
    for doubt, spelling in enumerate([stem(header), words(header)]):
        for at, pattern in enumerate(patterns):
            if re.fullmatch(pattern, spelling):
                return doubt * len(patterns) + at
    return None


def means(header: str, *meanings: str) -> bool:
    return any(rank(header, meaning) is not None for meaning in meanings)


def has_column(header: list[str], given: str | None, *meanings: str) -> bool:
    """Whether a row has the header that the user gave, or else one that means this."""
    if given:
        return stem(given) in map(stem, header)
    return any(means(cell, *meanings) for cell in header)
