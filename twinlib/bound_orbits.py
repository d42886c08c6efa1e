"""A bound orbit round a black hole, from its size, its shape and its tilt."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ._numerics import checks
from .metrics import KerrNewman
from .worldline import Worldline, launch

MARGINAL = 1e-7  # an orbit that is this near to being stable counts as stable


def _constants(hole: KerrNewman, p: float, e: float, x: float) -> tuple[float, float]:
    """E and L/x, for M = 1, from the two turning points of the radial motion.

    There R = (Σ dr/dτ)² vanishes. With b = L/(xE), it is E² (f − 2gb − hb²) − (1 − E²) d, where
    f, g, h and d are polynomials in r. Schmidt (2002) solves for the constants in this way.
    """
    a, r, inner, outer = hole.a / hole.M, Polynomial([0, 1]), p / (1 + e), p / (1 - e)
    pull = 2 * r - (hole.Q / hole.M) ** 2
    delta = r**2 + a**2 - pull
    f, g, h = (r**2 + a**2) * pull, a * x * pull, delta - (a * x) ** 2
    d = (r**2 + a**2 * (1 - x**2)) * delta
    # The slope between the turning points stands in for the second, so that a circle works too.
    values, slopes = np.array([(q(inner), (q // (r - inner))(outer)) for q in (f, g, h, d)]).T
    quadratic = Polynomial((values * slopes[3] - slopes * values[3])[:3] * [1, -2, -1])
    for b in (root.real for root in quadratic.roots().tolist() if not root.imag):
        spare = values[:3] @ [1, -2 * b, -(b**2)] / values[3]  # which is 1/E² − 1
        if not (b > 0 and spare > 0 and inner**2 + a**2 > a * x * b):
            continue
        radial = f - 2 * g * b - h * b**2 - spare * d
        third = (radial // ((r - inner) * (r - outer))).roots().real.max()
        if third < inner * (1 + MARGINAL):  # or she would fall on inwards
            return (energy := (1 + spare) ** -0.5), energy * b
    raise ValueError(
        f"No stable orbit has p = {p * hole.M:g}, e = {e:g} and x = {x:g} round this hole: she "
        "would fall in. Choose a larger p."
    )


def launch_orbit(hole: KerrNewman, p: float, e: float, x: float, until: float) -> Worldline:
    """Follow a traveller on a stable orbit, which is given as KerrGeoPy takes it.

    She starts at t = 0 and φ = 0, at her least radius and furthest north.

    Parameters
    ----------
    hole : KerrNewman
        A `Schwarzschild`, `Kerr` or `KerrNewman` black hole.
    p : float
        The semi-latus rectum, a length. Her radius swings between p/(1 + e) and p/(1 − e).
    e : float
        The eccentricity, from 0 up to 1.
    x : float
        The cosine of the inclination, which is the highest latitude that she reaches. It is 1 for
        an equatorial orbit towards growing φ, −1 for the reverse, and 0 for a polar orbit.
    until : float
        The coordinate time at which to stop.

    Returns
    -------
    Worldline
        Her path.

    Examples
    --------
    >>> orbit = tw.launch_orbit(tw.Kerr(a=0.9), p=6, e=0.5, x=np.cos(np.radians(60)), until=500)
    >>> round(orbit.r_min, 6), round(orbit.energy, 6)
    (4.0, 0.944866)
    """
    checks.instance(hole, KerrNewman, "hole", "tw.Kerr(a=0.9)")
    p, e, x = checks.positive(p, "p"), checks.number(e, "e"), checks.number(x, "x")
    if not 0 <= e < 1:
        raise ValueError(f"A bound orbit has an eccentricity from 0 up to 1, so not {e:g}.")
    if abs(x) > 1:
        raise ValueError(f"x is the cosine of the inclination, from −1 to 1, so not {x:g}.")
    if (r := p / (1 + e)) <= hole.horizon:
        raise ValueError(f"This orbit comes down to r = {r:g}, which is inside the horizon.")
    x = x if abs(x) > 1e-9 else 0  # the cosine of the float nearest to π/2 means a polar orbit
    energy, total = _constants(hole, p / hole.M, e, x)
    a, total = hole.a, total * hole.M
    # Carter's (1968) rates, each times Σ, at a turning point of both r and θ, where sin θ = |x|.
    outer = (energy * (r**2 + a**2) - a * x * total) / (r**2 - 2 * hole.M * r + a**2 + hole.Q**2)
    t_rate = (r**2 + a**2) * outer + a * x * (total - a * energy * x)
    rates = (0, 0, a * (outer - energy) + total / x) if x else (0, total, 0)
    return launch(hole, (0, r, math.asin(abs(x)), 0), np.divide(rates, t_rate).tolist(), until)
