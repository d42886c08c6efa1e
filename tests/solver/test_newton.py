"""The linear steps of multiple shooting, against a dense singular value decomposition."""

import numpy as np
import pytest
from pytest import approx

from twinlib.search.newton import _careful_step, _least_step

LEGS, N, PINNED = 6, 5, 3


def system(seed, softness):
    """Random legs and gaps, and the shortest step that closes the gaps.

    Along one direction, the arrival answers to a step only ``softness`` times as strongly.
    """
    random = np.random.default_rng(seed)
    slopes, gaps = random.normal(size=(LEGS, N, N + 1)), random.normal(size=(LEGS, N))
    slopes[0, :, :PINNED] = 0
    slopes[-1, 0] *= softness
    gaps[-1, 0] *= softness
    turn = np.linalg.qr(random.normal(size=(PINNED, PINNED)))[0]
    slopes[-1, :PINNED], gaps[-1, :PINNED] = turn @ slopes[-1, :PINNED], turn @ gaps[-1, :PINNED]
    dense = np.zeros((LEGS, N, LEGS + 1, N + 1))
    for leg in range(LEGS):
        dense[leg, :, leg], dense[leg, :, leg + 1, :N] = -slopes[leg], np.eye(N)
    dense[:, :, -1, :PINNED] = 0
    step = np.linalg.lstsq(dense.reshape(LEGS * N, -1), gaps.ravel())[0]
    return slopes[None], gaps[None], step.reshape(1, LEGS + 1, N + 1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("solve", "softness"), [(_least_step, 1), (_careful_step, 1e-9)])
def test_a_step_is_the_shortest_that_closes_the_gaps(solve, softness, seed):
    slopes, gaps, expected = system(seed, softness)
    assert solve(slopes, gaps, np.zeros(1), PINNED) == approx(expected, abs=1e-4)
