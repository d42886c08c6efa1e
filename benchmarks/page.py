"""Time the live figures of the built site in Chromium, with no graphics card.

    python run.py site
    uv run python benchmarks/page.py

A redraw runs from the start of a frame in which a control has moved to the end of its painting.
Each is also given as a share of one frame at 60 Hz, or at 30 Hz with the processor throttled.
"""

import shutil
from pathlib import Path
from statistics import median, quantiles

from playwright.sync_api import Locator, Page, sync_playwright

SITE = Path(__file__).parents[1] / "_build/html/book"
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
FLAGS += ["--disable-component-update"]
SEVEN = (
    "0.149296022,0,0.057655767;0.182493058,0,-0.05223629;-0.041771794,0,0.059777291;"
    "-0.094136027,0,-0.082085783;-0.109249956,0,0.055844796;-0.262150036,0,0.056484231;"
    "-0.533561326,0,0.059457222"
)

#: Works a control by its arrow keys, which move it just as a pointer does, once in each frame.
DRAG = """async (control) => {
    const times = [];
    for (let n = 0; n < 60; n++) {
        const began = await new Promise((done) => {
            requestAnimationFrame(() => done(performance.now()));
            for (const key of n % 4 < 2 ? ["ArrowLeft", "ArrowUp"] : ["ArrowRight", "ArrowDown"]) {
                control.dispatchEvent(new KeyboardEvent("keydown", { key, repeat: n > 0 }));
                if (control.type === "range") break;
            }
        });
        const { port1, port2 } = new MessageChannel();
        await new Promise((done) => ((port1.onmessage = done), port2.postMessage(0)));
        times.push(performance.now() - began);
    }
    return times.slice(10);
}"""

#: Changes the spin, and times the new map and the longest wait between frames meanwhile.
REMAP = """(figure) => new Promise((done) => {
    const { model } = figure, map = figure.querySelector(".twin-map"), began = performance.now();
    const { slot } = model.spec.knobs.find(({ name }) => name === "a");
    let [coarse, last, longest] = [0, began, 0];
    model.set(slot, model.v[slot] + 1e-6);
    requestAnimationFrame(function watch() {
        const now = performance.now();
        [longest, last] = [Math.max(longest, now - last), now];
        if (map.dataset.filled !== "no") coarse ||= now - began;
        if (map.dataset.filled === "fully") done([coarse, now - began, longest]);
        else requestAnimationFrame(watch);
    });
})"""


def settle(page: Page, figure: Locator) -> None:
    figure.locator(".twin-panels").first.scroll_into_view_if_needed()
    page.wait_for_timeout(300)
    if figure.locator(".twin-map").count():
        figure.locator("[data-filled=fully]").wait_for()


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 900}, reduced_motion="reduce")
        processor = page.context.new_cdp_session(page)
        print(f"{'Redraw, in ms':36}{'median':>8}{'90%':>6}{'share':>7}   and throttled fourfold")
        for file in sorted(SITE.glob("*.html")):
            if "<twin-live" not in file.read_text(encoding="utf-8"):
                continue
            page.goto(file.as_uri() + f"#found={SEVEN}" * (file.stem == "laboratory"))
            page.evaluate("MathJax.startup.promise")
            # A figure waits until its prediction has been answered.
            page.evaluate(
                "document.querySelectorAll('article details').forEach(d => d.open = true)"
            )
            for n, figure in enumerate(page.locator("twin-live").all(), 1):
                kinds = ".twin-handle", ".twin-slider [type=range]", ".twin-turnable"
                controls = [figure.locator(k).last for k in kinds if figure.locator(k).count()]
                if not controls or figure.locator(".twin-window:visible").count():  # see ride.py
                    continue
                settle(page, figure)
                row = f"{file.stem[:31]:32}{n:4}"
                for rate, frame in ((1, 1000 / 60), (4, 1000 / 30)):
                    processor.send("Emulation.setCPUThrottlingRate", {"rate": rate})
                    times = controls[0].evaluate(DRAG)
                    row += f"{median(times):8.1f}{quantiles(times, n=10)[-1]:6.1f}"
                    row += f"{median(times) / frame:7.0%}"
                processor.send("Emulation.setCPUThrottlingRate", {"rate": 1})
                print(row)
        page.goto((SITE / "laboratory.html").as_uri())
        settle(page, figure := page.locator("twin-live"))
        coarse, full, stall = map(
            median, zip(*(figure.evaluate(REMAP) for _ in range(3)), strict=True)
        )
        print(f"The laboratory's map: coarse in {coarse:.0f} ms, 301 × 301 in {full:.0f} ms")
        print(f"The longest wait between frames meanwhile: {stall:.0f} ms")


if __name__ == "__main__":
    main()
