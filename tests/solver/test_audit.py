"""Every ray to a place, and the count of the twins by light. See README.md for the references."""

from functools import cache
from math import pi, sqrt

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scenarios import KERR, REFERENCE, REUNION, START, cartesian, random_scenario, solved
from scipy.integrate import quad
from scipy.optimize import brentq

import twinlib as tw
from twinlib.search import audit

PLACE, POLAR = REUNION[1:], (5, 4 * pi / 9, pi / 2)
#: The arrival and parity of each ray to `PLACE` by t = 98, and how many there are of it.
RAYS = [
    (18.794472, 1, 1),
    (23.405180, -1, 1),
    (39.868625, -1, 1),
    (39.893071, 1, 2),
    (57.953766, 1, 1),
    (58.210621, -1, 2),
    (66.436872, -1, 1),
    (68.343805, 1, 2),
    (75.844007, -1, 1),
    (76.425865, 1, 2),
    (82.941775, -1, 2),
    (93.717630, 1, 1),
    (94.646007, -1, 2),
]


def arrivals(rays):
    return [ray.arrival for ray in rays]


def test_the_reference_rays():
    seen = tw.images(KERR, START, PLACE, until=98)
    times, parities, copies = np.transpose(RAYS)
    assert arrivals(seen) == approx(np.repeat(times, copies.astype(int)), abs=1e-6)
    assert [ray.parity for ray in seen] == list(np.repeat(parities, copies.astype(int)))
    assert seen.complete and "+1" in repr(seen) and "18.79447" in seen._repr_html_()
    for ray in seen[:8]:
        again = tw.light_ray(KERR, ray.start, ray.direction, ray.arrival)
        assert again.cartesian(ray.arrival) == approx((0, -6, 0), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "until", "twins", "rays", "total"),
    [
        (PLACE, 60, 6, 8, 0),
        (PLACE, 80, 10, 14, 2),
        (PLACE, 98, 13, 19, -1),
        (PLACE, 130, 28, 34, 2),
        (POLAR, 70, 9, 9, 1),
        (POLAR, 98, 11, 15, 1),
        (PLACE, 170, 55, 59, 1),
    ],
)
def test_the_reference_counts(place, until, twins, rays, total):
    found = tw.connect(KERR, START, (until, *place), fragile=until == 170)
    report = found.audit()
    assert (len(found), len(report.images)) == (twins, rays)
    assert report.balanced and report.twin_count == report.image_count == total


@pytest.mark.slow
def test_the_count_exposes_the_fragile_paths_that_are_left_out():
    report = (twins := tw.connect(KERR, START, (170, *PLACE))).audit()
    assert (len(twins), report.twin_count, report.image_count) == (43, -1, 1)
    assert report.balanced is False and "fragile=True" in repr(report)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 10, 12, 186])
def test_rays_that_circle_many_times_are_not_lost(seed):
    *case, planar = random_scenario(seed)
    assert tw.connect(*case, equatorial=planar, fragile=True).audit().balanced


@pytest.mark.slow
def test_rays_that_graze_the_axis():
    times = np.array(arrivals(tw.images(KERR, START, POLAR, until=98)))
    assert np.abs(times[:, None] - [87.7, 96.1, 97.9]).min(0) == approx(0, abs=0.06)


@pytest.mark.slow
def test_a_twins_sign_counts_its_conjugate_points_and_any_loss_shows(monkeypatch):
    monkeypatch.setattr(audit, "images_on", cache(audit.images_on))  # the rays are the same for all
    twins = solved("paper_polar")
    assert twins.audit().signs == tuple((-1) ** len(tw.jacobi(p).conjugate_times) for p in twins)
    assert not any(twins.without(n).audit().balanced for n in range(len(twins)))
    signs = twins.audit().signs
    cancelling = twins.without(signs.index(1), signs.index(-1)).audit()
    assert cancelling.balanced and "no proof" in repr(cancelling)


@pytest.mark.slow
def test_rings_in_schwarzschild_arrive_when_a_quadrature_says():
    def half(closest, rate):
        """From the closest approach out to r = 6, with r = closest + s² to tame the root."""

        def integrand(s):
            r, b = closest + s**2, closest / sqrt(1 - 2 / closest)
            return 2 * s * rate(r, b) / sqrt(1 - b**2 * (1 - 2 / r) / r**2)

        return quad(integrand, 0, sqrt(6 - closest))[0]

    def arrival(angle):
        closest = brentq(lambda c: 2 * half(c, lambda r, b: b / r**2) - angle, 3.001, 5.9)
        return 2 * half(closest, lambda r, b: 1 / (1 - 2 / r))

    seen = tw.images(tw.Schwarzschild(), START, PLACE, until=60)
    assert arrivals(seen) == approx([arrival(pi), arrival(3 * pi)], abs=1e-5)
    assert all(ray.continuous_family and ray.parity == 0 for ray in seen)
    report = tw.connect(tw.Schwarzschild(), START, (60, *PLACE)).audit()
    assert report.balanced is None and "continuous family" in repr(report)


@pytest.mark.parametrize(("place", "count"), [((3, 4, 0), 1), ((0, 0, 0), 1), ((30, 0, 0), 0)])
def test_flat_spacetime(place, count):
    report = tw.connect(tw.Minkowski(), (0, 0, 0, 0), (10, *place)).audit()
    assert report.balanced and report.twin_count == count
    assert arrivals(report.images) == approx([5] * (place == (3, 4, 0)))
    assert len(report.images) or "No light" in repr(report.images)


@pytest.mark.slow
def test_a_typed_lens_with_no_horizon_makes_an_odd_number_of_images():
    x, y, z = sp.symbols("x y z")
    potential = -1 / sp.sqrt(x**2 + y**2 + z**2 + 25)
    cluster = cartesian(sp.diag(-1 - 2 * potential, *[1 - 2 * potential] * 3))
    report = tw.connect(cluster, (0, -60, 1, 0), (170, 60, 1, 2)).audit()
    assert [ray.parity for ray in report.images] == [1, -1, 1] and report.balanced


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in REFERENCE if "schwarzschild" not in name])
def test_the_count_holds_in_the_plane_and_under_thrust(name):
    report = solved(name).audit()
    assert report.balanced
    assert ("equatorial plane" in repr(report)) == REFERENCE[name]["equatorial"]
    assert ("thrust" in repr(report)) == bool(REFERENCE[name]["thrust"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "reunion", "options", "words"),
    [
        (START, REUNION, {"avoid_ergosphere": True}, "left out for entering the ergosphere"),
        (START, (50, *START[1:]), {}, "the flash itself"),
        ((0, 1.7, pi / 2, 0), (30, 1.7, pi / 2, 0.3), {}, "negative energy"),
    ],
)
def test_awkward_requests_are_counted_and_explained(start, reunion, options, words):
    report = tw.connect(KERR, start, reunion, equatorial=True, **options).audit()
    assert report.balanced and words in " ".join(report.notes)


@pytest.mark.slow
def test_a_surface_that_absorbs_twins_is_not_called_a_lost_path():
    hole = tw.Schwarzschild()
    planet = tw.Spacetime(hole.metric, hole.coordinates, dict(hole.parameters), inner_radius=5.5)
    report = tw.connect(planet, START, (60, *PLACE[:2], 4), equatorial=True).audit()
    assert report.twin_count != report.image_count
    assert report.balanced is None and "surface" in repr(report)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1006))
def test_random_scenarios_balance_and_light_is_reversible(seed):
    hole, start, (until, *place), planar = random_scenario(seed)
    report = tw.connect(hole, start, (until, *place), equatorial=planar, fragile=True).audit()
    assert report.balanced or any(ray.continuous_family for ray in report.images)
    back = (0, *place[:2], -place[2]), (*start[1:3], -start[3])
    assert arrivals(tw.images(hole, *back, until, planar)) == approx(arrivals(report.images))


def test_only_a_list_from_connect_can_be_audited():
    with pytest.raises(ValueError, match="one call of connect"):
        tw.Twins((tw.launch(KERR, START, (0, 0, 0.06), 20),)).audit()
    with pytest.raises(ValueError, match="no twin number 7"):
        solved("paper_equatorial").without(7)
