"""Show a decision in a notebook, or write it as files."""

from __future__ import annotations

import base64
import contextlib
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import jinja2
import matplotlib
import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from locnb import report
from locnb._core import writing
from locnb._core.types import PathLike
from locnb.parameters import choice
from locnb.planner import _choices, _risks, _sections
from locnb.planner._decision import Decision
from locnb.planner._firm import Firm
from locnb.planner._items import Item, Items, Picture, Table
from locnb.planner._notation import COST

#: By the name that `show` takes: the heading, and the content.
SECTIONS: dict[str, tuple[str, Callable[[Decision], Items]]] = {
    "decision": ("", _sections.summary),
    "map": ("The map", _sections.plan),
    "loads": ("Loads", _sections.loads),
    "distances": ("Trips", _sections.distances),
    "number": ("The number of sites", _choices.by_count),
    "risk": ("If demand changes", _risks.risk),
    "robustness": ("The price of robustness", _risks.robustness),
    "next best": ("Should a site fall through", _choices.next_best),
    "assumptions": ("Assumptions", _sections.assumptions),
}
_DPI, _PHONE_DPI = 160, 200
_PHONE_LETTERS = 44  # a table that needs more in a line becomes a card for each row
_PAGE_ROWS = 35  # a longer table may break across printed pages


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context():
        report.plots.use_style()
        yield


def _png(figure: Figure, dpi: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def _show(item: Item, run: report.Run | None) -> None:
    if isinstance(item, Picture) and run:
        run.figure(item.title, item.draw(False), caption=item.caption)
    elif isinstance(item, Picture):
        display(Image(_png(item.draw(False), 100), alt=item.caption))
    elif isinstance(item, Table):
        if run and item.data is not None:
            run._keep(item.title, item.data)
        if item.shown is not None:
            report.show(item.shown, caption=item.caption)
    elif isinstance(item, tuple):
        report.say("\n".join(f"- {report.literal(line)}" for line in item))
    elif item:
        report.say(report.literal(item))


def show(what: Firm | Decision, *parts: str, run: report.Run | None = None) -> None:
    """Show a firm's data, or a decision, in a notebook.

    Args:
        what: what `load` or `decide` returns.
        parts: of a decision, by default all: "decision", "map", "loads", "distances",
            "number", "risk", "robustness", "next best" and "assumptions".
        run: keep the tables and figures with this run's files.

    Raises:
        InputError: if a part is not one of those.

    Examples:
        >>> import pandas as pd
        >>> from locnb import planner
        >>> towns = pd.DataFrame({"name": ["Ash", "Elm", "Oak"], "x": [0, 300, 1000]})
        >>> firm = planner.load(towns.assign(y=0, demand=[1, 3, 2]), spread=0)
        >>> decision = planner.decide(firm, p=2)
        >>> planner.show(decision, "decision", "map")  # doctest: +SKIP
    """
    with _styled():
        if isinstance(what, Firm):
            for item in _sections.data(what):
                _show(item, run)
            return
        for part in parts or SECTIONS:
            _, content = SECTIONS[choice(*SECTIONS).read(part, "A part")]
            if part == "decision":
                report.tell(" ".join(what.headline))
            for item in content(what):
                _show(item, run)


def _image(figure: Figure, dpi: int) -> dict[str, object]:
    png = _png(figure, dpi)
    width = int.from_bytes(png[16:20]) * 96 // dpi
    return {"data": base64.b64encode(png).decode(), "width": width}


def _table(table: pd.DataFrame) -> dict[str, object]:
    is_number: list[bool] = []
    letters = 0
    for header, cells in table.items():
        figures = cells.str.fullmatch(
            r"[-+]?[\d,.]+%?|–|∞|no (plan|limit)|not found|under .*%"
        )
        is_number.append(bool(figures.all()) and bool(is_number))
        words = re.split(r"\s", " ".join([str(header), *cells]))
        letters += max(map(len, words)) + 2
    return {
        "table": table,
        "is_number": is_number,
        "is_wide": letters > _PHONE_LETTERS and table.shape[1] > 3,
        "is_long": len(table) > _PAGE_ROWS,
    }


def _blocks(items: Items) -> Iterator[dict[str, object]]:
    """The items as the template takes them."""
    for item in items:
        if isinstance(item, Picture):
            yield {
                "picture": _image(item.draw(False), _DPI),
                "narrow": _image(item.draw(True), _PHONE_DPI),
                "caption": item.caption,
            }
        elif isinstance(item, Table):
            if item.shown is not None:
                yield _table(item.shown) | {"caption": item.caption}
        elif item:
            yield {"lines": item} if isinstance(item, tuple) else {"text": item}


def _page(decision: Decision) -> bytes:
    with _styled():
        sections = [
            (heading, list(_blocks(content(decision))))
            for heading, content in SECTIONS.values()
        ]
    source = Path(__file__).with_name("report.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True)
    return template.render(decision=decision, sections=sections).encode()


def _first_sheet(decision: Decision) -> dict[str, object]:
    names, today = decision.firm.sites.name, set(decision.firm.current)
    opened, notation = set(decision.plan.open), decision._notation
    rows: dict[str, object] = {"decision": " ".join(decision.headline)}
    if today:
        rows["sites to open"] = ", ".join(names[sorted(opened - today)])
        rows["sites to close"] = ", ".join(names[sorted(today - opened)])
    for name, column in decision.summary.items():
        rows |= dict(zip([str(name), f"{name} today"], column.tolist()))
    if today:
        ours, before = decision._accounts.values()
        is_alike = ours.serves_the_same(before)
        rows["saving"] = before.cost - ours.cost if is_alike else None
    if notation.unit:
        rows["unit of distance"] = notation.unit
    if notation.currency:
        rows["currency"] = notation.currency
    if not notation.is_money:
        rows["unit of cost"] = (
            f"No money is involved: a cost is {notation.header(COST)}."
        )
    rows["about the proof"] = (
        "The objective is the figure that the plan keeps low, and no plan goes below "
        "the bound. The gap is the difference, as a share: 0 means proved."
    )
    return rows


def files(decision: Decision) -> dict[str, bytes]:
    """Make a decision's report and tables in memory.

    Returns:
        The bytes of report.html, plan.xlsx, plan.csv and result.json, by name. With
        latitudes and longitudes there is plan.geojson too.

    Examples:
        >>> import pandas as pd
        >>> from locnb import planner
        >>> towns = pd.DataFrame({"name": ["Ash", "Elm", "Oak"], "x": [0, 300, 1000]})
        >>> firm = planner.load(towns.assign(y=0, demand=[1, 3, 2]), spread=0)
        >>> made = planner.files(planner.decide(firm, p=2))
        >>> sorted(made)
        ['plan.csv', 'plan.xlsx', 'report.html', 'result.json']
    """
    tables = decision.result, decision.customers, decision.sites
    plain = report.plan_files(*tables, summary=_first_sheet(decision))
    return plain | {"report.html": _page(decision)}


def save(decision: Decision, folder: PathLike) -> None:
    """Write a decision's `files` to a folder: all of them, or on any failure none.

    The folder is made if need be, and the files of an earlier decision are replaced.

    Raises:
        InputError: if the folder, or a file in it, cannot be written.

    Examples:
        >>> import pandas as pd
        >>> from locnb import planner
        >>> towns = pd.DataFrame({"name": ["Ash", "Elm", "Oak"], "x": [0, 300, 1000]})
        >>> firm = planner.load(towns.assign(y=0, demand=[1, 3, 2]), spread=0)
        >>> planner.save(planner.decide(firm, p=2), "output")
        >>> pd.read_csv("output/plan.csv")[["customer", "site", "distance"]]
          customer site  distance
        0      Ash  Elm       300
        1      Elm  Elm         0
        2      Oak  Oak         0
    """
    where, content = Path(folder).expanduser(), files(decision)
    writing.writable_folder(where, "folder")
    stale = [] if "plan.geojson" in content else [where / "plan.geojson"]
    writing.deliver(where, content, stale)
