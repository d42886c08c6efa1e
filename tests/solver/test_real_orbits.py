"""Bound orbits, their tides, everyday units, and results as columns."""

from math import pi, sqrt

import astropy.constants as constants
import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scenarios import KERR

import twinlib as tw

START, PLACE = (0, 6, pi / 2, pi / 2), (6, pi / 2, 3 * pi / 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_an_orbit_is_kerrgeopys(seed):
    import kerrgeopy

    a, e, x = np.random.default_rng(seed).uniform([0.05, 0, -1], [0.99, 0.8, 1])
    e, x = (e, 0, e)[seed % 3], (x, x, np.sign(x))[seed % 3]
    separatrix = kerrgeopy.separatrix(a, e, x)
    analytic = kerrgeopy.StableOrbit(a, separatrix + 0.5, e, x)
    path = tw.launch_orbit(tw.Kerr(a), separatrix + 0.5, e, x, until=400)
    assert (path.energy, path.angular_momentum) == approx((analytic.E, analytic.L), abs=1e-10)
    time, *place = (float(coordinate(1.0)) for coordinate in analytic.trajectory())
    assert path.position(time) == approx(place, abs=1e-7)
    assert tw.launch_orbit(tw.Kerr(a), separatrix + 1e-4, e, x, until=1).fate == "arrived"
    with pytest.raises(ValueError, match="No stable orbit"):
        tw.launch_orbit(tw.Kerr(a), separatrix - 1e-4, e, x, until=1)


@pytest.mark.parametrize("hole", [tw.Kerr(1), tw.Kerr(-0.7), tw.KerrNewman(500, 600, M=1000)])
@pytest.mark.parametrize("degrees", [0, 35, 90, 150])
def test_an_orbit_has_the_turning_points_asked_for(hole, degrees):
    p, e, until = 14 * hole.M, 0.3, 500 * hole.M
    path = tw.launch_orbit(hole, p, e, np.cos(np.radians(degrees)), until)
    r, theta, _ = path.position(np.linspace(0, until, 5001)).T
    assert (r.min(), r.max()) == approx((p / (1 + e), p / (1 - e)), rel=1e-6)
    assert np.degrees(theta.max()) - 90 == approx(min(degrees, 180 - degrees), abs=0.2)
    assert np.sign(round(path.angular_momentum, 6)) == np.sign(90 - degrees)


def test_a_distant_orbit_precesses_by_einsteins_amount():
    p, e = 1e6, 0.885
    period = 2 * pi * (p / (1 - e**2)) ** 1.5
    path = tw.launch_orbit(tw.Schwarzschild(), p, e, 1, 1.1 * period)
    times = period * (1 + np.linspace(0, 2e-6, 201))
    turned = np.interp(0, path.velocity(times)[:, 0], path.position(times)[:, 2])
    assert turned - 2 * pi == approx(6 * pi / p, rel=1e-3)


@pytest.mark.parametrize("a", [0, 0.9, 1 - 1e-9])
@pytest.mark.parametrize("prograde", [True, False])
def test_the_tides_on_the_innermost_stable_orbit(a, prograde):
    r = tw.Kerr(a).isco(prograde=prograde)
    path = tw.launch_orbit(tw.Kerr(a), r, 0, 1 if prograde else -1, 1)
    assert path.tides(1) * r**3 == approx([3, -1, -2], abs=1e-5)


@given(st.floats(-0.99, 0.99), st.floats(0, 0.95), st.floats(-pi, pi))
def test_the_tides_in_the_equatorial_plane_have_a_closed_form(a, speed, heading):
    hole = tw.Kerr(a)
    path = tw.launch(hole, START, hole.velocity_from_local(START, speed, heading), 3)
    r = path.position([0, 3])[:, 0]
    turning = 3 * (path.angular_momentum - a * path.energy) ** 2 / r**2
    wanted = np.column_stack([2 + turning, -np.ones(2), -1 - turning])
    assert path.tides([0, 3]) * r[:, None] ** 3 == approx(wanted, rel=1e-7)


def test_the_tides_under_thrust_on_the_axis_and_in_other_spacetimes():
    pushed = tw.launch(KERR, (0, 4, 0, 0), (0, 0, 0), 5, tw.constant_thrust(0.2, (1, 0, 0)))
    r, a = pushed.end.x1, KERR.a
    stretch = r * (r**2 - 3 * a**2) / (r**2 + a**2) ** 3
    assert pushed.tides(5) == approx([2 * stretch, -stretch, -stretch], rel=1e-5)
    assert tw.launch(tw.DeSitter(10), START, (0.3, 0, 0.02), 1).tides(1) == approx([0.01] * 3)
    assert tw.launch(tw.Minkowski(), START, (0.5, 0, 0), 1).tides([[0], [1]]).shape == (2, 1, 3)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *[("metres", u.m), ("kilometres", u.km), ("au", u.au)],
        *[("seconds", u.s), ("minutes", u.min), ("hours", u.h), ("years", u.yr)],
        ("gees", constants.g0),
    ],
)
def test_units_agree_with_astropy_both_ways(name, unit):
    units, length = tw.Units(4.3e6), 4.3e6 * constants.GM_sun / constants.c**2
    sizes = [
        (size / unit).decompose()
        for size in (length, length / constants.c, constants.c**2 / length)
    ]
    (wanted,) = (size.value for size in sizes if size.unit == u.one)
    assert getattr(units, name)([1, 3]) == approx([wanted, 3 * wanted], rel=1e-12)
    assert units.geometric(**{name: wanted}) == approx(1, rel=1e-12)


def test_millers_planet():
    hole = tw.Kerr(1 - 1.3e-14)
    r = hole.isco()
    rate = hole.clock_rate((0, r, pi / 2, 0), (0, 0, hole.orbital_frequency(r)))
    assert 1 / rate == approx(61_888, abs=1)  # for the float nearest to that spin


def test_every_list_of_results_survives_a_csv_file(tmp_path):
    twins = tw.connect(KERR, START, (40, *PLACE), equatorial=True)
    rays = tw.images(KERR, START, PLACE, 30, equatorial=True)
    view = tw.watch(twins[0], twins[1], [5, 10])
    family = tw.follow(twins[0], tw.azimuthal_ramp, [0, 1e-4])
    for n, results in enumerate([twins, rays, view, family]):
        Table(columns := results.columns()).write(path := tmp_path / f"{n}.csv")
        again = Table.read(path)
        assert again.colnames == list(columns) and path.read_text().isascii()
        for name, values in columns.items():
            assert list(map(str, again[name])) == list(map(str, values))
    row = Table.read(tmp_path / "0.csv")[1]
    again = tw.launch(KERR, START, (row["dr_dt"], row["dtheta_dt"], row["dphi_dt"]), 40)
    assert (again.proper_time, again.orbits) == approx((row["proper_time"], row["orbits"]))
    assert rays.columns()["arrival"] == approx([18.794472, 23.405180])
    assert family.columns()["proper_time"][0] == approx(twins[0].proper_time)


def test_an_empty_list_has_the_same_columns():
    flat, origin = tw.Minkowski(), (0, 0, 0, 0)
    for search in (
        lambda x: tw.connect(flat, origin, (2, x, 0, 0)),
        lambda x: tw.images(flat, origin, (x, 0, 0), 2),
    ):
        some, none = search(1).columns(), search(5).columns()
        assert list(some) == list(none) and "dx_dt" in none
        assert {len(each) for each in none.values()} == {0}
    assert tw.connect(flat, origin, (2, 1, 0, 0)).columns()["proper_time"] == approx([sqrt(3)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tw.launch_orbit(KERR, 10, 1, 1, 9), "eccentricity"),
        (lambda: tw.launch_orbit(KERR, 10, 0, 60, 9), "cosine"),
        (lambda: tw.launch_orbit(KERR, 2, 0.5, 1, 9), "inside the horizon"),
        (lambda: tw.launch_orbit(KERR, 3, 0, -1, 9), "would fall in"),
        (lambda: tw.launch_orbit(0.9, 10, 0, 1, 9), "tw.Kerr"),
        (lambda: tw.Units(1).geometric(days=1), "The units are"),
        (lambda: tw.Units(1).geometric(hours=1, minutes=5), "one value"),
        (lambda: tw.Units(1).geometric(au=3 * u.km), "plain numbers"),
        (lambda: tw.launch_orbit(KERR, 10, 0, 1, 9).tides(10), "runs from"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
