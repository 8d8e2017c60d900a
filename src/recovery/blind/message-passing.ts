import { type Planes, planesOf, zeroPlanes } from '../../kernels/planes.js';
import { correlate, type PackedMatrix, packColumns } from '../../kernels/products.js';
import { type ComplexVector, conjugate, fromPolar, transposed } from '../../linalg/complex.js';
import { clamp, mean, median, tabulate } from '../../linalg/statistics.js';

const DAMPING = 0.7;
/** Gains learnt from the first, vague signals fit their noise, and with few snapshots never recover. */
const SIGNAL_ROUNDS = 8;
const GAIN_DAMPING = 0.4;
const MOST_ROUNDS = 150;
/** The greedy descent takes over once the snapshots' uncertain share falls below this. */
const RESOLVED = 0.004;
const FIRST_NOISE = 0.05;

/**
 * Generalised approximate message passing with a Bernoulli-Gaussian prior, which learns the gains, the noise and the
 * density as it goes. Rows of A have length 1 and readings have power 1, so that every unknown is of order 1.
 */
export class MessagePassing {
  private readonly forward: PackedMatrix;
  private readonly backward: PackedMatrix;
  private readonly readings: Planes;
  /** The sparse signals' means, each snapshot's mean variance, and the scaled residuals. */
  private readonly signals: Planes;
  private readonly variances: Float64Array;
  private readonly residuals: Planes;
  private readonly noise: Float64Array;
  private readonly gains: ComplexVector;
  private density: number;

  constructor(rows: readonly ComplexVector[], unitSnapshots: readonly ComplexVector[], phases: Float64Array) {
    const [sensors, atoms] = [rows.length, rows[0].re.length];
    this.forward = packColumns(atoms, sensors, (i) => conjugate(rows[i]));
    const columns = transposed(rows);
    this.backward = packColumns(sensors, atoms, (j) => columns[j]);
    const readings = planesOf(unitSnapshots, sensors);
    this.readings = { ...readings, values: readings.values.map((value) => value * Math.sqrt(sensors)) };
    this.signals = zeroPlanes(readings.count, atoms);
    this.variances = new Float64Array(readings.count).fill(1);
    this.residuals = zeroPlanes(readings.count, sensors);
    this.noise = new Float64Array(sensors).fill(FIRST_NOISE);
    this.gains = fromPolar(phases);
    this.density = Math.min(0.5, (0.25 * sensors) / atoms);
  }

  /** The gains of the equalised readings; undefined if the iteration diverged, as it may on a structured matrix. */
  run(): ComplexVector | undefined {
    for (let round = 0; round < MOST_ROUNDS && median(this.variances) > RESOLVED; round++) {
      const predictions = this.predict();
      if (round >= SIGNAL_ROUNDS) this.learnSensors(predictions);
      this.denoise(this.updateResiduals(predictions));
      if (!(mean(this.variances) < 100)) return undefined;
    }
    return this.gains;
  }

  /** A y, less the echo of each reading's own influence (Onsager's term). */
  private predict(): Planes {
    const { values, stride } = correlate(this.forward, this.signals);
    const predictions = zeroPlanes(this.readings.count, this.readings.length);
    const own = predictions.stride;
    for (let plane = 0; plane < 2 * predictions.count; plane++) {
      const variance = this.variances[plane >> 1];
      for (let i = 0; i < predictions.length; i++) {
        predictions.values[plane * own + i] =
          values[plane * stride + i] - variance * this.residuals.values[plane * own + i];
      }
    }
    return predictions;
  }

  /** One scoring step for each gain and one EM step for each noise, under z ~ CN(x p, |x|^2 V + noise). */
  private learnSensors({ values: p, stride, count, length }: Planes): void {
    const z = this.readings.values;
    for (let i = 0; i < length; i++) {
      const [xr, xi, noise] = [this.gains.re[i], this.gains.im[i], this.noise[i]];
      const gainPower = xr * xr + xi * xi;
      let [re, im, predictedPower, surplus, curvature, noiseTotal, present] = [0, 0, 0, 0, 0, 0, 0];
      for (let t = 0, at = i; t < count; t++, at += 2 * stride) {
        if (z[at] === 0 && z[at + stride] === 0) continue;
        const variance = this.variances[t];
        const precision = 1 / (gainPower * variance + noise);
        const misfit =
          (z[at] - xr * p[at] + xi * p[at + stride]) ** 2 + (z[at + stride] - xr * p[at + stride] - xi * p[at]) ** 2;
        re += precision * (p[at] * z[at] + p[at + stride] * z[at + stride]);
        im += precision * (p[at] * z[at + stride] - p[at + stride] * z[at]);
        predictedPower += precision * (p[at] ** 2 + p[at + stride] ** 2);
        surplus += variance * precision * (precision * misfit - 1);
        curvature += 2 * gainPower * (variance * precision) ** 2;
        noiseTotal += noise * precision * (noise * precision * misfit + gainPower * variance);
        present++;
      }
      if (present === 0) continue;
      const [amplitude, match] = [Math.sqrt(gainPower), Math.hypot(re, im) || 1];
      const next = clamp(
        amplitude + (match - amplitude * (predictedPower - surplus)) / (predictedPower + curvature),
        amplitude / 2,
        2,
      );
      this.gains.re[i] += GAIN_DAMPING * ((next * re) / match - xr);
      this.gains.im[i] += GAIN_DAMPING * ((next * im) / match - xi);
      this.noise[i] = noiseTotal / present;
    }
    const usual = median(this.noise);
    for (let i = 0; i < length; i++) this.noise[i] = Math.max(this.noise[i], 0.97 * usual, 1e-6);
  }

  /** Returns the variance with which each snapshot's readings see its signal. */
  private updateResiduals({ values: p, stride, count, length }: Planes): Float64Array {
    const [z, s] = [this.readings.values, this.residuals.values];
    return tabulate(count, (t) => {
      let total = 1e-9;
      for (let i = 0, at = 2 * stride * t; i < length; i++, at++) {
        if (z[at] === 0 && z[at + stride] === 0) continue;
        const xr = this.gains.re[i];
        const xi = this.gains.im[i];
        const precision = 1 / ((xr * xr + xi * xi) * this.variances[t] + this.noise[i]);
        const re = z[at] - xr * p[at] + xi * p[at + stride];
        const im = z[at + stride] - xr * p[at + stride] - xi * p[at];
        s[at] += DAMPING * (precision * (xr * re + xi * im) - s[at]);
        s[at + stride] += DAMPING * (precision * (xr * im - xi * re) - s[at + stride]);
        total += (xr * xr + xi * xi) * precision;
      }
      return this.signals.length / total;
    });
  }

  /** Each coefficient's posterior, given a Gaussian view of it. An active one has variance 1 / density. */
  private denoise(viewVariances: Float64Array): void {
    const back = correlate(this.backward, this.residuals);
    const { values: y, stride, count, length } = this.signals;
    let active = 0;
    for (let t = 0; t < count; t++) {
      const spread = viewVariances[t];
      const shrink = 1 / (1 + spread * this.density);
      const odds = (1 - this.density) / this.density / (1 - shrink);
      let variance = 0;
      for (let j = 0, at = 2 * stride * t, from = 2 * back.stride * t; j < length; j++, at++, from++) {
        const re = y[at] + spread * back.values[from];
        const im = y[at + stride] + spread * back.values[from + back.stride];
        const power = re * re + im * im;
        const chance = 1 / (1 + odds * Math.exp((-power * shrink) / spread));
        variance += chance * shrink * (spread + (1 - chance) * shrink * power);
        active += chance;
        y[at] += DAMPING * (chance * shrink * re - y[at]);
        y[at + stride] += DAMPING * (chance * shrink * im - y[at + stride]);
      }
      this.variances[t] += DAMPING * (variance / length - this.variances[t]);
    }
    this.density = clamp(active / (count * length), 0.2 / length, Math.min(0.9, (0.7 * this.readings.length) / length));
  }
}
