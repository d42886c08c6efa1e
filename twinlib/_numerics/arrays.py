"""Small tools for arrays: three-vectors along the last axis, and samples of a function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from .checks import Array


def norm(vectors: Array) -> Array:
    """The lengths of vectors along the last axis, which is kept."""
    return np.sqrt(np.vecdot(vectors, vectors))[..., None]


def unit(vectors: Array) -> Array:
    """Vectors scaled to length one. Zero stays zero."""
    return vectors / (norm(vectors) + 1e-300)


def cross(a: Array, b: Array) -> Array:
    """``np.cross`` without its overhead, which would dominate here."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


def rotated(vector: Array, turn: Array) -> Array:
    """The vector turned about ``turn``, through its length in radians: Rodrigues' formula."""
    angle, axis = norm(turn), unit(turn)
    side = cross(axis, vector)
    return vector + np.sin(angle) * side + (1 - np.cos(angle)) * cross(axis, side)


def plain(value: Array) -> Any:
    """An array, or a float if it holds one bare number."""
    return value if value.ndim else float(value)


def subdivided(times: Array, parts: int = 4) -> Array:
    """The times, with each interval between them cut into equal parts."""
    places = np.arange(parts * (len(times) - 1) + 1) / parts
    return np.interp(places, np.arange(len(times)), times)


def least(function: Callable[[Any], Array], t: Array) -> float:
    """The minimum of a smooth function, which the samples ``t`` resolve."""
    values = function(t)
    padded = np.pad(values, 1, mode="edge")
    bend = padded[:-2] + padded[2:] - 2 * values
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))

    def bottom(n: int) -> float:
        first, last = t[max(n - 1, 0)], t[min(n + 1, len(t) - 1)]
        return minimize_scalar(lambda s: function(first + s * (last - first)), bounds=(0, 1)).fun

    deepest = dips[np.argsort(values[dips] - bend[dips])[:3]]
    return float(min([values.min(), *map(bottom, deepest)]))
