"""The pictures that the notebooks share. Each draws on the `ax` that it is given."""

from locnb.report.plots._diagrams import arrays, flowchart
from locnb.report.plots._hub_map import hub_map
from locnb.report.plots._maps import site_legend, site_map
from locnb.report.plots._names import label_points, legible
from locnb.report.plots._networks import hub_network
from locnb.report.plots._style import COLOURS, use_style

__all__ = [
    "COLOURS",
    "arrays",
    "flowchart",
    "hub_map",
    "hub_network",
    "label_points",
    "legible",
    "site_legend",
    "site_map",
    "use_style",
]
