"""One ray of light. It obeys the travellers' equations, with an affine parameter λ for τ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._numerics import checks
from ._numerics.arrays import plain, unit
from ._numerics.checks import Array
from .charts import LABELS, Event, axes_at, checked_velocity, to_state
from .curve import Curve, launch_of
from .geometry import gram_schmidt
from .integration import Solution, integrate
from .junctions import require_continuous_metric
from .problem import Problem, initial_value_problem
from .spacetime import Spacetime, field_of
from .worldline import Worldline, solution_of

BESIDE = 1e-6  # how near a traveller must pass to an end of a ray, over the size of the scene


@dataclass(frozen=True, eq=False, repr=False)
class Ray(Curve):
    """A ray of light, as `light_ray` returns it.

    Attributes
    ----------
    start : Event
        Where and when it is sent.
    initial_velocity : tuple
        (dr/dt, dθ/dt, dφ/dt), or (dx/dt, dy/dt, dz/dt), at the start.
    fate : str
        ``"arrived"`` if it lasted until the time asked for, or ``"captured"`` at a horizon.
    """

    _solution: Solution

    def __repr__(self) -> str:
        return f"Ray({self.fate}, t={self.end.t:.6f}, orbits={self.orbits:+.3f})"

    @property
    def direction(self) -> tuple[float, ...]:
        """The unit vector in which the local observer sees it leave, as `light_ray` takes it."""
        frame, g = local_axes(replace(self._solution.problem, start=self.start))
        return tuple(unit(frame[1:] @ g @ [1, *self._solution(self.start.t)[3:6]]).tolist())

    @property
    def impact_parameter(self) -> float:
        """b = L/E = −k_φ/k_t at the start. It is conserved near a Kerr black hole."""
        x, k = self.cartesian(self.start.t), self._solution.momentum(self.start.t)
        return float((x[0] * k[2] - x[1] * k[1]) / -k[0])

    @property
    def drift(self) -> float:
        """The largest |g_αβ ν^α ν^β| on the way, which is zero for an exact solution."""
        return self._solution.drift

    def energy_at(self, t: Any) -> Any:
        """E = −k_t, in units that make the frequency 1 for the local observer at the start.

        Parameters
        ----------
        t : float or array_like
            Coordinate times, between the path's start and its end.

        Returns
        -------
        float or ndarray
            One value for each time.
        """
        observer = local_axes(self._solution.problem)[0][0]
        frequency = -self._solution.momentum(self.start.t) @ observer
        return plain(-self._solution.momentum(t)[..., 0] / frequency)

    def frequency_ratio(self, emitter: Any = None, receiver: Any = None) -> float:
        """The frequency received at the end, over that sent: (k·u) there, over (k·u) at the start.

        It is also the rate at which the receiver sees the emitter's clock run.

        Parameters
        ----------
        emitter, receiver : Worldline or sequence of 3 floats, optional
            Each is a `Worldline` that passes through its end of the ray, or a coordinate velocity.
            By default it is at rest in the coordinates.

        Returns
        -------
        float
            Above 1 for a blueshift, and below 1 for a redshift.

        Examples
        --------
        Light that climbs from a lamp held at r = 8/3 loses half of its frequency:

        >>> ray = tw.light_ray(tw.Schwarzschild(), (0, 8 / 3, np.pi / 2, 0), (1, 0, 0), until=1e6)
        >>> round(ray.frequency_ratio(), 5)
        0.5
        """
        if self.fate == "captured":
            raise ValueError("This ray is captured, so no one receives it. End it earlier.")
        sent = self._frequency(self.start, emitter, "emitter")
        return self._frequency(self.end, receiver, "receiver") / sent

    def _frequency(self, event: Event, observer: Any, name: str) -> float:
        """−k·u."""
        chart, problem = self.spacetime.chart, self._solution.problem
        if isinstance(observer, Worldline):
            y, here = solution_of(observer)(event.t), self.cartesian(event.t)
            if solution_of(observer).problem.field != problem.field:
                raise ValueError(f"The {name} and the ray are in different spacetimes.")
            scene = math.hypot(*here) + problem.scales.light * (event.t - problem.start.t)
            if math.dist(y[:3], here) > BESIDE * scene:
                raise ValueError(
                    f"The {name} is not at its end of the ray at t = {event.t:g}, but "
                    f"{math.dist(y[:3], here):.3g} away. tw.watch finds the rays between two twins."
                )
        else:
            velocity = checked_velocity(chart, (0, 0, 0) if observer is None else observer)
            clock = self.spacetime.clock_rate(event, velocity)
            y = np.append(to_state(chart, event.place, velocity), clock)
        return float(-self._solution.momentum(event.t) @ [1, *y[3:6]] / y[6])


def arrival_velocity(ray: Ray) -> Array:
    """d(t, x, y, z)/dt at the ray's end."""
    return np.array([1, *ray._solution(ray.end.t)[3:6]])


def local_axes(problem: Problem) -> tuple[Array, Array]:
    """`Spacetime.local_frame` and the metric, along (t, x, y, z), where the axis is no obstacle."""
    g, vectors = problem.field.metric(problem.start.t, problem.origin), np.eye(4)
    vectors[:, 1:] = [problem.light_cone.rest, *axes_at(problem.field.chart, problem.start.place)]
    return gram_schmidt(g, vectors), g


def _checked_direction(chart: str, direction: Any) -> Array:
    """A unit vector, from three components or from one or two angles."""
    if len(given := checks.series(direction, "direction")) < 3:
        heading, tilt = np.append(given, 0)[:2]
        east, north = math.sin(heading) * math.cos(tilt), math.sin(heading) * math.sin(tilt)
        sideways = (-north, east) if chart == "spherical" else (east, north)
        given = np.array([math.cos(heading), *sideways])
    if len(given) > 3 or not given.any():
        raise ValueError(
            f"direction needs 3 components, along ({', '.join(LABELS[chart][1:])}) and not all "
            "zero, or else the angles (heading, tilt)."
        )
    return unit(given / np.abs(given).max())


def light_ray(
    spacetime: Spacetime, start: Sequence[float], direction: Sequence[float] | float, until: float
) -> Ray:
    """Follow one ray of light from an event.

    Parameters
    ----------
    spacetime : Spacetime
        Where it travels.
    start : sequence of 4 floats
        The event at which it is sent.
    direction : float, or sequence of 2 or 3 floats
        As the observer of `Spacetime.local_frame` sees it: three components along growing r, θ and
        φ (or x, y and z), of any length. Or give the angles (heading, tilt) of
        `Spacetime.velocity_from_local`, or a heading alone.
    until : float
        The coordinate time at which to stop.

    Returns
    -------
    Ray
        Its path, until that time or until it is captured.

    Raises
    ------
    IntegrationError
        If the ray meets a singularity of the metric, a jump or a throat.

    Examples
    --------
    Sent sideways at r = 3, light circles a Schwarzschild hole in 2π√27:

    >>> tw.light_ray(tw.Schwarzschild(), (0, 3, np.pi / 2, 0), (0, 0, 1), 2 * np.pi * 27**0.5)
    Ray(arrived, t=32.648389, orbits=+1.000)
    """
    local = _checked_direction(field_of(spacetime).chart, direction)
    level = not local[1 if spacetime.chart == "spherical" else 2]
    problem = replace(initial_value_problem(spacetime, start, until, None, level), mass=0)
    k = [1, *local] @ local_axes(problem)[0]  # dx/dλ, with a frequency of 1 for the local observer
    pieces, fate = integrate(problem, np.array([*problem.origin, *k[1:] / k[0], 1 / k[0], 0]))
    solution = require_continuous_metric(Solution.joining(problem, pieces))
    return Ray(*launch_of(solution), fate, solution)
