"""Follow one path as its thrust is turned up or down.

This is natural-parameter continuation (Allgower and Georg, 1990): the path at one strength is the
guess for the next, in steps that shrink when it moves too far.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._numerics import checks
from .._numerics.checks import Array
from .._numerics.progress import progress
from ..problem import Problem
from ..thrust import Thrust
from ..worldline import Worldline, solution_of
from ._shooting.candidates import as_candidates
from ._shooting.levenberg_marquardt import converge
from ._shooting.multiple_shooting import Paths
from ._shooting.tolerances import FINE
from ._shooting.verification import verify
from .columns import columns_of

MAX_VALUES = 10_000
STEP = 0.15  # the most that a path may move at once, over its size; further, it may become another
ITERATIONS = 8  # for one step; if Newton's method needs more, the step was too long
ATTEMPTS, LEAST_STEP = 200, 1e-3  # steps to a strength, and the shortest, before the family ends


@dataclass(frozen=True, eq=False)
class Family:
    """One path at each of several strengths of thrust.

    Attributes
    ----------
    orbits : float
        The Orbits of the path that was followed.
    a0 : ndarray
        The strengths, in the order given.
    worldlines : tuple
        The path at each strength, or None beyond the strength at which the family ends.
    notes : tuple of str
        Where it ends, if it does.
    """

    orbits: float
    a0: Array
    worldlines: tuple[Worldline | None, ...]
    notes: tuple[str, ...]

    @property
    def proper_times(self) -> Array:
        """τ at each strength, or NaN where the family has ended."""
        return np.array([path.proper_time if path else np.nan for path in self.worldlines])

    def columns(self) -> dict[str, Array]:
        """The results as named arrays, for ``pandas.DataFrame`` or ``astropy.table.Table``.

        Returns
        -------
        dict of str to ndarray
            ``a0``, ``proper_time``, ``orbits``, ``r_min``, and the initial velocity as in
            `Twins.columns`. They are NaN where the family has ended.
        """
        chart = next((path.spacetime.chart for path in self.worldlines if path), "spherical")
        kinds = dict.fromkeys(("proper_time", "orbits", "r_min"), float)
        return {"a0": self.a0.copy(), **columns_of(self.worldlines, chart, **kinds)}


def follow(
    twin: Worldline, profile: Callable[[float, float], Thrust], a0: Sequence[float] | Array
) -> Family:
    """Follow a geodesic as thrust is switched on, with both of its end events held fixed.

    Parameters
    ----------
    twin : Worldline
        A path in free fall, usually from `connect`.
    profile : callable
        A function of (a0, duration) that returns a `Thrust` which vanishes for a0 = 0, such as
        `azimuthal_ramp` or `polar_sine`.
    a0 : array_like
        The strengths wanted, of either sign and in any order, at most 10,000 of them.

    Returns
    -------
    Family
        The path at each strength.

    References
    ----------
    Bai and Lewis, section 4.1.2. The method is continuation, as in Allgower and Georg (1990).

    Examples
    --------
    >>> start, reunion = (0, 6, np.pi / 2, np.pi / 2), (98, 6, np.pi / 2, 3 * np.pi / 2)
    >>> oldest = tw.connect(tw.Kerr(a=0.9), start, reunion, equatorial=True)[0]
    >>> tw.follow(oldest, tw.azimuthal_ramp, [-0.001, 0]).proper_times.round(4)
    array([80.9951, 81.5091])
    """
    solution = solution_of(twin, "twin")
    if twin.fate != "arrived" or not solution.is_geodesic:
        raise ValueError("follow begins at a0 = 0: give it a path that arrives in free fall.")
    strengths = checks.series(a0, "a0")
    if len(strengths) > MAX_VALUES:
        raise ValueError(f"a0 has more values than the limit of {MAX_VALUES:,}. Use fewer.")
    if not callable(profile):
        raise TypeError("profile must be a function, such as tw.azimuthal_ramp without brackets.")

    reunion = solution.problem.reunion or twin.end

    def problem_at(strength: float) -> Problem:
        thrust = profile(float(strength), solution.problem.duration)
        checks.instance(thrust, Thrust, "What profile returns", "tw.Thrust((0, 0, expression))")
        return Problem(twin.spacetime, thrust, twin.start, reunion.t, reunion)

    found: dict[float, Worldline] = {0: twin}
    times, y = solution.samples
    free_fall, notes = Paths.through(solution.problem, times, y[:, :6]), []
    with progress("Following", len(strengths), "paths") as bar, np.errstate(all="ignore"):
        for sign in (-1, 1):
            path, reached = free_fall, 0.0
            for goal in sign * np.unique(np.abs(strengths[sign * strengths > 0])):
                path, reached = _walk(path, reached, goal, problem_at)
                arrived = as_candidates(path) if reached == goal else []
                if verified := verify(arrived, path.problem).worldlines:
                    found[goal] = verified[0]
                else:
                    notes.append(f"The family could not be followed beyond a0 = {reached:.4g}.")
                    break
                bar.update()
    return Family(twin.orbits, strengths, tuple(map(found.get, strengths)), tuple(notes))


def _walk(
    path: Paths, reached: float, goal: float, problem_at: Callable[[float], Problem]
) -> tuple[Paths, float]:
    """Go towards a strength in steps so small that Newton's method cannot jump to another path."""
    step = goal - reached
    for _ in range(ATTEMPTS):
        if reached == goal or abs(step) < LEAST_STEP * abs(reached):
            break
        strength = goal if abs(step) >= abs(goal - reached) else reached + step
        moved = converge(replace(path, problem=problem_at(strength)), FINE, ITERATIONS).paths
        near = len(moved) and np.abs((moved.nodes - path.nodes) / path.scales).max() < STEP
        if near and as_candidates(moved)[0].timelike:
            path, reached, step = moved, strength, 1.5 * step
        else:
            step /= 2
    return path, reached
