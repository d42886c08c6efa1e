"""The skies that a traveller can look out on. Each is a panorama, with or without stars.

A panorama has north at the top and φ = 0 in the middle. It is seen from inside, so φ grows to
the left.
"""

import os
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont, ImageOps
from scipy.ndimage import map_coordinates

from ..._numerics.checks import Array

WIDEST = 8192  # pixels; a wider panorama is reduced
#: The paint of each quarter of the sky, from φ = 0, to the north and to the south of the equator.
QUARTERS = (
    ("#6C9CC0", "#2F5C80"),
    ("#C9A465", "#85632A"),
    ("#6FB09A", "#2E6D59"),
    ("#B98CA6", "#774A64"),
)


@dataclass(frozen=True)
class Sky:
    """A panorama, whose width is a power of two and twice its height."""

    panorama: Image.Image
    has_stars: bool = False

    @cached_property
    def _pyramid(self) -> tuple[Array, Array, Array]:
        """The pixels of the panorama and of its halvings, with where each begins and its height."""
        levels = [self.panorama.convert("RGBX")]
        while levels[-1].height > 2:
            levels.append(levels[-1].reduce(2))
        # A border spares each lookup the care of the seam and the poles.
        padded = [np.pad(np.asarray(level), ((0, 0), (1, 1), (0, 0)), "wrap") for level in levels]
        padded = [np.pad(level, ((1, 1), (0, 0), (0, 0)), "edge") for level in padded]
        pixels = [level.view(np.uint32).ravel() for level in padded]
        starts = np.cumsum([0, *map(len, pixels)])
        return np.concatenate(pixels), starts, np.array([each.height for each in levels], "f4")

    def colours(self, sources: Array, blur: Array) -> Array:
        """Red, green and blue from 0 to 1, in directions (3, n), blurred by so many radians."""
        (x, y, z), (pixels, starts, heights) = sources, self._pyramid
        across = 1 - np.arctan2(y, x) / np.pi
        down = np.arctan2(np.sqrt(x**2 + y**2), z) / np.pi
        level = np.log2(np.clip(blur * (heights[0] / np.pi), 1, 0.49 * heights[0]))
        sharper, total = level.astype(np.intp), np.zeros((4, len(x)), np.float32)
        for n, share in zip((sharper, sharper + 1), _shares(level), strict=True):
            column, row = across * heights[n] + 0.5, down * heights[n] + 0.5
            width = 2 * heights[n].astype(np.intp) + 2
            first = starts[n] + row.astype(np.intp) * width + column.astype(np.intp)
            for (j, tall), (i, wide) in product(*map(enumerate, map(_shares, (row, column)))):
                found = pixels[first + j * width + i].view(np.uint8).reshape(-1, 4)
                total += found.T * (share * tall * wide)
        return total[:3] / 255


def _shares(place: Array) -> tuple[Array, Array]:
    """The weights of the whole numbers below and above, for linear interpolation."""
    fraction = place - np.floor(place)
    return 1 - fraction, fraction


@cache
def painted() -> Sky:
    """Four colours, ruled every 15°, with azimuths whose figures show where it is mirrored."""
    width, height = 4096, 2048
    picture = Image.new("RGB", (width, height))
    pen, cell = ImageDraw.Draw(picture), height / 12
    for n, half in product(range(4), range(2)):
        left, top = (1 - n) % 4 * 6 * cell, half * 6 * cell
        pen.rectangle((left, top, left + 6 * cell, top + 6 * cell), QUARTERS[n][half])
    for n in range(25):
        pen.line((n * cell, 0, n * cell, height), "#C8CDD4", 4)
        pen.line((0, n * cell, width, n * cell), "#C8CDD4", 10 if n == 6 else 4)
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans:bold"), round(0.36 * cell))
    for azimuth in range(15, 360, 30):
        x = (180 - azimuth) % 360 / 15 * cell
        pen.rectangle((x - 3, 5.25 * cell, x + 3, 5.75 * cell), QUARTERS[azimuth // 90][0])
        pen.text((x, 5.5 * cell), f"{azimuth}°", "#1B2028", font, anchor="mm")
    return Sky(picture)


def _clouds(rng: np.random.Generator, height: int, steepness: float) -> Array:
    """Periodic noise of unit variance, whose ripples weaken as this power of their frequency."""
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(2 * height))
    spectrum = np.fft.rfft2(rng.normal(size=(height, 2 * height)))
    noise = np.fft.irfft2(spectrum * (frequency + 3 / height) ** -steepness)
    return noise / noise.std()


@cache
def starry() -> Sky:
    """Stars, in front of a made-up Milky Way that is tilted from the equator."""
    height, tilt, rng = 768, np.radians(24), np.random.default_rng(1610)
    north = np.linspace(np.pi / 2, -np.pi / 2, height)[:, None]
    east = np.linspace(-np.pi, np.pi, 2 * height, endpoint=False)
    x, y, z = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    y, z = y * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - y * np.sin(tilt)
    latitude, longitude = np.arcsin(z.clip(-1, 1)), np.arctan2(y, x)
    places = np.array([latitude, longitude]) * height / np.pi
    haze, dust = (
        map_coordinates(_clouds(rng, height, steepness), places, order=1, mode="grid-wrap")
        for steepness in (1.5, 1.7)
    )
    core = np.exp(2 * (np.cos(longitude - 1) - 1))
    band = np.exp(-((latitude / (0.17 + 0.1 * core)) ** 2)) * (0.8 + 0.14 * haze)
    band *= 1 - 0.8 * np.exp(-((latitude / 0.08) ** 2)) / (1 + np.exp(-2.5 * dust))
    halo = np.exp(-np.abs(latitude) / 0.6)
    layers = [(1, (17, 20, 33)), (halo, (14, 16, 24)), (band, (78, 80, 92))]
    layers.append((band * core, (78, 52, 8)))
    glow = sum(np.multiply.outer(amount, colour) for amount, colour in layers)
    picture = Image.fromarray(np.uint8(np.clip(glow, 0, 255)))
    return Sky(picture.resize((2048, 1024), Image.Resampling.BICUBIC), has_stars=True)


def _picture_of(sky: Any) -> Image.Image:
    """A file, a Pillow image or an array, upright."""
    if isinstance(sky, np.ndarray):
        floats = sky.dtype.kind == "f"
        whitest = 1 if floats else 65535 if sky.dtype == np.uint16 else 255
        if sky.ndim < 2 or sky.shape[2:] not in ((), (3,), (4,)):
            raise ValueError(f"A sky needs the shape (height, width, 3), not {sky.shape}.")
        if not ((sky >= 0) & (sky <= whitest)).all():
            raise ValueError(f"The colours of a sky of {sky.dtype} must lie from 0 to {whitest}.")
        return Image.fromarray(np.uint8(np.round(sky * (255 / whitest))))
    if isinstance(sky, Image.Image):
        return ImageOps.exif_transpose(sky)
    if not isinstance(sky, str | os.PathLike):
        raise TypeError(f'sky must be "painted", "stars" or a panorama, not {type(sky).__name__}.')
    try:
        with Image.open(os.path.expanduser(sky)) as file:
            return ImageOps.exif_transpose(file)
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(
            f'sky must be "painted", "stars" or a picture, and {str(sky)!r} cannot be read as one: '
            f"{error}"
        ) from None


def sky_of(sky: Any) -> Sky:
    """The sky that a user has named or given."""
    if isinstance(sky, str) and sky in ("painted", "stars"):
        return painted() if sky == "painted" else starry()
    picture = _picture_of(sky)
    if not 1.9 <= picture.width / max(picture.height, 1) <= 2.1:
        raise ValueError(
            f"This picture has {picture.width} × {picture.height} pixels. A sky must be a whole "
            "panorama, of 360° by 180°, which is twice as wide as it is tall."
        )
    if picture.mode[0] in "IF":  # deep greys, which Pillow would clip and not scale
        picture = _picture_of(np.asarray(picture, np.float32 if picture.mode == "F" else np.uint16))
    on_black = Image.alpha_composite(
        Image.new("RGBA", picture.size, "black"), picture.convert("RGBA")
    )
    width = int(np.clip(2 ** np.ceil(np.log2(picture.width)), 8, WIDEST))
    return Sky(on_black.convert("RGB").resize((width, width // 2), Image.Resampling.LANCZOS))
