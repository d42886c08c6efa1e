"""What one traveller sees of another's clock, by the first image of each flash."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._numerics import checks
from .._numerics.arrays import norm
from .._numerics.checks import Array
from .._numerics.collocation import collocate
from ..charts import Event
from ..curve import launch_of
from ..integration import IntegrationError, Solution
from ..light import Ray
from ..worldline import Worldline, solution_of
from ._shooting.flashes import FLASHES, Flashes, first_images
from ._shooting.verification import solution_along

MAX_FLASHES = 10_000
TOGETHER = 1e-7  # of the size of the scene; travellers who are closer have met


@dataclass(frozen=True, eq=False, repr=False)
class View:
    """One traveller's clock as another sees it, with an entry for each flash that is received.

    Attributes
    ----------
    sent : ndarray
        The coordinate time at which each flash leaves.
    received : ndarray
        The coordinate time at which it first arrives.
    seen_age : ndarray
        The age that it shows, which is the watched traveller's when it left.
    own_age : ndarray
        The watcher's age when it arrives.
    rate : ndarray
        d(seen_age)/d(own_age), which is the frequency ratio of the ray.
    rays : tuple of Ray
        The light itself.
    """

    sent: Array
    received: Array
    seen_age: Array
    own_age: Array
    rate: Array
    rays: tuple[Ray, ...]

    def __repr__(self) -> str:
        rates = f", rates {self.rate.min():.4f} to {self.rate.max():.4f}" if self.rays else ""
        return f"View({len(self.rays)} flashes{rates})"

    def columns(self) -> dict[str, Array]:
        """The results as named arrays, for ``pandas.DataFrame`` or ``astropy.table.Table``.

        Returns
        -------
        dict of str to ndarray
            Each attribute but ``rays``.
        """
        names = "sent", "received", "seen_age", "own_age", "rate"
        return {name: getattr(self, name).copy() for name in names}


def timetable(watcher: Solution, watched: Solution, times: Any) -> tuple[Array, Array]:
    """The times of the flashes asked for, and those with more between to pass rays along."""
    first, last = max(watcher.steps[0], watched.steps[0]), min(watcher.steps[-1], watched.steps[-1])
    if watcher.problem.field != watched.problem.field or first >= last:
        raise ValueError("The watcher and the watched must share a spacetime, and some time in it.")
    even = first + (last - first) * np.arange(0.5, FLASHES) / FLASHES
    asked = even if times is None else checks.series(times, "times")
    if len(checks.within(asked, "times", first, last)) > MAX_FLASHES:
        raise ValueError(f"times has {len(asked):,} entries, and the limit is {MAX_FLASHES:,}.")
    every = np.union1d(asked, even)
    here, there, wanted = watcher(every)[:, :3], watched(every)[:, :3], np.isin(every, asked)
    met = (norm(here - there) <= TOGETHER * (norm(here) + watched.problem.scales.core))[:, 0]
    if met.all() or (times is not None and met[wanted].any()):
        raise ValueError(
            f"The two travellers are at one place at t = {every[met & wanted][0]:g}, so no ray "
            "joins them. Choose times at which they are apart."
        )
    return every[wanted & ~met], every[~met]


def _received(flashes: Flashes, aims: Array, asked: Array, reunited: bool) -> Array:
    """Which of the flashes asked for arrive. None can be overtaken, nor miss a reunion."""
    received, end = flashes.times + norm(aims)[:, 0], flashes.watcher.steps[-1]
    soonest = np.fmin.accumulate(np.append(received, end if reunited else np.inf)[::-1])[:0:-1]
    wanted = np.isin(flashes.times, asked) & (soonest <= end)
    if (lost := wanted & ~(received <= soonest + 1e-8 * flashes.problem.duration)).any():
        raise IntegrationError(
            f"The first image of the flash at t = {flashes.times[lost][0]:g} was not found. A body "
            "may be in the way, or the light may pass too near a horizon. Leave that time out."
        )
    return np.flatnonzero(wanted)


def view_of(
    watcher: Worldline, watched: Worldline, flashes: Flashes, seen: Array, aims: Array
) -> View:
    """What is seen of the numbered flashes, by the rays with these aims."""
    problem, times, rays = flashes.problem, flashes.times[seen], []
    received = np.minimum(times + norm(aims)[:, 0], flashes.watcher.steps[-1])
    if len(seen):
        steps = collocate(problem.system, flashes.states(seen, aims), times, received)[1]
        for n, place in enumerate(watched.position(times).tolist()):
            own = replace(problem, start=Event(times[n].item(), *place), until=received[n].item())
            solution = solution_along(own, steps.of(n, n + 1), own.until)
            rays.append(Ray(*launch_of(solution), "arrived", solution))
    rate = np.array([ray.frequency_ratio(watched, watcher) for ray in rays])
    return View(times, received, watched.age(times), watcher.age(received), rate, tuple(rays))


def watch(watcher: Worldline, watched: Worldline, times: Any = None) -> View:
    """Find how one traveller sees another's clock run, by the first image of each flash.

    Parameters
    ----------
    watcher, watched : Worldline
        Two worldlines in one spacetime.
    times : array_like, optional
        The coordinate times at which ``watched`` sends a flash, in any order. By default, the
        middles of 100 equal parts of the trip. Flashes that ``watcher`` ends too soon to receive
        are left out.

    Returns
    -------
    View
        What is seen, with an entry for each flash that is received.

    Examples
    --------
    A traveller who leaves at 0.6 c is seen to age at half the rate:

    >>> flat, start = tw.Minkowski(), (0, 0, 0, 0)
    >>> home, away = (tw.launch(flat, start, (v, 0, 0), until=10) for v in (0, 0.6))
    >>> tw.watch(home, away, times=[1, 2, 3])
    View(3 flashes, rates 0.5000 to 0.5000)
    """
    eye, lamp = solution_of(watcher, "watcher"), solution_of(watched, "watched")
    asked, times = timetable(eye, lamp, times)
    with np.errstate(all="ignore"):
        flashes, aims = first_images(eye, lamp, times)
    light, core = flashes.problem.scales.light, flashes.problem.scales.core
    here, there = (np.append(light * s.steps[-1], s(s.steps[-1])[:3]) for s in (eye, lamp))
    seen = _received(flashes, aims, asked, np.allclose(here, there, TOGETHER, TOGETHER * core))
    return view_of(watcher, watched, flashes, seen, aims[seen])
