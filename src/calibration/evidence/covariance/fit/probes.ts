// The entries' errors are not independent: cov(R_ij, R_kl) = R_ik R_lj / N. So the bars come from the linearised fit's
// response to probes u v^H + v u^H, whose u and v have covariance R, and which have just those second moments.

import { TURN } from '../../../../linalg/angles.js';
import {
  type ComplexMatrix,
  type ComplexVector,
  fromPolar,
  powers,
  scaled,
  squaredNorm,
  zeroMatrix,
  zeroVector,
} from '../../../../linalg/complex.js';
import { apply, setRow } from '../../../../linalg/dense.js';
import { addOuter, applyPairs, pairIndex } from '../../../../linalg/pairs.js';
import { indexSequence } from '../../../../linalg/random.js';
import { dot, positiveIndices } from '../../../../linalg/real.js';
import { clamp, deviation, mean, median, range, tabulate } from '../../../../linalg/statistics.js';
import type { Layout } from '../layout.js';
import { type Fit, modelOf } from './fit.js';
import { Information } from './information.js';

/** Probes x pairs, within these bounds on the probes. Large arrays need fewer, as their sensors are more alike. */
const PROBES = { work: 2 ** 17, least: 16, most: 96 };
/** A sensor's variance is drawn toward the usual one as if that had come from this many probes. */
const POOLED_PROBES = 16;
/** Vectors on which the residual's part along the signal is measured. */
const SIGNAL_VECTORS = 4;
const PHASES = 4096;

/** A whitened residual, taken apart. */
export interface Parts {
  readonly whole: ComplexVector;
  /** Its part along the signal. Errors that depend on direction lie there, where they move the gains most. */
  readonly along: ComplexVector;
}

/** What noise of the variance that the weights state does to a fit. */
export interface Probed {
  readonly fit: Fit;
  readonly information: Information;
  readonly amplitudeVariance: Float64Array;
  readonly phaseVariance: Float64Array;
  readonly rampVariance: Float64Array;
  /** The mean energy of each part. */
  readonly expected: Readonly<Record<keyof Parts, number>>;
  /** The relative standard error of `expected.whole`. */
  readonly doubt: number;

  split(residual: ComplexVector): Parts;
}

/** Undefined if the numbers break down. */
export function probe(layout: Layout, fit: Fit): Probed | undefined {
  const gauge = layout.openTo(fit.sky);
  const { sensors, count } = fit.data.pairs;
  const information = new Information(fit, layout.hiddenBy(fit.sky), true);
  const root = rootOfCovariance(fit);
  if (!information.isSound || !root) return undefined;
  const { measured, diagonal, ridge, signal } = information;
  const next = indexSequence();
  const phasors = (length: number): ComplexVector => fromPolar(tabulate(length, () => (TURN * next(PHASES)) / PHASES));
  const beams = range(SIGNAL_VECTORS).map(() => applyPairs(signal, phasors(sensors)));
  const split = (whole: ComplexVector): Parts => {
    const along = zeroMatrix(beams.length, sensors);
    for (const [k, beam] of beams.entries()) setRow(along, k, applyPairs(whole, beam));
    return { whole, along };
  };

  const spreads = fit.weights.map((weight) => weight && Math.sqrt(0.5 / weight));
  const probes = clamp(Math.round(PROBES.work / count), PROBES.least, PROBES.most);
  const expected = { whole: 0, along: 0 };
  const wholes: number[] = [];
  const steps = range(probes).map(() => {
    const [u, v] = [apply(root, phasors(sensors)), apply(root, phasors(sensors))];
    const change = scaled(addOuter(addOuter(zeroVector(count), u, v), v, u), spreads);
    const step = information.respond(change, scaled(phasors(2 * sensors), Math.sqrt(2 * ridge)).re);
    const parts = split(information.leftOf(change, step));
    for (const part of ['whole', 'along'] as const) expected[part] += squaredNorm(parts[part]) / probes;
    wholes.push(squaredNorm(parts.whole));
    return step;
  });

  const variances = (moves: readonly Float64Array[], offset: number): Float64Array => {
    const ratios = tabulate(sensors, (i) => mean(moves.map((move) => move[i] ** 2)) * diagonal[offset + i]);
    const usual = median(positiveIndices(measured).map((i) => ratios[i]));
    const pooled = ratios.map((ratio) => (probes * ratio + POOLED_PROBES * usual) / (probes + POOLED_PROBES));
    return pooled.map((ratio, i) => (measured[i] ? ratio / diagonal[offset + i] : Infinity));
  };
  const phases = steps.map((step) => step.subarray(sensors));
  const coefficients = phases.map((step) => gauge.fit(step, measured));
  return {
    fit,
    information,
    expected,
    split,
    doubt: deviation(wholes) / mean(wholes) / Math.sqrt(probes),
    amplitudeVariance: variances(
      steps.map((step) => gauge.removeLevel(step.subarray(0, sensors), measured)),
      0,
    ),
    phaseVariance: variances(
      phases.map((step) => gauge.removeRamp(step, measured)),
      sensors,
    ),
    rampVariance: Float64Array.from(
      gauge.ramps,
      (ramp, k) => dot(ramp, ramp) * mean(coefficients.map((values) => values[k] ** 2)),
    ),
  };
}

/**
 * L with L L^H = R at unit diagonal, flagged entries filled from the model. An unknown diagonal is taken from the
 * noise if the snapshots are counted, and else as the least that will do, which errs toward wider bars.
 */
function rootOfCovariance(fit: Fit): ComplexMatrix | undefined {
  const { data, weights } = fit;
  const model = modelOf(fit);
  const filled = (part: 're' | 'im'): Float64Array =>
    data.values[part].map((value, p) => (weights[p] > 0 ? value : model[part][p]));
  const values = { re: filled('re'), im: filled('im') };
  const noise = data.counted ? median(positiveIndices(weights).map((p) => data.counts[p] / weights[p])) : 0;
  const start = data.hasPowers ? 1 : Math.sqrt(Math.max(noise, mean(powers(values))));
  for (let loading = 0.01; loading < 1e4; loading *= 2) {
    const root = complexCholesky(values, data.pairs.sensors, start * (1 + loading));
    if (root) return root;
  }
  return undefined;
}

/** Of the matrix over its constant diagonal. Undefined unless that is positive definite. */
function complexCholesky(values: ComplexVector, size: number, diagonal: number): ComplexMatrix | undefined {
  const root = zeroMatrix(size, size);
  const { re, im } = root;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sumRe = i === j ? 1 : values.re[pairIndex(size, i, j)] / diagonal;
      let sumIm = i === j ? 0 : -values.im[pairIndex(size, i, j)] / diagonal;
      for (let a = i * size, b = j * size; b < j * size + j; a++, b++) {
        sumRe -= re[a] * re[b] + im[a] * im[b];
        sumIm -= im[a] * re[b] - re[a] * im[b];
      }
      if (i === j && !(sumRe > 0)) return undefined;
      re[i * size + j] = i === j ? Math.sqrt(sumRe) : sumRe / re[j * size + j];
      im[i * size + j] = i === j ? 0 : sumIm / re[j * size + j];
    }
  }
  return root;
}
