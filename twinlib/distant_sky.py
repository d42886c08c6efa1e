"""Whether a spacetime is flat far away, and so has a sky from which light can come."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ._numerics.arrays import rotated, unit
from ._numerics.checks import Array
from .charts import COORDINATES
from .geometry import gram_schmidt
from .light_cone import LightCone
from .metric_field import MetricField, has_observers

#: The metric is sampled at these multiples of the scene's size, along 26 lines that avoid the axes.
RADII = 2.0 ** np.arange(80)
LINES = np.array([line for line in product((-1.0, 0, 1), repeat=3) if any(line)])
LINES = rotated(unit(LINES), np.array([0.3, 0.2, 0.1]))
FLAT = 1e-7  # a metric this close to its limit has reached it
FADING = 0.8  # beyond all matter, doubling r leaves at most this share of the gap from the limit


class DistantSky(NamedTuple):
    """The limit of a metric far away, and how it is approached."""

    metric: Array  # along (t, x, y, z)
    axes: Array  # as rows: the four-velocity of the stars, and then their x, y and z
    radii: Array
    gaps: Array  # how far the metric is from its limit, at each radius

    def radius(self, weak: float) -> float:
        """The radius beyond which the gap is below ``weak``, and only fades."""
        inner, outer = self.gaps[:-1], self.gaps[1:]
        settled = (outer <= FLAT) | (outer <= FADING * inner)
        unsettled = np.flatnonzero(~(settled & (inner <= weak)))
        return float(self.radii[unsettled[-1] + 1 if unsettled.size else 0])


@lru_cache
def distant_sky(field: MetricField, t: float, size: float, light: float) -> DistantSky:
    """Sample the metric outwards, both at the time t and back along the light that arrives then."""
    radii = size * RADII
    delays = [0, 1] if field.geometry.metric.has(COORDINATES[0]) else [0]
    times = t - np.multiply.outer(delays, radii[:, None] / light)
    g = field.metric(times, radii[:, None, None] * LINES)  # (delays, radii, lines, 4, 4)
    finite = np.flatnonzero(np.isfinite(g).all((0, 2, 3, 4)))  # a high power of r may overflow
    if finite.size and has_observers(limit := g[0, finite[-1], 0]):
        vectors = np.eye(4)
        vectors[0, 1:] = LightCone.of(limit).rest
        axes = gram_schmidt(limit, vectors)
        gaps = np.abs(axes @ (g[:, : finite[-1] + 1] - limit) @ axes.T).max((0, 2, 3, 4))
        if len(gaps) > 4 and (gaps[-4:] <= FLAT).all():
            return DistantSky(limit, axes, radii[: len(gaps)], gaps)
    raise ValueError(
        "This spacetime has no distant sky to look at, because its metric, in these coordinates, "
        "does not settle down to a flat one far from the origin."
    )
