"""What a notebook shows and saves: tables, figures, claims and exercises.

A notebook begins with `start`, and hands its findings to the `Run` that this returns.
Outside a notebook, whatever would be shown is printed as plain text.
"""

from locnb._core.results import timing
from locnb.report import plots, standard
from locnb.report._claims import Question
from locnb.report._display import drawable, formatted, literal, say, show, tell
from locnb.report._exercise import exercise, expect
from locnb.report._export import plan_files, plan_tables
from locnb.report._run import Run, start
from locnb.report._slider import slider
from locnb.report._statistics import Estimate, difference, estimate, holm, typical
from locnb.report._stored import recorded_claims

__all__ = [
    "Estimate",
    "Question",
    "Run",
    "difference",
    "drawable",
    "estimate",
    "exercise",
    "expect",
    "formatted",
    "holm",
    "literal",
    "plan_files",
    "plan_tables",
    "plots",
    "recorded_claims",
    "say",
    "show",
    "slider",
    "standard",
    "start",
    "tell",
    "timing",
    "typical",
]
