"""Count the pictures that the built site's windows show, in Chromium with no graphics card.

    python run.py site
    uv run python benchmarks/ride.py

Each trip is played from end to end. The page's longest wait is that between two of its own frames.
"""

import shutil
from statistics import median

from page import FLAGS, SEVEN, SITE
from playwright.sync_api import Locator, sync_playwright

#: Plays the trip, and notes the moment and the width of each picture of the first window.
PLAY = """(figure) => new Promise((done) => {
    const pane = figure.querySelector(".twin-window"), canvas = pane.querySelector("canvas");
    const [moments, widths] = [[], []];
    const watcher = new MutationObserver(() => {
        moments.push(performance.now());
        widths.push(canvas.width);
    });
    watcher.observe(canvas, { attributeFilter: ["width"] });
    figure.model.now = 0;
    figure.querySelector(".twin-player button").click();
    let [last, wait, ended] = [performance.now(), 0, 0];
    requestAnimationFrame(function watch() {
        const now = performance.now();
        [wait, last] = [Math.max(wait, now - last), now];
        if (figure.model.now === 1 && !ended) (ended = now), watcher.disconnect();
        if (!ended || pane.dataset.picture !== "sharp") return requestAnimationFrame(watch);
        done({ moments, widths, wait, sharpening: now - ended, full: canvas.width });
    });
})"""


def report(name: str, figure: Locator) -> None:
    figure.locator(".twin-pane").first.scroll_into_view_if_needed()
    figure.locator("[data-picture=sharp]").first.wait_for()
    run = figure.evaluate(PLAY)
    moments = run["moments"]
    seconds = [t for t in moments if t < moments[-1] - 1000]
    least = min(sum(t < other <= t + 1000 for other in moments) for t in seconds)
    rate = 1000 * (len(moments) - 1) / (moments[-1] - moments[0])
    print(
        f"{name:36}{rate:6.1f}{least:7}{median(run['widths']):7.0f}{run['full']:6}"
        f"{run['wait']:9.0f}{run['sharpening']:9.0f}"
    )


def main() -> None:
    print(f"{'':36}{'a second':>13}{'width':>13}{'ms':>18}")
    print(f"{'Window':36}{'mean':>6}{'least':>7}{'moving':>7}{'still':>6}{'wait':>9}{'sharpen':>9}")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto((SITE / "13-what-the-twins-see.html").as_uri() + "#summary")
        page.evaluate("MathJax.startup.promise")
        ride, pair = page.locator("twin-live:has(.twin-window)").all()
        for orbits, sky in (("+0.5", "Painted"), ("+1.5", "Stars"), ("+4.5", "Painted")):
            ride.get_by_label(orbits).check()
            ride.get_by_label(sky).check()
            report(f"Orbits {orbits}, {sky.lower()}", ride)
        report("two windows, with stars", pair)
        for name, settings in (("", f"found={SEVEN}"), (", a = 1", "a=1&vr=-0.1&vphi=0.05")):
            page.goto((SITE / "laboratory.html").as_uri() + f"#ride=1&{settings}")
            report(f"the laboratory{name}", page.locator("twin-live"))


if __name__ == "__main__":
    main()
