"""An outside check: Kerr–Newman paths by Hamilton's equations, in Boyer–Lindquist coordinates.

It uses the inverse metric, typed in by hand, and momenta. twinlib uses the metric and velocities.
"""

import numpy as np
from scipy.integrate import solve_ivp


def inverse_metric(hole, r, theta):
    a, s2 = hole.a, np.sin(theta) ** 2
    sigma, delta = r**2 + a**2 * np.cos(theta) ** 2, r**2 - 2 * hole.M * r + a**2 + hole.Q**2
    g = np.zeros((4, 4), dtype=np.result_type(r, theta, float))
    g[0, 0] = a**2 * s2 - (r**2 + a**2) ** 2 / delta
    g[0, 3] = g[3, 0] = a - a * (r**2 + a**2) / delta
    g[1, 1], g[2, 2], g[3, 3] = delta, 1, 1 / s2 - a**2 / delta
    return g / sigma


def force(hole, r, theta, p):
    """−∂H/∂x. The imaginary part of a tiny complex step is a derivative with no rounding error."""
    radial = -p @ inverse_metric(hole, r + 1e-30j, theta).imag @ p / 2e-30
    polar = -p @ inverse_metric(hole, r, theta + 1e-30j).imag @ p / 2e-30
    return np.array([0, radial, polar, 0])


def fly(hole, start, velocity, until, push=None):
    """(r, θ, φ) and τ at ``until``. ``push(t)`` gives the thrust's three coordinate components."""
    nu = np.array([1, *velocity])
    p = np.linalg.solve(inverse_metric(hole, *start[1:3]), nu)

    def rates(t, y):
        r, theta, p = y[0], y[1], y[4:]
        up = inverse_metric(hole, r, theta)
        u, change = up @ p, force(hole, r, theta, p)
        if push:
            change += np.linalg.solve(up, [-np.dot(push(t), p[1:]) / p[0], *push(t)])
        return np.array([*u[1:], 1, *change]) / u[0]

    y = [*start[1:], 0, *p / np.sqrt(-p @ nu)]
    run = solve_ivp(rates, (start[0], until), y, "DOP853", rtol=3e-14, atol=1e-15)
    assert run.success
    return run.y[:3, -1], run.y[3, -1]


def source_of(hole, place, k):
    """Follow back a photon of momentum k, to r = 10⁸.

    Gives the unit vector to its source (None if it is dark), 1/E, and the angle that it swept.
    """

    def rates(_, y):
        r, theta, p = y[0], y[1], y[4:]
        u = inverse_metric(hole, r, theta) @ p
        return -np.array([*u[1:], -np.hypot(u[2], np.sin(theta) * u[3]), *force(hole, r, theta, p)])

    def ends(_, y):
        return (y[0] - 1.001 * hole.horizon) * (1e8 - y[0])

    ends.terminal = True
    p = np.linalg.solve(inverse_metric(hole, *place[:2]), k)
    run = solve_ivp(
        rates, (0, 1e12), [*place, 0, *p], "DOP853", rtol=1e-11, atol=1e-12, events=ends
    )
    r, theta, phi, sweep = run.y[:4, -1]
    source = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    return source if r > 1e7 else None, -1 / p[0], sweep
