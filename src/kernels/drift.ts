import { kernels, type Pointer } from './instance.js';
import { downloadDoubles, reserve, upload, view, withScratch } from './memory.js';

/** Floats in a row of wasm/drift.ts: one for each drift rate. */
const ROW = 16;
/** Where the rows begin: two for the array, then four for each sensor. */
const AT = { shared: ROW, sensors: 2 * ROW, variances: ROW, own: 2 * ROW, weights: 3 * ROW, next: 4 * ROW };

/** For each sensor, a scalar Kalman filter at each of 16 rates; and the belief in each rate. */
export class FilterBank {
  private readonly state: Float32Array;

  /** Every sensor starts by following the rate of index `first`. */
  constructor(
    private readonly sensors: number,
    rates: Float64Array,
    first: number,
  ) {
    this.state = new Float32Array(AT.sensors + sensors * AT.next).fill(1 / ROW);
    this.state.set(rates);
    for (let sensor = 0; sensor < sensors; sensor++) {
      const weights = AT.sensors + sensor * AT.next + AT.weights;
      this.state.fill(0, weights, weights + ROW)[weights + first] = 1;
    }
  }

  /** The whole array's belief in each rate. Writes go to the bank. */
  get beliefs(): Float32Array {
    return this.state.subarray(AT.shared, AT.sensors);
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
