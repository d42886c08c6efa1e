"""Multiple shooting: a path is cut into legs, which Newton's method then makes meet.

Beside an unstable orbit an error of aim grows exponentially, so Newton's method on the launch
velocity alone converges only from absurdly close by. Over one short leg the growth is mild.

A leg's length is its sweep, not its duration. Otherwise a small change far from the hole would
make a close pass early or late by many times its own length, and no linear step could follow that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics.arrays import cross, norm, rotated, unit
from .._numerics.batch import SWEEP, TALLY, TIME
from .._numerics.checks import Array
from ..trip import Trip
from .fan import shoot

LEG = 2.5  # radians of sweep; shorter legs converge from further off, but there are more to fly
NUDGE = 2e-8  # the relative step of finite differences: truncation against the integrator's noise
SKETCH = 1e-9  # the tolerance of flights that only measure a sweep
BEHIND = 1e-6  # radians of sweep by which a place may lie behind a node through rounding alone
STOPS = 0, 0.13, 0.29, 0.43, 0.59, 0.73, 0.89  # of a portrait; uneven, so no symmetry fools them
#: The parts of a shot that make a node: its state, and then its time.
NODE = [*range(6), TIME]


@dataclass(frozen=True)
class Relays:
    """Many paths, each as the nodes at which one leg hands over to the next."""

    trip: Trip
    nodes: Array  # (paths, legs + 1, 7)
    sweeps: Array  # (paths, legs)
    slopes: Any = None  # as `linearised` gives them, once Newton's method has converged

    @classmethod
    def along(cls, trip: Trip, states: Array, sweeps: Array, tolerance: float) -> "Relays":
        """Fly shots again exactly as before, and cut each into legs of about equal sweep."""
        legs = max(2, int(np.ceil(sweeps.max(initial=0) / LEG)))
        marks = np.outer(sweeps, np.arange(legs) / legs)
        landed = shoot(trip, states, tolerance, marks=marks, sweep=sweeps if trip.light else None)
        rows = np.concatenate([landed.trail, landed.rows[:, None]], 1)[landed.arrived]
        return cls(trip, rows[..., NODE], np.diff(rows[..., SWEEP]))

    @classmethod
    def through(cls, trip: Trip, times: Array, states: Array) -> "Relays":
        """One path, from its states at times so close together that most are not needed."""
        sweeps = shoot(trip, states[:-1], SKETCH, times[:-1], times[1:]).rows[:, SWEEP]
        passed = np.append(0, np.cumsum(sweeps))
        even = np.linspace(0, passed[-1], int(passed[-1] / LEG) + 4)
        kept = np.unique(np.searchsorted(passed, even))
        return cls(trip, np.column_stack([states, times])[None, kept], np.diff(passed[None, kept]))

    @classmethod
    def straight(cls, trip: Trip) -> "Relays":
        """The straight line between the two events, as a last guess when no shot comes near."""
        times = np.linspace(trip.start.t, trip.until, 4 + int(8 * trip.turns))
        places = np.linspace(trip.origin, trip.target, len(times))
        velocity = np.broadcast_to((trip.target - trip.origin) / trip.duration, places.shape)
        return cls.through(trip, times, np.hstack([places, velocity]))

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, which: Array | slice | list[int]) -> "Relays":
        slopes = None if self.slopes is None else self.slopes[which]
        return Relays(self.trip, self.nodes[which], self.sweeps[which], slopes)

    @classmethod
    def joining(cls, sets: Sequence["Relays"]) -> "Relays":
        """Sets of paths as one. Either all have their slopes, or none has."""
        if len(filled := [each for each in sets if len(each)]) < 2:
            return (*filled, *sets)[0]
        legs = max(each.sweeps.shape[1] for each in filled)
        parts = zip(*(each._padded(legs) for each in filled), strict=True)
        return cls(sets[0].trip, *(np.concatenate(part) for part in parts if part[0] is not None))

    def with_mirror_images(self) -> "Relays":
        """These paths and, if the trip has that symmetry, their reflections in the equator."""
        images = replace(self, nodes=self.nodes * [1, 1, -1, 1, 1, -1, 1])
        return Relays.joining([self, images]) if self.trip.mirrored else self

    @property
    def legs(self) -> Array:
        """How many each path has, without its padding."""
        return self.sweeps.shape[1] - np.argmax(self.sweeps[:, ::-1] != 0, 1)

    def trimmed(self) -> "Relays":
        """Without the padding that every path has."""
        legs = self.legs.max(initial=1)
        slopes = None if self.slopes is None else self.slopes[:, :legs]
        return Relays(self.trip, self.nodes[:, : legs + 1], self.sweeps[:, :legs], slopes)

    def _padded(self, legs: int) -> tuple[Array, Array, Any]:
        """The nodes, sweeps and slopes, with legs of no length added at the end."""
        if not (extra := legs - self.sweeps.shape[1]):
            return self.nodes, self.sweeps, self.slopes
        nodes = np.hstack([self.nodes, self.nodes[:, [-1] * extra]])
        sweeps = np.hstack([self.sweeps, np.zeros((len(self), extra))])
        if self.slopes is None:
            return nodes, sweeps, None
        shape = self.slopes.shape[2:]
        still = np.broadcast_to(np.eye(*shape), (len(self), extra, *shape))
        return nodes, sweeps, np.hstack([self.slopes, still])

    @property
    def dimensions(self) -> int:
        return 2 if self.trip.planar else 3

    @property
    def free(self) -> list[int]:
        """The components of a node that can vary: its position and time, then its velocity."""
        return [*range(self.dimensions), 6, *range(3, 3 + self.dimensions)]

    @cached_property
    def scales(self) -> Array:
        """The natural size of each component of each node."""
        return _scales(self.trip, self.nodes)

    @property
    def pinned(self) -> int:
        """How many of those are fixed at the last node. Light may arrive at any time."""
        return self.dimensions + (not self.trip.light)

    def ages(self, tolerance: float) -> Array:
        """What the members of a continuous family share: τ, or for light the time of flight."""
        if self.trip.light:
            return self.nodes[:, -1, 6] - self.trip.start.t
        first = self.nodes[:, :-1]
        legs = shoot(self.trip, first[..., :6], tolerance, first[..., 6], sweep=self.sweeps)
        flown = (legs.rows[..., TIME] - first[..., 6]).sum(1)  # the gaps in time then cancel
        return legs.rows[..., TALLY].sum(1) * self.trip.duration / flown

    def nodes_at(self, fractions: Any, tolerance: float) -> Array:
        """Each path's nodes at these fractions of its sweep, however it is cut into legs."""
        passed = np.cumsum(self.sweeps, 1)
        ahead = np.outer(passed[:, -1], fractions)[..., None] - (passed - self.sweeps)[:, None]
        backwards = (ahead < -BEHIND) & self.trip.motion.watched  # the watch only looks ahead
        leg = np.argmin(np.where(backwards, np.inf, np.abs(ahead)), -1)[..., None]
        node, sweep = (np.take_along_axis(self.nodes, leg, 1), np.take_along_axis(ahead, leg, 2))
        rows = shoot(self.trip, node[..., :6], tolerance, node[..., 6], sweep=sweep[..., 0]).rows
        return rows[..., NODE]

    def portraits(self, tolerance: float) -> Array:
        """A few scaled nodes of each path, by which it can be told from the others."""
        nodes = self.nodes_at(STOPS, tolerance)
        return (nodes / _scales(self.trip, nodes)).reshape(len(self), 7 * len(STOPS))

    def midway(self, other: "Relays") -> "Relays":
        """Paths half way between these and as many others, in each vector's size and direction."""
        lengths = (self.sweeps.sum(1) + other.sweeps.sum(1)) / 2
        legs = int(lengths.max() / LEG) + 2
        both = np.array(
            [each.nodes_at(np.linspace(0, 1, legs + 1), SKETCH) for each in (self, other)]
        )
        nodes = both.mean(0)
        for vector in (slice(0, 3), slice(3, 6)):
            nodes[..., vector] = unit(nodes[..., vector]) * norm(both[..., vector]).mean(0)
        halves = Relays(self.trip, nodes, np.outer(lengths / legs, np.ones(legs)))
        return halves.moved(np.zeros((*nodes.shape[:2], len(self.free) + 1)))  # onto the light cone

    def wound(self, turns: Array) -> "Relays":
        """Guesses with more whole turns about the axis, added mostly where the paths are deep."""
        x, v, size = self.nodes[..., :3], self.nodes[..., 3:6], self.scales[..., 0]
        upright = unit(cross(x, v))[:, :-1, 2]
        shares = self.sweeps / (size[:, :-1] * size[:, 1:])
        angles = 2 * np.pi * turns[:, None] * np.sign(upright.sum(1, keepdims=True)) * shares
        angles /= shares.sum(1, keepdims=True)
        turn = np.pad(angles.cumsum(1), ((0, 0), (1, 0)))[..., None] * [0, 0, 1]
        nodes = np.concatenate([*rotated(np.stack([x, v]), turn), self.nodes[..., 6:]], -1)
        return Relays(self.trip, nodes, self.sweeps + angles * upright)

    def linearised(
        self, tolerance: float | Array, nudge: float = NUDGE
    ) -> tuple[Array, Array, Array]:
        """The gap after each leg, its slopes, and which paths flew.

        The slopes are derivatives by the leg's first node and, in the last column, by its sweep.
        """
        n, steady = self.dimensions, self.trip.motion.steady
        columns = [column for column in (*self.free, 7) if not (steady and column == 6)]
        nudges = nudge * np.vstack([np.zeros(8), np.eye(8)[columns]])
        starts = self.nodes[:, :-1, None] + nudges[:, :7] * self.scales[:, :-1, None]
        sweeps = self.sweeps[..., None] + nudges[:, 7]
        landed = shoot(self.trip, starts[..., :6], tolerance, starts[..., 6], sweep=sweeps)
        ends = landed.rows.swapaxes(2, 3)[:, :, [NODE[column] for column in self.free]]
        scales = self.scales[:, 1:, self.free]
        slopes = np.zeros((*self.sweeps.shape, 2 * n + 1, 2 * n + 2))
        slopes[..., n, n] = 1  # in a steady field, a leg that starts later just ends later
        varied = [(*self.free, 7).index(column) for column in columns]
        slopes[..., varied] = (ends[..., 1:] - ends[..., :1]) / (nudge * scales[..., None])
        slopes[:, 0, :, : n + 1] = 0  # the start is fixed
        if self.trip.light:  # and so is the speed
            normal = self.trip.cone_normal(self.nodes[:, 0, 3:6])[:, :n, None]
            aim = slopes[:, 0, :, n + 1 : -1]
            aim -= aim @ normal @ normal.swapaxes(1, 2)
        gaps = (ends[..., 0] - self.nodes[:, 1:, self.free]) / scales
        return gaps, slopes, np.asarray(landed.arrived.all((1, 2)))

    def bundles(self) -> Array:
        """How the place at the time of arrival changes with the launch, in a column for each way
        to vary that. The columns are recombined after each leg, which keeps their handedness.
        """
        n = self.dimensions
        aims = np.broadcast_to(np.eye(n), (len(self), n, n))
        if self.trip.light:  # along the light cone, right-handed with its normal
            normal = self.trip.cone_normal(self.nodes[:, 0, 3:6])[:, :n, None]
            aims = np.linalg.qr(normal, "complete")[0][..., 1:]
            aims[..., 0] *= np.linalg.det(np.concatenate([aims, normal], -1))[:, None]
        bundle = np.pad(aims, ((0, 0), (n + 1, 0), (0, 0)))
        for slopes in self.slopes[..., :-1].swapaxes(0, 1):
            bundle, sizes = np.linalg.qr(slopes @ bundle)
            bundle *= np.sign(np.einsum("nii->ni", sizes))[:, None]
        bundle = bundle * self.scales[:, -1, self.free, None]
        return bundle[:, :n] - self.nodes[:, -1, 3 : 3 + n, None] * bundle[:, n : n + 1]

    def moved(self, step: Array) -> "Relays":
        """Apply a scaled step, turning the nodes about the centre as far as possible.

        A straight step would lift a node off the orbit that it follows.
        """
        change = np.zeros_like(self.nodes)
        change[..., self.free] = step[..., :-1]
        change *= self.scales
        x, v, dx, dv = (a[..., n : n + 3] for a in (self.nodes, change) for n in (0, 3))
        softening = 0 if self.trip.spacetime.inner_radius else self.trip.core**2
        turn = cross(x, dx) / (norm(x) ** 2 + softening)
        across = cross(unit(x), v)
        roll = np.sum(across * (dv - cross(turn, v)), -1, keepdims=True)
        turn += unit(x) * roll / (norm(across) ** 2 + (0.1 * self.scales[..., 3:4]) ** 2)
        x, v = rotated(np.stack([x + dx, v + dv]) - cross(turn, np.stack([x, v])), turn)
        x[:, 0] = self.trip.origin
        if self.trip.light:
            v[:, 0] = self.trip.from_local(unit(self.trip.to_local(v[:, 0])))
        nodes = np.concatenate([x, v, self.nodes[..., 6:] + change[..., 6:]], -1)
        return Relays(self.trip, nodes, self.sweeps + step[:, :-1, -1])

    def miss(self) -> Array:
        """The scaled step in position and, except for light, in time that takes each last node to
        the reunion.
        """
        x, target = self.nodes[:, -1, :3], self.trip.target
        step = target - x
        if self.trip.spacetime.inner_radius:  # go round the hole, not through it
            out, aim = unit(x), unit(target)
            cosine = (out @ aim)[:, None]
            side = aim - cosine * out
            angle = np.arctan2(norm(side), cosine)
            step = (norm(target) - norm(x)) * out + norm(x) * angle * unit(side)
        late = (self.trip.until - self.nodes[:, -1, 6:]) / self.trip.duration
        step = (step / self.scales[:, -1, :3])[:, : self.dimensions]
        return step if self.trip.light else np.hstack([step, late])

    def stride(self, step: Array) -> Array:
        """The size of each path's step. Near a horizon, the height above it sets the scale."""
        size = np.abs(step).max((1, 2))
        if inner := self.trip.spacetime.inner_radius:
            x = self.nodes[..., : self.dimensions]
            climb = np.sum(step[..., : self.dimensions] * unit(x), -1) * self.scales[..., 0]
            size = np.maximum(size, np.abs(climb / (norm(x)[..., 0] - inner)).max(1))
        return size[:, None, None]


def _scales(trip: Trip, nodes: Array) -> Array:
    """The natural size of each component of some states, and of a time."""
    length = norm(nodes[..., :3]) + trip.core
    speed = norm(nodes[..., 3:6]) + np.minimum(length / trip.duration, 1)
    return np.concatenate([length] * 3 + [speed] * 3 + [0 * length + trip.duration], -1)
