"""Stages 2 and 3. From many guesses to a list with each path, or each continuous family, once."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._numerics.checks import Array
from ..trip import Trip
from .newton import batches, converged, newton, softest_steps
from .relay import LEG, Relays
from .scouting import Guesses

TOLERANCE = 1e-9  # of Newton's method; tighter tells closer paths apart, and is slower
POLISH = 1e-13  # of its last run: as tight as rounding allows
SKETCH = 1e-6  # of its first run, after which most guesses are seen to repeat another
SAME = 1e-4  # paths this close all along, over their size, are one; less lets noise split a path
SAME_ENDS = 1e-7  # and so are those whose velocities at both ends, and ages, are this close
GLANCE = 1e-2, 1e-3  # a guess is left after so small a step, and dropped if so like another
PUSHES = 0.04, -0.04, 0.25, -0.25  # towards a hidden partner; each costs a run of Newton's method
NEIGHBOURS, NEAR = 2, 1.5  # so many, if they differ by less than their size, may flank a third
NEAR_AGE = 3e-3  # of the trip: a difference in age that counts as much as one of their size
LONG = 25  # radians of sweep; the scouts find shorter paths without help from their neighbours
GENERATIONS = 4  # of partners pushed in their turn; a family needs enough to show as a crowd
SETTLING = 20  # iterations for a pushed path, which starts close
IMAGES = 8  # two reflections and a reversal give a path at most this many of the same age
SAME_AGE = 1e-7  # of a fast trip; more takes a slightly broken symmetry for a family
NO_AGE = 1e-6  # of the trip; paths as fast as light all have age zero, and are no family
EXTENT = 0.05  # of a family; exactly where two paths merge, a tighter cluster passes for solutions


def distinct(portraits: Array, same: float = SAME) -> dict[int, list[int]]:
    """The index of the first of each set of like portraits, and those of the whole set."""
    tree, covered, sets = KDTree(portraits), np.zeros(len(portraits), dtype=bool), {}
    for n, portrait in enumerate(portraits):
        if not covered[n]:
            sets[n] = tree.query_ball_point(portrait, same, p=np.inf)
            covered[sets[n]] = True
    return sets


@dataclass(frozen=True)
class Arrivals:
    """What converging hands on: distinct paths that reach the reunion."""

    relays: Relays
    portraits: Array
    hits: Array  # how many guesses led to each
    ages: Array  # over the duration
    pushed: int = 0  # so many have been tried for a partner

    @classmethod
    def none(cls, trip: Trip) -> "Arrivals":
        relays = Relays(trip, np.zeros((0, 2, 7)), np.zeros((0, 1)))
        return cls(relays, relays.portraits(SKETCH), np.zeros(0), np.zeros(0))

    def joined_by(self, guesses: Iterable[Relays], hits: int, iterations: int = 40) -> "Arrivals":
        """With the paths that Newton's method makes of more guesses. Only new ones are polished."""
        known, trip = self, self.relays.trip
        sketch, tolerance = SKETCH * trip.binding, TOLERANCE * trip.binding
        near, same = GLANCE if hits else (SAME, SAME)
        for some in guesses:
            rough = newton(some, sketch, iterations, near).with_mirror_images()
            sets, counts = known._sorting(rough.portraits(sketch), np.full(len(rough), hits), same)
            known = replace(known, hits=counts[: len(known.hits)])
            if not sets:
                continue
            fine, places = converged(rough[sets], tolerance, iterations)
            portraits, ages = fine.portraits(tolerance), fine.ages(tolerance) / trip.duration
            likenesses = known._likenesses(fine, portraits, ages)
            sets, counts = known._sorting(likenesses, counts[len(known.hits) :][places])
            relays = Relays.joining([known.relays, fine[sets]])
            portraits = np.vstack([known.portraits, portraits[sets]])
            known = Arrivals(
                relays, portraits, counts, np.append(known.ages, ages[sets]), known.pushed
            )
        return known

    def _likenesses(self, relays: Relays, portraits: Array, ages: Array) -> Array:
        """The portraits, with one shared by paths that leave, wind, arrive and age alike.

        A path that lingers twice by an unstable orbit can trade one stay against the other, and
        hardly open its gaps. Until it is polished, its portrait is then a matter of chance.
        """
        both = self.relays, relays
        ends = np.vstack([(r.nodes[:, [0, -1]] / r.scales[:, [0, -1]])[..., 3:6] for r in both])
        sweeps = np.concatenate([SAME_ENDS * r.sweeps.sum(1) for r in both])
        marks = np.column_stack([ends.reshape(-1, 6), np.append(self.ages, ages), sweeps])
        portraits = np.vstack([self.portraits, portraits])
        for first, alike in distinct(marks, SAME_ENDS).items():
            portraits[alike] = portraits[first]
        return portraits[len(self.ages) :]

    def _sorting(
        self, portraits: Array, hits: Array, same: float = SAME
    ) -> tuple[list[int], Array]:
        """The first of each new set of like portraits, and the hits of the old sets and the new."""
        old, hits = len(self.hits), np.append(self.hits, hits)
        sets = distinct(np.vstack([self.portraits, portraits]), same)
        new = [n for n in sets if n >= old]
        counts = [hits[sets.get(n, [n])].sum() for n in (*range(old), *new)]
        return [n - old for n in new], np.array(counts)


class Candidate(NamedTuple):
    """What counting hands on: one path, which has yet to be verified."""

    relay: Relays
    hits: int
    family: bool  # whether it stands for a continuous family
    timelike: bool
    sensitivity: float  # the most that a relative error of aim is magnified by the reunion

    @classmethod
    def each(cls, relays: Relays, hits: Any = 0, family: bool = False) -> Iterator["Candidate"]:
        if not len(relays):
            return
        trip, n, last = relays.trip, relays.dimensions, relays.nodes[:, -1]
        growth = reduce(np.matmul, relays.slopes[:, ::-1, :, :-1].swapaxes(0, 1))
        drift = last[:, 3 : 3 + n] * trip.duration / relays.scales[:, -1, :n]
        sizes = np.linalg.norm(growth[:, :n] - drift[..., None] * growth[:, [n]], 2, (1, 2))
        speeds, hits = trip.local_speed(relays.nodes[:, 0]), np.broadcast_to(hits, len(relays))
        for k, speed in enumerate(speeds):
            relay = relays[k : k + 1]
            if not trip.light and abs(speed - 1) < 100 * TOLERANCE:  # too close to call
                relay = newton(relay, POLISH) or relay
                speed = trip.local_speed(relay.nodes[0, 0])
            yield cls(relay, hits[k], family, bool(speed < 1 - 10 * POLISH), float(sizes[k]))


def converge(guesses: Guesses, earlier: Arrivals | None = None) -> Arrivals:
    """The paths to which Newton's method takes the guesses, with any that were found earlier."""
    trip, states, sweeps = guesses[:3]
    sets = batches(np.ceil(sweeps / LEG))
    starts = (Relays.along(trip, states[n], sweeps[n], guesses.tolerance) for n in sets)
    known = (earlier or Arrivals.none(trip)).joined_by(starts, hits=1)
    return known if known.relays or trip.light else known.joined_by([Relays.straight(trip)], hits=1)


def with_partners(known: Arrivals, wanted: Callable[[Candidate], bool]) -> Arrivals:
    """With any partner that an isolated path hid, and enough members of a family to show it."""
    for _ in range(GENERATIONS):
        relays, ages = known.relays, known.ages
        alone = sorted(set(range(known.pushed, len(ages))).difference(*_crowds(known)))
        reflected = relays.trip.mirrored & (relays.nodes[:, 0, 5] < -SAME * relays.scales[:, 0, 5])
        alone = [n for n in alone if ages[n] > 0 and not reflected[n]]
        parents = np.compress([*map(wanted, Candidate.each(relays[alone]))], alone)
        known = replace(known, pushed=len(ages))
        if not len(parents):
            break
        sets = batches(len(PUSHES) * relays.legs[parents])
        pushed = (_pushed(relays[parents[n]]) for n in sets)
        guesses = chain(pushed, _midway(known, parents), _wound(relays[parents]))
        if len(sets) == 1:  # so few are quicker together
            guesses = chain([Relays.joining([*guesses])])
        known = known.joined_by(guesses, 0, SETTLING)
    return known


def count(known: Arrivals) -> list[Candidate]:
    """Each isolated path, and one member of each family."""
    relays, crowds = known.relays, _crowds(known)
    alone = sorted(set(range(len(relays))).difference(*crowds))
    found = [*Candidate.each(relays[alone], known.hits[alone])]
    for crowd in crowds:
        family = bool(np.ptp(known.portraits[crowd], axis=0).max() > EXTENT)
        chosen = _representatives(relays[crowd], known.portraits[crowd]) if family else [0]
        found += Candidate.each(relays[crowd[chosen]], len(crowd), family)
    return found


def _pushed(relays: Relays) -> Relays:
    """Push each path along its softest direction, for Newton's method to settle.

    An isolated path springs back, or falls to a neighbour, as the members of a close pair do.
    A member of a continuous family stays wherever it is put, as a further member.
    """
    relays = relays.trimmed()
    steps = np.concatenate(np.multiply.outer(PUSHES, softest_steps(relays)))
    return relays[np.arange(len(steps)) % len(relays)].moved(steps)


def _midway(known: Arrivals, parents: Array) -> Iterator[Relays]:
    """Guesses half way from each path to its nearest neighbours.

    Where one path has split into three, Newton's method falls to the outer two from most places.
    """
    lengths = known.relays.sweeps.sum(1)
    points = np.column_stack([known.portraits, lengths, known.ages / NEAR_AGE])
    apart, others = KDTree(points).query(points[parents], range(2, 2 + NEIGHBOURS), p=np.inf)
    which = np.nonzero(apart < NEAR)
    pairs = np.unique(np.sort([parents[which[0]], others[which]], 0), axis=1)
    for n in batches(np.ceil(lengths[pairs[0]] / LEG)) if pairs.size else ():
        yield known.relays[pairs[0, n]].midway(known.relays[pairs[1, n]])


def _wound(relays: Relays) -> Iterator[Relays]:
    """Guesses with one turn more and one fewer than each long path.

    A spinning hole drags a tilted orbit round, so a slight change of tilt gives the next path.
    """
    relays = relays[(relays.sweeps.sum(1) > LONG) & (not relays.trip.planar)]
    for n in batches(2 * relays.legs) if len(relays) else ():
        yield relays[np.tile(n, 2)].trimmed().wound(np.repeat([1, -1], len(n)))


def _crowds(known: Arrivals) -> list[Array]:
    """The sets of paths that share a proper time, and are too many for mirrors to explain."""
    ages, trip = known.ages, known.relays.trip
    order, same = np.argsort(ages), SAME_AGE * (1 if trip.light else trip.vigour)
    groups = np.split(order, np.flatnonzero(np.diff(ages[order]) > same) + 1)
    return [np.sort(group) for group in groups if len(group) > IMAGES and ages[group[0]] > NO_AGE]


def _representatives(members: Relays, portraits: Array) -> list[int]:
    """One member of each continuous family in a crowd: the slowest, and then the most prograde.

    A family and its reverse share a proper time. The members of each are rotations of one another
    and keep one timetable, so a crowd with exactly two timetables is two families.
    """
    launches = members.nodes[:, 0]
    turning = np.cross(launches[:, :3], launches[:, 3:6])[:, 2]
    order = np.lexsort((-turning, members.trip.local_speed(launches).round(4)))
    firsts = list(distinct(portraits[order, 6::7]))
    return order[firsts if len(firsts) == 2 else firsts[:1]].tolist()
