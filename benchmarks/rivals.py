"""The paper's map by other means: one ``solve_ivp`` call for each shot, and heyoka.

Both integrate the equatorial Kerr geodesic in (r, φ, dr/dt, dφ/dt), from equations derived here.
Each returns the paper's residual for every (dr/dt, dφ/dt), with NaN for a shot that is stopped.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cache

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

SPIN, RADIUS, DURATION, ERGOSPHERE = 0.9, 6.0, 98.0, 2.0
STATE = sp.symbols("r phi vr vphi")


@cache
def equations():
    r, _, vr, vphi = STATE
    a = sp.nsimplify(SPIN)
    g = sp.diag(2 / r - 1, r**2 / (r**2 - 2 * r + a**2), r**2 + a**2 + 2 * a**2 / r)
    g[0, 2] = g[2, 0] = -2 * a / r
    nu = sp.Matrix([1, vr, vphi])
    lowered = g.diff(r) * nu * vr - sp.Matrix([0, (nu.T * g.diff(r) * nu)[0] / 2, 0])
    gravity = (g.inv().applyfunc(sp.factor) * lowered).applyfunc(sp.factor)
    return [vr, vphi, vr * gravity[0] - gravity[1], vphi * gravity[0] - gravity[2]]


def residual(r, phi):
    return np.abs(r - RADIUS) + RADIUS * np.abs(phi % (2 * math.pi) - math.pi)


@cache
def _python_rates():
    return sp.lambdify(STATE, equations(), "math", cse=True)


def by_solve_ivp(shots, rtol=1e-8, method="RK45"):
    rates = _python_rates()

    def outside(t, y):
        return y[0] - ERGOSPHERE

    outside.terminal = True
    values = []
    for shot in shots:
        run = solve_ivp(
            lambda t, y: rates(*y.tolist()),
            (0, DURATION),
            [RADIUS, 0, *shot],
            method,
            rtol=rtol,
            atol=rtol / 100,
            events=outside,
        )
        values.append(residual(*run.y[:2, -1]) if run.status == 0 else np.nan)
    return np.array(values)


@cache
def _integrator(tolerance, lanes):
    import heyoka as hy

    variables = hy.make_vars(*map(str, STATE))
    system = list(zip(variables, map(hy.from_sympy, sp.nfloat(equations(), 17)), strict=True))
    edge = variables[0] - ERGOSPHERE
    if not lanes:
        return hy.taylor_adaptive(system, [1.0] * 4, tol=tolerance, t_events=[hy.t_event(edge)])
    state, events = np.ones((4, lanes)), [hy.t_event_batch(edge)]
    return hy.taylor_adaptive_batch(system, state, tol=tolerance, t_events=events)


def by_heyoka(shots, tolerance):
    integrator, ends = copy(_integrator(tolerance, 0)), np.full((len(shots), 2), np.nan)
    state = integrator.state
    for n, shot in enumerate(shots.tolist()):
        integrator.time, state[:] = 0.0, (RADIUS, 0, *shot)
        integrator.reset_cooldowns()
        integrator.propagate_until(DURATION)
        if integrator.time == DURATION:
            ends[n] = state[:2]
    return residual(*ends.T)


def in_batches(integrator, starts, last, threads):
    """The state at which each start ends, at an event or at the time ``last``.

    An event in any lane stops a whole batch, so the other lanes are then sent on again.
    """
    import heyoka as hy

    lanes = integrator.batch_size
    running = (hy.taylor_outcome.success, hy.taylor_outcome.time_limit)

    def fly(starts):
        own = copy(integrator)
        padded = np.resize(starts, (-(-len(starts) // lanes), lanes, starts.shape[1]))
        ends, state = np.empty_like(padded), own.state
        for n, batch in enumerate(padded):
            own.set_time(0.0)
            own.reset_cooldowns()
            state[:] = batch.T
            until, event = [last] * lanes, True
            while event:
                own.propagate_until(until)
                event = False
                for lane, result in enumerate(own.propagate_res):
                    if result[0] not in running:
                        until[lane], event = own.time[lane], True
            ends[n] = state.T
        return ends.reshape(-1, starts.shape[1])[: len(starts)]

    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(fly, np.array_split(starts, threads))))


def by_heyoka_batch(shots, tolerance, threads=1):
    import heyoka as hy

    starts = np.column_stack([np.full((len(shots), 2), (RADIUS, 0)), shots])
    integrator = _integrator(tolerance, hy.recommended_simd_size())
    r, phi, *_ = in_batches(integrator, starts, DURATION, threads).T
    return residual(np.where(r < ERGOSPHERE + 1e-9, np.nan, r), phi)
