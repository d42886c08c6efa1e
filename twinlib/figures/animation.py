"""A changing Matplotlib figure becomes a short film."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from . import display, films


def animate(
    figure: Figure | Axes,
    update: Callable[[Any], object],
    frames: Iterable[Any],
    *,
    fps: float = 15,
    file: str | os.PathLike[str] | None = None,
    caption: str = "",
    alt: str = "",
) -> None:
    """Show a looping film of a figure, or write it to a file, and close the figure.

    The film is an MP4 video with controls. Where ``imageio-ffmpeg`` is missing, it is an
    animated image instead.

    Parameters
    ----------
    figure : matplotlib.figure.Figure or Axes
        A Matplotlib figure, or any of its axes.
    update : callable
        Called with each item of ``frames``, to change what the figure shows.
    frames : iterable
        One item for each frame, such as the times.
    fps : float, optional
        Frames per second. The last frame is held for a second and a half.
    file : path, optional
        Write the film here, and show nothing. Its name must end in .mp4, .webp or .gif.
    caption, alt : str, optional
        As for `twinlib.figures.show`.
    """
    figure = display.figure_of(figure)

    def draw(frame: Any) -> Image.Image:
        update(frame)
        picture = display.rasterise(figure, dpi=120)
        figure.set_layout_engine("none")  # axes that are laid out once cannot jitter
        return picture

    films.make(draw, frames, fps, file, caption, alt, display.size_style(figure))
