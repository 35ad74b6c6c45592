"""What a comparison found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from locnb._core.results import Plan, Result
from locnb.papers._judge import VALID
from locnb.report import estimate


def _summarised(runs: pd.DataFrame) -> dict[str, Any]:
    """One method on one instance."""
    gaps = runs.gap[runs.status.isin(VALID)].to_numpy()
    gap_to = runs.gap_to.iloc[0]
    mean = low = high = best = worst = math.nan
    if len(gaps) and np.isfinite(gaps).all():
        mean, best, worst = gaps.mean(), gaps.min(), gaps.max()
        if len(gaps) > 1:
            _, low, high = estimate(gaps)
            low = max(low, min(best, 0.0))  # no plan beats the optimum
    hits = estimate(runs.optimal) if gap_to == "optimum" else [math.nan] * 3
    return {
        "runs": len(runs),
        "failed": len(runs) - len(gaps),
        "gap": mean,
        "gap_low": low,
        "gap_high": high,
        "best_gap": best,
        "worst_gap": worst,
        **dict(zip(["hit_rate", "hit_low", "hit_high"], hits)),
        "seconds": runs.seconds.mean(),
        "gap_to": gap_to,
    }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study:
    """The outcome of `compare`.

    Attributes:
        runs: a row for each run. `gap` is a share, and infinite if the run failed.
        curves: a row for each improvement within a run, from the method's history.
        optima: the exact solver's `Result`, by instance.
        plans: each run's plan or None, by (instance, method, run).
    """

    runs: pd.DataFrame
    curves: pd.DataFrame
    optima: dict[Any, Result]
    plans: dict[tuple[Any, Any, int], Plan | None]
    seed: int

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each instance and method, with 95% intervals.

        The gaps are those of the runs that did not fail. `hit_rate` is the share of all
        runs that reached the optimum, and NaN where that is not proved.
        """
        groups = self.runs.groupby(["instance", "method"], sort=False, dropna=False)
        rows = [
            {"instance": instance, "method": method} | _summarised(runs)
            for (instance, method), runs in groups
        ]
        return pd.DataFrame(rows).set_index(["instance", "method"])
