"""From a firm's files to a plan, its comparison with today, and its report.

`load` reads the customers, sites and costs into a `Firm`. `decide` answers a question
about it with a `Decision`, which `show`, `files` and `save` present. See
docs/planner.md.
"""

from locnb.planner._arguments import RULES
from locnb.planner._decide import decide
from locnb.planner._decision import Decision
from locnb.planner._firm import Firm
from locnb.planner._load import load
from locnb.planner._present import files, save, show

__all__ = ["RULES", "Decision", "Firm", "decide", "files", "load", "save", "show"]
