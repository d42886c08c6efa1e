"""A photograph from a traveller's window, and a film of her ride."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from ...sight import Eye
from ...worldline import Worldline, solution_of
from .. import films
from .._series import checked_frames, per_mass
from .camera import WHOLE_SKY, Camera, angles_of, checked_field, checked_size
from .mesh import corners
from .shading import shaded
from .skies import Sky, sky_of


def camera_of(eye: Eye, facing: Any, field: Any, size: Any, width: int) -> Camera:
    """A user's camera, checked. Without a size, it has this width."""
    chart, field = eye.problem.field.chart, checked_field(field)
    usual = width, width // 2 if field == WHOLE_SKY else width * 9 // 16
    angles = angles_of(chart, facing, eye.problem.origin)
    return Camera(chart, angles, field, usual if size is None else checked_size(size))


def developed(eye: Eye, camera: Camera, sky: Sky) -> Image.Image:
    """The picture that a camera takes."""
    return shaded(corners(eye, camera), sky)


def lettering(size: int) -> dict[str, Any]:
    """Pillow's options for white words that can be read against any sky."""
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), size)
    return {"font": font, "stroke_width": 2, "stroke_fill": "black"}


def photograph(
    traveller: Worldline,
    t: float,
    *,
    sky: Any = "painted",
    facing: Sequence[float] | None = None,
    field: float = 140,
    size: Sequence[int] | None = None,
) -> Image.Image:
    """Make a picture of what a traveller sees.

    It has the shadow, lensing and aberration of `twinlib.look`. Colours follow the shift, as those
    of a white-hot source would. Brightness follows it too, but is drawn as its square root.

    Parameters
    ----------
    traveller : Worldline
        Her path, in any spacetime that is flat far away.
    t : float
        The coordinate time at which she takes it.
    sky : str, path, image or array, optional
        ``"painted"`` is ruled every 15°, and ``"stars"`` is a made-up night sky. Or give your own
        panorama of 360° by 180°, which has north at the top and φ = 0 in the middle.
    facing : sequence of 3 floats, optional
        The direction of the picture's centre, as `twinlib.look` takes it. By default she faces the
        centre of the coordinates. North is up.
    field : float, optional
        The degrees from its left edge to its right, up to 300. The lens is stereographic, so it
        keeps circles round. With 360, the picture is a map of her whole sky.
    size : (int, int), optional
        Its width and height. By default it is 1280 pixels wide.

    Returns
    -------
    PIL.Image.Image
        The picture. A notebook shows it, and its method ``save`` writes it to a file.

    Examples
    --------
    >>> from twinlib.figures import photograph
    >>> she = tw.launch(tw.Kerr(0.9), (0, 8, np.pi / 2, 0), (0, 0, 0.04), until=50)
    >>> photograph(she, 20, sky="stars", size=(320, 180)).size
    (320, 180)
    """
    eye = Eye(traveller, t)
    return developed(eye, camera_of(eye, facing, field, size, 1280), sky_of(sky))


def animate_ride(
    traveller: Worldline,
    *,
    sky: Any = "painted",
    facing: Sequence[float] | None = None,
    field: float = 140,
    size: Sequence[int] | None = None,
    frames: int = 120,
    fps: float = 15,
    file: str | os.PathLike[str] | None = None,
    caption: str = "",
    alt: str = "",
) -> None:
    """Show a film of what a traveller sees, with her clock, or write it to a file.

    Parameters
    ----------
    traveller : Worldline
        Her path.
    sky, facing, field : optional
        As for `photograph`.
    size : (int, int), optional
        Its width and height. By default it is 640 pixels wide.
    frames : int, optional
        How many pictures to take, at even steps of coordinate time.
    fps : float, optional
        Frames per second.
    file : path, optional
        As for `animate`.
    caption, alt : str, optional
        As for `twinlib.figures.show`.
    """
    first, last = solution_of(traveller, "traveller").steps[[0, -1]]
    times, backdrop = np.linspace(first, last, checked_frames(frames)), sky_of(sky)
    width, height = camera_of(Eye(traveller, first), facing, field, size, 640).size
    letters = lettering(max(height // 24, 9))
    tau, time = (per_mass(name, traveller.spacetime).strip("$") for name in "τt")

    def frame(t: float) -> Image.Image:
        eye = Eye(traveller, t)
        picture = developed(eye, camera_of(eye, facing, field, size, width), backdrop)
        clocks = f"her clock {tau} = {traveller.age(t):#.4g}\nfar away {time} = {t:#.4g}"
        ImageDraw.Draw(picture).text((10, 8), clocks, **letters)
        return picture

    style = f"width:{width}px;max-width:100%;height:auto"
    films.make(frame, times, fps, file, caption, alt, style)
