"""One look for every figure."""

from __future__ import annotations

from matplotlib import rc, rcsetup

#: Okabe and Ito's colour-blind-safe palette, without its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
BLUE, RED, GREY, PALE = COLOURS[0], COLOURS[1], "#999999", "#E6F0F7"
_INK, _TEXT, _SMALL = ".15", 10.2, 9.35


def use_style() -> None:
    """Make the notebooks' style Matplotlib's default. `report.start` does this too.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> from locnb.report import plots
        >>> with plt.rc_context():  # for these figures only
        ...     plots.use_style()
        ...     print(plt.rcParams["axes.grid"])
        True
    """
    rc("figure", figsize=(7, 3.6), facecolor="white")
    rc("figure.constrained_layout", use=True)
    rc("font", family="DejaVu Sans", size=_TEXT)
    rc("text", color=_INK)
    rc("axes", grid=True, axisbelow=True, edgecolor=".8", linewidth=1.25)
    rc("axes", labelcolor=_INK, labelsize=_TEXT, titlesize=_TEXT, facecolor="white")
    rc("axes", prop_cycle=rcsetup.cycler(color=COLOURS))
    rc("axes", titley=1.0)  # or each drawing measures all ticks to place the title
    rc("axes.spines", top=False, right=False)
    rc("xtick", bottom=False, color=_INK, labelsize=_SMALL)
    rc("ytick", left=False, color=_INK, labelsize=_SMALL)
    rc("xtick.major", size=6, width=1.25)
    rc("ytick.major", size=6, width=1.25)
    rc("grid", color="#E8E8E8", linewidth=1)
    rc("legend", frameon=False, fontsize=_SMALL, title_fontsize=_TEXT)
    rc("lines", solid_capstyle="round")
    rc("patch", edgecolor="white", force_edgecolor=True)
    rc("svg", hashsalt="locnb")  # the same ids in every run
