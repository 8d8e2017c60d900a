import { tabulate } from '../linalg/statistics.js';

/** Variances per batch: none, then standard deviations that double from 1e-5 to 0.33. */
const RATES = tabulate(17, (k) => (k === 0 ? 0 : 1e-10 * 4 ** (k - 1)));
const RATE_COUNT = RATES.length;
/** The chance that the array's rate changes in a batch, that one sensor's does, and that a sensor has its own. */
const ARRAY_SWITCH = 1e-3;
const SENSOR_SWITCH = 1e-4;
const OWN_RATE = 3e-3;
/** The share of innovations that may be wild without counting against the array's rate. */
const WILD = 0.01;

/**
 * Follows one real number for each sensor, as a random walk of unknown rate. A Kalman filter runs for every rate, and
 * they are averaged by how well each has predicted: the whole array, mostly, and the sensor itself where it differs.
 * Values are offsets from the average, which the caller holds.
 */
export class DriftFilter {
  private readonly offsets: Float64Array;
  private readonly variances: Float64Array;
  /** How well each rate has done, for each sensor and for the array; and the product of the two. */
  private readonly own: Float64Array;
  private readonly shared = new Float64Array(RATE_COUNT).fill(1 / RATE_COUNT);
  private readonly weights: Float64Array;

  constructor(variances: Float64Array, rate?: number) {
    const size = variances.length * RATE_COUNT;
    this.offsets = new Float64Array(size);
    this.variances = tabulate(size, (at) => variances[Math.floor(at / RATE_COUNT)]);
    this.own = new Float64Array(size).fill(1 / RATE_COUNT);
    // Until a second batch shows the rate, the bars assume none.
    const nearest = RATES.findLastIndex((value) => value <= 2 * (rate ?? 0));
    if (rate !== undefined) this.shared.fill(ARRAY_SWITCH)[nearest] = 1;
    this.weights = tabulate(size, (at) => Number(at % RATE_COUNT === nearest));
  }

  /** The array's most likely variance per batch. */
  get rate(): number {
    return RATES[this.shared.indexOf(Math.max(...this.shared))];
  }

  variance(sensor: number): number {
    let total = 0;
    for (let at = sensor * RATE_COUNT; at < (sensor + 1) * RATE_COUNT; at++) {
      total += this.weights[at] * (this.variances[at] + this.offsets[at] ** 2);
    }
    return total;
  }

  /** Lets `batches` pass. */
  predict(batches: number): void {
    for (let start = 0; start < this.variances.length; start += RATE_COUNT) {
      for (let k = 0; k < RATE_COUNT; k++) this.variances[start + k] += batches * RATES[k];
    }
  }

  /** Forgets a sensor's past, after a step. */
  restart(sensor: number, variance: number): void {
    this.offsets.fill(0, sensor * RATE_COUNT, (sensor + 1) * RATE_COUNT);
    this.variances.fill(variance, sensor * RATE_COUNT, (sensor + 1) * RATE_COUNT);
  }

  /** Fuses measured offsets, skipping those of infinite variance; returns how far each average moves. */
  update(measured: Float64Array, noise: Float64Array): Float64Array {
    const { shared } = this;
    for (let k = 0; k < RATE_COUNT; k++) shared[k] += ARRAY_SWITCH * (1 / RATE_COUNT - shared[k]);
    const likelihoods = new Float64Array(RATE_COUNT);
    for (let sensor = 0; sensor < noise.length; sensor++) {
      if (!Number.isFinite(noise[sensor])) continue;
      this.correct(sensor * RATE_COUNT, measured[sensor], noise[sensor], likelihoods);
      for (let k = 0; k < RATE_COUNT; k++) shared[k] *= likelihoods[k] + WILD / RATE_COUNT;
      normalise(shared, 0);
    }
    return tabulate(noise.length, (sensor) => (Number.isFinite(noise[sensor]) ? this.average(sensor * RATE_COUNT) : 0));
  }

  private correct(start: number, measured: number, noise: number, likelihoods: Float64Array): void {
    for (let k = 0, at = start; k < RATE_COUNT; k++, at++) {
      const precision = 1 / (this.variances[at] + noise);
      const innovation = measured - this.offsets[at];
      likelihoods[k] = Math.sqrt(precision) * Math.exp(-0.5 * innovation * innovation * precision) + 1e-200;
      this.offsets[at] += this.variances[at] * precision * innovation;
      this.variances[at] *= noise * precision;
      this.own[at] = (this.own[at] + SENSOR_SWITCH * (1 / RATE_COUNT - this.own[at])) * likelihoods[k];
    }
    normalise(likelihoods, 0);
    normalise(this.own, start);
  }

  private average(start: number): number {
    for (let k = 0; k < RATE_COUNT; k++)
      this.weights[start + k] = (this.shared[k] + OWN_RATE / RATE_COUNT) * this.own[start + k];
    normalise(this.weights, start);
    let average = 0;
    for (let at = start; at < start + RATE_COUNT; at++) average += this.weights[at] * this.offsets[at];
    for (let at = start; at < start + RATE_COUNT; at++) this.offsets[at] -= average;
    // A filter that has lost the track could only win again by a change of rate, which starts from the average.
    const variance = this.variance(start / RATE_COUNT);
    for (let at = start; at < start + RATE_COUNT; at++) {
      if (this.own[at] > SENSOR_SWITCH / RATE_COUNT) continue;
      this.offsets[at] = 0;
      this.variances[at] = variance;
    }
    return average;
  }
}

function normalise(values: Float64Array, start: number): void {
  let total = 0;
  for (let at = start; at < start + RATE_COUNT; at++) total += values[at];
  const scale = 1 / total;
  for (let at = start; at < start + RATE_COUNT; at++) values[at] *= scale;
}
