"""The search itself: scout for guesses, converge them, count them, and verify each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..track import THROAT
from ..trip import Trip
from .census import Candidate, converge, count, with_partners
from .limits import MAX_EFFORT, checked_effort
from .premises import centred
from .scouting import Guesses, Scout
from .verification import Verified, verify

FRAGILE = 1e9  # beyond this sensitivity a launch, rounded to a float, no longer repeats its path
OVERTIME = 1.1  # a search for light runs on, since a ray that is just in time has late neighbours
LUCKY, LOOKS = 2, 3  # a path that fewer guesses reach earns another look at the scouts, up to this


class Found(NamedTuple):
    """Every path that was met, those that were wanted and verified, and why some may be missing."""

    candidates: list[Candidate]
    verified: Verified
    doubts: list[str]


def search(
    asked: Trip,
    planar: bool,
    effort: float,
    fragile: bool,
    wanted: Callable[[Candidate], bool],
    kind_of_scout: type[Scout] = Scout,
) -> Found:
    trip, faults = centred(asked.in_plane() if planar else asked)
    effort, arrivals, sizes = checked_effort(trip, effort), None, []
    if trip.light:
        trip = replace(trip, until=trip.start.t + OVERTIME * trip.duration)
    with np.errstate(all="ignore"):
        scout = kind_of_scout(trip, effort, fragile)
        guesses = scout.explore()
        for looks_left in range(LOOKS - 1, -1, -1):
            arrivals = with_partners(converge(guesses, arrivals), wanted)
            candidates = count(arrivals)
            sizes.append(len(chosen := list(filter(wanted, candidates))))
            # If luck alone found one path, it may have missed another that is like it.
            lucky = [c.relay.sweeps.sum() for c in chosen if c.hits < LUCKY]
            if guesses.exhausted or not lucky or not looks_left:
                break
            guesses = scout.look_again(lucky)
        # Verifying in 3D shows whether a narrow feature pushes a path out of the plane.
        asked = replace(asked, planar=trip.planar and asked.surely_planar)
        verified = verify(chosen, asked)

    if verified.rejected and trip.planar and not asked.planar:
        faults.append("the metric or the thrust may push them out of the equatorial plane.")
    if len(sizes) == LOOKS and sizes[-1] > sizes[-2]:
        faults.append(
            "the last and closest look still found new ones. More effort searches harder."
        )
    withheld = not fragile and any(path.timelike and not wanted(path) for path in candidates)
    doubts = [*_doubts(guesses, verified, withheld, fragile, effort)]
    return Found(candidates, verified, doubts + [f"Paths may be missing: {f}" for f in faults])


def _doubts(
    guesses: Guesses, verified: Verified, withheld: bool, fragile: bool, effort: float
) -> Iterator[str]:
    missing = "Paths may be missing:"
    harder = f"effort={min(4 * effort, MAX_EFFORT):g} searches harder."
    if withheld or (guesses.unresolved and not fragile):
        yield (
            "Further paths may linger by an unstable orbit, so sensitive to aim that no launch "
            "can repeat them. fragile=True searches harder and includes them."
        )
    elif guesses.unresolved:
        yield (
            f"{missing} some shots linger by an unstable orbit for longer than double precision "
            f"can aim. A shorter trip avoids this, and {harder}"
        )
    if not len(guesses.states) and not guesses.trip.light:
        yield f"{missing} no trial shot lasted until the reunion. {harder}"
    if guesses.exhausted:
        yield f"{missing} the search stopped before it had explored everything. {harder}"
    if verified.rejected:
        yield f"Left out: {verified.rejected} that failed verification. {harder}"
    if guesses.failed and guesses.trip.throat:
        yield f"{missing} some shots could not be followed. They may have reached {THROAT}"
    elif guesses.failed:
        yield (
            f"{missing} some shots could not be followed. They met a singularity of the metric or "
            f"the thrust, a jump in the metric, or the edge of its chart. {harder}"
        )
