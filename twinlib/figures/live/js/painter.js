// Paints the pictures of all the windows on a page, one at a time, with one WebGL context.

import { Graphics } from "./graphics.js";

const STAR_ROW = 256; // as in ../shaders.py
const COARSEST = 16; // pixels between the first rays, on a picture of at least `LARGE`
const LARGE = 320;
/** The error allowed in one step, and the bending left at the end, over the angle of a pixel. */
const [STEP_ERROR, BENDING] = [0.02, 0.3];
const FINEST_STEP = 1e-6; // in single precision

/**
 * @typedef {object} Order
 * @property {Optics} optics
 * @property {{panorama: string, stars: string | null}} sky
 * @property {import("./eye.js").Eye} eye
 * @property {import("./eye.js").Camera} camera
 * @property {number[]} size
 * @property {number} sharpness  the picture's width over that of the window, or 1 if it is wider
 * @property {number} strips  into how many to cut the work, so that it can be dropped between them
 * @property {() => boolean} wanted
 */

class Painter {
  graphics = new Graphics();
  /** @type {Map<string, WebGLTexture>} */
  textures = new Map();
  /** @type {WebGLTexture[]} Each mesh is made from the one in the other texture. */
  meshes = [];

  /**
   * @param {string} key
   * @param {() => WebGLTexture | Promise<WebGLTexture>} make
   */
  async kept(key, make) {
    if (!this.textures.has(key)) this.textures.set(key, await make());
    return /** @type {WebGLTexture} */ (this.textures.get(key));
  }

  /** @param {Order} order */
  async skyOf({ sky, optics }) {
    const { graphics } = this;
    const panorama = await this.kept(sky.panorama, async () => {
      const image = Object.assign(new Image(), { src: sky.panorama });
      await image.decode();
      return graphics.picture(image);
    });
    const stars = await this.kept(sky.stars ?? "", () => {
      const bytes = Uint8Array.from(atob(sky.stars ?? ""), (letter) => letter.charCodeAt(0));
      return graphics.table(STAR_ROW, bytes.length / 16 / STAR_ROW, new Float32Array(bytes.buffer));
    });
    const gains = await this.kept("gains", () => graphics.ramp(optics.gains));
    return { panorama, stars, gains, hasStars: Boolean(sky.stars) };
  }

  /** @param {number[]} size  for which to make room */
  reserve([width, height]) {
    const { graphics, meshes } = this;
    const { canvas, gl } = graphics;
    if (meshes.length && width <= canvas.width && height <= canvas.height) return;
    [canvas.width, canvas.height] = [
      Math.max(width, canvas.width),
      Math.max(height, canvas.height),
    ];
    for (const mesh of meshes) gl.deleteTexture(mesh);
    this.meshes = [0, 1].map(() => graphics.table(canvas.width + 8, canvas.height + 8, null));
  }

  /**
   * Run the current shader over a rectangle, unless the order is dropped.
   * @param {number[]} size
   * @param {Order} order
   */
  async fill([width, height], { strips, wanted }) {
    const rows = Math.ceil(height / strips);
    for (let bottom = 0; bottom < height && wanted(); bottom += rows) {
      this.graphics.fill(width, bottom, Math.min(rows, height - bottom));
      if (strips > 1) await this.graphics.finished();
    }
  }

  /**
   * Trace the meshes of ../../window/mesh.py. The finest is left in the first texture.
   * @param {Order} order
   */
  async trace(order) {
    const { optics, eye, camera, size } = order;
    const pixel = camera.width / size[0];
    const uniforms = {
      ...{ size, pixel, eye: eye.event, axes: camera.heldBy(eye), metricRow: eye.metricRow },
      ...{ limit: optics.limit, skyAxes: optics.sky_axes },
      constants: [...eye.constants, BENDING * pixel],
      tolerance: Math.max(STEP_ERROR * pixel * eye.depth, FINEST_STEP),
    };
    const first = size[0] < LARGE ? COARSEST / 2 : COARSEST;
    for (let stride = first; stride >= 1; stride /= 2) {
      const [into, coarser] = this.meshes.reverse();
      const settings = { ...uniforms, stride, coarser, coarsest: stride === first };
      this.graphics.use(optics.tracing, settings, into);
      // The coarser a mesh, the further it must reach beyond the picture's edges.
      const nodes = size.map((side) => Math.floor((side - 6) / stride) + 7);
      await this.fill(nodes, order);
    }
  }

  /**
   * Paint a picture onto a window's canvas, and say how many milliseconds that took.
   * @param {Order} order
   * @param {HTMLCanvasElement} onto
   */
  async paint(order, onto) {
    const [{ graphics }, { size, sharpness }] = [this, order];
    const [sky, [width, height]] = [await this.skyOf(order), size];
    this.reserve(size);
    const began = performance.now();
    await this.trace(order);
    const settings = { ...sky, nodes: this.meshes[0], sharpness };
    graphics.use(order.optics.shading, settings, null);
    await this.fill(size, order);
    await graphics.finished();
    if (!order.wanted() || graphics.gl.isContextLost()) return NaN;
    Object.assign(onto, { width, height });
    onto.getContext("2d")?.drawImage(graphics.canvas, 0, height - graphics.canvas.height);
    return performance.now() - began;
  }
}

/** @type {Painter | undefined} */
let painter;
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/**
 * Take a turn with the painter. The order is made up only then, so that it is not out of date.
 * A browser may take a context away at any time, and then the next turn has a new one.
 * @template T
 * @param {(painter: Painter) => Promise<T>} job
 */
export function withPainter(job) {
  const turn = queue.then(() => {
    if (!painter || painter.graphics.gl.isContextLost()) painter = new Painter();
    return job(painter);
  });
  queue = turn.catch(() => {});
  return turn;
}
