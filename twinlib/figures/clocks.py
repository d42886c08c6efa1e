"""A film of twins in flight, each with a running clock."""

import os
from collections.abc import Iterable, Sequence

import matplotlib.pyplot as plt
import numpy as np

from ..worldline import Worldline
from ._scene import Scene, reach_of, sampled
from ._series import checked_frames, line_styles, listed, per_mass
from .animation import animate


def animate_twins(
    paths: Worldline | Iterable[Worldline],
    *,
    view: tuple[float, float] | None = None,
    reach: float | None = None,
    labels: Sequence[str] | None = None,
    colours: Sequence[str] | None = None,
    frames: int = 90,
    file: str | os.PathLike[str] | None = None,
    caption: str = "",
    alt: str = "",
) -> None:
    """Show a film of twins as coordinate time passes, beside bars that show their ages.

    Parameters
    ----------
    paths : Worldline or iterable of Worldline
        The twins, such as the result of `twinlib.connect`.
    view : (float, float), optional
        As for `plot_paths`.
    reach : float, optional
        Half the width of the picture. By default it holds every path.
    labels, colours : sequence of str, optional
        One for each twin. By default both follow her Orbits.
    frames : int, optional
        How many pictures to draw. Fifteen are shown each second.
    file : path, optional
        As for `animate`.
    caption, alt : str, optional
        As for `twinlib.figures.show`.
    """
    twins = listed(paths, Worldline, "tw.launch")
    if not twins:
        raise ValueError("There are no paths to animate.")
    frames = checked_frames(frames)
    styles = line_styles([twin.orbits for twin in twins], labels, colours)
    times, tracks = zip(*map(sampled, twins), strict=True)
    spacetime = twins[0].spacetime
    reach = reach_of(tracks, spacetime, reach)
    figure, (ax, clocks) = plt.subplots(
        1, 2, figsize=(7.4, 4.3), width_ratios=(1.75, 1), layout="constrained"
    )
    scene = Scene(ax, spacetime, reach, view)
    scene.draw_stage()
    scene.draw_ends(twins)
    pages = [scene.project(track) for track in tracks]
    trails, dots = [], []
    for page, style in zip(pages, styles, strict=True):
        ax.plot(*page, color=style["color"], lw=0.8, alpha=0.25)
        trails += ax.plot([], [], lw=1.8, **style)
        dots += ax.plot([], [], "o", ms=9, color=style["color"], mec="white", zorder=6)

    rows = range(len(twins))
    bars = clocks.barh(rows, 0, height=0.6, color=[style["color"] for style in styles])
    readings = [clocks.text(0, row, "", va="center", size=10) for row in rows]
    oldest = max(twin.proper_time for twin in twins)
    margin = max(0.6, (6 - len(twins)) / 2)
    clocks.set(xlim=(0, 1.32 * oldest), ylim=(len(twins) - 1 + margin, -margin))
    clocks.set(xlabel=f"own clock, {per_mass('τ', spacetime)}")
    clocks.set_ylabel("Orbits" if labels is None else "")
    clocks.set_yticks(rows, [style["label"] for style in styles])
    clocks.tick_params(axis="y", length=0)
    title = clocks.set_title(" ", loc="left")

    def update(now: float) -> None:
        title.set_text(f"t = {now:.1f}")
        for n, twin in enumerate(twins):
            t = np.clip(now, twin.start.t, twin.end.t)
            here, age = scene.project(twin.cartesian(t)), twin.age(t)
            trails[n].set_data(*np.hstack([pages[n][:, times[n] < t], here]))
            dots[n].set_data(*here)
            bars[n].set_width(age)
            readings[n].set(x=age + 0.025 * oldest, text=f"{age:.1f}")

    span = min(twin.start.t for twin in twins), max(twin.end.t for twin in twins)
    animate(figure, update, np.linspace(*span, frames), file=file, caption=caption, alt=alt)
