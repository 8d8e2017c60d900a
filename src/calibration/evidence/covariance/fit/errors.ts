import { type ComplexVector, powers, scaled, squaredNorm, times } from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { rowSums } from '../../../../linalg/pairs.js';
import { sum } from '../../../../linalg/statistics.js';
import { realInner } from '../../../../linalg/vectors.js';
import { gammaScore } from '../../../checks/check.js';
import { hasKnownNoise } from '../data/coherences.js';
import { isAnchored, type Layout } from '../layout.js';
import { type Fit, modelOf, residualOf, sizeOf, targetOf, whitenerOf } from './fit.js';
import { type Probed, probe } from './probes.js';

/** Standard deviations by which a residual must pass the known noise to widen the bars. */
const ROUGH = 1.5;
/** An earlier fit's probes serve while the sky is this coherent with its sky, and no sensor's signal has changed by this factor. */
const ALIKE = { coherence: 0.98, factor: 2.5 };
/** And while the sources' power over the noise has not changed by this one. */
const AS_LOUD = 1.2;

export interface Errors {
  /** Of each log amplitude and phase, with the gauge's patterns left out. Infinity if the sensor is not measured. */
  readonly amplitudeVariance: Float64Array;
  readonly phaseVariance: Float64Array;
  /** Of the coefficient of each of the gauge's ramps, taken at unit length. */
  readonly rampVariance: Float64Array;
  /** The whole of the whitened residual, and its part along the signal. */
  readonly residuals: readonly Residual[];
  /** The residual's energy beyond the noise's, and the standard error of that; absent if the noise is not known. */
  readonly surplus?: { readonly energy: number; readonly sigma: number };
  readonly probed: Probed;
}

export interface Residual {
  readonly values: ComplexVector;
  /** About how many independent real numbers it has. */
  readonly freedom: number;
}

/** Undefined if the numbers break down. An `earlier` fit's probes are used if they still suit. */
export function errorsOf(layout: Layout, fit: Fit, earlier?: Probed): Errors | undefined {
  const { data, weights } = fit;
  const kept = earlier && gainSince(earlier, fit);
  const probed = kept ? earlier : probe(layout, fit);
  if (!probed) return undefined;
  const { information, expected } = probed;
  const residual = residualOf(fit);
  const { whole, along } = probed.split(kept ? times(residual, whitenerOf(fit)) : information.leftOf(residual));

  const { numbers, parameters } = sizeOf(fit);
  const freedom = Math.max(3, numbers - parameters);
  const residuals = [
    { values: whole, freedom },
    { values: along, freedom: Math.min(freedom, 2 * data.pairs.sensors) },
  ];
  const sampling = hasKnownNoise(data)
    ? (2 * sum(weights.map((weight, p) => weight && weight / data.counts[p]))) / numbers
    : 0;
  // Where the noise is known, a residual that it may well have left says nothing more.
  const rough = residuals.map(({ values, freedom: dimensions }, k) => {
    const ratio = squaredNorm(values) / [expected.whole, expected.along][k];
    return gammaScore(ratio / sampling, dimensions / 2) > ROUGH ? (ratio * freedom) / (freedom - 2) : 0;
  });
  const factor = Math.max(sampling, ...rough.filter(Number.isFinite), 1e-6);
  const rescaled = (variances: Float64Array): Float64Array =>
    variances.map((variance, i) => (factor * variance) / (kept?.[i] ?? 1));
  // The probes' own error is the same in every solve, so it is allowed for here, where it cannot be averaged away.
  const noise = sampling * expected.whole * (1 + probed.doubt);
  const sigma = noise * Math.sqrt(2 / freedom);
  return {
    probed,
    ...(sampling > 0 && { surplus: { energy: squaredNorm(whole) - noise, sigma } }),
    residuals,
    amplitudeVariance: rescaled(probed.amplitudeVariance),
    phaseVariance: rescaled(probed.phaseVariance),
    rampVariance: probed.rampVariance.map((variance) => factor * variance),
  };
}

/** Each sensor's signal over what it had when it was probed; undefined if more than the amount of data has changed. */
function gainSince({ fit: before }: Probed, fit: Fit): Float64Array | undefined {
  if (before.sky.constructor !== fit.sky.constructor || isAnchored(before.sky) !== isAnchored(fit.sky))
    return undefined;
  const [then, now] = [before, fit].map((one) => {
    const squares = powers(modelOf(one));
    const sky = scaled(one.sky.values, targetOf(one).weights.map(Math.sqrt));
    return { sky, loudness: sum(squares), rows: rowSums(one.data.pairs, multiplied(one.weights, squares)) };
  });
  const within = (ratio: number, factor: number): boolean => ratio < factor && ratio > 1 / factor;
  const ratios = now.rows.map((row, i) => (row === 0 && then.rows[i] === 0 ? 1 : row / then.rows[i]));
  const alike =
    realInner(then.sky, now.sky) > ALIKE.coherence * Math.sqrt(squaredNorm(then.sky) * squaredNorm(now.sky)) &&
    within(now.loudness / then.loudness, AS_LOUD ** 2) &&
    ratios.every((ratio) => within(ratio, ALIKE.factor));
  return alike ? ratios : undefined;
}
