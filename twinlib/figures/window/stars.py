"""Stars, made by code. Each is a point, and is drawn as a small round spot however it is lensed.

The sky is a cube, and each face is ruled into cells with one star in each. So a pixel need only ask
the four cells around it. Bruneton (2020) draws stars in a like way.
"""

from functools import cache
from itertools import product

import numpy as np

from ..._numerics.checks import Array
from .colour import WHITE, black_body, gain

#: For each layer: the cells along a face's edge, and how strongly its faintest star is drawn.
LAYERS = (9, 1.2), (32, 0.09)
SPOT = 0.75  # the standard deviation of a star's spot, in pixels
RIM = 4  # so many of those from its centre, the spot is cut off
#: A star's light is spread over the part of the sky that a pixel shows. Those strengths are for a
#: part of this solid angle, and none counts as smaller than the second, even on a caustic.
PATCH, SMALLEST = 4e-6, 1e-7


@cache
def catalogue() -> list[Array]:
    """For each layer, (4, face, row, column): a vector to the star, and ln(temperature/WHITE).

    The vector's length, times the `gain` of that temperature, is how strongly the star is drawn.
    """
    rng, layers = np.random.default_rng(1919), []
    for cells, faintest in LAYERS:
        face, *cell = np.indices((6, cells, cells))
        # No spot may cross an edge of the cube.
        places = np.clip(cell + rng.random((2, *face.shape)), 0.25, cells - 0.25)
        parts = np.array([1 - 2 * (face // 3), *np.tan((places / cells - 0.5) * np.pi / 2)])
        vectors = np.take_along_axis(parts, (np.arange(3)[:, None, None, None] - face) % 3, 0)
        warmth = rng.normal(0, 0.35, face.shape)
        brightness = black_body(WHITE * np.exp([0, *warmth.flat]))[1]
        strength = faintest * rng.uniform(0.01, 1, face.shape) ** -0.85
        strength /= np.sqrt(brightness[1:] / brightness[0]).reshape(face.shape)
        vectors *= strength / np.linalg.norm(vectors, axis=0)
        layers.append(np.array([*vectors, warmth], np.float32))
    return layers


def _on_the_cube(sources: Array) -> tuple[Array, Array]:
    """The face of each direction (3, n), and its place on that face, from 0 to 1 both ways."""
    x, y, z = np.abs(sources)
    axis = np.where(z > np.maximum(x, y), 2, y > x)
    major, *minor = np.take_along_axis(sources, (axis + np.arange(3)[:, None]) % 3, 0)
    return axis + 3 * (major < 0), np.arctan(minor / np.abs(major)) * (2 / np.pi) + 0.5


def starlight(sources: Array, across: Array, down: Array, warmth: Array) -> Array:
    """Red, green and blue (3, n) for n pixels.

    Each shows the sky in the direction of its source, which changes by ``across`` and ``down``
    from one pixel to the next. ``warmth`` is ln(shift).
    """
    to_x, to_y = np.cross(down, sources, axis=0), np.cross(sources, across, axis=0)
    patch = np.abs(np.einsum("in,in->n", across, to_x)) + 1e-20  # the pixel's area on the sky
    reach = RIM * SPOT * np.sqrt(np.einsum("in,in->n", across, across) + (down**2).sum(0))
    face, place = _on_the_cube(sources)
    light = np.zeros_like(sources)
    for layer in catalogue():
        cells = layer.shape[-1]
        table, half_cell = layer.reshape(4, -1), np.pi / 4 / cells
        directions = table[:3] / np.linalg.norm(table[:3], axis=0)
        row, column = np.clip(place * cells - 0.5, 0, cells - 2).astype(np.intp)
        first = (face * cells + row) * cells + column
        for step in product((0, cells), (0, 1)):
            gap = directions.take(star := first + sum(step), axis=1) - sources
            near = np.flatnonzero(np.einsum("in,in->n", gap, gap) < reach**2)
            x, y = (np.einsum("in,in->n", gap[:, near], to[:, near]) for to in (to_x, to_y))
            spot = np.exp(-(np.minimum(np.hypot(x, y) / patch[near] / SPOT, 10) ** 2) / 2)
            spot *= np.sqrt(PATCH / np.maximum(patch[near], SMALLEST))
            # A layer fades out where the sky is so squeezed that a spot would outgrow its cells.
            spot *= np.clip(2 - reach[near] / half_cell, 0, 1)
            found = table[:, star[near]]
            colour = np.linalg.norm(found[:3], axis=0) * gain(found[3] + warmth[near])
            light[:, near] += spot * colour
    return light
