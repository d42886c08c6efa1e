"""Photographs and films from a traveller's window."""

from math import pi

import imageio_ffmpeg
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from pytest import approx
from scipy.ndimage import center_of_mass, label
from views import chequered, lens, misplaced

import twinlib as tw
from twinlib.figures import animate, animate_ride, animate_twins, photograph
from twinlib.figures.window import colour, skies, stars
from twinlib.figures.window.camera import Camera
from twinlib.figures.window.pictures import developed
from twinlib.search.lamps import lamps
from twinlib.sight import Eye

KERR, FLAT, START = tw.Kerr(0.9), tw.Minkowski(), (0, 6, pi / 2, pi / 2)
AT_REST = tw.launch(FLAT, (0, 0, 0, 0), (0, 0, 0), 1)
LOBBED = tw.launch(KERR, START, (0.149296022, 0, 0.057655767), 98)
DIVING = tw.launch(KERR, START, (-0.041771794, 0, 0.059777291), 98)
SMALL = {"size": (64, 32), "field": 360}


@pytest.mark.parametrize("seed", range(6))
def test_a_photograph_agrees_with_look(seed):
    rng = np.random.default_rng(seed)
    hole, start = (
        tw.Kerr(rng.uniform(-1, 1)),
        (0, 2 + 10 ** rng.uniform(0, 1.5), seed / 2 + 0.1, 1),
    )
    her = tw.launch(hole, start, hole.velocity_from_local(start, *rng.uniform(0, [0.9, pi, 7])), 1)
    facing, field, size = rng.normal(size=3) - (2, 0, 0), (360, 180, 250)[seed % 3], (333, 190)
    picture = photograph(her, 1, sky=chequered(), facing=facing, field=field, size=size)
    assert picture.size == size
    assert misplaced(picture, her, 1, lens(facing, field, size)) == 0
    assert misplaced(np.roll(picture, 4, 1)[:, 4:], her, 1, lens(facing, field, size)[:, 4:]) > 50


def test_few_rays_are_traced(monkeypatch):
    counts, trace = [], Eye.trace
    monkeypatch.setattr(Eye, "trace", lambda eye, d: counts.append(len(d)) or trace(eye, d))
    assert photograph(LOBBED, 30).size == (1280, 720) and sum(counts) < 0.1 * 1280 * 720


def test_a_speck_of_sky_in_the_dark_is_found():
    her = tw.launch(tw.Schwarzschild(), (0, 2.001, 1, 0), (0, 0, 0), 1e-3)
    lit = np.asarray(photograph(her, 0, facing=(1, 0.13, 0.14), size=(200, 200))).any(-1)
    assert lit.sum() == approx(
        (~tw.look(her, 0, lens((1, 0.13, 0.14), 140, (200, 200))).dark).sum(), rel=0.5
    )


def test_at_rest_in_flat_spacetime_the_whole_sky_is_the_panorama():
    ramp = np.linspace(20, 230, 128)
    sky = np.uint8(np.dstack(np.broadcast_arrays(np.abs(ramp - 100), ramp[::2, None], ramp)))
    picture = photograph(AT_REST, 0, sky=sky, field=360, size=(128, 64))
    assert np.abs(np.asarray(picture, int) - sky)[:, 2:-2].max() <= 2


def test_the_colour_of_a_black_body():
    """The CIE's illuminant A is one at 2856 K."""
    xyz = colour.black_body(np.array([2856.0]))[:, 0]
    assert xyz[:2] / xyz.sum() == approx([0.4476, 0.4074], abs=2e-3)


def test_the_sky_is_brighter_and_bluer_ahead_and_dimmer_and_redder_behind():
    her = tw.launch(FLAT, (0, 0, 0, 0), (0.5, 0, 0), 1)
    row = np.asarray(photograph(her, 0, sky=np.full((8, 16), 0.5), **SMALL), int)[16, :32]
    assert (np.diff(row.sum(1)) >= 0).all() and row[0].sum() < 3 * 127 < row[-1].sum()
    assert row[0, 0] > row[0, 1] > row[0, 2] and row[-1, 0] < row[-1, 1] < row[-1, 2]


def star_light(traveller, yaw, field):
    """What the stars add, on the endless scale that a pixel's value stands for."""
    black = skies.Sky(Image.new("RGB", (8, 4)), has_stars=True)
    picture = developed(
        Eye(traveller, 0), Camera(traveller.spacetime.chart, (yaw, 0), field, (400, 400)), black
    )
    shown = (np.asarray(picture)[..., 1] / 255.01) ** 2.2
    return shown / (1 - shown)


def test_a_star_keeps_its_light_as_it_drifts_across_the_pixels():
    frames = np.array([star_light(AT_REST, n * 2.3e-4, 40) for n in range(8)])
    spots, count = label(frames.max(0) > 0.01)
    totals = np.array([np.bincount(spots.ravel(), frame.ravel()) for frame in frames])[:, 1:]
    inside = ~np.isin(np.arange(1, count + 1), [*spots[[0, -1]].flat, *spots[:, [0, -1]].flat])
    readable = totals[:, inside & (totals.min(0) > 0.5) & (totals.max(0) < 40)]
    assert readable.shape[1] > 50 and (np.ptp(readable, axis=0) < 0.08 * readable.mean(0)).all()


def test_a_magnified_star_stays_a_small_spot_where_look_puts_it():
    light = star_light(LOBBED, -0.45, 30)  # the Einstein ring crosses this view
    spots, count = label(light > 0.2)
    assert count > 10 and np.bincount(spots.ravel())[1:].max() < 60
    y, x = np.round(center_of_mass(light, spots, range(1, count + 1))).astype(int).T
    seen = tw.look(LOBBED, 0, lens((-np.cos(0.45), 0, -np.sin(0.45)), 30, (400, 400))[y, x])
    ring = np.sin(seen.theta)
    sources = np.array([ring * np.cos(seen.phi), ring * np.sin(seen.phi), np.cos(seen.theta)])
    known = np.hstack([layer[:3].reshape(3, -1) for layer in stars.catalogue()])
    nearest = (sources.T @ (known / np.linalg.norm(known, axis=0))).max(1)
    assert np.median(np.arccos(nearest.clip(0, 1))) < 0.005  # a fifth of what chance would give


def test_a_lamp_in_flat_spacetime_is_aberrated_and_shifted():
    home = tw.launch(FLAT, (0, 0, 3, 0), (0, 0, 0), 20)
    (lamp,) = lamps(tw.launch(FLAT, (0, -6, 0, 0), (0.6, 0, 0), 20), home)
    x = 0.6 * lamp.received - 6
    distance = np.hypot(x, 3)
    assert lamp.seen_age == approx(lamp.received - distance, abs=1e-6)
    assert lamp.shift == approx(1.25 * (1 - 0.6 * x / distance))
    assert lamp.directions[:, 0] == approx(
        (0.6 - x / distance) / (1 - 0.6 * x / distance), abs=1e-6
    )


@pytest.mark.slow
def test_the_newest_lamp_is_the_first_image_and_overtakes_once():
    both, view = lamps(LOBBED, DIVING), tw.watch(LOBBED, DIVING)
    ages, shifts = (
        np.array([np.interp(view.received, lamp.received, lamp[n], -1, -1) for lamp in both])
        for n in (3, 2)
    )
    newest = ages.argmax(0)
    assert ages.max(0) == approx(view.seen_age, abs=0.01) and np.abs(np.diff(newest)).sum() == 1
    assert np.choose(newest, shifts) == approx(view.rate, abs=0.01)


@pytest.mark.parametrize("kind", ["turned.jpg", "deep.png", "palette.gif", "cmyk.jpg", "clear.png"])
def test_a_panorama_as_people_save_it(kind, tmp_path):
    grey = np.uint8(np.add.outer(np.arange(50), np.arange(100)) + 40)
    picture, options = Image.fromarray(grey), {}
    if kind == "turned.jpg":
        (exif := Image.Exif())[274] = 6
        picture, options = picture.rotate(90, expand=True), {"exif": exif}
    elif kind == "deep.png":
        picture = Image.fromarray(np.uint16(grey) * 257)
    else:
        picture = picture.convert({"palette.gif": "P", "cmyk.jpg": "CMYK", "clear.png": "LA"}[kind])
    picture.save(path := tmp_path / f"ciel étoilé {kind}", **options)
    found, clean = (
        np.asarray(photograph(AT_REST, 0, sky=sky, **SMALL), int) for sky in (path, grey)
    )
    assert np.abs(found - clean).max() <= 3


@pytest.mark.parametrize("suffix", [".mp4", ".GIF", ".webp"])
def test_a_film_is_written_to_a_file_and_not_shown(suffix, tmp_path, shown):
    animate_ride(
        DIVING, size=(65, 40), frames=4, fps=2, file=(path := tmp_path / f"a ride{suffix}")
    )
    if suffix == ".mp4":
        assert imageio_ffmpeg.count_frames_and_secs(path)[0] == 4 + 3
    else:
        with Image.open(path) as film:
            assert film.n_frames == 4 and film.size == (65, 40) and film.info["loop"] == 0
    assert shown == [] and list(tmp_path.iterdir()) == [path]


def test_the_other_films_can_be_written_too(tmp_path, shown):
    animate_twins([LOBBED, DIVING], frames=3, file=str(tmp_path / "twins.gif"))
    with Image.open(tmp_path / "twins.gif") as film:
        assert film.n_frames == 3
    animate_ride(DIVING, size=(64, 40), frames=2, alt="A ride")
    assert len(shown) == 1 and 'aria-label="A ride"' in shown[0]


def test_a_film_that_fails_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "film.mp4").write_bytes(b"earlier")
    with pytest.raises(ZeroDivisionError):
        animate(plt.figure(figsize=(1, 1)), lambda n: 1 / n, [2, 1, 0], file=path)
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sky": "starry"}, '"painted", "stars" or a picture'),
        ({"sky": __file__}, "cannot be read"),
        ({"sky": np.zeros((30, 40, 3))}, "twice as wide"),
        ({"sky": np.full((20, 40, 3), 200.0)}, "from 0 to 1"),
        ({"sky": 3}, "not int"),
        ({"field": 330}, "at most 300"),
        ({"size": (10.5, 10)}, "whole numbers"),
        ({"size": 100}, "2 components"),
        ({"facing": (0, 0, 0)}, "points nowhere"),
        ({"facing": np.eye(3)}, "one direction"),
        ({"file": "ride.avi"}, "must end in"),
        ({"file": "no such folder/ride.gif"}, "no folder"),
        ({"frames": 1}, "from 2 to 1000"),
    ],
)
def test_the_error_names_the_cause(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        animate_ride(AT_REST, **options)
