"""What a firm knows before it decides."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from locnb.distances import Coordinates


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Firm:
    """Customers, candidate sites and the trips between them. `load` makes one.

    Attributes:
        customers: `name`, any coordinates, and the expected `demand`.
        sites: `name`, any coordinates, and `capacity` and `fixed_cost` if given.
        distance: customers × sites, as measured or as the costs give it. Where a
            matrix would be too large, it is `Coordinates`.
        unit: that of `distance`: "km", or empty if it is not known.
        scenarios: scenarios × customers, of demand.
        probabilities: one for each scenario.
        is_random: the scenarios are drawn around the demand, and not the firm's own.
        is_sample: the sites are a sample of the customers' places.
        fixed_open, current: the positions of the sites that must stay, and of today's.
        assumptions: sentences on where all this came from.
        notes: each guess made in reading, and each sheet and column left unread.
        customer_ids, site_ids: the user's own id columns, as text under their own
            headers, row for row with `customers` and `sites`. The one that became
            `name` is not repeated, so there may be no columns.
    """

    customers: pd.DataFrame
    sites: pd.DataFrame
    distance: pd.DataFrame | Coordinates
    unit: str
    scenarios: pd.DataFrame
    probabilities: np.ndarray
    is_random: bool
    is_sample: bool
    fixed_open: tuple[int, ...]
    current: tuple[int, ...]
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    customer_ids: pd.DataFrame = field(default_factory=pd.DataFrame)
    site_ids: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        (customers, sites), count = self.distance.shape, len(self.scenarios)
        return f"planner.Firm({customers} customers, {sites} sites, {count} scenarios)"

    @property
    def terms(self) -> list[str]:
        """Which of "capacity" and "fixed_cost" the sites have."""
        return [term for term in ("capacity", "fixed_cost") if term in self.sites]

    @property
    def lengths(self) -> np.ndarray | Coordinates:
        """`distance` without its labels, so that it is indexed by position."""
        if isinstance(self.distance, Coordinates):
            return self.distance
        return np.asarray(self.distance)


def axes_of(places: pd.DataFrame) -> list[str]:
    """The columns of coordinates, eastward and then northward; none if it has none."""
    return next(
        (pair for pair in (["lon", "lat"], ["x", "y"]) if pair[0] in places), []
    )
