"""Array types, and the small helpers that every formula shares."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.int64]
Side = Literal["bid", "ask"]
SIDES: tuple[Side, ...] = ("bid", "ask")

# Prices and sizes are decimals held in floats. Two figures closer than this, relatively, were meant to be equal.
EPSILON = 1e-12


def floats(values: ArrayLike) -> Floats:
    """Any number or sequence as an array of 64-bit floats."""
    return np.asarray(values, dtype=np.float64)


def column(values: ArrayLike) -> Floats:
    """Reshape one value a token (or one value for all) so that it broadcasts along each token's row."""
    return floats(values).reshape(-1, 1)


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """A quotient, with `otherwise` wherever the divisor is not positive."""
    positive = np.greater(bottom, 0)
    return np.where(positive, np.divide(top, np.where(positive, bottom, 1.0)), otherwise)


def share(part: Floats, whole: Floats) -> Floats:
    """part / whole, or 0 where both are 0. It is about twice as quick as `divide`."""
    return part / np.maximum(whole, 1e-300)


def median(values: Floats) -> float:
    """Of at least one value, and no NaN. On a few hundred it is five times as quick as `np.median`."""
    in_order = np.sort(values, axis=None)
    return (in_order.item((values.size - 1) // 2) + in_order.item(values.size // 2)) / 2


def outward(side: Side) -> int:
    """The sign that makes a price grow as it moves away from the mid."""
    return -1 if side == "bid" else 1
