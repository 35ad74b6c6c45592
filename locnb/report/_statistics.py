"""Statistics for verdicts."""

from __future__ import annotations

from typing import Any

import numpy as np


def holm(p_values: Any) -> np.ndarray:
    """P-values adjusted by Holm's method, so that testing many cells of a table finds no more false
    differences than testing one."""
    flat = np.ravel(np.asarray(p_values, dtype=float))
    order, adjusted = np.argsort(flat, kind="stable"), np.empty_like(flat)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(flat.size, 0, -1))
    return np.minimum(adjusted, 1).reshape(np.shape(p_values))
