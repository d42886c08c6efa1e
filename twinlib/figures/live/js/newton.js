// Newton's method on the launch, with each step shortened until it helps, and then bent.

const [NUDGE, RESPONSE] = [1e-7, 2e-3]; // of a knob, for slopes; less if the miss moves further
const [HIT, NOISE] = [1e-7, 2e-11]; // a hit misses by less, or by what this error of aim gives
const [ITERATIONS, HALVINGS, CORRECTIONS] = [150, 24, 4];

/** @type {(a: number[], b: number[]) => number} */
export const dot = (a, b) => a.reduce((sum, each, n) => sum + each * b[n], 0);

/**
 * The x that brings Σ x × column closest to the target. A little damping keeps it finite where
 * twins form a continuous family. Much confines it to the most sensitive direction.
 * @param {number[][]} columns
 * @param {number[]} target
 */
function leastSquares(columns, target, share = 1e-15) {
  const damping = share * columns.reduce((sum, column) => sum + dot(column, column), 0);
  const rows = columns.map((a, i) => [
    ...columns.map((b, j) => dot(a, b) + (i === j ? damping : 0)),
    dot(a, target),
  ]);
  for (const [i, pivot] of rows.entries()) {
    for (const row of rows.filter((other) => other !== pivot)) {
      const ratio = row[i] / pivot[i];
      pivot.forEach((entry, j) => (row[j] -= ratio * entry));
    }
  }
  return rows.map((row, i) => row[rows.length] / row[i]);
}

/** @type {(a: number[], k: number, b: number[]) => number[]} a + k b */
const plus = (a, k, b) => a.map((each, n) => each + k * b[n]);

/** @param {number[] | string} miss */
const sizeOf = (miss) => (typeof miss === "string" ? Infinity : Math.hypot(...miss));

/**
 * As much of Newton's step as helps, or null. By the edge of capture the near misses lie in a
 * valley so narrow that a straight step soon leaves it. So a short step is doubled again and again,
 * and each time brought back to the valley's floor.
 * @param {(step: number[]) => number[] | string} missAfter
 * @param {number[][]} columns
 * @param {number[]} miss
 */
function bentStep(missAfter, columns, miss) {
  const whole = leastSquares(columns, miss).map((x) => -x);
  const straight = (/** @type {number} */ share) => whole.map((x) => share * x);
  let share = 1;
  while (sizeOf(missAfter(straight(share))) >= sizeOf(miss)) {
    if ((share /= 2) < 2 ** -HALVINGS) return null;
  }
  let best = straight(share);
  let least = sizeOf(missAfter(best));
  for (let step = best; share < 1; share *= 2) {
    for (let n = 0; n < CORRECTIONS; n++) {
      const after = missAfter(step);
      if (typeof after === "string") return best;
      if (sizeOf(after) < least) [best, least] = [step, sizeOf(after)];
      step = plus(step, -1, leastSquares(columns, plus(after, share - 1, miss), 1e-3));
    }
    step = plus(straight(2 * share), 4, plus(step, -1, straight(share))); // as on a parabola
  }
  return best;
}

/**
 * The derivatives of the miss by one knob, or none if every nudge is captured.
 * @param {(nudge: number) => number[] | string} missAfter
 * @param {number[]} miss
 */
function slopesOf(missAfter, miss) {
  for (let nudge = NUDGE; nudge > 1e-13; nudge /= 10) {
    const [more, less] = [missAfter(nudge), missAfter(-nudge)];
    if (typeof more === "string" || typeof less === "string") continue;
    if (sizeOf(plus(more, -1, miss)) < RESPONSE || nudge < 2e-11) {
      return plus(more, -1, less).map((change) => change / (2 * nudge));
    }
  }
}

/**
 * Turn some knobs of `v` until a flight arrives. It pauses after each step, and returns whether
 * it hit.
 * @param {import("./flight.js").Flight} flight
 * @param {Float64Array} v
 * @param {number[]} knobs
 * @returns {Generator<void, boolean>}
 */
export function* homeIn(flight, v, knobs) {
  /** @type {(slots: number[], step: number[]) => number[] | string} */
  const missAfter = (slots, step) => {
    const moved = v.slice();
    slots.forEach((slot, n) => (moved[slot] += step[n]));
    return flight.miss(moved);
  };
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const miss = missAfter([], []);
    if (typeof miss === "string") return false;
    const size = sizeOf(miss);
    if (size < HIT) return true;
    // A knob at zero whose nudge changes only a part that is already right stays at zero. So a
    // hunt in a plane of symmetry keeps exactly to that plane.
    const slopes = knobs.flatMap((slot) => {
      const column = slopesOf((nudge) => missAfter([slot], [nudge]), miss);
      const chief = column?.findIndex((x) => Math.abs(x) > 0.999 * sizeOf(column)) ?? -1;
      return !column || (v[slot] === 0 && Math.abs(miss[chief]) < 1e-12) ? [] : [{ slot, column }];
    });
    const slots = slopes.map(({ slot }) => slot);
    const columns = slopes.map(({ column }) => column);
    const step = bentStep((tried) => missAfter(slots, tried), columns, miss);
    if (!step) return size < Math.min(100 * HIT + NOISE * sizeOf(columns.flat()), 0.01);
    slots.forEach((slot, n) => (v[slot] += step[n]));
    yield;
  }
  return false;
}

/**
 * The same, all at once.
 * @param {Parameters<typeof homeIn>} problem
 */
export function homed(...problem) {
  const steps = homeIn(...problem);
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}
