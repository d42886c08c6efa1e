"""What a traveller sees, against closed forms and against Hamilton's equations."""

import pickle
from math import asin, pi, sqrt

import numpy as np
import pytest
import sympy as sp
from hamiltonian import source_of
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scenarios import KERR

import twinlib as tw

HOLE, FLAT, E = tw.Schwarzschild(), tw.Minkowski(), pi / 2
t, r, theta, phi, x, y, z = sp.symbols("t r theta phi x y z", real=True)
SPHERE = sp.diag(r**2, (r * sp.sin(theta)) ** 2)
RAIN = sp.diag(sp.Matrix([[2 / r - 1, sp.sqrt(2 / r)], [sp.sqrt(2 / r), 1]]), SPHERE)
AROUND = np.random.default_rng(0).normal(size=(200, 3))
AROUND /= np.linalg.norm(AROUND, axis=1, keepdims=True)


def passing(spacetime, place, velocity=(0, 0, 0)):
    return tw.launch(spacetime, (0, *place), velocity, until=1e-3)


def spherical(metric, **options):
    return tw.Spacetime(metric, (t, r, theta, phi), **options)


def cartesian(metric, **options):
    return tw.Spacetime(metric, (t, x, y, z), chart="cartesian", **options)


def vectors(seen):
    across = np.sin(seen.theta)
    return np.stack([across * np.cos(seen.phi), across * np.sin(seen.phi), np.cos(seen.theta)], -1)


def aberrated(directions, velocity):
    """Where the sources are for someone at rest, and the shift, by special relativity."""
    gamma, along = (1 - velocity @ velocity) ** -0.5, directions @ velocity
    boosted = directions + np.outer(gamma**2 / (1 + gamma) * along - gamma, velocity)
    return boosted / (gamma * (1 - along))[:, None], 1 / (gamma * (1 - along))


def beside(angle, by=1e-6):
    """Two directions, just within and just beyond this angle from the centre of the hole."""
    return [(-np.cos(a), 0.6 * np.sin(a), 0.8 * np.sin(a)) for a in (angle - by, angle + by)]


AT_REST = HOLE, (6, E, 0), (0, 0, 0)
DIVING = KERR, (6, E, E), (-0.04177, 0, 0.05978)
IN_THE_ERGOSPHERE = KERR, (1.8, 1.3, 0), (0.05, 0.02, 0.24)


@pytest.mark.parametrize(
    ("traveller", "direction", "wanted"),
    [
        (AT_REST, (0, 0, 1), (1.570796, 2.078234, 1.224745)),
        (AT_REST, (-1, 1, 1), (1.209320, 3.529324, 1.224745)),
        (AT_REST, (-1, 0.3, -0.9), None),
        (DIVING, (0, 0, 1), (1.570796, 3.633479, 1.946978)),
        (DIVING, (-1, 1, 1), (0.810091, 0.450014, 1.541527)),
        (DIVING, (-1, 0, 0), (1.570796, 2.164570, 1.171669)),
        (IN_THE_ERGOSPHERE, (1, 0, 0), (1.102509, 4.284383, 3.306727)),
        (IN_THE_ERGOSPHERE, (0, 0, 1), None),
    ],
)
def test_the_reference_values(traveller, direction, wanted):
    seen = tw.look(passing(*traveller), 0, direction)
    assert seen.dark is (wanted is None)
    found = seen.theta, seen.phi, seen.shift
    assert found == approx(wanted or [np.nan] * 3, abs=1e-5, nan_ok=True)


@given(st.floats(0, 0.999), st.integers(0, 199), st.tuples(*[st.integers(-1000, 1000)] * 3))
def test_aberration_in_flat_spacetime(speed, heading, place):
    velocity = speed * AROUND[heading]
    seen = tw.look(passing(FLAT, place, velocity), 0, AROUND)
    sources, shifts = aberrated(AROUND, velocity)
    assert vectors(seen) == approx(sources, abs=1e-9) and seen.shift == approx(shifts, rel=1e-9)


@pytest.mark.parametrize("radius", [2.0001, 2.5, 3, 6, 1e3, 1e6])
def test_synges_shadow(radius):
    edge = asin(min(sqrt(27 * (1 - 2 / radius)) / radius, 1))
    edge = edge if radius > 3 else pi - edge
    seen = tw.look(passing(HOLE, (radius, 1, 2)), 0, beside(edge, 1e-5 * min(edge, pi - edge)))
    assert seen.dark.tolist() == [True, False]
    assert seen.shift[1] == approx((1 - 2 / radius) ** -0.5)


@pytest.mark.parametrize(
    ("chart", "radius"), [("static", 6), ("static", 2.01), ("rain", 6), ("rain", 2), ("rain", 0.05)]
)
def test_the_shadow_seen_in_a_fall_from_far_away_even_inside_the_horizon(chart, radius):
    v, f = sqrt(2 / radius), 1 - 2 / radius
    inwards = np.sign(radius - 3) * sqrt(1 - 27 * f / radius**2)
    # The limit of (inwards + v)/(1 + v inwards) is finite at the horizon.
    cosine = (inwards + v) / (1 + v * inwards) if f else 23 / 31
    spacetime, rate = (HOLE, -v * f) if chart == "static" else (spherical(RAIN), -v)
    her = passing(spacetime, (radius, E, 0), (rate, 0, 0))
    seen = tw.look(her, 0, [*beside(np.arccos(cosine), 1e-5), (1, 0, 0)])
    assert seen.dark.tolist() == [True, False, False]
    assert seen.shift[2] == approx(1 / (1 + v))
    assert radius != 6 or np.degrees(np.arccos(cosine)) == approx(24.2, abs=0.05)


@pytest.mark.parametrize(("a", "tilt"), [(0.9, E), (0.5, 0.4), (0.998, 1.2), (1, E)])
def test_bardeens_shadow(a, tilt):
    """Its edge is made of the rays that share L/E and Q/E² with a spherical photon orbit."""
    hole, radius = tw.Kerr(a), 1e4
    orbit = np.linspace(max(hole.photon_orbit(), 1.05), hole.photon_orbit(prograde=False), 60)
    xi = (orbit**2 * (3 - orbit) - a**2 * (orbit + 1)) / (a * (orbit - 1))
    eta = orbit**3 * (4 * a**2 - orbit * (orbit - 3) ** 2) / (a * (orbit - 1)) ** 2
    squared = eta + (a * np.cos(tilt)) ** 2 - (xi / np.tan(tilt)) ** 2
    xi, eta = xi[squared > 0.1], eta[squared > 0.1]
    start, delta = (0, radius, tilt, 0), radius**2 - 2 * radius + a**2
    her = passing(hole, start[1:], hole.velocity_from_local(start, 0, 0))
    assert len(xi) > 5
    for scale, dark in ((1 - 1e-5, True), (1 + 1e-5, False)):
        L, Q = xi, (eta + (xi - a) ** 2) * scale - (xi - a) ** 2
        radial = np.sqrt((radius**2 + a**2 - a * L) ** 2 - delta * (Q + (L - a) ** 2)) / delta
        polar = np.sqrt(Q + (a * np.cos(tilt)) ** 2 - (L / np.tan(tilt)) ** 2)
        momenta = np.column_stack([-np.ones_like(L), radial, polar, L])
        assert (tw.look(her, 0, -momenta @ hole.local_frame(start)[1:].T).dark == dark).all()


def own_axes(traveller, time):
    event = (time, *traveller.position(time))
    frame, g = traveller.spacetime.local_frame(event), traveller.spacetime.metric_at(event)
    u = traveller.four_velocity(time)
    gamma = -frame[0] @ g @ u
    return np.array([u, *(e + (e @ g @ u) * (u + frame[0]) / (1 + gamma) for e in frame[1:])])


@settings(max_examples=12)
@given(st.floats(-0.95, 0.95), st.floats(1.1, 8), st.floats(0.2, 2.9), st.integers(0, 190))
def test_any_view_under_thrust_agrees_with_hamiltons_equations(a, height, tilt, n):
    hole = tw.KerrNewman(a, 0.3)
    start = 0, height * hole.horizon, tilt, 1
    velocity = hole.velocity_from_local(start, 0.7, 0.01 * n, n)
    her = tw.launch(hole, start, velocity, 1, tw.constant_thrust(0.3, (1, 0.5, -1)))
    axes, directions = own_axes(her, 1), AROUND[n : n + 4]
    seen = tw.look(her, 1, directions)
    for i, direction in enumerate(directions):
        source, shift, sweep = source_of(hole, her.end.place, axes[0] - direction @ axes[1:])
        assert seen.dark[i] == (source is None)
        if source is not None and sweep < 2 * pi:  # which is away from the shadow's edge
            assert vectors(seen)[i] == approx(source, abs=1e-5)
            assert seen.shift[i] == approx(shift, rel=1e-8)


@pytest.mark.parametrize("pole", [0, pi])
def test_the_view_from_the_axis_is_the_limit_of_those_beside_it(pole):
    on, near = (
        tw.look(passing(KERR, (5, abs(pole - off), 0.7), (0.2, 0, 0)), 0, [*AROUND, (1, 0, 0)])
        for off in (0, 1e-8)
    )
    assert (on.dark == near.dark).all() and 10 < on.dark.sum() < 100
    assert np.nanpercentile(np.abs(vectors(on) - vectors(near)), 95) < 1e-5
    assert on.theta[-1] == approx(pole, abs=1e-6)


def test_the_view_from_the_centre_of_a_star_is_straight():
    her = passing(tw.UniformStar(5), (0, E, 0))
    seen = tw.look(her, 0, AROUND)
    assert vectors(seen) == approx(AROUND[:, [0, 2, 1]] * [1, 1, -1], abs=1e-5)
    assert seen.shift == approx(np.full(200, 2 / (3 * sqrt(1 - 2 / 5) - 1)))


def test_she_can_look_as_she_passes_through_the_origin():
    velocity = np.array([0.3, 0.4, 0])
    seen = tw.look(tw.launch(FLAT, (0, -3, -4, 0), velocity, 20), 10, AROUND)
    assert vectors(seen) == approx(aberrated(AROUND, velocity)[0])


def isotropic(distance):
    half = 1 / (2 * distance)
    return sp.diag(-(((1 - half) / (1 + half)) ** 2), *[(1 + half) ** 4] * 3)


@pytest.mark.slow
def test_a_moving_hole_looks_like_one_at_rest_against_a_boosted_sky():
    """The metric then depends on t, and the energy of light is not conserved."""
    v, gamma = sp.Rational(3, 5), sp.Rational(5, 4)
    boost = sp.diag(gamma * sp.Matrix([[1, -v], [-v, 1]]), 1, 1)
    moving = boost.T * isotropic(sp.sqrt((gamma * (x - v * t)) ** 2 + y**2 + z**2)) * boost
    seen = tw.look(passing(cartesian(moving), (0, 12, 0), (0.6, 0, 0)), 0, AROUND)
    # She is at rest beside the hole, on the y axis, where (r, θ, φ) lie along (y, −z, −x).
    hovering = passing(HOLE, (12 * (1 + 1 / 24) ** 2, E, E))
    still = tw.look(hovering, 0, AROUND[:, [1, 2, 0]] * [1, -1, -1])
    sources, shifts = aberrated(vectors(still), np.array([0.6, 0, 0]))
    assert (seen.dark == still.dark).all() and seen.dark.any()
    assert vectors(seen) == approx(sources, abs=1e-5, nan_ok=True)
    assert seen.shift == approx(shifts * still.shift, rel=1e-5, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [None, np.inf])
def test_a_weak_lens_far_from_her_and_from_the_origin_is_not_missed(resolution):
    lens = cartesian(isotropic(sp.sqrt((x - 1e5) ** 2 + y**2 + z**2)), resolution=resolution)
    seen = tw.look(passing(lens, (0, 0, 0)), 0, (1, 0.1, 0))
    angle = np.arctan(0.1)
    bend = 2 * (1 + np.cos(angle)) / (1e5 * np.sin(angle))
    assert angle - seen.phi == approx(bend, rel=2e-3)


@pytest.mark.parametrize(("length", "time", "age"), [(1e10, 1e-10, 1e10), (1477, 4.9e-6, 1e-9)])
def test_the_units_do_not_matter(length, time, age):
    L, T, A = sp.symbols("L T A", positive=True)
    t_, r_, *angles = KERR.coordinates
    scale = sp.diag(1 / T, 1 / L, 1, 1)
    metric = A**2 * scale * KERR.metric.subs(r_, r_ / L) * scale
    values = {**KERR.parameters, L: length, T: time, A: age}
    scaled = tw.Spacetime(metric, KERR.coordinates, values, KERR.horizon * length)
    her = tw.launch(scaled, (0, 6 * length, 1, 2), (0.1 * length / time, 0, 0.05 / time), time)
    seen = tw.look(her, 0, AROUND)
    usual = tw.look(passing(KERR, (6, 1, 2), (0.1, 0, 0.05)), 0, AROUND)
    assert np.nanpercentile(np.abs(vectors(seen) - vectors(usual)), 99) < 1e-5
    assert seen.shift == approx(usual.shift, nan_ok=True)


def test_light_that_is_trapped_in_a_dense_star_does_not_come_from_the_sky():
    """A ray gets out if its impact parameter is below that of the photon orbit at r = 3."""
    star, place = tw.UniformStar(2.4), (2.2, 1, 0)
    impact = 2.2 / star.clock_rate((0, *place)) * np.hypot(*AROUND[:60, 1:].T)
    seen = tw.look(passing(star, place), 0, AROUND[:60])
    assert (seen.dark == (impact > sqrt(27))).all() and 5 < seen.dark.sum() < 55


def test_a_surface_hides_the_sky():
    planet = spherical(sp.diag(-1, 1, SPHERE), inner_radius=3)
    assert tw.look(passing(planet, (6, 1, 0)), 0, beside(pi / 6, 1e-4)).dark.tolist() == [1, 0]


def test_she_can_look_until_the_moment_of_her_capture():
    her = tw.launch(HOLE, (0, 6, E, 0), (0, 0, 0), 200)
    seen = tw.look(her, her.end.t, [(-1, 0, 0), (1, 0, 0)])
    assert her.fate == "captured" and seen.dark.tolist() == [True, False]
    assert seen.shift[1] == approx(1 / (2 * her.energy), rel=1e-3)


def test_shapes_lengths_and_pickles():
    her = passing(*DIVING)
    seen = pickle.loads(pickle.dumps(tw.look(her, 0, 1e-200 * AROUND.reshape(4, 50, 3))))
    assert seen.phi == approx(tw.look(her, 0, AROUND).phi.reshape(4, 50), abs=1e-5, nan_ok=True)
    assert repr(seen) == f"Sight(200 directions, {seen.dark.sum()} dark)"
    assert tw.look(her, 0, np.empty((0, 3))).shift.shape == (0,)


@pytest.mark.parametrize(
    "spacetime",
    [
        tw.DeSitter(100),
        tw.AntiDeSitter(100),
        spherical(sp.diag(-1, 1, 0.99 * SPHERE)),  # a cone, with too little solid angle
        cartesian(sp.diag(-1, *[sp.exp(t / 50)] * 3)),
    ],
)
def test_a_spacetime_with_no_distant_sky_is_refused(spacetime):
    with pytest.raises(ValueError, match="no distant sky"):
        tw.look(passing(spacetime, (1, 1, 1)), 0, (1, 0, 0))


def test_light_from_a_wormhole_is_not_called_dark():
    wormhole = spherical(sp.diag(-1, 1, SPHERE * (1 + 1 / r**2)))
    with pytest.raises(tw.IntegrationError, match="throat"):
        tw.look(passing(wormhole, (3, 1, 0)), 0, (-1, 0.1, 0))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, (1, 0)), "3 components"),
        ((0, 1.0), "3 components"),
        ((0, [(1, 0, 0), (0, 0, 0)]), "points nowhere"),
        ((0, (1, np.nan, 0)), "NaN"),
        ((0, "up"), "real number"),
        ((5, (1, 0, 0)), "runs from t = 0"),
        (([0, 0], (1, 0, 0)), "one real number"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        tw.look(passing(*AT_REST), *arguments)
