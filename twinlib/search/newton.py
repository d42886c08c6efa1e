"""Newton's method on relays: close the gaps between the legs, and bring the last to the reunion."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, solveh_banded
from scipy.sparse.linalg import spsolve

from .._numerics.checks import Array
from .._numerics.progress import progress
from .relay import Relays

REACH = 0.5  # the largest step, over the radius and the speed; longer is faster, but may overshoot
DAMPING = 1e-3  # times the squared gap; more is steadier far from a path, and slower near one
FLOOR = 1e-17  # of that damping, times the squared slopes; it is raised where rounding demands
NOISE = 1e-10  # gaps below this are accepted once they stop shrinking
PATIENCE, PROGRESS = 6, 0.9  # a guess is given up if so many iterations shrink its gaps less
WILD_GAP, WILD_SLOPE = 10, 1e6  # or at once beyond these, where no linear step can be trusted
ROUGH, STEER = 1e-4, 0.01  # legs are flown to the second times the squared gap, or else the first
STUBBORN = 4  # iterations, after which a polish goes on with central differences and careful steps
CENTRAL, CAREFUL_FLOOR = 2e-6, 1e-20  # the width of those differences, and those steps' FLOOR
BATCH = 3000  # legs flown at once: memory and padding against the overhead of each call


def _least_step(slopes: Array, gaps: Array, damping: Array, pinned: int) -> Array:
    """The smallest change of the nodes and sweeps that closes the gaps, with both events fixed.

    For that linear system, J d = gaps, this is d = Jᵀ (J Jᵀ + damping)⁻¹ gaps, which stays finite
    where paths form a continuous family. J Jᵀ is banded, also for all the paths together.
    """
    paths, legs, n = gaps.shape
    fixed, transposed = range(pinned), slopes.swapaxes(2, 3)
    # A row holds its part of a leg's block, then of the next leg's, and then zeros.
    rows = np.zeros((paths, legs, n, 3 * n + 1))
    rows[..., :n] = slopes @ np.ascontiguousarray(transposed)
    rows[:, :-1, :, n : 2 * n] = -transposed[:, 1:, :n]
    bands = rows.reshape(paths, legs, -1)[..., (3 * n + 2) * np.arange(n)[:, None] + range(2 * n)]
    bands[..., 0] += (1 + damping)[:, None, None]
    bands[:, -1, fixed, 0] -= 1
    try:
        pulls = solveh_banded(bands.reshape(-1, 2 * n).T, gaps.ravel(), True, lower=True)
    except LinAlgError:  # rounding has made some path's system singular
        return _least_step(slopes, gaps, 10 * damping + 1e-15, pinned)
    pulls = pulls.reshape(gaps.shape)
    step = np.zeros((paths, legs + 1, n + 1))
    step[:, 1:, :n] = pulls
    step[:, :-1] -= np.einsum("plij,pli->plj", slopes, pulls)
    step[:, -1, fixed] = 0
    return step


def _careful_step(slopes: Array, gaps: Array, damping: Array, pinned: int) -> Array:
    """The same step, found more slowly but without forming J Jᵀ, which squares J's condition.

    A path that lingers twice by an unstable orbit has a direction too soft to survive that.
    """
    paths, legs, n = gaps.shape
    steps, small = np.zeros((paths, (legs + 1) * (n + 1))), 1e-8
    arrival = np.append(np.ones(legs * (n + 1)), np.arange(n + 1) >= pinned)
    onward = sparse.kron(sparse.eye(legs, legs + 1, 1), sparse.eye(n, n + 1)).multiply(arrival)
    for step, blocks, gap, damp in zip(steps, slopes, gaps, damping, strict=True):
        J = onward - sparse.block_diag([*blocks, np.zeros((0, n + 1))])
        top, bottom = small * sparse.eye(len(step)), -damp / small * sparse.eye(gap.size)
        system = sparse.bmat([[top, J.T], [J, bottom]], "csc")
        step[:] = spsolve(system, np.append(step, gap))[: len(step)]
    return steps.reshape(paths, legs + 1, n + 1)


def newton(relays: Relays, tolerance: float, iterations: int = 40, near: float = 0) -> Relays:
    """The paths that converge, with legs flown to ``tolerance``.

    A path is also accepted, without being flown again, after a step that is less than ``near``.
    """
    return converged(relays, tolerance, iterations, near)[0]


def converged(
    relays: Relays, tolerance: float, iterations: int = 40, near: float = 0
) -> tuple[Relays, list[int]]:
    """The same, and their places in ``relays``."""
    done, places = [], []
    with progress("Converging", len(relays), "paths") as bar:
        for some in batches(relays.legs):
            for paths, index in _iterate(relays[some].trimmed(), tolerance, iterations, near):
                done.append(paths)
                places += some[index].tolist()
            bar.update(len(some))
    return Relays.joining([relays[:0], *done]), places


def batches(legs: Array) -> list[Array]:
    """The numbers of some paths, in sets that have about the same number of legs."""
    order = np.argsort(legs, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(np.cumsum(legs[order]) // BATCH)) + 1)


def _iterate(
    relays: Relays, tolerance: float, iterations: int, near: float
) -> Iterator[tuple[Relays, Array]]:
    index, n, binding = np.arange(len(relays)), relays.pinned, relays.trip.binding
    best, improved = np.full(len(relays), np.inf), np.zeros(len(relays))
    error = np.abs(relays.miss()).max(1) * (tolerance >= NOISE)
    noise = NOISE * binding / relays.trip.vigour  # a slow trip's energy is a small difference
    patience = PATIENCE if tolerance >= NOISE else iterations  # a polished path is no mere guess
    for iteration in range(iterations):
        if not len(relays):
            break
        miss = relays.miss()
        flown = np.maximum(np.minimum(STEER * error**2, ROUGH) * binding, tolerance)
        gaps, slopes, flew = relays.linearised(flown[:, None, None])
        if careful := tolerance < NOISE and iteration >= STUBBORN:
            slopes = np.mean([relays.linearised(tolerance, h)[1] for h in (CENTRAL, -CENTRAL)], 0)
        error = np.maximum(np.abs(gaps).max((1, 2)), np.abs(miss).max(1))
        squares = np.einsum("plij,plij->pl", slopes, slopes).max(1)
        flew &= (error < WILD_GAP) & (squares < WILD_SLOPE**2)
        # Rounding, or a kink in the metric, can keep the gaps from closing any further.
        closed = flew & ((error < 10 * tolerance) | (error < noise) & (error > best[index] / 2))
        if (closed := closed & (flown == tolerance)).any():
            yield replace(relays, slopes=slopes)[closed], index[closed]
        better = index[error < PROGRESS * best[index]]
        improved[better] = iteration
        if iteration:  # small gaps at first can hide a long step along a curved valley
            best[index] = np.minimum(best[index], error)
        if not (going := flew & ~closed & (iteration - improved[index] < patience)).all():
            relays, index, squares = relays[going], index[going], squares[going]
            gaps, slopes, miss, error = (gaps[going], slopes[going], miss[going], error[going])
        if not len(relays):
            break
        gaps[:, -1, :n] -= miss
        damping = DAMPING * binding * error**2 + (CAREFUL_FLOOR if careful else FLOOR) * squares
        step = (_careful_step if careful else _least_step)(slopes, gaps, damping, n)
        step[:, -1, :n] = miss
        stride = relays.stride(step)
        relays = relays.moved(step / np.maximum(1, stride / REACH))
        if (closed := np.maximum(stride.ravel(), error / binding**2) < near).any():
            yield replace(relays, slopes=slopes)[closed], index[closed]
            relays, index, error = relays[~closed], index[~closed], error[~closed]


def softest_steps(relays: Relays) -> Array:
    """For each converged path, a step of size one in the direction that opens its gaps least."""
    slopes = relays.slopes
    noise = np.random.default_rng(0).normal(size=slopes.shape[:-1])
    step = _least_step(slopes, noise, 1e-13 * np.sum(slopes**2, (2, 3)).max(1), relays.pinned)
    return step / relays.stride(step)
