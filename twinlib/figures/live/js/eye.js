// A traveller at one instant: her own axes, as in twinlib/sight.py, and her camera's.

import { compiled } from "./formulas.js";
import { dot } from "./newton.js";

const RADIAN = 180 / Math.PI;
const OWN_CONSTANTS = 8; // those of `Constants`, which the metric's parameters follow
const [FROZEN_AT, PACE_AT] = [4, 6];
const DEEPEST = 5e-4; // the least squared lapse at which a shader can follow light
const STOPPED_CLOCK = 3e-3; // `Scales.frozen`, as loose as a picture allows

/** @type {(weights: number[], rows: number[][]) => number[]} The weighted sum of some vectors. */
const mixed = (weights, rows) =>
  rows[0].map((_, n) => d3.sum(rows, (row, i) => weights[i] * row[n]));

/**
 * The directions of growing r, θ and φ at a position.
 * @param {number[]} position
 */
function sphericalAxes([x, y, z]) {
  const [theta, phi] = [Math.atan2(Math.hypot(x, y), z), Math.atan2(y, x)];
  const [s, c] = [Math.sin(theta), Math.cos(theta)];
  return [
    [s * Math.cos(phi), s * Math.sin(phi), c],
    [c * Math.cos(phi), c * Math.sin(phi), -s],
    [-Math.sin(phi), Math.cos(phi), 0],
  ];
}

/**
 * `Spacetime.local_frame`, by Gram and Schmidt's method. Time comes last, so that the local observer's
 * "now" is the slice of constant t.
 * @param {(a: number[], b: number[]) => number} product
 * @param {number[][]} directions
 */
function localFrame(product, directions) {
  /** @type {number[][]} */
  const frame = [];
  for (const v of [...directions.map((axis) => [0, ...axis]), [1, 0, 0, 0]]) {
    const rest = mixed([1, ...frame.map((e) => -product(v, e))], [v, ...frame]);
    frame.push(mixed([Math.abs(product(rest, rest)) ** -0.5], [rest]));
  }
  return [frame[3], ...frame.slice(0, 3)];
}

export class Eye {
  /**
   * @param {Optics} optics
   * @param {import("./flight.js").Path} path
   * @param {number} t
   */
  constructor(optics, path, t) {
    const { state, constants } = path.exactlyAt(t);
    const position = state.slice(0, 3);
    const parameters = constants.slice(OWN_CONSTANTS, OWN_CONSTANTS + optics.parameters);
    /** @type {number[]} */
    const g = [];
    compiled(optics.metric)(t, position, [constants[0], ...parameters], g);
    const rows = d3.range(4).map((n) => g.slice(4 * n, 4 * n + 4));
    /** @type {(a: number[], b: number[]) => number} */
    const product = (a, b) => dot(mixed(a, rows), b);
    const straight = d3.range(3).map((i) => d3.range(3).map((j) => Number(i === j)));
    const frame = localFrame(product, optics.spherical ? sphericalAxes(position) : straight);

    const velocity = [1, ...state.slice(3, 6)];
    const clock = Math.sqrt(-product(velocity, velocity));
    /** The spatial part of her four-velocity, as the local observer measures it. */
    this.motion = frame.slice(1).map((e) => product(e, velocity) / clock);
    const [u, gamma] = [this.motion, Math.hypot(1, ...this.motion)];
    const boosted = u.map((p, i) => [
      p,
      ...u.map((q, j) => straight[i][j] + (p * q) / (1 + gamma)),
    ]);
    this.axes = [[gamma, ...u], ...boosted].map((row) => mixed(row, frame));
    /** The direction of the centre of the coordinates, along her axes. */
    this.inwards = optics.spherical ? [-1, 0, 0] : position.map((q) => -q);
    this.event = [-t, ...position];
    this.metricRow = rows[0];
    /** The squared lapse, over its value far away. */
    this.depth = Math.min((frame[0][0] * constants[PACE_AT]) ** -2, 1);
    const far = Math.max(optics.far, 2 * Math.hypot(...position));
    /** All but the last of the constants of `EquationsOfMotion.sight`. */
    this.constants = [...constants.slice(0, OWN_CONSTANTS), ...parameters, far];
    this.constants[FROZEN_AT] =
      Math.min(STOPPED_CLOCK, 0.03 * this.depth) * constants[PACE_AT] ** 2;
  }
}

/**
 * Her eye at a time or, if she is then too deep for single precision, when she last was not.
 * @param {Optics} optics
 * @param {import("./flight.js").Path} path
 * @param {number} t
 */
export function drawableEye(optics, path, t) {
  const earlier = path.nodes.filter((node) => node.t < t);
  let eye = new Eye(optics, path, t);
  while (eye.depth < DEEPEST && earlier.length) eye = new Eye(optics, path, earlier.pop()?.t ?? t);
  return eye;
}

/** The camera of twinlib/figures/window/camera.py. */
export class Camera {
  /**
   * @param {number[][]} upright
   * @param {number[]} degrees  her yaw and pitch, and the field
   */
  constructor(upright, [yaw, pitch, field]) {
    const [sin, cos] = [Math.sin(yaw / RADIAN), Math.cos(yaw / RADIAN)];
    const [lift, level] = [Math.sin(pitch / RADIAN), Math.cos(pitch / RADIAN)];
    /** Ahead, right and up, along her axes. */
    this.axes = [
      [level * cos, level * sin, lift],
      [-sin, cos, 0],
      [-lift * cos, -lift * sin, level],
    ].map((row) => mixed(row, upright));
    /** The picture's width, in the plane of the projection. */
    this.width = 2 * Math.tan(field / RADIAN / 4);
  }

  /**
   * Where a direction is seen: to the right of the centre and above it, over the picture's width.
   * @param {number[]} direction
   */
  place(direction) {
    const [ahead, ...across] = this.axes.map((axis) => dot(axis, direction));
    return across.map((part) => part / (Math.hypot(...direction) + ahead + 1e-12) / this.width);
  }

  /**
   * Her four-velocity and these axes, along (t, x, y, z).
   * @param {Eye} eye
   */
  heldBy({ axes }) {
    return [axes[0], ...this.axes.map((axis) => mixed(axis, axes.slice(1)))].flat();
  }
}
