"""How a shift of frequency changes a colour.

Along a ray I_ν/ν³ is constant, so a black body is seen as a black body whose temperature has been
multiplied by the shift. White is taken to be one at 6500 K, and any other paint to be a filter that
stays the same. A screen cannot show the whole range of brightness, so its square root is drawn.
"""

from functools import cache

import numpy as np
from scipy.constants import c, h, k

from ..._numerics.checks import Array

WHITE = 6500  # kelvin
REDDEST, BLUEST = -3, 9  # the range of ln(temperature/WHITE) that is tabulated
#: The CIE's x̄, ȳ and z̄, as fitted by Wyman, Sloan and Shirley (2013). Each lobe is a Gaussian with
#: a height, a peak in nm, and its inverse widths below and above the peak.
_LOBES = (
    [(0.362, 442, 0.0624, 0.0374), (1.056, 599.8, 0.0264, 0.0323), (-0.065, 501.1, 0.049, 0.0382)],
    [(0.821, 568.8, 0.0213, 0.0247), (0.286, 530.9, 0.0613, 0.0322)],
    [(1.217, 437, 0.0845, 0.0278), (0.681, 459, 0.0385, 0.0725)],
)
_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)


def black_body(kelvin: Array) -> Array:
    """The CIE's X, Y and Z at each temperature, as three rows. Y is the brightness."""
    nm = np.arange(380.0, 781, 5)
    spectrum = nm[:, None] ** -5 / np.expm1(h * c / (k * np.outer(nm * 1e-9, kelvin)))

    def lobe(height: float, peak: float, below: float, above: float) -> Array:
        return height * np.exp(-(((nm - peak) * np.where(nm < peak, below, above)) ** 2) / 2)

    return np.array([np.sum([lobe(*each) for each in lobes], 0) for lobes in _LOBES]) @ spectrum


@cache
def gains(count: int) -> Array:
    """Red, green and blue as they are drawn, over white's, at even steps in ln(temperature)."""
    xyz = black_body(WHITE * np.exp([0, *np.linspace(REDDEST, BLUEST, count)]))
    drawn = np.maximum(_TO_SRGB @ xyz, 0) / np.sqrt(xyz[1])
    return (drawn[:, 1:] / drawn[:, :1]).astype(np.float32)


def gain(warmth: Array) -> Array:
    """Those three rows, for each value of ln(temperature/WHITE)."""
    steps = 4096
    index = (warmth - REDDEST) * (steps / (BLUEST - REDDEST)) + 0.5
    return gains(steps + 1).take(index.astype(np.intp), axis=1, mode="clip")
