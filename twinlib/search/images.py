"""Every ray of light from an event to a place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import overload

import numpy as np

from .._numerics import checks
from .._numerics.checks import Array
from .._numerics.tables import Table, decimals_for, table
from ..charts import LABELS
from ..curve import launch_of, launch_velocity
from ..light import Ray
from ..problem import Problem, initial_value_problem
from ..spacetime import Spacetime, field_of
from ._shooting.brief import brief_beginning
from ._shooting.candidates import Candidate
from ._shooting.limits import checked_max_orbits
from ._shooting.multiple_shooting import Paths
from ._shooting.rays import RayScan
from ._shooting.stages import search
from ._shooting.winding import is_within
from .columns import columns_of

INSTANT = 1e-9  # of the duration; a ray that arrives sooner has not left
_FAMILY = "one of a continuous family"


@dataclass(frozen=True, eq=False, repr=False)
class Image(Ray):
    """A `Ray` that ends at the place asked for, and so shows an image of its start there.

    Attributes
    ----------
    parity : int
        +1 for an image the right way round, like the direct one, and −1 for a mirror image. It
        flips at each caustic. A ring has 0.
    continuous_family : bool
        True if it stands for a ring, or some other family of rays that arrive together.
    """

    parity: int
    continuous_family: bool

    def __repr__(self) -> str:
        return (
            f"Image(arrival={self.arrival:.6f}, parity={self.parity:+}, orbits={self.orbits:+.3f})"
        )

    @property
    def arrival(self) -> float:
        """The coordinate time at which it reaches the place."""
        return self.end.t


@dataclass(frozen=True, eq=False, repr=False)
class Images(Sequence[Image]):
    """A sequence of `Image`, earliest first, that prints as a table.

    Attributes
    ----------
    rays : tuple
        The images.
    complete : bool
        False if there is a reason to think that rays are missing.
    notes : tuple of str
        Why the list is empty or may be incomplete, and what to do about it.
    """

    rays: tuple[Image, ...]
    complete: bool = True
    notes: tuple[str, ...] = field(default=())
    _chart: str = "spherical"

    @overload
    def __getitem__(self, index: int) -> Image: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Image]: ...
    def __getitem__(self, index: int | slice) -> Image | Sequence[Image]:
        return self.rays[index]

    def __len__(self) -> int:
        return len(self.rays)

    def columns(self) -> dict[str, Array]:
        """The results as named arrays, for ``pandas.DataFrame`` or ``astropy.table.Table``.

        Returns
        -------
        dict of str to ndarray
            ``arrival``, ``parity``, ``orbits``, ``impact_parameter``, ``r_min``,
            ``continuous_family``, and the initial velocity as in `Twins.columns`.
        """
        numbers = dict.fromkeys(("orbits", "impact_parameter", "r_min"), float)
        kinds = {"arrival": float, "parity": int, **numbers, "continuous_family": bool}
        return columns_of(self, self._chart, **kinds)

    def _table(self) -> Table:
        """The list as it is printed."""
        if not self.rays:
            return replace(table([]), notes=self.notes)
        rows: list[dict] = [
            {"": n, "Arrival": ray.arrival, "Parity": ray.parity, "Orbits": ray.orbits}
            | {"Least r": ray.r_min, " ": _FAMILY if ray.continuous_family else ""}
            for n, ray in enumerate(self)
        ]
        arrival, radius = ([row[name] for row in rows] for name in ("Arrival", "Least r"))
        decimals = 0, decimals_for(arrival, 5), 0, 2, decimals_for(radius, 3), 0
        return replace(table(rows, decimals), notes=self.notes)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


def images(
    spacetime: Spacetime,
    start: Sequence[float],
    place: Sequence[float],
    until: float,
    equatorial: bool = False,
    *,
    effort: float = 1,
    max_orbits: float | None = None,
) -> Images:
    """Find every ray of light from an event that reaches a place in time.

    Parameters
    ----------
    spacetime : Spacetime
        Where the light travels.
    start : sequence of 4 floats
        The event of the flash.
    place : sequence of 3 floats
        Where it is watched for: (r, θ, φ) or (x, y, z).
    until : float
        The coordinate time at which the watch ends, within the limit of `connect`. The time that
        light needs to climb from one radius to the other does not count towards it.
    equatorial : bool, optional
        Search only the equatorial plane. Parity then counts only the caustics within it.
    effort : float, optional
        From 1 to 100. The search is about this many times denser, and slower.
    max_orbits : float, optional
        Find only the rays with at most this many `Ray.orbits`, either way. `Images.complete` is
        then of those alone.

    Returns
    -------
    Images
        The rays, earliest first. The same call always gives the same answer.

    References
    ----------
    The search is that of `connect`. Perlick (2004) reviews images and their parity.

    Examples
    --------
    >>> start, place = (0, 6, np.pi / 2, np.pi / 2), (6, np.pi / 2, 3 * np.pi / 2)
    >>> tw.images(tw.Kerr(a=0.9), start, place, until=30)
        Arrival  Parity  Orbits  Least r
    0  18.79447      +1   +0.50    3.451
    1  23.40518      −1   −0.50    4.470
    """
    place = checks.components(place, "place", LABELS[field_of(spacetime).chart][1:])
    problem = initial_value_problem(spacetime, start, until, None, level=bool(equatorial))
    problem = replace(problem, reunion=problem.field.event((problem.until, *place), "place"))
    problem = replace(problem, max_orbits=checked_max_orbits(max_orbits))
    return images_on(problem, bool(equatorial), effort)


def images_on(problem: Problem, planar: bool, effort: float) -> Images:
    """The rays that join the start of a problem to the place of its reunion."""
    rays: list[Image] = []
    notes: list[str] = []
    first = problem.start.t
    # A search cannot tell a very short ray from no ray, so those are found apart.
    for part in filter(None, [brief_beginning(problem), problem]):
        found, doubts = _arriving_after(first, part, planar, effort)
        first, rays, notes = part.until, rays + found, notes + doubts

    def rank(ray: Image) -> tuple[float, ...]:
        # Mirror images tie. Rounding keeps noise from deciding their order.
        arrival = round((ray.arrival - problem.start.t) / problem.duration, 9)
        return arrival, *np.round(launch_velocity(ray), 7)

    complete = not notes
    if complete and not rays:
        within = f", within max_orbits={problem.max_orbits:g}" * (problem.max_orbits < math.inf)
        notes = [f"No light from the start reaches this place by t = {problem.until:g}{within}."]
    rays.sort(key=rank)
    return Images(tuple(rays), complete, tuple(dict.fromkeys(notes)), problem.field.chart)


def _arriving_after(
    first: float, problem: Problem, planar: bool, effort: float
) -> tuple[list[Image], list[str]]:
    """The rays that arrive from then until the problem's end, and the search's doubts."""
    if first == problem.start.t:
        first += INSTANT * problem.duration

    def in_time(ray: Candidate) -> bool:
        return bool(first < ray.path.arrival_times()[0] <= problem.until)

    light = replace(problem, thrust=None, mass=0)
    found = search(light, planar, effort, fragile=True, wanted=in_time, scan_type=RayScan)
    passed, solutions, _ = found.verified
    rays = [
        Image(
            *launch_of(solution),
            fate="arrived",
            _solution=solution,
            parity=0 if ray.family else parity,
            continuous_family=ray.family,
        )
        for ray, solution, parity in zip(passed, solutions, _parities(passed), strict=True)
    ]
    return [ray for ray in rays if is_within(ray, problem)], found.doubts


def _parities(rays: list[Candidate]) -> list[int]:
    """The handedness of each ray's wave front at its end, taken with the front's normal."""
    if not rays:
        return []
    paths = Paths.joining([ray.path for ray in rays])
    ends = paths.nodes[:, -1]
    normal = paths.problem.field.momentum(ends[:, 6], ends)[:, 1 : 1 + paths.dimensions, None]
    volumes = np.linalg.det(np.concatenate([paths.arrival_changes(), normal], -1))
    return np.sign(volumes).astype(int).tolist()
