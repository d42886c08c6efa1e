"""Time ``tw.look`` and ``photograph`` in units of the paper's map, beside heyoka, in one run.

    uv run --group benchmark python benchmarks/sight.py

The twin with Orbits +1.5 looks, from her departure, in as many random directions as the map has
shots. An error is the angle on the distant sky from heyoka's answer at a tolerance of 1e-14.
"""

import os
from functools import cache

import heyoka as hy
import numpy as np
from rivals import SPIN, in_batches
from solver import KERR, REUNION, SHOTS, START, TYPED, best_time, our_map

import twinlib as tw
from twinlib.figures import photograph

VELOCITY = -0.04177, 0, 0.05978
DIRECTIONS = np.random.default_rng(0).normal(size=(len(SHOTS), 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)


@cache
def integrator(tolerance, far):
    """Hamilton's equations for light round a Kerr hole, run backwards."""
    r, theta, phi, p_r, p_theta, E, L = hy.make_vars("r", "theta", "phi", "pr", "pth", "E", "L")
    delta, sine = r**2 - 2 * r + SPIN**2, hy.sin(theta)
    H = delta * p_r**2 + p_theta**2 + (L / sine - SPIN * E * sine) ** 2
    H = (H - ((r**2 + SPIN**2) * E - SPIN * L) ** 2 / delta) / (r**2 + SPIN**2 * (1 - sine**2)) / 2
    system = [(q, -hy.diff(H, p)) for q, p in ((r, p_r), (theta, p_theta), (phi, L))]
    system += [(p_r, hy.diff(H, r)), (p_theta, hy.diff(H, theta))]
    system += [(E, hy.expression(0.0)), (L, hy.expression(0.0))]
    events = [hy.t_event_batch(r - radius) for radius in (1.01 * KERR.horizon, far)]
    state = np.ones((7, hy.recommended_simd_size()))
    return hy.taylor_adaptive_batch(system, state, tol=tolerance, t_events=events)


def by_heyoka(tolerance, far=3e3):
    frame, g = KERR.local_frame(START), KERR.metric_at(START)
    u = np.array([1, *VELOCITY]) / KERR.clock_rate(START, VELOCITY)
    axes = frame[1:] + np.outer(frame[1:] @ g @ u, u + frame[0]) / (1 - frame[0] @ g @ u)
    p = (u - DIRECTIONS @ axes) @ g
    starts = np.column_stack([np.tile(START[1:], (len(p), 1)), p[:, 1:3], -p[:, 0], p[:, 3]])
    ends = in_batches(integrator(tolerance, far), starts, 1e12, os.cpu_count())
    r, theta, phi, p_r, p_theta, _, L = ends.T
    south, east = p_theta / (r * p_r), L / (r * np.sin(theta) * p_r)  # the rest of the way
    turn = np.arctan2(east, np.sin(theta) + south * np.cos(theta))
    ring = np.hypot(east, np.sin(theta) + south * np.cos(theta))
    source = on_the_sky(np.arctan2(ring, np.cos(theta) - south * np.sin(theta)), phi + turn)
    return np.where(r > 2, source, np.nan)


def by_look(spacetime):
    seen = tw.look(tw.launch(spacetime, START, VELOCITY, 1), 0, DIRECTIONS)
    return on_the_sky(seen.theta, seen.phi)


def on_the_sky(theta, phi):
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def in_maps(job):
    """Each is timed beside a map of its own, since a machine's speed drifts."""
    return best_time(job, 3) / best_time(our_map, 3)


def main():
    exact = by_heyoka(1e-14, far=1e8)
    print(f"{'A ray':36}{'shots':>7}{'median':>10}{'99%':>10}{'fates':>7}")
    for name, job in {
        "look": lambda: by_look(KERR),
        "look, with Kerr's metric typed in": lambda: by_look(TYPED),
        "heyoka at 1e-6, batch mode": lambda: by_heyoka(1e-6),
        "heyoka at 1e-7, batch mode": lambda: by_heyoka(1e-7),
    }.items():
        found = job()
        median, tail = np.nanpercentile(np.linalg.norm(found - exact, axis=0), [50, 99])
        disputed = np.sum(np.isnan(found[0]) != np.isnan(exact[0]))
        print(f"{name:36}{in_maps(job):7.1f}{median:10.1e}{tail:10.1e}{disputed:7}")
    print(f"\n{'A picture of 1280 × 720, in maps':36}{'painted':>7}{'stars':>10}")
    for twin in tw.connect(KERR, START, REUNION, equatorial=True):
        times = [
            in_maps(lambda twin=twin, sky=sky: photograph(twin, 49, sky=sky))
            for sky in ("painted", "stars")
        ]
        print(f"{f'Orbits {twin.orbits:+.1f}, at t = 49':36}{times[0]:7.1f}{times[1]:10.1f}")


if __name__ == "__main__":
    os.environ["TWINLIB_PROGRESS"] = "0"
    main()
