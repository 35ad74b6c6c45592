"""Statistics for verdicts."""

from __future__ import annotations

from typing import Any

import numpy as np


def holm(p_values: Any) -> np.ndarray:
    """P-values adjusted by Holm's method, so that testing many cells of a table finds no more false
    differences than testing one.

    NaN counts as 1: some versions of SciPy give it for two samples whose values are all equal.
    """
    flat = np.nan_to_num(np.ravel(np.asarray(p_values, dtype=float)), nan=1.0)
    order, adjusted = np.argsort(flat, kind="stable"), np.empty_like(flat)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(flat.size, 0, -1))
    return np.minimum(adjusted, 1).reshape(np.shape(p_values))
