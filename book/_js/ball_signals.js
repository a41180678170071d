// From a particle's balls to its voltage and its signal: nearly all of a filter's work.

import { frontShape } from "./heart_model.js";
import { combineRows } from "./matrix.js";

/** @typedef {import("./matrix.js").Matrix} Matrix */
/** @typedef {import("./metric.js").Metric} Metric */
/**
 * A ball with a negative radius is dormant.
 * @typedef {{mode: number, centres: number[], radii: number[]}} Balls
 */

const NEGLIGIBLE = 1e-9;

/**
 * How many of these rising distances are at most `reach`.
 * @param {Float32Array} distances
 * @param {number} reach
 */
export function countWithin(distances, reach) {
  let low = 0;
  let high = distances.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (distances[middle] <= reach) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One guess at the tissue: a distance, and the operator that goes with it. */
export class Mode {
  /**
   * @param {Metric} metric
   * @param {number} stretch the factor on its distances
   * @param {Matrix} columns (landmarks, patterns), with patterns in fours
   * @param {number} width the front's half-width
   */
  constructor(metric, stretch, columns, width) {
    if (columns.columns % 4) throw new Error("A mode's patterns must come in fours.");
    this.metric = metric;
    this.stretch = stretch;
    this.columns = columns;
    this.width = width;
    this.whole = combineRows(columns, new Float32Array(columns.rows).fill(1));
    this.field = new Float32Array(columns.rows);
    this.starts = new Int32Array(columns.rows);
    this.shares = new Float32Array(columns.rows);
  }

  /**
   * V(max(r − d)) at each landmark. The array is reused by the next call.
   * @param {Balls} balls
   */
  voltage({ centres, radii }) {
    const { field, stretch, width } = this;
    field.fill(0);
    for (let ball = 0; ball < radii.length; ball++) {
      const radius = radii[ball];
      if (radius < 0) continue;
      const [inner, outer] = [(radius - width) / stretch, (radius + width) / stretch];
      const { members, distances } = this.metric.ball(centres[ball], outer);
      const active = countWithin(distances, inner);
      if (active === field.length) return field.fill(1);
      for (let k = 0; k < active; k++) field[members[k]] = 1;
      for (let k = active, end = countWithin(distances, outer); k < end; k++) {
        const member = members[k];
        if (field[member] === 1) continue;
        field[member] = Math.max(field[member], frontShape(radius - stretch * distances[k], width));
      }
    }
    return field;
  }

  /**
   * O v, in the patterns.
   * @param {Balls} balls
   */
  signal(balls) {
    const { starts, shares, whole } = this;
    const { columns: rank, values } = this.columns;
    const field = this.voltage(balls);
    // Once most of the heart is active, it is quicker to take what is at rest from the whole.
    let sample = 0;
    for (let j = 0; j < 32; j++) sample += field[j];
    const base = sample > 16 ? 1 : 0;
    let count = 0;
    for (let j = 0; j < field.length; j++) {
      starts[count] = j * rank;
      shares[count] = field[j] - base;
      count += Number(field[j] !== base);
    }
    /** @type {number[]} */
    const signal = [];
    // Four sums at a time stay in the processor's registers.
    for (let p = 0; p < rank; p += 4) {
      let a = base * whole[p];
      let b = base * whole[p + 1];
      let c = base * whole[p + 2];
      let d = base * whole[p + 3];
      for (let k = 0; k < count; k++) {
        const at = starts[k] + p;
        const share = shares[k];
        a += share * values[at];
        b += share * values[at + 1];
        c += share * values[at + 2];
        d += share * values[at + 3];
      }
      signal.push(a, b, c, d);
    }
    return signal;
  }
}

/**
 * The weighted mean of v, and the probability that v > 0.5.
 * @param {Mode[]} modes
 * @param {Balls[]} particles
 * @param {ArrayLike<number>} weights
 */
export function meanFields(modes, particles, weights) {
  // Resampling makes copies of a particle, and one voltage serves them all.
  /** @type {Map<Balls, number>} */
  const distinct = new Map();
  particles.forEach((each, i) => distinct.set(each, (distinct.get(each) ?? 0) + weights[i]));
  const voltage = new Float32Array(modes[0].field.length);
  const probability = new Float32Array(voltage.length);
  for (const [balls, weight] of distinct) {
    if (weight < NEGLIGIBLE) continue;
    const field = modes[balls.mode].voltage(balls);
    for (let j = 0; j < field.length; j++) {
      voltage[j] += weight * field[j];
      probability[j] += weight * Number(field[j] > 0.5);
    }
  }
  return { voltage, probability };
}
