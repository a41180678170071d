// Algorithm 1 of Lagracie and de Montella (2025), on the landmarks: the page's `run_filter`.

import { countWithin, meanFields, Mode } from "./ball_signals.js";
import { combineRows, multiply, unpack } from "./matrix.js";
import { giveWay, turnIsOver } from "./sharing.js";
import { evenDraws, Sir } from "./sir.js";

/** @typedef {import("./ball_signals.js").Balls} Balls */
/** @typedef {import("./filters.js").FilterData} FilterData */
/** @typedef {import("./heart_model.js").HeartModel} HeartModel */
/** @typedef {import("./random.js").Random} Random */

const SHOWN_PARTICLES = 100;

/** Balls whose radii and centres walk at random. */
export class GrowingBalls {
  /**
   * @param {HeartModel} heart
   * @param {FilterData} data
   * @param {number} vest
   * @param {string} direction
   */
  constructor(heart, data, vest, direction) {
    const { rotation, patterns, paperNoise } = data.vests[vest];
    const columns = multiply(heart.columns, unpack(rotation));
    this.size = heart.size;
    this.settings = data.paper;
    this.direction = direction;
    this.noise = paperNoise;
    this.patterns = unpack(patterns);
    this.mode = new Mode(heart.metric(), 1, columns, data.paper.width);
  }

  /**
   * @param {Random} random
   * @returns {Balls}
   */
  draw(random) {
    const { balls, first_radius } = this.settings;
    const centres = Array.from({ length: balls }, () => Math.floor(random.uniform() * this.size));
    return { mode: 0, centres, radii: centres.map(() => first_radius[this.direction]) };
  }

  /**
   * @param {Balls} particle
   * @param {Random} random
   * @returns {Balls}
   */
  move({ centres, radii }, random) {
    const { radius_step, centre_step } = this.settings;
    return {
      mode: 0,
      radii: radii.map((radius) => Math.max(radius + radius_step * random.normal(), 0)),
      centres: centres.map((centre) => {
        const reach = -centre_step * Math.log(random.uniform());
        const { members, distances } = this.mode.metric.ball(centre, reach);
        return members[Math.floor(random.uniform() * countWithin(distances, reach))];
      }),
    };
  }

  /**
   * A frame's leads, in the vest's patterns. What lies outside them is the same for all particles.
   * @param {Float32Array} leads
   */
  observe(leads) {
    return combineRows(this.patterns, leads);
  }

  /**
   * −‖Y − O v‖² / 2s²
   * @param {Balls} particle
   * @param {Float32Array} observation
   */
  logLikelihood(particle, observation) {
    const signal = this.mode.signal(particle);
    const squares = signal.reduce((sum, value, p) => sum + (observation[p] - value) ** 2, 0);
    return (-0.5 * squares) / this.noise ** 2;
  }
}

/**
 * The frame that maximises |∇v| ∂v/∂t at each landmark, with v smoothed in time for the second.
 * @param {Float32Array[]} voltage for each frame
 * @param {FilterData} data
 */
export async function deflectionTimes(voltage, { paper, stencil, slopes }) {
  const [size, smoothing, weights] = [voltage[0].length, paper.time_smoothing, unpack(slopes).values];
  const [neighbours, reach] = [stencil.length / size, Math.floor(4 * smoothing) + 1];
  const times = new Float32Array(size);
  const steepest = new Float32Array(size).fill(-Infinity);
  for (const [now, v] of voltage.entries()) {
    const rate = new Float32Array(size);
    for (let lag = -reach; lag <= reach; lag++) {
      const then = voltage[Math.max(0, Math.min(voltage.length - 1, now + lag))];
      const weight = lag * Math.exp(-0.5 * (lag / smoothing) ** 2);
      for (let j = 0; j < size; j++) rate[j] += weight * then[j];
    }
    for (let j = 0; j < size; j++) {
      let [x, y, z] = [0, 0, 0];
      for (let k = j * neighbours; k < (j + 1) * neighbours; k++) {
        const rise = v[stencil[k]] - v[j];
        x += rise * weights[3 * k];
        y += rise * weights[3 * k + 1];
        z += rise * weights[3 * k + 2];
      }
      const deflection = Math.sqrt(x * x + y * y + z * z) * rate[j];
      if (deflection > steepest[j]) [steepest[j], times[j]] = [deflection, now];
    }
    if (turnIsOver()) await giveWay();
  }
  return times;
}

/** @type {import("./filters.js").Filter} */
export const paperFilter = async (heart, data, signals, choices, random, report) => {
  const { resampling, resample_below } = data.paper;
  const model = new GrowingBalls(heart, data, choices.vest, choices.direction);
  const filter = new Sir(model, choices.particles, random, resampling, resample_below);
  const frames = [...signals.keys()];
  if (choices.direction === "backward") frames.reverse();
  /** @type {Float32Array[]} */
  const course = new Array(frames.length);
  for (const frame of frames) {
    await filter.step(model.observe(signals[frame]));
    const { particles, weights } = filter;
    const { voltage, probability } = meanFields([model.mode], particles, weights);
    const cloud = evenDraws(particles, weights, SHOWN_PARTICLES);
    course[frame] = voltage;
    await report({ frames: [frame], probability, cloud, effective: filter.effective });
  }
  return deflectionTimes(course, data);
};
