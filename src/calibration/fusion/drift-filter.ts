import { downloadDoubles, kernels, type Pointer, reserve, upload, view, withScratch } from '../../kernels/instance.js';
import { tabulate } from '../../linalg/statistics.js';

/** Variances per batch: none, then standard deviations that double from 2e-5 to 0.33. */
const RATES = tabulate(16, (k) => (k === 0 ? 0 : 1e-10 * 4 ** k));
/** Where the rows of linalg/assembly/drift.ts begin: two for the array, then four for each sensor. */
const ROW = RATES.length;
const AT = { shared: ROW, sensors: 2 * ROW, variances: ROW, own: 2 * ROW, weights: 3 * ROW, next: 4 * ROW };
/** The belief in each other rate, beside one that is remembered. */
const OTHER_RATES = 1e-3;

/**
 * Follows one real number for each sensor, as a random walk of unknown rate. A Kalman filter runs for every rate, and
 * they are averaged by how well each has predicted: the whole array, mostly, and the sensor itself where it differs.
 * Values are offsets from the average, which the caller holds.
 */
export class DriftFilter {
  private readonly sensors: number;
  private readonly state: Float32Array;

  constructor(variances: Float64Array, rate?: number) {
    this.sensors = variances.length;
    this.state = new Float32Array(AT.sensors + this.sensors * AT.next).fill(1 / ROW);
    this.state.set(RATES);
    // Until a second batch shows the rate, the bars assume none.
    const nearest = RATES.findLastIndex((value) => value <= 2 * (rate ?? 0));
    if (rate !== undefined) this.state.fill(OTHER_RATES, AT.shared, AT.sensors)[AT.shared + nearest] = 1;
    for (const [sensor, variance] of variances.entries()) {
      this.restart(sensor, variance);
      const weights = AT.sensors + sensor * AT.next + AT.weights;
      this.state.fill(0, weights, weights + ROW)[weights + nearest] = 1;
    }
  }

  /** The array's most likely variance per batch. */
  get rate(): number {
    const shared = this.state.subarray(AT.shared, AT.sensors);
    return RATES[shared.indexOf(Math.max(...shared))];
  }

  /** Lets `batches` pass; returns each sensor's variance. */
  predict(batches: number): Float64Array {
    return this.run((state) => {
      const variances = reserve(this.sensors);
      kernels.predictDrift(state, this.sensors, batches, variances);
      return variances;
    });
  }

  /** Forgets a sensor's past, after a step. */
  restart(sensor: number, variance: number): void {
    const start = AT.sensors + sensor * AT.next;
    this.state.fill(0, start, start + AT.variances).fill(variance, start + AT.variances, start + AT.own);
  }

  /** Fuses measured offsets, skipping those of infinite variance; returns how far each average moves. */
  update(measured: Float64Array, noise: Float64Array): Float64Array {
    return this.run((state) => {
      const offsets = upload(measured);
      kernels.updateDrift(state, this.sensors, offsets, upload(noise));
      return offsets;
    });
  }

  private run(kernel: (state: Pointer) => Pointer): Float64Array {
    return withScratch(() => {
      const state = upload(this.state);
      const result = kernel(state);
      this.state.set(view(state, this.state.length));
      return downloadDoubles(result, this.sensors);
    });
  }
}
