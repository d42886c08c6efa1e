"""From the pixels of a picture to the directions in which a traveller looks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._numerics import checks
from ..._numerics.checks import Array
from ...sight import checked_directions

WHOLE_SKY, WIDEST = 360, 300  # degrees
LARGEST = 8192  # pixels along a side
#: Ahead, right and up, along her axes, before she turns her head. North is up.
UPRIGHT = {
    "spherical": np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "cartesian": np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, 1]]),
}


def angles_of(chart: str, facing: Any, position: Array) -> tuple[float, float]:
    """How far she turns to the right and then up, in radians. By default she faces the centre."""
    if facing is None:
        inwards = chart == "cartesian" and position.any()
        facing = -position if inwards else UPRIGHT[chart][0]
    if (direction := checked_directions(chart, facing, "facing")).ndim > 1:
        raise ValueError(f"facing must be one direction, but its shape is {direction.shape}.")
    ahead, right, up = UPRIGHT[chart] @ direction
    return math.atan2(right, ahead), math.atan2(up, math.hypot(ahead, right))


def checked_field(field: Any) -> float:
    """An angle across a picture, in degrees."""
    if (field := checks.positive(field, "field")) > WIDEST and field != WHOLE_SKY:
        raise ValueError(
            f"field must be at most {WIDEST} degrees, or {WHOLE_SKY} for the whole sky, "
            f"not {field:g}."
        )
    return field


def checked_size(size: Any) -> tuple[int, int]:
    """A width and a height."""
    width, height = checks.components(size, "size", ("width", "height"))
    if not all(side.is_integer() and 2 <= side <= LARGEST for side in (width, height)):
        raise ValueError(f"size needs whole numbers of pixels, from 2 to {LARGEST}, not {size}.")
    return int(width), int(height)


@dataclass(frozen=True)
class Camera:
    """A stereographic lens, which keeps circles round however wide it is, or a map of the sky.

    Pixels are counted from the top left corner, and may lie beyond the picture's edges.
    """

    chart: str
    angles: tuple[float, float]  # as `angles_of` gives them
    field: float
    size: tuple[int, int]

    @property
    def axes(self) -> Array:
        """Ahead, right and up, as rows."""
        (sin, lift), (cos, level) = np.sin(self.angles), np.cos(self.angles)
        turned = [
            [level * cos, level * sin, lift],
            [-sin, cos, 0],
            [-lift * cos, -lift * sin, level],
        ]
        return turned @ UPRIGHT[self.chart]

    @property
    def _pixel(self) -> tuple[float, float]:
        """A pixel's width and height, in the plane of the projection."""
        width, height = self.size
        if self.field == WHOLE_SKY:
            return math.tau / width, math.pi / height
        return (2 * math.tan(math.radians(self.field) / 4) / width,) * 2

    def directions(self, x: Array, y: Array) -> Array:
        """Unit vectors (n, 3), through n points of the picture."""
        u, v = (x - self.size[0] / 2) * self._pixel[0], (self.size[1] / 2 - y) * self._pixel[1]
        if self.field == WHOLE_SKY:
            parts = np.array([np.cos(v) * np.cos(u), np.cos(v) * np.sin(u), np.sin(v)])
        else:
            parts = np.array([1 - u**2 - v**2, 2 * u, 2 * v]) / (1 + u**2 + v**2)
        return parts.T @ self.axes

    def pixels(self, direction: Array) -> tuple[float, float]:
        """The point at which a unit vector is seen through the lens."""
        ahead, right, up = self.axes @ direction
        scale = self._pixel[0] * (1 + ahead + 1e-12)
        return self.size[0] / 2 + right / scale, self.size[1] / 2 - up / scale
