"""The stretch and the squeeze that a traveller feels, from the curvature where she is."""

import numpy as np

from ._numerics.checks import Array
from .geometry import gram_schmidt
from .integration import Solution


def principal_tides(solution: Solution, t: float) -> Array:
    """The eigenvalues of −R^μ_αβγ u^α u^γ in her rest frame, in falling order."""
    _, tide, g, clock = solution.surroundings(t)
    vectors = np.eye(4)
    vectors[0, 1:] = solution(t)[3:6]
    axes = gram_schmidt(g, vectors)[1:]
    return -np.linalg.eigvalsh(axes @ g @ tide @ axes.T) / clock**2
