"""A study's summary as a table that any LaTeX compiles with booktabs alone."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from locnb._core.results import Result, timing
from locnb.papers._judge import reference

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi "
    "rho sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma "
    "Phi Psi Omega times le ge pm infty"
)
_WORDS = "textbackslash textasciitilde textasciicircum textless textgreater textbar"
_LETTERS = "textendash textemdash ss o O l L ae AE oe OE i"
_SPELLING = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After the end of a row, LaTeX would read these as its options.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{a: f"\\{b}{{}}" for a, b in zip("\\~^<>|", _WORDS.split(), strict=True)},
    **{a: f"\\{b}{{}}" for a, b in zip("–—ßøØłŁæÆœŒı", _LETTERS.split(), strict=True)},
    **{
        a: f"\\ensuremath{{\\{b}}}"
        for a, b in zip(
            "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ×≤≥±∞", _GREEK.split(), strict=True
        )
    },
    **{'"': "''", "“": "``", "”": "''", "‘": "`", "’": "'", "−": "-"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_NONE = "--"
_TO_BOUND = r"$^\dagger$"


def _letter(letter: str) -> str:
    if letter in _SPELLING:
        return _SPELLING[letter]
    if " " <= letter <= "~":
        return letter
    parts = unicodedata.normalize("NFD", letter)
    base, mark = parts[0], parts[1:]
    if base.isascii() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    return f"(U+{ord(letter):04X})"  # pdfLaTeX would stop at the letter itself


def escaped(name: object) -> str:
    """A name as text that pdfLaTeX sets with no further package."""
    text = " ".join(unicodedata.normalize("NFKC", str(name)).split())
    return "".join(map(_letter, text))


def _percent(share: float) -> str:
    if not math.isfinite(share):
        return _NONE
    return "$<$0.01" if 0 < share < 5e-5 else f"{100 * share:.2f}"


def _least(exact: Result, gap_to: str) -> str:
    if exact.status == "infeasible":
        return "infeasible"
    if gap_to == "nothing":
        return _NONE
    least = reference(exact)
    number = f"{least:,.0f}" if 1e5 <= abs(least) < 1e12 else f"{least:,.6g}"
    return number + _TO_BOUND * (gap_to == "bound")


def _cells(row: Any) -> dict[str, str]:
    interval = f"{_percent(row.gap_low)}--{_percent(row.gap_high)}"
    proved = row.gap_to == "optimum"
    return {
        r"Gap (\%)": _percent(row.gap),
        r"95\% CI": interval if math.isfinite(row.gap_low) else _NONE,
        "Hits": f"{round(row.hit_rate * row.runs)}/{row.runs}" if proved else _NONE,
        "Failed": f"{row.failed}/{row.runs}",
        "Time (s)": timing(row.seconds).split()[0],
    }


def table(summary: pd.DataFrame, optima: Mapping[Hashable, Result], alone: bool) -> str:
    """A `tabular`, for the author to give a float and a caption."""
    blocks: dict[Hashable, list[dict[str, str]]] = {}
    for row in summary.reset_index().itertuples():
        block = blocks.setdefault(row.instance, [])
        least = _least(optima[row.instance], row.gap_to)
        cells = {
            "Instance": "" if block else escaped(row.instance),
            "Optimum": "" if block else least,
            "Method": escaped(row.method),
        }
        block.append(cells | _cells(row))
    failures = summary.failed.any()
    columns = [name for name in block[0] if name != "Failed" or failures]
    notes = {
        f"{_TO_BOUND}A lower bound: the true gaps may be smaller.": any(
            summary.gap_to == "bound"
        ),
        "Gaps leave out the runs that failed.": failures,
        "Runs were timed side by side.": not alone,
    }

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [
        r"% Needs \usepackage{booktabs}. Gap and time are means over the runs.",
        r"{\small\setlength{\tabcolsep}{4pt}%",
        rf"\begin{{tabular}}{{@{{}}lrl{'r' * (len(columns) - 3)}@{{}}}}",
        r"\toprule",
        line(columns),
    ]
    for block in blocks.values():
        lines += [r"\midrule", *(line([row[x] for x in columns]) for row in block)]
    lines.append(r"\bottomrule")
    lines += [
        line([rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\footnotesize {note}}}"])
        for note, applies in notes.items()
        if applies
    ]
    return "\n".join([*lines, r"\end{tabular}}", ""])
