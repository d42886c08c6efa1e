"""The searches that would not finish, which are refused at once."""

import numpy as np

from .._numerics import checks
from .._numerics.arrays import norm
from ..trip import Trip

MAX_TURNS, MAX_EFFORT, MIN_LAPSE = 10, 100, 1e-3
HOLE_TURNS = 4, 6  # in 3D and in the plane; round a black hole, paths multiply as the trip grows
LEAST_PERIOD = 88  # horizon radii; from a deeper start, paths multiply no faster than by this clock
FARTHEST = 1e6  # horizon radii; from further, a path that dives is lost in the rounding of its aim
SURFACE = 1e-3  # g^rr just above `inner_radius` is below this at a horizon


def absorbs(trip: Trip) -> bool:
    """Whether paths can end in a finite time: on a surface, as opposed to a horizon."""
    if not (radius := trip.field.inner_radius * (1 + 1e-5)):
        return bool(trip.throat)
    return np.linalg.inv(trip.field.metric(trip.start.t, np.array([radius, 0, 0])))[1, 1] > SURFACE


def checked_effort(trip: Trip, effort: float) -> float:
    """The effort as a number, if it and the trip are within the limits."""
    if not 1 <= (effort := checks.number(effort, "effort")) <= MAX_EFFORT:
        raise ValueError(f"effort must lie between 1 and {MAX_EFFORT}, not {effort:g}.")
    if trip.field.inner_radius and not absorbs(trip):
        _check_black_hole(trip, trip.field.inner_radius)
    trip.require_turns_below(MAX_TURNS, "a search")
    if trip.depth < MIN_LAPSE**2:
        raise ValueError(
            f"One event is so near a horizon that clocks there run over {1 / MIN_LAPSE:g} times "
            "slow, which is beyond the limit for a search. Move it further out."
        )
    return effort


def _check_black_hole(trip: Trip, horizon: float) -> None:
    radii = norm(np.array([trip.origin, trip.target]))
    if radii.max() > FARTHEST * horizon and trip.duration > radii.sum():
        raise ValueError(
            f"An event lies {radii.max() / horizon:.3g} horizon radii out, and the limit is "
            f"{FARTHEST:g}: the paths that dive to the hole and back cannot be aimed from there. "
            "For a planet or a star, give its surface, as in tw.Spacetime(hole.metric, "
            "hole.coordinates, dict(hole.parameters), inner_radius=R). Or move the events closer."
        )
    period = trip.duration / max(trip.turns, 1e-300)
    space, plane = (
        min(turns * max(period, LEAST_PERIOD * horizon), MAX_TURNS * period) for turns in HOLE_TURNS
    )
    if trip.duration > (longest := plane if trip.planar else space):
        advice = f", or below {trip.start.t + plane:.4g} with equatorial=True"
        advice *= plane > longest and trip.ends_in_plane()
        raise ValueError(
            "This trip is too long: round a black hole, the paths would be too many to find. The "
            f"limit for a search is {longest / period:.2g} orbital periods here. Keep it below "
            f"t = {trip.start.t + longest:.4g}{advice}."
        )
