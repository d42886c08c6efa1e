"""Whole live figures in one call."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...charts import LABELS
from ...metrics import Minkowski
from ...search.connect import FRAGILE
from ...worldline import Worldline, solution_of
from .._scene import reach_of, sampled
from .._series import line_styles, listed, per_mass
from .flight import Flight
from .marks import arrow
from .page import figure
from .parts import clocks, note, readout, scene
from .symbols import Knob
from .window import window


def _repeatable(paths: Any, job: str, film: str) -> list[Worldline]:
    """A list of paths that the page can fly again from their launches."""
    if not (twins := listed(paths, Worldline, "tw.launch")):
        raise ValueError(f"There are no paths to {job}.")
    if any((twin.sensitivity or 0) > FRAGILE for twin in twins):
        raise ValueError(f"A fragile path cannot be flown again. Show it with {film}.")
    return twins


def race(
    paths: Worldline | Iterable[Worldline],
    *,
    view: tuple[float, float] | None = None,
    reach: float | None = None,
    labels: Sequence[str] | None = None,
    colours: Sequence[str] | None = None,
    caption: str = "",
    alt: str = "",
) -> None:
    """Show twins in flight beside their running clocks.

    Parameters
    ----------
    paths : Worldline or iterable of Worldline
        The twins, such as the result of `twinlib.connect`.
    view : (float, float), optional
        (azimuth, elevation) in degrees, for a scene that the reader can turn by hand.
    reach : float, optional
        Half the width of the picture. By default it holds every path.
    labels, colours : sequence of str, optional
        One for each twin. By default both follow her Orbits.
    caption, alt : str, optional
        As for `twinlib.figures.show`.
    """
    twins = _repeatable(paths, "race", "animate_twins")
    line_styles([twin.orbits for twin in twins], labels, colours)  # which checks their lengths
    flights = [
        Flight.of(twin, label=labels[n] if labels else "", colour=colours[n] if colours else None)
        for n, twin in enumerate(twins)
    ]
    reach = reach_of([sampled(twin)[1] for twin in twins], twins[0].spacetime, reach)
    heading = f"Own clock, {per_mass('τ', twins[0].spacetime).strip('$')}"
    parts = scene(*flights, reach=reach, view=view), clocks(*flights, label=heading)
    figure(*parts, play="auto", caption=caption, alt=alt)


def ride(
    paths: Worldline | Iterable[Worldline],
    *,
    labels: Sequence[str] | None = None,
    sky: Any = None,
    field: float = 210,
    caption: str = "",
    alt: str = "",
) -> None:
    """Show the window of a twin whom the reader picks, beside her path and her clock.

    Parameters
    ----------
    paths : Worldline or iterable of Worldline
        One traveller, or several who share a departure, an end time and a thrust, such as the
        result of `twinlib.connect`.
    labels : sequence of str, optional
        A different name for each. By default they follow her Orbits.
    sky, field : optional
        As for `window`.
    caption, alt : str, optional
        As for `twinlib.figures.show`.
    """
    twins = _repeatable(paths, "ride", "animate_ride")
    trips = [solution_of(twin).problem for twin in twins]
    if len({(trip.field, trip.start, trip.until, id(trip.thrust)) for trip in trips}) > 1:
        raise ValueError("These paths must share a spacetime, a start, an end time and a thrust.")
    names = [style["label"] for style in line_styles([twin.orbits for twin in twins], labels)]
    names = [f"{name}{'′' * names[:n].count(name)}" for n, name in enumerate(names)]
    label = "Ride with Orbits" if labels is None else "Ride with"
    choice = Knob(label, 0, {name: n for n, name in enumerate(names)})
    velocity = map(choice.pick, zip(*(twin.initial_velocity for twin in twins), strict=True))
    trip, first = trips[0], twins[0]
    place = trip.reunion and trip.reunion.place
    her = Flight(
        first.spacetime,
        first.start,
        [*velocity],
        trip.until,
        trip.thrust,
        place=place,
        label="hers",
    )
    t = trip.start.t, trip.until
    far = Flight(Minkowski(), (t[0], 0, 0, 0), (0, 0, 0), t[1], label="far away", colour="grey")
    reach = reach_of([sampled(twin)[1] for twin in twins], first.spacetime, None)
    parts = window(her, sky=sky, field=field), scene(her, reach=reach, view=(-90, 90))
    table = clocks(her, far, label=per_mass("τ", first.spacetime).strip("$"))
    choices = [choice] * (len(twins) > 1)
    figure(*choices, *parts, table, play="button", start=0, caption=caption, alt=alt)


def aim(path: Worldline, *, reach: float | None = None, caption: str = "", alt: str = "") -> None:
    """Show one path from above, in any spacetime, with an arrow that re-aims it when dragged.

    Parameters
    ----------
    path : Worldline
        The first shot.
    reach : float, optional
        Half the width of the picture. By default it holds every path.
    caption, alt : str, optional
        As for `twinlib.figures.show`.
    """
    problem = solution_of(path, "path").problem
    reach = reach_of([sampled(path)[1]], path.spacetime, reach)
    names = [f"d{q}/dt" for q in LABELS[path.spacetime.chart][1:]]
    velocity = [
        Knob(n, v, (-1e9, 1e9), digits=4) for n, v in zip(names, path.initial_velocity, strict=True)
    ]
    shot = Flight(path.spacetime, path.start, velocity, problem.until, path.thrust, colour="red")
    light = np.linalg.norm(problem.light_cone.from_local(np.eye(3)), axis=1).max()
    figure(
        scene(shot, arrow(shot, float(0.8 * reach / light)), reach=reach),
        readout("She ages", shot.end.age, digits=3, name="tau"),
        readout("Orbits", shot.end.orbits),
        note("She is captured.", when=shot.end.stopped > 0.5),
        caption=caption,
        alt=alt,
    )
