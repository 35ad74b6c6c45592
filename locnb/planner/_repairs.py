"""Quick plans that repair the loss of one site, and leave all else as it is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locnb.distances import Coordinates
from locnb.planner._case import Case
from locnb.planner._layout import NO_SITE, Layout
from locnb.planner._packing import best_location
from locnb.planner._question import Question


def _successor(case: Case, layout: Layout, lost: int) -> int | None:
    """The closed site that best takes over the lost one's customers, if any."""
    is_free = case.fixed_cost < np.inf
    is_free[list(layout.open)] = False
    if not is_free.any():
        return None
    if not isinstance(case.distance, Coordinates):
        return best_location(case, layout, lost, is_free)
    # There are too many to try, so take the nearest to the nearest customer.
    rows = layout.customer[layout.site == lost]
    sites = np.flatnonzero(is_free)
    if len(rows):
        middle = rows[case.distance[rows, lost].argmin()]
        return int(sites[case.distance[middle, sites].argmin()])
    return int(sites[0])


def _redirected(case: Case, layout: Layout, lost: int, sites: list[int]) -> Layout:
    """The plan on these sites. Only those move who lose a site, or gain a nearer."""
    everyone = np.arange(len(case.demand))
    served, trips = np.full(len(everyone), NO_SITE), np.full(len(everyone), np.inf)
    served[layout.customer], trips[layout.customer] = layout.site, case.trips(layout)
    moves = served == lost
    for new in set(sites) - set(layout.open):
        moves |= case.distance[everyone, new] < trips
    if moves.any():
        served[moves] = case.nearest(sites, np.flatnonzero(moves))
    return Layout.single_source(sites, served)


def plans(
    case: Case, question: Question, layout: Layout, lost: int
) -> Iterator[Layout | None]:
    """The plan with another site in the place of `lost`, and with none."""
    case = replace(case, fewest=question.fewest, fixed_open=question.fixed_open)
    kept = [site for site in layout.open if site != lost]
    new = _successor(case, layout, lost)
    if not case.has_capacity:
        for sites in filter(None, [kept, [] if new is None else [*kept, new]]):
            yield case.evaluate(_redirected(case, layout, lost, sites)).layout
    elif new is not None and len(layout.without_site(len(case.demand))) == 0:
        moved = np.where(layout.site == lost, new, layout.site)
        opened = tuple(sorted([*kept, new]))
        yield case.evaluate(replace(layout, open=opened, site=moved)).layout
