"""What every plot of several results needs: a list of them, their names and their line styles."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from .style import orbit_colour

T = TypeVar("T")
_DASHES = ("-", (0, (3, 1.2)), (0, (1, 1)), (0, (4, 1, 1, 1)))


def listed(results: T | Iterable[T], kind: type[T], source: str) -> list[T]:
    """One result or several, as a list. ``source`` names the function that makes them."""
    items: list[Any] = list(results) if isinstance(results, Iterable) else [results]
    for item in items:
        if not isinstance(item, kind):
            raise TypeError(
                f"This plot takes a {kind.__name__}, as {source} returns, or a list of them, "
                f"not {type(item).__name__}."
            )
    return items


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """``ax``, or the axes of a new figure."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes) or ax.name != "rectilinear":
        raise TypeError("ax must be one ordinary Matplotlib axes, as plt.subplots() returns.")
    return ax


def orbits_label(orbits: float) -> str:
    """Orbits to at most two decimals, with a sign: +0.5, −0.47, 0."""
    size = f"{abs(orbits):.2f}".rstrip("0").rstrip(".")
    return size if size == "0" else ("+" if orbits > 0 else "−") + size


def line_styles(
    orbits: Sequence[float],
    labels: Sequence[str] | None = None,
    colours: Sequence[str] | None = None,
) -> list[dict[str, Any]]:
    """A label, colour and dash pattern for each line. Lines that share a colour differ in dash."""
    labels = [orbits_label(n) for n in orbits] if labels is None else labels
    colours = [orbit_colour(n) for n in orbits] if colours is None else colours
    for name, given in (("labels", labels), ("colours", colours)):
        if isinstance(given, str) or len(given) != len(orbits):
            raise ValueError(f"{name} must be a list with one entry for each path: {len(orbits)}.")
    return [
        {"label": label, "color": colour, "linestyle": _DASHES[colours[:n].count(colour) % 4]}
        for n, (label, colour) in enumerate(zip(labels, colours, strict=True))
    ]


def legend_beside(ax: Axes, title: str | None) -> None:
    """A legend to the right of the axes, where it hides nothing."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(title=title, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def per_mass(symbol: str, spacetime: object) -> str:
    """An axis label's symbol, in units of M if the spacetime has M = 1."""
    return f"${symbol}/M$" if getattr(spacetime, "M", None) == 1 else f"${symbol}$"


def checked_frames(frames: int) -> int:
    """The number of pictures in a film."""
    if not isinstance(frames, int) or not 2 <= frames <= 1000:
        raise ValueError(f"frames must be a whole number from 2 to 1000, not {frames!r}.")
    return frames
