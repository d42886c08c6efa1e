// Paths round a hole or a star: from above, or from any side that the reader turns it to.

import { draggable } from "./handles.js";
import { arrowhead, outline, Plot } from "./plot.js";

const DEGREE = Math.PI / 180;

export class Scene extends Plot {
  /**
   * @param {ViewSpec} spec
   * @param {import("./model.js").Model} model
   */
  constructor(spec, model) {
    super(spec, model);
    /** Rows that point right, up and at the viewer. */
    this.axesOfView = [
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ];
    this.stage = { reach: 1, horizon: 0, ergosphere: 0, spin: 0, star: 0 };
    const { camera } = spec;
    if (!camera) return;
    this.surface.classList.add("twin-turnable");
    this.surface.tabIndex = 0;
    this.surface.setAttribute("role", "application");
    this.surface.setAttribute("aria-label", "The scene: drag it or use the arrow keys to turn it");
    const begin = (/** @type {PointerEvent | null} */ event) => {
      const [[azimuth, elevation], rate] = [camera.map((n) => model.v[n]), event ? 0.5 : 1.25];
      return (/** @type {number} */ dx, /** @type {number} */ dy) => {
        model.set(camera[0], ((((azimuth - rate * dx) % 360) + 540) % 360) - 180);
        model.set(camera[1], elevation + rate * dy);
      };
    };
    draggable(this.surface, model, begin, true);
  }

  limits() {
    const [reach, horizon, ergosphere, spin, star] = super.limits();
    this.stage = { reach, horizon, ergosphere, spin, star };
    if (this.spec.camera) {
      const [a, e] = this.spec.camera.map((slot) => this.model.v[slot] * DEGREE);
      const [right, out] = [
        [-Math.sin(a), Math.cos(a), 0],
        [Math.cos(a), Math.sin(a)],
      ];
      const tilted = (/** @type {number} */ flat, /** @type {number} */ z) => [
        flat * out[0],
        flat * out[1],
        z,
      ];
      this.axesOfView = [
        right,
        tilted(-Math.sin(e), Math.cos(e)),
        tilted(Math.cos(e), Math.sin(e)),
      ];
    }
    return [-reach, reach, -reach, reach];
  }

  margin() {
    return this.spec.camera ? 0 : super.margin();
  }

  /** @type {(x: number, y: number, z: number) => number[]} The pixel, and the depth. */
  project(x, y, z) {
    const { 0: right, 1: up, 2: out } = this.axesOfView;
    const across = right[0] * x + right[1] * y;
    const above = up[0] * x + up[1] * y + up[2] * z;
    return [this.x(across), this.y(above), out[0] * x + out[1] * y + out[2] * z];
  }

  /** @param {number[]} pixel  taken to lie in the equatorial plane */
  unproject(pixel) {
    const [[across, above], [right, up, out]] = [super.unproject(pixel), this.axesOfView];
    const squash = Math.max(out[2] ** 2, 0.03); // an edge-on plane would fling the handle away
    return [0, 1].map((n) => across * right[n] + (above * up[n]) / squash);
  }

  /**
   * The hole hides what passes behind it, and a path is pale below the equatorial plane.
   * @param {number[][]} points
   */
  layers(points) {
    if (!this.spec.camera) return super.layers(points);
    const [centre, radius] = [this.project(0, 0, 0), this.x(this.stage.horizon) - this.x(0)];
    const [side, hidden] = [Math.sign(this.axesOfView[2][2]) || 1, [NaN, NaN]];
    const pale = points.map((point) => {
      const pixel = this.project(point[0], point[1], point[2]);
      const covered = (pixel[0] - centre[0]) ** 2 + (pixel[1] - centre[1]) ** 2 < radius ** 2;
      return pixel[2] < 0 && covered ? hidden : pixel;
    });
    const faint = (/** @type {number[]} */ point) =>
      side * point[2] < -1e-6 * this.stage.reach || point[3] > this.model.now;
    return [pale, pale.map((pixel, n) => (faint(points[n]) ? hidden : pixel))];
  }

  /**
   * Part of a circle round the axis.
   * @param {number} radius
   */
  arc(radius, z = 0, from = 0, to = 2 * Math.PI) {
    const angles = d3.range(49).map((n) => from + ((to - from) * n) / 48);
    return angles.map((a) => this.project(radius * Math.cos(a), radius * Math.sin(a), z));
  }

  /** The radii of the rings that rule the equatorial plane. */
  rings() {
    return d3.ticks(0, 0.95 * this.stage.reach, 3).slice(1);
  }

  backdrop() {
    const { reach, horizon, ergosphere, spin, star } = this.stage;
    const [[x, y], level] = [this.project(0, 0, 0), Math.abs(this.axesOfView[1][2])];
    /** @type {(wide: number, tall: number, kind: string) => import("./plot.js").Shape} */
    const body = (wide, tall, kind) => {
      const [a, b] = [wide, tall].map((r) => this.x(r) - this.x(0));
      return {
        d: wide > 0 ? `M${x - a},${y}a${a},${b} 0 1 0 ${2 * a},0a${a},${b} 0 1 0 ${-2 * a},0` : "",
        kind,
      };
    };
    const shapes = [];
    if (this.spec.camera) {
      const rim = this.arc(0.95 * reach);
      const spokes = d3.range(0, 24, 4).map((n) => [rim[n], rim[n + 24]]);
      const axis = [-0.6, 0.8].map((z) => this.project(0, 0, z * reach));
      const rules = [...this.rings().map((r) => this.arc(r)), ...spokes];
      shapes.push({ d: outline(rim), kind: "twin-floor" });
      shapes.push({ d: rules.map(outline).join(""), kind: "twin-rule" });
      shapes.push({ d: outline(axis), kind: "twin-line twin-thin twin-pale" });
    }
    const tall = Math.hypot(ergosphere * Math.sqrt(1 - level ** 2), horizon * level);
    shapes.push(body(star, star, "twin-sun"), body(spin ? ergosphere : 0, tall, "twin-ergosphere"));
    shapes.push(body(horizon, horizon, "twin-hole"));
    if (spin) {
      // The arrow is drawn on the hole when seen from above, and round the axis from the side.
      const onHole = level < 0.55;
      const [radius, z] = onHole ? [0.6 * horizon, 0] : [0.1 * reach, 0.68 * reach];
      const front = Math.atan2(-this.axesOfView[0][0], this.axesOfView[0][1]); // where its head goes
      const ends = [-4.4, 0.6].map((angle) => front + Math.sign(spin) * angle);
      const [arc, colour] = [this.arc(radius, z, ends[0], ends[1]), onHole ? "white" : undefined];
      const size = Math.min(9, 0.9 * (this.x(radius) - this.x(0)));
      shapes.push({ d: outline(arc), kind: "twin-line twin-spin", colour });
      shapes.push({ d: arrowhead(arc[40], arc[48], size), kind: "twin-head", colour });
    }
    return shapes;
  }

  captions() {
    const text = `rings ${this.rings()[0]} apart${this.width > 210 ? " · drag to turn" : ""}`;
    return this.spec.camera ? [{ at: [this.x(0), this.y.range()[0] - 4], text, colour: "" }] : [];
  }
}
