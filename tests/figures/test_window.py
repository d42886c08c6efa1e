"""The live window: its picture against ``look``, and how a reader handles it."""

import base64
import io
import re
from math import pi

import numpy as np
import pytest
import sympy as sp
from PIL import Image
from playwright.sync_api import expect
from pytest import approx
from views import chequered, lens, misplaced

import twinlib as tw
from twinlib.figures import live, photograph

KERR, START = tw.Kerr(0.9), (0, 6, pi / 2, pi / 2)
LAUNCHES = (0.149296022, 0, 0.057655767), (-0.041771794, 0, 0.059777291)
HE, SHE = (tw.launch(KERR, START, velocity, 98) for velocity in LAUNCHES)
t, x, y, z = sp.symbols("t x y z", real=True)
slow = pytest.mark.slow


def put(figure, now=None, **settings):
    figure.evaluate(
        """({ model }, [now, settings]) => {
            for (const { name, slot } of model.spec.knobs) model.set(slot, settings[name]);
            model.now = now ?? model.now;
            document.querySelector("twin-live").draw();
        }""",
        [now, settings],
    )


def picture_of(figure):
    expect(figure.locator(".twin-window").first).to_have_attribute("data-picture", "sharp")
    address = figure.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")
    return Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))).convert("RGB")


def knob(figure, name):
    script = "({ model }, name) => model.v[model.spec.knobs.find((k) => k.name === name).slot]"
    return figure.evaluate(script, name)


def facing(yaw, pitch):
    yaw, pitch = np.radians([yaw, pitch])
    return -np.cos(pitch) * np.cos(yaw), -np.sin(pitch), np.cos(pitch) * np.sin(yaw)


@slow
def test_seeded_views_agree_with_look(opened):
    """Any spin, place, launch and time, under thrust, in the ergosphere and beside the axis."""
    names = "a", "r", "theta", "vr", "vtheta", "vphi"
    a, r, theta, *velocity = (
        live.Knob(name, value, (-99, 99), key=name)
        for name, value in zip(names, (0.9, 6, 1, 0, 0, 0), strict=True)
    )
    thrust = tw.constant_thrust(0.05, (1, 0.3, 0.5))
    her = live.Flight(KERR, (0, r, theta, 1), velocity, 6, thrust, parameters={"a": a})
    live.figure(live.window(her, sky=chequered()))
    figure, rng = opened(), np.random.default_rng(24)
    places = [(0.9, 1.7, 1.4), (0.7, 4, 1e-3), (1, 3, pi / 2), (0, 2.2, 2), (-0.5, 90, 1)]
    for spin, *place in [*places, *rng.uniform([-1, 3, 0], [1, 15, pi], (5, 3)).tolist()]:
        hole, start = tw.Kerr(spin), (0, *place, 1)
        launch = hole.velocity_from_local(start, *rng.uniform(0, [0.9, 2, 7]))
        now, yaw, pitch, field = rng.uniform([0, -50, -30, 100], [1, 50, 30, 280])
        settings = dict(zip(names, (spin, *place, *launch), strict=True))
        put(figure, now, **settings, yaw=yaw, pitch=pitch, field=field)
        picture, path = picture_of(figure), tw.launch(hole, start, launch, 6, thrust)
        directions = lens(facing(yaw, pitch), field, picture.size)
        assert misplaced(picture, path, 6 * now, directions) == 0, settings


@slow
def test_the_fastest_twin_sees_what_look_says(opened):
    path = tw.launch(KERR, START, (-0.533561326, 0, 0.059457222), 98)
    live.figure(
        live.window(live.Flight.of(path), sky=chequered(), facing=facing(120, 0)), start=0.4
    )
    picture = picture_of(opened())
    assert misplaced(picture, path, 39.2, lens(facing(120, 0), 210, picture.size)) == 0


@slow
@pytest.mark.parametrize("spin", [0, 0.9, 1])
def test_a_twin_who_falls_in_sees_the_sky_to_the_end(spin, opened, page):
    page.set_viewport_size({"width": 260, "height": 600})
    path = tw.launch(tw.Kerr(spin), START, (-0.2, 0, 0.01), 400)
    live.figure(live.window(live.Flight.of(path), sky=chequered(), field=250))
    figure = opened()
    last = np.asarray(picture_of(figure)).any(-1)
    expect(figure.locator(".twin-apology")).to_contain_text("last view that can be drawn")
    directions = lens((-1, 0, 0), 250, last.shape[::-1])[::3, ::3]
    assert np.mean(last[::3, ::3] == tw.look(path, path.end.t, directions).dark) < 0.02
    put(figure, 25 / 400)
    picture = picture_of(figure)
    expect(figure.locator(".twin-apology")).to_be_hidden()
    assert misplaced(picture, path, 25, lens((-1, 0, 0), 250, picture.size)) == 0


@slow
def test_a_typed_metric_that_changes_with_time(opened, page):
    page.set_viewport_size({"width": 260, "height": 600})
    squared = (x - sp.tanh(t / 9)) ** 2 + y**2 + z**2
    well = 1 / sp.sqrt(squared + 16) + sp.Piecewise(
        ((1 - squared / 9) ** 3 / 20, squared < 9), (0, True)
    )
    well *= 1 + sp.erf(t / 5) * sp.exp(-squared / 50) / 4
    cloud = tw.Spacetime(
        sp.diag(2 * well - 1, *[1 + 2 * well] * 3), (t, x, y, z), chart="cartesian"
    )
    path = tw.launch(cloud, (0, -7, 1, 1), (0.1, 0.3, 0), 5)
    live.figure(live.window(live.Flight.of(path), sky=chequered(), facing=(1, 0, 0), field=120))
    picture = picture_of(opened())
    assert misplaced(picture, path, 5, lens((1, 0, 0), 120, picture.size, north=(0, 0, 1))) == 0
    same = photograph(path, 5, sky=chequered(), facing=(1, 0, 0), field=120, size=picture.size)
    assert np.abs(np.asarray(picture, int) - same).mean() < 2


@slow
def test_its_colours_and_stars_are_those_of_a_photograph(opened):
    live.ride([HE, SHE], field=120)
    figure = opened()
    figure.get_by_label("+1.5").check()
    for word in ("Painted", "Stars"):
        figure.get_by_label(word).check()
        put(figure, 0.5)
        picture = picture_of(figure)
        same = photograph(SHE, 49, sky=word.lower(), field=120, size=picture.size)
        difference = np.abs(np.asarray(picture, int) - same)
        assert difference.mean() < 1.5 and np.mean(difference > 30) < 3e-3


@slow
def test_the_mouse_the_keys_and_the_controls(opened, page):
    live.ride([HE, SHE])
    figure = opened()
    pane, first = figure.locator(".twin-pane"), picture_of(figure)
    figure.get_by_label("Coordinate time").fill("500")
    figure.get_by_label("+1.5").check()
    expect(figure.locator(".twin-dial")).to_have_text(f"own clock {SHE.age(49):.1f}")
    expect(figure.locator("tbody tr")).to_have_text([f"hers{SHE.age(49):.2f}", "far away49.00"])
    box = pane.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 150, box["y"] + 230, steps=4)
    page.mouse.up()
    turned = knob(figure, "yaw"), knob(figure, "pitch")
    assert turned[0] > 0 and turned[1] / turned[0] == approx(30 / 50)
    for key in ("ArrowRight", "ArrowUp", "+"):
        pane.press(key)
    assert knob(figure, "yaw") > turned[0] and knob(figure, "pitch") > turned[1]
    assert knob(figure, "field") < 210
    figure.get_by_role("button", name="Reset").click()
    expect(figure.locator(".twin-dial")).to_have_text("own clock 0.0")
    assert picture_of(figure) == first


@slow
def test_a_finger_turns_her_head_but_a_scroll_does_not(opened, browser):
    live.ride(SHE)
    phone = browser.new_page(viewport={"width": 390, "height": 500}, has_touch=True)
    figure, touch = opened(phone), phone.context.new_cdp_session(phone)
    picture_of(figure)

    def swipe(dx, dy):
        for n in range(9):
            points = [{"x": 200 + dx * n / 8, "y": 250 + dy * n / 8}]
            kind = "touchMove" if n else "touchStart"
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(-80, 0)
    yaw = knob(figure, "yaw")
    swipe(10, -150)
    phone.wait_for_function("scrollY > 0")
    assert yaw > 20 and (knob(figure, "yaw"), knob(figure, "pitch")) == (yaw, 0)
    phone.close()


@slow
def test_it_paints_quickly_while_it_plays_and_not_at_all_off_the_screen(opened, page):
    live.ride(SHE)
    figure = opened(above="<div style='height:5000px'></div>")
    window = figure.locator(".twin-window")
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert window.get_attribute("data-picture") is None
    window.scroll_into_view_if_needed()
    full = picture_of(figure).width
    assert full == round(figure.locator(".twin-pane").bounding_box()["width"])
    expect(figure.locator(".twin-time")).to_have_text("t = 0.0")  # it never starts by itself
    figure.get_by_role("button", name="Play").click()
    expect(figure.locator(".twin-dial")).not_to_have_text("own clock 0.0")
    figure.get_by_role("button", name="Pause").click()
    assert picture_of(figure).width == full


@slow
def test_one_lamp_overtakes_the_other_where_watch_jumps(opened):
    live.figure(live.window(live.Flight.of(HE), watching=live.Flight.of(SHE), sky="stars"))
    figure, view = opened(), tw.watch(HE, SHE)
    jump, places = np.argmax(np.diff(view.rate)), []
    for n in (jump - 1, jump + 2):
        put(figure, view.received[n] / 98)
        picture_of(figure)
        expect(figure.locator(".twin-lamp")).to_have_count(2)
        newest = figure.locator(".twin-newest")
        age, rate = map(float, re.findall(r"[\d.]+", newest.text_content()))
        assert age == approx(view.seen_age[n], abs=0.06) and rate == approx(view.rate[n], abs=0.01)
        red, _, blue = map(
            int, re.search(r"rgb\((.*)\)", newest.get_attribute("style"))[1].split(",")
        )
        assert (blue > red) == (rate > 1)
        places.append(newest.bounding_box()["x"])
    assert places[0] > places[1] + 50  # it crosses to the other side of the shadow


@slow
def test_without_webgl_and_in_print_there_is_a_still_picture(opened, page):
    live.ride(SHE, alt="Her view")
    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    figure = opened()
    expect(figure.locator(".twin-apology")).to_contain_text("still picture")
    assert figure.locator(".twin-pane img").evaluate("image => image.naturalWidth") == 600
    figure.get_by_label("Coordinate time").fill("1000")
    expect(figure.locator("tbody tr").first).to_have_text("hers64.46")
    page.emulate_media(media="print")
    expect(figure.get_by_alt_text("Her view")).to_be_visible()


@slow
def test_it_recovers_when_the_browser_takes_its_graphics_away(opened, page):
    live.ride(SHE)
    page.add_init_script(
        """const { getContext } = HTMLCanvasElement.prototype;
        HTMLCanvasElement.prototype.getContext = function (kind, options) {
            return (window[kind] = getContext.call(this, kind, options));
        };"""
    )
    figure = opened()
    first = picture_of(figure)
    put(figure, 0.5)
    page.evaluate("webgl2.getExtension('WEBGL_lose_context').loseContext()")
    assert picture_of(figure) != first
    put(figure, 0)
    assert picture_of(figure) == first


def far_flung():
    return live.Flight(KERR, (0, 1e6, 1, 0), (0, 0, 0), 9)


MOVABLE = live.Flight(KERR, START, (live.Knob("vr", 0, (-1, 1)), 0, 0.06), 9, place=START[1:])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: live.window(live.Flight(tw.DeSitter(9), START, (0, 0, 0), 1)), "no distant sky"),
        (lambda: live.window(live.Flight.light(KERR, START, 0, 9)), "no window"),
        (lambda: live.window(far_flung()), "single precision"),
        (lambda: live.window(MOVABLE, field=360), "from 5 to 300"),
        (lambda: live.window(MOVABLE, watching=live.Flight.of(HE)), "no knob"),
        (lambda: live.window(live.hunt(MOVABLE).twin), "own flight"),
        (lambda: live.window(HE), "must be a Flight"),
        (lambda: live.figure(live.scene(MOVABLE, reach=9), start=49), "from 0 to 1"),
        (lambda: live.ride([HE, tw.launch(KERR, START, (0, 0, 0.06), 9)]), "must share"),
        (lambda: live.ride([]), "no paths"),
    ],
)
def test_the_error_names_the_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
