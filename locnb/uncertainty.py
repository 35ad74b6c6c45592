"""Uncertain variables in the sense of Liu's uncertainty theory.

Each takes numbers or arrays that broadcast together. `belief(x)` is the distribution
Φ(x), the degree of belief that the variable is at most x, and `inverse(beta)` is
Φ⁻¹(β). A DataFrame's labels come back on the inverse, and further DataFrames are
matched to the first by label.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import special

from locnb._core import checks
from locnb._core.labels import Axis
from locnb._core.types import Array

__all__ = ["Linear", "Lognormal", "Normal", "Zigzag"]

_LOGISTIC_SCALE = math.sqrt(3) / math.pi


class _Variable:
    def __init__(self, **values: Array) -> None:
        axes = Axis(), Axis()
        for name, value in values.items():
            for axis in (
                range(-value.ndim, 0)
                if isinstance(value, pd.Series | pd.DataFrame)
                else ()
            ):
                values[name] = axes[axis].match(values[name], name, axis)
        self._like = next(iter(values.values()))
        arrays = [
            checks.array(value, name, signed=name != "sigma")
            for name, value in values.items()
        ]
        try:
            self._values = np.broadcast_arrays(*arrays)
        except ValueError:
            shapes = ", ".join(
                f"{name} {array.shape}" for name, array in zip(values, arrays)
            )
            raise checks.InputError(f"The shapes do not match: {shapes}.") from None

    def _require_order(self, names: str) -> None:
        for name, following, low, high in zip(
            names, names[1:], self._values, self._values[1:]
        ):
            if (low > high).any():
                at = tuple(np.argwhere(low > high)[0].tolist())
                raise checks.InputError(
                    f"{checks.place(self._like, name, at)} is {low[at]:g}, above "
                    f"{following} = {high[at]:g}; expected {' <= '.join(names)}."
                )

    def _inverse(self, beta: float) -> np.ndarray:
        raise NotImplementedError

    def _belief(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def belief(self, x: Array) -> np.ndarray:
        """Φ(x): the degree of belief that the variable is at most x.

        Returns:
            Numbers from 0 to 1, in the shape that `x` and the parameters broadcast to.

        Examples:
            >>> from locnb.uncertainty import Linear
            >>> Linear(10, 20).belief([5, 12, 30]).tolist()
            [0.0, 0.2, 1.0]
        """
        return self._belief(np.asarray(x))

    def inverse(self, beta: float) -> np.ndarray | pd.Series | pd.DataFrame:
        """Φ⁻¹(β): the least value that the variable stays under with belief β.

        Returns:
            A value for each entry of the parameters, with the first one's labels.

        Raises:
            InputError: unless 0 < `beta` < 1.

        Examples:
            >>> from locnb.uncertainty import Linear
            >>> Linear([10, 0], [20, 100]).inverse(0.9).tolist()
            [19.0, 90.0]
        """
        value = self._inverse(checks.number(beta, "beta", 0, 1, strict=True))
        if (
            isinstance(self._like, pd.Series | pd.DataFrame)
            and self._like.shape == value.shape
        ):
            return type(self._like)(value, *self._like.axes)
        return value


def _ramp(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    width = np.where(high > low, high - low, 1.0)
    return np.where(high > low, np.clip((x - low) / width, 0, 1), x >= high)


class Linear(_Variable):
    """L(a, b): belief rises evenly from 0 at a to 1 at b.

    Raises:
        InputError: if a number is not finite, a > b, or the shapes do not match.

    Examples:
        >>> from locnb.uncertainty import Linear
        >>> float(Linear(10, 20).inverse(0.8))
        18.0
    """

    def __init__(self, a: Array, b: Array) -> None:
        super().__init__(a=a, b=b)
        self._require_order("ab")

    def _belief(self, x: np.ndarray) -> np.ndarray:
        return _ramp(x, *self._values)

    def _inverse(self, beta: float) -> np.ndarray:
        a, b = self._values
        return a + beta * (b - a)


class Zigzag(_Variable):
    """Z(a, b, c): belief rises evenly from 0 at a to 1/2 at b, and then to 1 at c.

    Raises:
        InputError: if a number is not finite, a ≤ b ≤ c fails, or shapes do not match.

    Examples:
        >>> from locnb.uncertainty import Zigzag
        >>> minutes = Zigzag(10, 12, 20)
        >>> float(minutes.inverse(0.5)), float(minutes.inverse(0.75))
        (12.0, 16.0)
    """

    def __init__(self, a: Array, b: Array, c: Array) -> None:
        super().__init__(a=a, b=b, c=c)
        self._require_order("abc")

    def _belief(self, x: np.ndarray) -> np.ndarray:
        a, b, c = self._values
        return (_ramp(x, a, b) + _ramp(x, b, c)) / 2

    def _inverse(self, beta: float) -> np.ndarray:
        a, b, c = self._values
        return a + 2 * beta * (b - a) if beta < 0.5 else b + (2 * beta - 1) * (c - b)


class Normal(_Variable):
    """N(e, σ), with expected value e and variance σ²: logistic, not Gaussian.

    Raises:
        InputError: if a number is not finite, σ < 0, or the shapes do not match.

    Examples:
        >>> from locnb.uncertainty import Normal
        >>> round(float(Normal(30, 5).inverse(0.9)), 2)
        36.06
    """

    def __init__(self, e: Array, sigma: Array) -> None:
        super().__init__(e=e, sigma=sigma)

    def _belief(self, x: np.ndarray) -> np.ndarray:
        e, sigma = self._values
        scale = _LOGISTIC_SCALE * np.where(sigma > 0, sigma, 1.0)
        return np.where(sigma > 0, special.expit((x - e) / scale), x >= e)

    def _inverse(self, beta: float) -> np.ndarray:
        e, sigma = self._values
        return e + _LOGISTIC_SCALE * sigma * special.logit(beta)


class Lognormal(Normal):
    """LOGN(e, σ): the variable whose logarithm is N(e, σ).

    Raises:
        InputError: if a number is not finite, σ < 0, or the shapes do not match.

    Examples:
        >>> from locnb.uncertainty import Lognormal
        >>> float(Lognormal(0, 1).inverse(0.5))  # the median is exp(e)
        1.0
    """

    def _belief(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return super()._belief(np.log(np.maximum(x, 0.0)))

    def _inverse(self, beta: float) -> np.ndarray:
        return np.exp(super()._inverse(beta))
