// What is marked on a window: the direction of the centre, her motion, and another's lamps.

import { made, say, written } from "./text.js";

const RIM = 0.47; // of the window's size; a lamp that is out of view waits here
const GRACE = 2e-3; // of the trip, by which a lamp outlasts its first and last flashes

/** @typedef {{direction: number[], kind: string, text: string, colour?: string}} Pin */

/**
 * The colour of white light after a shift, at full brightness.
 * @param {Optics} optics
 * @param {number} shift
 */
function colourOf({ gains, warmths }, shift) {
  const last = gains.length / 3 - 1;
  const n =
    d3.scaleLinear().domain(warmths).rangeRound([0, last]).clamp(true)(Math.log(shift)) ?? 0;
  const parts = gains.slice(3 * n, 3 * n + 3).map((part) => part ** (1 / 2.2));
  return `rgb(${parts.map((part) => Math.round((255 * part) / Math.max(...parts)))})`;
}

/**
 * Each image of the watched traveller at a time. The one with the latest news comes first.
 * @param {WindowSpec["lamps"]} lamps
 * @param {Optics} optics
 * @param {number} t
 * @param {number} duration
 * @returns {Pin[]}
 */
export function lampsAt(lamps, optics, t, duration) {
  const seen = lamps.flatMap((rows) => {
    const [first, last] = [rows[0][0], rows[rows.length - 1][0]];
    if (t < first - GRACE * duration || t > last + GRACE * duration) return [];
    const after = rows.findIndex((row) => row[0] >= Math.min(t, last));
    const [a, b] = [rows[Math.max(after - 1, 0)], rows[after]];
    const share = a[0] < b[0] ? Math.min((t - a[0]) / (b[0] - a[0]), 1) : 0;
    return [a.map((value, n) => value + share * (b[n] - value))];
  });
  seen.sort((a, b) => b[5] - a[5]);
  return seen.map(([, x, y, z, shift, age], n) => ({
    direction: [x, y, z],
    kind: n ? "twin-lamp" : "twin-lamp twin-newest",
    text: `${written(age, 1)}\nrate ${written(shift, 2)}`,
    colour: colourOf(optics, shift),
  }));
}

/**
 * @param {import("./eye.js").Eye} eye
 * @returns {Pin[]}
 */
export function bearings({ inwards, motion }) {
  return [
    { direction: inwards, kind: "twin-centre", text: "centre" },
    { direction: motion, kind: "twin-ahead", text: "her motion" },
  ].filter(({ direction }) => Math.hypot(...direction) > 1e-6);
}

/**
 * Give a layer one element for each pin.
 * @param {HTMLElement} layer
 * @param {Pin[]} pins
 * @param {import("./eye.js").Camera} camera
 * @param {number} aspect  the window's width over its height
 */
export function pin(layer, pins, camera, aspect) {
  while (layer.children.length > pins.length) layer.lastChild?.remove();
  for (const [n, { direction, kind, text, colour }] of pins.entries()) {
    const fresh = () => layer.appendChild(made("div", {}, made("span")));
    const element = /** @type {HTMLElement} */ (layer.children[n] ?? fresh());
    const [right, up] = camera.place(direction).map((part, axis) => (axis ? aspect * part : part));
    const beyond = Math.max(Math.abs(right) / RIM, Math.abs(up) / RIM, 1);
    const [x, y] = [0.5 + right / beyond, 0.5 - up / beyond];
    element.className = `twin-pin ${kind}${beyond > 1 ? " twin-beyond" : ""}`;
    element.style.cssText = `left:${100 * x}%;top:${100 * y}%;--x:${x};--glow:${colour}`;
    say(element.children[0], text);
  }
}
