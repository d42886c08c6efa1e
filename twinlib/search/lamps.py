"""Where in one traveller's sky another appears, and how her clock reads there.

`watch` keeps only the first image of each flash. Here each image that is ever the first is followed
by continuation, from flash to flash, before it overtakes and after it is overtaken.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import norm, unit
from .._numerics.checks import Array
from ..integration import Solution
from ..light import arrival_velocity
from ..sight import own_axes
from ..worldline import Worldline, solution_of
from ._shooting.flashes import Flashes, first_images
from .watch import timetable, view_of

MARGIN = 1e-4  # of the trip, at each end, where the two may be at one place
#: From one flash to the next, over the trip: the first step and the longest. An image that needs
#: steps below the third is lost in the shadow's edge, and is too faint to matter.
STEPS = 1e-5, 6e-3, 1e-4
SURPRISE = 0.01  # a step is shortened if the aim differs from the one expected by this share
SAME = 1e-3  # of the trip; images that arrive within this time bring the same news


class Lamp(NamedTuple):
    """One image of a traveller, with a row for each flash that shows it."""

    received: Array  # the coordinate time
    directions: Array  # (flashes, 3), as `look` takes them
    shift: Array
    seen_age: Array


def _continued(
    eye: Solution, lamp: Solution, t: float, aim: Array, end: float
) -> dict[float, Array]:
    """The aims of one image, from the flash at t towards that at ``end``, while it is received."""
    step, longest, shortest = np.multiply(STEPS, lamp.problem.duration)
    times, aims = [t], [aim]
    while times[-1] != end:
        t = float(np.clip(end, times[-1] - step, times[-1] + step))
        known = (np.array(times[-3:]) - t) / step
        guess = np.polyfit(known, aims[-3:], len(known) - 1)[-1]
        flash = Flashes.between(eye, lamp, np.array([t]))
        aim = flash.earliest(np.array([0]), guess[None, None])[0]
        if norm(aim - guess) < SURPRISE * norm(guess) and t + norm(aim) <= eye.steps[-1]:
            times.append(t)
            aims.append(aim)
            step = min(2 * step, longest)
        elif (step := step / 3) < shortest:
            break
    return dict(zip(times, aims, strict=True))


def lamps(watcher: Worldline, watched: Worldline) -> list[Lamp]:
    """Each image of ``watched`` that at some time brings the latest news."""
    eye, lamp = solution_of(watcher, "watcher"), solution_of(watched, "watched")
    margin, found = MARGIN * lamp.problem.duration, []
    ends = max(eye.steps[0], lamp.steps[0]) + margin, min(eye.steps[-1], lamp.steps[-1]) - margin
    with np.errstate(all="ignore"):
        flashes, firsts = first_images(eye, lamp, timetable(eye, lamp, None)[1])
        soonest = flashes.times + norm(firsts)[:, 0]
        waiting = soonest <= eye.steps[-1]
        while waiting.any():
            n = int(np.argmax(waiting))
            earlier, later = (_continued(eye, lamp, flashes.times[n], firsts[n], t) for t in ends)
            times, aims = map(np.array, zip(*sorted((earlier | later).items()), strict=True))
            image = Flashes.between(eye, lamp, times)
            found.append(view_of(watcher, watched, image, np.arange(len(times)), aims))
            arrivals = np.interp(flashes.times, times, found[-1].received, np.inf, np.inf)
            waiting &= arrivals > soonest + SAME * lamp.problem.duration

    def direction(t: float, velocity: Array) -> Array:
        _, axes, g = own_axes(watcher, t)
        return -unit(axes[1:] @ g @ velocity)

    return [
        Lamp(
            view.received,
            np.array([direction(ray.end.t, arrival_velocity(ray)) for ray in view.rays]),
            view.rate,
            view.seen_age,
        )
        for view in found
    ]
