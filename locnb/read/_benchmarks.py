"""The field's benchmark formats. Each reader returns the keyword arguments of a `Problem`, and more."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist


@dataclass(frozen=True, kw_only=True)
class Instance:
    cost: np.ndarray
    flows: np.ndarray


def australia_post(path: str | Path) -> Instance:
    x = np.array(Path(path).read_text().split(), float)
    n = int(x[0])
    xy = x[1 : 1 + 2 * n].reshape(n, 2)
    return Instance(cost=cdist(xy, xy) / 1000, flows=x[1 + 2 * n :][: n * n].reshape(n, n))
