import type { ComplexVector } from '../../linalg/complex.js';
import { multiplied } from '../../linalg/entrywise.js';
import { positiveIndices } from '../../linalg/real.js';
import { mean, range, sum } from '../../linalg/statistics.js';
import type { Gauge } from '../gauge/gauge.js';
import type { Variances } from './belief.js';
import { type Expectation, trustedOf } from './health.js';

/** The chance, beforehand, that the nominal levels are right; and the same for the phases. */
const PRIOR_NOMINAL = 0.3;
/** Otherwise the gains scatter about them by one of these, in nepers or radians: 0.6 degrees to half a turn. */
const SPREADS = range(9).map((k) => 0.01 * 2 ** k);
/** One cable can be out alone. A sensor keeps more of its deviation from the first of these many standard deviations, and all from the second. */
const LONE = 2;
const PLAINLY = 4.5;
/** From this share of the measured deviation on, all of it is kept. */
const WHOLE = 0.95;
/** Bars on rough data err on the wide side, so this share is always kept. Of mere error, that is under half a bar. */
const LEAST_KEPT = 0.35;
/** Standard deviations of a chi-square's cube root from which the gains differ: by chance, once in 160 times. */
const DIFFERING = 2.5;
/** The bars may themselves be too small by this factor. */
const BAR_TOLERANCE = 1.15;

export interface Shrinkage {
  /** To add to the log gains. Absent if the data leave no doubt that they differ from nominal. */
  readonly shift?: ComplexVector;
  /** Whether the data do not show that they differ. */
  readonly matchesNominal: boolean;
}

/** Do no harm: gains are drawn toward the nominal ones as far as their deviation may be only the estimate's error. */
export function towardNominal(
  { gains, health }: Expectation,
  variances: Variances,
  nominal: ComplexVector,
  gauge: Gauge,
): Shrinkage {
  const trusted = trustedOf(health);
  const { re, im } = gauge.logRatio(gains, nominal, trusted);
  const kept = [
    keptShare(re, variances.amplitude, trusted, 1),
    keptShare(im, variances.phase, trusted, gauge.basis.length),
  ];
  const matchesNominal = kept.every(({ differs }) => !differs);
  if (kept.every(({ share }) => share === 1)) return { matchesNominal };
  const back = (deviations: Float64Array, variance: Float64Array, share: number): Float64Array =>
    deviations.map(
      (value, i) => -trusted[i] * value * Math.min(1 - share, (LONE ** 2 * variance[i]) / value ** 2 || 0),
    );
  const shift = {
    re: multiplied(gauge.removeLevel(back(re, variances.amplitude, kept[0].share), trusted), trusted),
    im: multiplied(gauge.removeRamp(back(im, variances.phase, kept[1].share), trusted), trusted),
  };
  return { shift, matchesNominal };
}

/**
 * With s the true gains' scatter about the nominal ones, least squares would keep s^2 / (s^2 + variance) of a deviation.
 * This is the posterior mean of twice that, up to 1, so that a deviation above the bars is not biased.
 */
function keptShare(
  deviations: Float64Array,
  variances: Float64Array,
  trusted: Float64Array,
  hidden: number,
): { share: number; differs: boolean } {
  const sensors = positiveIndices(trusted);
  const scoreOf = (i: number): number => deviations[i] ** 2 / variances[i];
  const freedom = sensors.length - hidden;
  if (freedom < 1 || sensors.some((i) => scoreOf(i) > PLAINLY ** 2)) return { share: 1, differs: true };
  // The bars leave the hidden patterns out, so each free deviation has a little more variance than they say.
  const chiSquare = (sum(sensors.map(scoreOf)) * freedom) / sensors.length;
  const variance = (mean(sensors.map((i) => variances[i])) * sensors.length) / freedom;
  const shares = SPREADS.map((spread) => spread ** 2 / (spread ** 2 + variance));
  const nats = shares.map((share) => ((share * chiSquare) / BAR_TOLERANCE ** 2 + freedom * Math.log(1 - share)) / 2);
  const top = Math.max(0, ...nats);
  const odds = nats.map((value) => (Math.exp(value - top) * (1 - PRIOR_NOMINAL)) / SPREADS.length);
  const share =
    sum(odds.map((odd, k) => odd * Math.min(1, 2 * shares[k]))) / (sum(odds) + PRIOR_NOMINAL * Math.exp(-top));
  const skew = 2 / (9 * freedom);
  const differs = Math.cbrt(chiSquare / freedom / BAR_TOLERANCE ** 2) - 1 + skew > DIFFERING * Math.sqrt(skew);
  return { share: share > WHOLE ? 1 : Math.max(share, LEAST_KEPT), differs };
}
