"""A sky whose colour says where it is, and a comparison of any picture of it with ``tw.look``."""

import numpy as np
from scipy.ndimage import maximum_filter

import twinlib as tw

DARK = 3


def patch(theta, phi):
    """Which of red, green and blue the sky has there. Neighbouring patches differ."""
    return (np.floor(theta / np.pi * 6) + np.floor(phi / np.pi * 6)).astype(int) % 3


def chequered():
    middles = (np.arange(2048) + 0.5) * np.pi / 1024
    return 0.7 * np.eye(3)[patch(middles[:1024, None], (np.pi - middles) % (2 * np.pi))]


def lens(facing, field, size, north=(0, -1, 0)):
    """The direction through the middle of each pixel, by the angle from the picture's centre."""
    ahead = np.divide(facing, np.linalg.norm(facing))
    right = np.cross(ahead, north) / np.linalg.norm(np.cross(ahead, north))
    x, y = np.meshgrid(*(np.arange(n) + 0.5 - n / 2 for n in size))
    if field == 360:
        east, up = 2 * np.pi * x / size[0], -np.pi * y / size[1]
        parts = np.cos(up) * np.cos(east), np.cos(up) * np.sin(east), np.sin(up)
    else:
        away = 2 * np.arctan(np.hypot(x, y) / (size[0] / 2) * np.tan(np.radians(field) / 4))
        turn = np.arctan2(-y, x)
        parts = np.cos(away), np.sin(away) * np.cos(turn), np.sin(away) * np.sin(turn)
    return np.stack(parts, -1) @ [ahead, right, np.cross(right, ahead)]


def misplaced(picture, traveller, t, directions):
    """How many pixels have a colour that ``look`` finds nowhere within two pixels of them.

    Pixels that are too dim to read, or that blur several patches together, are not judged.
    """
    seen, pixels = tw.look(traveller, t, directions), np.asarray(picture)[..., :3].astype(int)
    wanted = np.where(seen.dark, DARK, patch(*np.nan_to_num([seen.theta, seen.phi])))
    dim = maximum_filter(seen.dark | (seen.shift < 0.4), 5)
    _, second, most = np.sort(pixels).transpose(2, 0, 1)
    ring = np.sin(seen.theta)
    sources = np.array([ring * np.cos(seen.phi), ring * np.sin(seen.phi), np.cos(seen.theta)])
    squeezed = ~(np.linalg.norm(np.gradient(sources, axis=(1, 2)), axis=(0, 1)) < 0.2)
    pure = (most > 20) & (second < most / 3) & ~squeezed & (seen.shift > 0.5)
    assert pure.sum() >= 0.5 * (seen.shift > 0.5).sum()
    wrong = (most == 0) & ~dim
    for colour in range(3):
        wrong |= pure & (pixels.argmax(-1) == colour) & ~maximum_filter(wanted == colour, 5)
    wrong |= (most > 0) & ~maximum_filter(~seen.dark, 5)
    return wrong[2:-2, 2:-2].sum()
