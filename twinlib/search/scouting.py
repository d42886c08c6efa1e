"""Stage 1. First guesses: shots that end at about the right radius, whatever their launch.

Timelike velocities fill a ball, and those that end at the reunion's radius lie on thin sheets
within it, crowded exponentially against the edge of capture. A grid steps over them. A straight
line cannot avoid crossing them, and bisection along it finds each however thin it is. Wherever a
crossing is a new kind of path, more lines are drawn nearby, until nothing new turns up.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._numerics import batch
from .._numerics.arrays import norm, unit
from .._numerics.checks import Array
from .._numerics.progress import progress
from ..trip import Trip
from .fan import shoot

# Each of these trades time against the chance of losing a path. A pair is (in 3D, in the plane).
BUDGET = 1e8  # radians of sweep for each unit of effort, or for each two periods of a long trip
NEWTON_SHARE = 0.01  # of that budget, for the guesses handed on; the longest are dropped first
LEAST_COST, FAILURE_COST = 20, 500  # radians charged for a short shot, and for one that fails
LINES = 200, 64  # first lines, and as many again within the cone of escape
MERIDIANS = 48  # lines along the rim, near which lie the youngest twins
ESCAPE_CONE = 8  # the angle of that cone, over the lapse; too narrow misses the edge of capture
FURTHER_LINES = (2, 5), (4, 4)  # the fewest and the most that are drawn near each new kind of path
TWIST = 9  # radians of its sweep for each of them
THIN = 15  # radians of sweep beyond which it also earns one near its mirror image
AT_ONCE = 600  # lines scanned together: memory against the overhead of each call
SPREAD = -2.7, -0.3  # how near, in powers of ten: close ones follow a sheet, far ones find the next
ROLL = -1.5, 0.5  # and how far round the radius, which is nearly an axis of symmetry
FIRST_SHOTS = 5  # on each line; more see more that bisection has no cause to look for
FREE_SHOTS, MOST_CUTS = 256, 15  # a batch this small costs no more than one shot, so cut finer
CROWDED = 64  # open intervals on a line, for each turn of its shots, that mark it as chaotic
RIM = 1e-4  # how near light speed the lines reach; the youngest twins lie beyond
LOOSEST, TIGHTEST = 1e-5, 1e-13  # tolerances; a looser scout is faster, but may shadow no true path
BINDING, LAPSE = 1e-3, 1e-4  # errors allowed, over a wide orbit's v² and a deep event's (dτ/dt)²
FARTHEST = 3  # e-folds of height beyond which all misses are alike, and are not bisected
ALIKE, ON_SHEET = 2, 0.2  # a crossing is resolved once its scouts differ, and miss, by this little
POSTPONED = 0.1, 0.25  # delays of capture that mark the edge: of the trip, plus of what is left
NEAR_MISS = 0.7  # e-folds of height within which a scout is a guess; wider catches grazing lines
CLOSE = 0.3  # and within which it is one even if its neighbour comes closer
KIND_SWEEP, KIND_SPEED, KIND_TILT = 1.5, 1 / 2, 1 / 1.2  # the size of a kind; smaller keeps more
KIND_OFFSET = 0.37  # moves the borders between kinds off the round numbers that symmetry favours
FAR_SIDE = 1.1, 1.4  # a guess that misses by more is dropped, as a nearer one serves for it
COARSE = 0.7  # the fineness of the kinds that earn lines, over that of those that earn a guess
FINER = 1.7, 3  # how much smaller the kinds are on a second look
NEARBY = 3  # radians of sweep, for each path found by luck, that this look reaches beyond them
FINEST = 1e-12, 1e-15  # the least difference between scouts, without and with fragile paths
STURDY = 1e-10  # and the least that finds all the others
STANDBY = 4  # the nearest misses on the first lines, which are always guesses

# Scouts are rows of a table. GAP is the logarithm of the final height over the reunion's.
LINE, PLACE, GAP, SWEEP, TIME, LOST, FALLING = range(7)
HEADING, LAUNCH = slice(7, 10), slice(10, 13)
_HASH = np.random.default_rng(0).integers(2**62, size=12)  # makes one number of a kind's features


class Guesses(NamedTuple):
    """What scouting hands on: launch states for Newton's method, and what it could not settle."""

    trip: Trip
    states: Array
    sweeps: Array
    tolerance: float  # at which they were flown
    exhausted: bool  # a budget ran out while there was more to explore
    unresolved: bool  # some sheets are thinner than the finest difference allowed
    failed: int  # shots that could not be integrated


class Scout:
    """Works in the ball of velocities that a local observer measures at the start."""

    crowded = CROWDED

    def __init__(self, trip: Trip, effort: float, fragile: bool) -> None:
        effort *= np.clip(-np.log(trip.depth), 1, 4)  # paths from the depths crowd into a thin rim
        self.trip, self.effort, self.fragile = trip, effort, fragile
        self.fineness = (effort if trip.planar else np.sqrt(effort)) * COARSE
        self.tick: Callable[[int], object] = int
        self.seen: list[Array] = []
        self.random = np.random.default_rng(0)
        self.outwards = unit(trip.origin) if trip.origin.any() else np.array([1.0, 0, 0])
        self.free = np.array([1, 1, not trip.planar])
        # The deeper an event lies, the closer to light speed a path from it can have to be.
        self.top_speed = 1 - RIM * trip.depth
        pace = (norm(trip.origin) + norm(trip.target) + trip.core)[0] / trip.duration
        self.crawl = min(norm(trip.origin)[0] / trip.duration, 1)
        self.tolerance = max(min(BINDING * pace**2, LAPSE * trip.depth, LOOSEST), TIGHTEST)
        self.allowance = BUDGET * effort * max(1, trip.turns / 2)
        self.budget, self.failed = self.allowance, 0
        self.goal = self.height(norm(trip.target))
        self.unresolved = self.gave_up = False

    def states(self, launches: Array) -> Array:
        states = np.empty((len(launches), 6))
        states[:, :3], states[:, 3:] = self.trip.origin, self.trip.from_local(launches) * self.free
        return states

    def height(self, radius: Array) -> Array:
        inner, core = self.trip.spacetime.inner_radius, self.trip.core
        return np.maximum(radius - inner, 0) + (1e-6 if inner else 1) * core  # never zero

    def heading(self, position: Array) -> Array:
        return position / (norm(position) + self.trip.core / 10)

    def miss(self, table: Array) -> Array:
        return norm(table[:, HEADING] - self.heading(self.trip.target))[:, 0] + abs(table[:, GAP])

    def along(self, ends: Array, place: Array) -> Array:
        """Points on straight lines. Any part beyond the ball is bent to follow its rim."""
        points = ends[:, 0] + place * (ends[:, 1] - ends[:, 0])
        return points * np.minimum(1, self.top_speed / norm(points))

    def gap(self, position: Array) -> Array:
        return np.log(self.height(norm(position)) / self.goal).clip(-FARTHEST, FARTHEST)

    def fire(self, ends: Array, line: Array, place: Array) -> Array:
        """The scouts at fractions ``place`` along the numbered lines."""
        launch = self.along(ends[line], place[:, None])
        if self.trip.mirrored:
            launch[:, 2] = np.abs(launch[:, 2])
        rows, fates, arrived, _ = shoot(self.trip, self.states(launch), self.tolerance)
        failed = int(np.count_nonzero(fates == batch.FAILED))
        cost = np.maximum(rows[:, batch.SWEEP], LEAST_COST).sum() + FAILURE_COST * failed
        self.budget -= cost * (LOOSEST / self.tolerance) ** (1 / 8)  # the method's order is 8
        self.failed += failed
        self.tick(len(line))
        return self.tabulate(line, place, launch, rows, ~arrived)

    def tabulate(self, line: Array, place: Array, launch: Array, rows: Array, lost: Array) -> Array:
        position, velocity = rows[:, :3], rows[:, 3:6]
        time = (rows[:, batch.TIME] - self.trip.start.t) / self.trip.duration
        falling = np.einsum("ni,ni->n", position, velocity) < 0
        columns = line, place, self.gap(position), rows[:, batch.SWEEP], time, lost, falling
        return np.column_stack([*columns, self.heading(position), launch])

    def sideways(self, vectors: Array) -> Array:
        return (vectors - (vectors @ self.outwards)[:, None] * self.outwards) * self.free

    def lines_through(self, points: Array) -> Array:
        """The two ends of a line through each point.

        Half run from rest to light speed. The others leave the radial axis at right angles, and
        so cross the edge of capture even when the hole is a tiny target.
        """
        points = points * np.minimum(1, self.top_speed**2 / norm(points))
        across = (np.arange(len(points)) % 2)[:, None]
        foot = across * (points - self.sideways(points)) * self.free
        tip = foot + unit(points - foot) * np.sqrt(self.top_speed**2 - norm(foot) ** 2)
        return np.stack([foot, tip], 1)

    def round_the_radius(self, turn: Array) -> Array:
        """Unit vectors at right angles to the radius, turned by these angles from the east."""
        east = self.sideways(np.array([[0, 1.0, 0], [1.0, 0, 0]]))
        east = unit(east[np.argmax(norm(east))])
        north = np.cross(self.outwards, east) * self.free
        return unit(np.outer(np.cos(turn), east) + np.outer(np.sin(turn), north))

    def first_scouts(self) -> Array:
        count = int(self.effort * LINES[self.trip.planar])
        cone = min(np.pi, ESCAPE_CONE * np.sqrt(self.trip.depth))
        angle = np.append(np.arange(0.25, count) * np.pi, np.arange(0.75, count) * cone) / count
        along = np.cos(angle)
        # Steps of the golden angle go round more evenly than random ones do.
        turn = np.pi * (np.sqrt(5) - 1) * (np.arange(len(angle)) // 2)
        if self.trip.mirrored:  # Newton's method then keeps these in the plane, however unstable
            turn[::3] = np.pi * (turn[::3] // np.pi)
        aside = np.sqrt(1 - along**2)[:, None] * self.round_the_radius(turn)
        points = along[:, None] * self.outwards + aside
        radial = self.top_speed * np.multiply.outer([[0, 1], [0, -1]], self.outwards)
        count = 2 if self.trip.planar else int(MERIDIANS * self.fineness)
        equator = self.round_the_radius(2 * np.pi * np.arange(count) / count)
        rim = [2 * np.stack([0 * equator + sign * self.outwards, equator], 1) for sign in (-1, 1)]
        return self.scan(np.concatenate([self.lines_through(points), radial, *rim]))

    def lines_near(self, table: Array) -> Array:
        """Lines that pass each scout at a random distance, from very close to quite far."""
        # The further that a tilted orbit winds, the more a slight turn changes where it ends.
        counts = np.clip(table[:, SWEEP] / TWIST, *FURTHER_LINES[self.trip.planar]).astype(int)
        launches = np.repeat(table[:, LAUNCH], counts, 0)
        if not (self.trip.planar or self.trip.mirrored):
            # Tilted the other way, an orbit rises and falls alike: a thin sheet points to another.
            north, long = unit(self.sideways(np.eye(3)[2:])), table[table[:, SWEEP] > THIN, LAUNCH]
            launches = np.vstack([launches, long - 2 * (long @ north.T) * north])
        spread = 10 ** self.random.uniform(*SPREAD, (len(launches), 1))
        noise = spread * self.random.normal(size=(len(launches), 5))
        side = self.sideways(launches)
        radial = launches - side + noise[:, [0]] * norm(launches) * self.outwards
        roll = 10 ** self.random.uniform(*ROLL, spread.shape) / spread
        turned = unit(self.sideways(unit(side) + roll * noise[:, 2:]))
        aside = np.abs(norm(side) + noise[:, [1]] * np.sqrt(norm(side) * norm(launches))) + 1e-9
        return self.lines_through(radial + turned * aside)

    def scan(self, ends: Array) -> Array:
        """Scouts along each line, in order, with none of its crossings left between them."""
        line, place = np.divmod(np.arange(len(ends) * FIRST_SHOTS), FIRST_SHOTS)
        found = [table := self.fire(ends, line, place / (FIRST_SHOTS - 1))]
        left, right = table[place < FIRST_SHOTS - 1], table[place > 0]
        while True:
            wanted = self.may_hide_a_crossing(left, right)
            width = right[:, PLACE] - left[:, PLACE]
            divisible = width > FINEST[self.fragile] * right[:, PLACE] + 1e-30
            crossing = left[:, GAP] * right[:, GAP] < 0
            self.unresolved |= bool(np.any(wanted & crossing & ~divisible))
            kept = wanted & divisible & ~self.too_close(left, right)
            line = left[:, LINE].astype(int)
            turns = max(self.trip.turns, left[:, SWEEP].max(initial=0) / (2 * np.pi))
            chaotic = np.bincount(line, kept)[line] > self.crowded * (1 + turns)
            self.gave_up |= bool(chaotic.any())
            kept &= ~chaotic
            left, right = left[kept], right[kept]
            if not len(left) or self.budget < 0:
                break
            cuts = min(max(FREE_SHOTS // len(left), 1), MOST_CUTS)
            places = left[:, [PLACE]] + np.outer(width[kept], np.arange(1, cuts + 1) / (cuts + 1))
            found.append(self.fire(ends, np.repeat(line[kept], cuts), places.ravel()))
            inner = found[-1].reshape(len(left), cuts, -1)
            row = np.concatenate([left[:, None], inner, right[:, None]], 1)
            left, right = (part.reshape(-1, row.shape[2]) for part in (row[:, :-1], row[:, 1:]))
        table = np.concatenate(found)
        return table[np.lexsort((table[:, PLACE], table[:, LINE]))]

    def too_close(self, left: Array, right: Array) -> Array:
        """Whether only fragile paths lie between scouts. Once some are known, none is sought."""
        if self.fragile or not self.unresolved:
            return np.zeros(len(left), dtype=bool)
        speed = norm(left[:, LAUNCH]) + self.crawl
        return (norm(left[:, LAUNCH] - right[:, LAUNCH]) / speed)[:, 0] < STURDY

    def kinds(self, table: Array) -> Array:
        """A label for each scout, which is the same for scouts that flew much the same path."""
        launch = table[:, LAUNCH]
        side = self.sideways(launch)
        # Some paths exist only very near the speed of light, so that rim is a kind of its own.
        rim = np.clip(-np.log10(1 - norm(launch)), 1, -np.log10(10 * RIM * self.trip.depth))
        # The tilt of the orbit counts in full, however small the sideways speed that sets it.
        aim = launch @ self.outwards / KIND_SPEED, norm(side) / KIND_SPEED, unit(side) / KIND_TILT
        features = np.column_stack([table[:, SWEEP] / KIND_SWEEP, table[:, HEADING], *aim, rim])
        cells = np.column_stack(
            [
                np.floor(features * self.fineness + KIND_OFFSET),
                table[:, FALLING],
                np.abs(launch[:, 2]) < 1e-9 * norm(side)[:, 0],
            ]
        )
        return cells.astype(np.int64) @ _HASH

    def may_hide_a_crossing(self, left: Array, right: Array) -> Array:
        """Whether two scouts differ so much that the reunion's radius could lie between them."""
        change = np.abs(left - right)
        difference = change[:, SWEEP] + change[:, GAP] + norm(change[:, HEADING])[:, 0]
        nearest = np.minimum(np.abs(left[:, GAP]), np.abs(right[:, GAP]))
        crossing = left[:, GAP] * right[:, GAP] < 0
        alive = 2 - left[:, LOST] - right[:, LOST]
        time_left = 1 - np.maximum(left[:, TIME], right[:, TIME])
        postponed = change[:, TIME] > POSTPONED[0] + POSTPONED[1] * time_left
        return np.where(
            crossing & (alive > 0),
            (difference > ALIKE) | (nearest > ON_SHEET) | (alive < 2),
            postponed | (alive > 0) & (difference > ALIKE * (0.5 + nearest)),
        )

    def approaches(self, table: Array) -> tuple[Array, Array]:
        """The scouts at which a line crosses the reunion's radius, or comes near and turns back.
        And second, those with any that end close to it: on a wide orbit, a whole line may.
        """
        gap = np.where(table[:, LOST] > 0, np.inf, np.abs(table[:, GAP]))
        apart = np.diff(table[:, LINE]) != 0
        beats_next = np.append(apart | (gap[:-1] <= gap[1:]), True)
        beats_last = np.insert(apart | (gap[1:] <= gap[:-1]), 0, True)
        crossing = np.diff(np.sign(table[:, GAP])).astype(bool) & ~apart
        crosses = np.append(crossing & beats_next[:-1], False)
        crosses |= np.insert(crossing & beats_last[1:], 0, False)
        close = self.too_close(table[:-1], table[1:])
        sturdy = ~(np.append(close, False) & np.append(False, close))
        closest = (beats_next & beats_last | crosses) & (gap < NEAR_MISS) & sturdy
        return table[closest], table[closest | (gap < CLOSE) & sturdy]

    def promising(self, table: Array) -> Array:
        return table[self.miss(table) <= FAR_SIDE[self.trip.planar]]

    def standby(self, table: Array) -> Array:
        """Guesses to keep in case no line comes near the reunion's radius."""
        alive = table[table[:, LOST] == 0]
        return alive[np.argsort(self.miss(alive))[:STANDBY]]

    def explore(self) -> Guesses:
        """The best scout of each kind, once further lines find no new kind."""
        with progress("Searching") as bar:
            self.tick = bar.update
            table = self.first_scouts()
            standby, kinds, tables = self.standby(table), table[:0], iter([table])
            while True:
                known = len(kinds)
                for closest, near in map(self.approaches, tables):
                    self.seen.append(self.promising(near))
                    kinds = self.sorted_into(kinds, closest)
                lines = self.lines_near(kinds[known:])
                if not len(lines) or self.budget < 0:
                    break
                tables = map(self.scan, np.array_split(lines, 1 + len(lines) // AT_ONCE))
        self.fineness /= COARSE
        self.tried = self.sorted_into(kinds[:0], np.vstack(self.seen))
        return self.guesses(np.vstack([self.tried, standby]))

    def look_again(self, sweeps: list[float]) -> Guesses:
        """More guesses, by finer kinds, from the scouts that swept about so far."""
        self.fineness *= FINER[self.trip.planar]
        table, tried = np.vstack(self.seen), self.sorted_into(self.tried[:0], self.tried)
        apart = KDTree(np.c_[sweeps]).query(table[:, [SWEEP]])[0]
        self.tried = self.sorted_into(tried, table[apart <= NEARBY * len(sweeps)])
        return self.guesses(self.tried[len(tried) :])

    def sorted_into(self, kinds: Array, table: Array) -> Array:
        """The known kinds, and then the nearest miss of each new one."""
        table = np.vstack([kinds, table[np.argsort(self.miss(table))]])
        return table[np.sort(np.unique(self.kinds(table), return_index=True)[1])]

    def guesses(self, table: Array) -> Guesses:
        table = table[np.argsort(table[:, SWEEP], kind="stable")]
        affordable = np.cumsum(table[:, SWEEP]) <= NEWTON_SHARE * self.allowance
        exhausted = bool(self.gave_up or self.budget < 0 or not affordable.all())
        shots = self.states(table[affordable, LAUNCH]), table[affordable, SWEEP], self.tolerance
        return Guesses(self.trip, *shots, exhausted, self.unresolved, self.failed)
