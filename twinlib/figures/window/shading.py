"""The colour of each pixel, from the sources of the light at its four corners."""

import numpy as np
from PIL import Image

from ..._numerics.checks import Array
from .colour import gain
from .mesh import length
from .skies import Sky
from .stars import starlight

BAND = 1 << 14  # pixels that are shaded together, few enough to stay in the processor's cache
GAMMA = 2.2  # a screen's brightness is this power of a pixel's value


def _band(nodes: Array, sky: Sky) -> Array:
    """Red, green and blue from 0 to 1, for the pixels between some rows of nodes."""
    halves = slice(None, -1), slice(1, None)
    a, b, c, d = (nodes[:, rows, columns].reshape(4, -1) for rows in halves for columns in halves)
    lit = sum((corner[3] > 0).astype(np.float32) for corner in (a, b, c, d))
    total = a + b + c + d
    total[0, ~total[:3].any(0)] = 1  # any direction will do in the dark
    sources = total[:3] / length(total[:3])
    warmth = np.log(total[3] / np.maximum(lit, 1) + 1e-9)
    across, down = (b - a + d - c)[:3] / 2, (c - a + d - b)[:3] / 2

    # Light is added on an endless scale s, and shown as s/(1 + s), so that nothing is clipped.
    paint = sky.colours(sources, np.maximum(length(across), length(down))) ** GAMMA
    light = gain(warmth) * paint / (1.001 - paint)
    if sky.has_stars:
        light += starlight(sources, across, down, warmth)
    return (light / (1 + light) * (lit / 4)) ** (1 / GAMMA)


def shaded(nodes: Array, sky: Sky) -> Image.Image:
    """The picture whose `corners` are these."""
    height, width = nodes.shape[1] - 1, nodes.shape[2] - 1
    pixels, rows = np.empty((height, width, 3), np.uint8), BAND // width
    for top in range(0, height, rows):
        band = pixels[top : top + rows]
        colours = _band(nodes[:, top : top + rows + 1], sky)
        band[...] = (255 * colours + 0.5).T.reshape(band.shape)
    return Image.fromarray(pixels)
