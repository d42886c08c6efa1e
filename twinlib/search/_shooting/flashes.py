"""The rays that join one moving traveller to another.

Each flash is a boundary-value problem whose target moves. A fan of rays gives guesses, and single
shooting with Newton's method (Press and others, 2007) takes each to the watcher. The earliest ray
of each flash is then tried as a guess for its neighbours, until no flash gains.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._numerics.arrays import cross, norm, rotated, unit
from ..._numerics.checks import Array
from ...integration import Solution
from ...light_cone import light_cones
from ...problem import Problem
from .shots import shoot

FLASHES = 100  # over a whole trip, enough that each is a good guess for the next
DIRECTIONS, MARKS = 64, 16  # of the fan from each flash, and the places at which each is looked at
GUESSES = 6  # the nearest misses of a fan; more are surer to hold the earliest ray, and slower
REFINEMENTS = 5  # halvings of the time between two flashes that arrive far apart
ITERATIONS, REACH = 20, 0.25  # of Newton's method, and its longest step over the unknown
TOLERANCE, HIT = 1e-12, 1e-9  # of each flight, and the miss allowed over the distance
NUDGE = 1e-6  # the relative step of its finite differences


@dataclass(frozen=True)
class Flashes:
    """The unknown of each ray is its aim: its local direction, times its time of flight."""

    problem: Problem
    watcher: Solution
    times: Array  # (flashes,)
    places: Array  # (flashes, 3)
    cones: tuple[Array, Array]  # as `light_cones` gives them

    @classmethod
    def between(cls, eye: Solution, lamp: Solution, times: Array) -> "Flashes":
        """The flashes that a lamp sends at these times."""
        problem, places = (
            replace(lamp.problem, thrust=None, planar=False, mass=0),
            lamp(times)[:, :3],
        )
        return cls(problem, eye, times, places, light_cones(problem.field.metric(times, places)))

    def states(self, flash: Array, aims: Array) -> Array:
        """The initial states (..., 6) of rays from the numbered flashes, with aims (..., 3)."""
        velocity = self.cones[0][flash] + (self.cones[1][flash] @ unit(aims)[..., None])[..., 0]
        return np.concatenate([np.broadcast_to(self.places[flash], aims.shape), velocity], -1)

    def offsets(self, rows: Array) -> Array:
        """From the watcher to some shots. Beyond its last time, it is taken to coast."""
        t = np.nan_to_num(rows[..., -1])
        y = self.watcher(known := t.clip(*self.watcher.steps[[0, -1]]))
        return rows[..., :3] - y[..., :3] - (t - known)[..., None] * y[..., 3:6]

    def guesses(self, flashes: Array) -> Array:
        """For each flash, the aims in a fan that come nearest, and a straight one."""
        flash, n = flashes[:, None], np.arange(0.5, DIRECTIONS)
        z, turn = 1 - 2 * n / DIRECTIONS, np.pi * (np.sqrt(5) - 1) * n
        fan = np.column_stack(
            [np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
        )
        fan, first = np.broadcast_to(fan, (len(flash), *fan.shape)), self.times[flash]
        marks = np.broadcast_to(np.arange(1, MARKS + 1) / 2, (flash.size * DIRECTIONS, MARKS))
        last = first + 2 * self.problem.duration
        trail = shoot(self.problem, self.states(flash, fan), 1e-8, first, last, marks=marks).trail
        trail = trail.reshape(len(flash), DIRECTIONS, MARKS, -1)
        misses = np.where(trail[..., :3].any(-1), norm(self.offsets(trail))[..., 0], np.inf)
        delays = (
            np.take_along_axis(trail[..., -1], misses.argmin(2)[..., None], 2) - first[..., None]
        )
        nearest = np.argsort(misses.min(2))[:, :GUESSES, None]
        way = -self.offsets(np.column_stack([self.places, self.times])[flashes])
        straight = np.linalg.solve(self.cones[1][flashes], way[..., None]).swapaxes(1, 2)
        return np.hstack([straight, np.take_along_axis(fan * np.abs(delays), nearest, 1)])

    def earliest(self, flashes: Array, guesses: Array) -> Array:
        """For each flash, the earliest ray to which Newton's method takes its guesses, or NaN."""
        aims, found = guesses.reshape(-1, 3).copy(), np.full((guesses.size // 3, 3), np.nan)
        going, light = np.flatnonzero(np.isfinite(aims).all(1)), self.problem.scales.light
        for _ in range(ITERATIONS):
            if not len(going):
                break
            flash, size = flashes[going[:, None] // guesses.shape[1]], norm(aims[going])
            tried = aims[going, None] + NUDGE * size[..., None] * np.eye(4, 3, -1)
            span = self.times[flash], self.times[flash] + norm(tried)[..., 0]
            ends = shoot(self.problem, self.states(flash, tried), TOLERANCE, *span)
            misses = self.offsets(ends.rows) / (light * size[..., None])
            slopes = (misses[:, 1:] - misses[:, :1]).swapaxes(1, 2) / NUDGE
            flew = ends.arrived.all(1) & np.isfinite(slopes).all((1, 2))
            rounding = 1e-14 * (norm(self.places[flash[:, 0]]) / light + np.abs(span[0])) / size
            hit = flew & (norm(misses[:, 0]) < HIT + rounding)[:, 0]
            found[going[hit]], on = aims[going[hit]], flew & ~hit
            step = (np.linalg.pinv(slopes[on], 1e-8) @ misses[on, 0, :, None])[..., 0]
            aims[going := going[on]] -= size[on] * step / np.maximum(1, norm(step) / REACH)
        rays = found.reshape(guesses.shape)
        first = np.argmin(np.nan_to_num(norm(rays), nan=np.inf), 1)
        return np.take_along_axis(rays, first[..., None], 1)[:, 0]

    def passed_along(self, aims: Array, flashes: Array) -> Array:
        """The aims, once no flash gains by trying those of its neighbours."""
        while flashes.size:
            # A neighbour's aim is turned about the centre, as its place must be to get here.
            beside = np.clip(flashes[:, None] + [-1, 1], 0, len(aims) - 1)
            here, there = unit(self.places[flashes, None]), unit(self.places[beside])
            turn = unit(cross(there, here)) * 2 * np.arcsin(np.minimum(norm(here - there) / 2, 1))
            tried = self.earliest(flashes, rotated(aims[beside], turn))
            known = np.nan_to_num(norm(aims[flashes]), nan=np.inf)
            gain = (norm(tried) < (1 - 1e-6) * known)[:, 0]
            aims[flashes[gain]], flashes = tried[gain], np.unique(beside[gain])
        return aims


def first_images(eye: Solution, lamp: Solution, times: Array) -> tuple[Flashes, Array]:
    """The flashes, with more put in wherever their arrivals leap, and the aim of each."""
    aims, new = np.full((len(times), 3), np.nan), np.arange(len(times))
    fanned = new[:: 1 + len(times) // (4 * FLASHES)]
    for refinements in range(REFINEMENTS, -1, -1):
        flashes = Flashes.between(eye, lamp, times)
        aims[fanned] = flashes.earliest(fanned, flashes.guesses(fanned))
        aims = flashes.passed_along(
            aims, np.unique(np.clip([new - 1, new, new + 1], 0, len(aims) - 1))
        )
        received = times + norm(aims)[:, 0]
        smooth = np.abs(np.diff(received) * FLASHES / lamp.problem.duration - 1) <= 1
        leaps = np.flatnonzero(~smooth & (np.fmin(received[:-1], received[1:]) <= eye.steps[-1]))
        if not refinements or not len(leaps):
            break
        times = np.insert(times, leaps + 1, (times[leaps] + times[leaps + 1]) / 2)
        aims = np.insert(aims, leaps + 1, np.nan, 0)
        fanned = new = leaps + 1 + np.arange(len(leaps))
    return flashes, aims
