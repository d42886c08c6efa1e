"""What a traveller sees. Each ray is followed back from her eye, to the sky or to a horizon.

Light that is followed back obeys the usual equations, in the metric whose time runs backwards.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ._numerics import batch, checks
from ._numerics.arrays import unit
from ._numerics.checks import Array
from ._numerics.progress import progress
from .admissibility import misfit
from .charts import COORDINATES, LABELS, Event
from .distant_sky import distant_sky
from .equations_of_motion import EquationsOfMotion, equations_of
from .geometry import Geometry
from .integration import THROAT, IntegrationError
from .light import local_axes
from .metric_field import MetricField
from .problem import Problem
from .thrust import programme_of
from .worldline import Worldline, solution_of

TOLERANCE = 1e-7, 1e-13  # of a step: this times the squared lapse at the eye, and the least
#: A ray has reached the sky once the metric is so near its limit, and it has so many radians
#: left to bend.
WEAK, STRAIGHT = 1e-2, 5e-6
LUMPY = 1e4  # in a metric that may hide a lump or a pulse, it must also go so many scenes away
#: A ray is trapped, and so dark, once it has swept this many radians. Where space is dragged it may
#: whirl far longer and still escape, so there the limit is the second, over the lapse at the eye.
TRAPPED, WHIRLING = 300.0, 1e4
CENTRAL = 1e-7  # of the core; an eye so near the origin is at it
MAX_STEPS = 200_000
BLOCK = 1 << 15  # rays that are held in memory together
_OBSTACLE = (
    f"a singularity of the metric, a jump in it, or ripples that need over {MAX_STEPS:,} steps."
)


@dataclass(frozen=True, eq=False, repr=False)
class Sight:
    """What `look` finds. Each attribute has one entry for each direction.

    Attributes
    ----------
    dark : bool or ndarray
        True where no light comes from the distant sky. The other three are then NaN.
    theta : float or ndarray
        The angle of the light's source from the north pole of that sky, from 0 to π.
    phi : float or ndarray
        Its azimuth, from 0 to 2π. In a Cartesian chart, that is the angle from x towards y.
    shift : float or ndarray
        The frequency that she sees, over the frequency far away. Above 1 it is a blueshift.
    """

    dark: Any
    theta: Any
    phi: Any
    shift: Any

    def __repr__(self) -> str:
        if np.ndim(self.dark):
            return f"Sight({self.dark.size} directions, {self.dark.sum()} dark)"
        if self.dark:
            return "Sight(dark)"
        return f"Sight(theta={self.theta:.5f}, phi={self.phi:.5f}, shift={self.shift:.5f})"


@cache
def _reversed(geometry: Geometry) -> Geometry:
    """The same metric, with −t in place of t."""
    t, flip = COORDINATES[0], sp.diag(-1, 1, 1, 1)
    metric = sp.ImmutableMatrix(flip * geometry.metric.xreplace({t: -t}) * flip)
    return Geometry(metric, geometry.parameters, geometry.chart).numerical


def _backward_equations(field: MetricField) -> EquationsOfMotion:
    """The equations of free fall into the past."""
    form, symbols, proper, *_ = programme_of(None)
    smooth = field.resolution == math.inf
    return equations_of(_reversed(field.typed), form, symbols, proper, False, smooth, False)


def _boost(u: Array) -> Array:
    """The Lorentz boost, with no rotation, to a four-velocity whose spatial part is u."""
    gamma = math.sqrt(1 + u @ u)
    return np.block([[gamma, u], [u[:, None], np.eye(3) + np.outer(u, u) / (1 + gamma)]])


def own_axes(traveller: Worldline, t: float) -> tuple[Problem, Array, Array]:
    """Light's problem at her event, and there her axes, as rows, and the metric.

    Her axes are those of `Spacetime.local_frame`, boosted to her velocity, along (t, x, y, z).
    """
    solution = solution_of(traveller, "traveller")
    t = float(solution.times(checks.number(t, "t")))
    trip, y, place = solution.problem, solution(t), traveller.position(t)
    if math.hypot(*y[:3]) < CENTRAL * trip.scales.core:  # so small an r is no measure of the scene
        place[: 1 if trip.field.chart == "spherical" else 3] = 0
    problem = Problem(trip.spacetime, None, Event(t, *place.tolist()), t + trip.duration, mass=0)
    frame, g = local_axes(problem)
    return problem, _boost(frame[1:] @ g @ [1, *y[3:6]] / y[6]) @ frame, g


class Eye:
    """A traveller at one instant, ready to look in any number of directions."""

    def __init__(self, traveller: Worldline, t: float) -> None:
        self.problem, self.axes, self.g = own_axes(traveller, t)
        field, scales = self.problem.field, self.problem.scales
        if fault := misfit(field, False):
            raise ValueError(fault)
        self.size = math.hypot(*self.problem.origin) + scales.core
        self.sky = distant_sky(field, self.problem.start.t, self.size, scales.light)
        self.equations = _backward_equations(field)
        # A metric that changes goes on changing the light's energy, long after its direction.
        self.far = self.sky.radius(WEAK if self.equations.stationary else STRAIGHT)
        if self.equations.has_features:
            self.far = max(self.far, LUMPY * self.size)
        dragged = any(entry != 0 for entry in field.geometry.metric[0, 1:])
        self.max_sweep = WHIRLING / math.sqrt(scales.depth) if dragged else TRAPPED

    def trace(self, directions: Array) -> Array:
        """For n unit vectors, n rows: the unit vector to the source on the sky, and the shift.

        A row is zero where it is dark.
        """
        rows = np.zeros((len(directions), 4))
        with progress("Looking", len(directions), "rays") as bar:
            for first in range(0, len(directions), BLOCK):
                block = slice(first, first + BLOCK)
                # Each photon's momentum, scaled so that she measures a frequency of 1.
                k = self.axes[0] - directions[block] @ self.axes[1:]
                shots = self._followed_back(k)
                self._require_followed(shots, directions[block])
                lit = shots.fates == batch.BARRED
                rows[block][lit] = self._on_the_sky(k[lit], shots.rows[lit])
                bar.update(len(k))
        return rows

    def _followed_back(self, k: Array) -> batch.Shots:
        """Fly the rays that arrive with these momenta. Those that reach the sky end as BARRED."""
        problem, scales, count = self.problem, self.problem.scales, len(k)
        rows = np.zeros((count, batch.COLUMNS))
        rows[:, :3], rows[:, 3:6] = problem.origin, -k[:, 1:] / k[:, :1]
        rows[:, batch.TIME] = -problem.start.t
        shots = batch.Shots(
            rows=rows,
            until=np.full(count, self.max_sweep),
            tolerances=np.full(count, max(TOLERANCE[0] * scales.depth, TOLERANCE[1])),
            fates=np.empty(count, np.int8),
            trail=np.empty((count, 0, batch.COLUMNS)),
        )
        system = batch.System(
            formula=self.equations.sight,
            constants=(*problem.constants, self.far, STRAIGHT),
            kinks=[],
            core=scales.core,
            light=scales.light,
            duration=math.inf,
            resolution=problem.resolution,
        )
        options = batch.Options(
            max_steps=MAX_STEPS,
            ceiling=0,
            max_turn=math.inf,
            dimensions=3,
            by_sweep=True,
            polar=problem.field.chart == "spherical",
        )
        batch.fly_all(system, options, shots)
        return shots

    def _require_followed(self, shots: batch.Shots, directions: Array) -> None:
        """A ray that could not be followed is not known to be dark."""
        lost, cause = shots.fates == batch.FAILED, _OBSTACLE
        if throat := self.problem.scales.throat:
            deep = np.linalg.norm(shots.rows[:, :3], axis=1) < 2 * throat
            lost, cause = (deep, THROAT) if deep.any() else (lost, cause)
        if lost[n := np.argmax(lost)]:
            raise IntegrationError(
                f"The light from the direction {tuple(directions[n].round(4).tolist())} could not "
                f"be followed back beyond r = {math.hypot(*shots.rows[n, :3]):.6g}. It meets "
                f"{cause}"
            )

    def _on_the_sky(self, k: Array, ends: Array) -> Array:
        """The rows of `trace`, from each ray's momentum at the eye and its state far away."""
        nu = np.column_stack([np.ones(len(ends)), -ends[:, 3:6]])
        if self.equations.stationary:
            energy = -k @ self.g[0]  # which is conserved
        else:
            momentum = self.problem.field.momentum(
                -ends[:, batch.TIME], np.column_stack([ends[:, :3], nu[:, 1:]])
            )
            energy = -momentum[:, 0] * k[:, 0] * np.exp(-ends[:, batch.INTEGRAL])
        lowered = nu @ self.sky.metric
        measured = lowered @ self.sky.axes.T
        frequency = energy * measured[:, 0] / lowered[:, 0]
        return np.column_stack([unit(-measured[:, 1:]), 1 / frequency])


def checked_directions(chart: str, directions: Any, name: str) -> Array:
    """Unit vectors along the last axis."""
    given = checks.numbers(directions, name)
    if given.shape[-1:] != (3,):
        raise ValueError(
            f"{name} needs 3 components along its last axis, ({', '.join(LABELS[chart][1:])}), "
            f"but its shape is {given.shape}."
        )
    sizes = np.abs(given) @ np.full(3, 1 / 3)
    if not sizes.all():
        raise ValueError(f"(0, 0, 0) in {name} points nowhere. Give it a component that is not 0.")
    return unit(given / sizes[..., None])


def look(traveller: Worldline, t: float, directions: Any) -> Sight:
    """Find where on the distant sky the light comes from, that a traveller sees.

    Parameters
    ----------
    traveller : Worldline
        Her path, with or without thrust, in any spacetime that is flat far away.
    t : float
        The coordinate time at which she looks.
    directions : array_like, shape (..., 3)
        Where she points her telescope: components along growing r, θ and φ (or x, y and z), of any
        length. Her axes are those of `Spacetime.local_frame`, boosted to her velocity with no
        rotation.

    Returns
    -------
    Sight
        The source and the shift of the light, for each direction. A horizon is dark, and so is a
        surface at ``inner_radius``. Anything else lets light through.

    Raises
    ------
    IntegrationError
        If a ray leads back to a singularity of the metric, a jump or a throat.

    References
    ----------
    James, von Tunzelmann, Franklin and Thorne (2015) make their pictures in the same way.

    Examples
    --------
    She hovers at r = 6, where the shadow reaches 45° from the centre of the hole:

    >>> she = tw.launch(tw.Schwarzschild(), (0, 6, np.pi / 2, 0), (0, 0, 0), until=1)
    >>> tw.look(she, 0, [(-1, 0, 0.99), (-1, 0, 1.01)]).dark
    array([ True, False])
    >>> tw.look(she, 0, (0, 0, 1))
    Sight(theta=1.57080, phi=2.07823, shift=1.22474)
    """
    eye = Eye(traveller, t)
    directions = checked_directions(eye.problem.field.chart, directions, "directions")
    rows = eye.trace(directions.reshape(-1, 3))
    dark = rows[:, 3] == 0
    x, y, z, shift = np.where(dark, np.nan, rows.T)
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    phi = np.where(phi < -1e-9, phi + 2 * np.pi, np.abs(phi))  # rounding must not turn 0 into 2π
    found = [part.reshape(directions.shape[:-1]) for part in (dark, theta, phi, shift)]
    return Sight(*(part if part.ndim else part.item() for part in found))
