// What the nominal gains say of the ramp. Phases scatter about them by a von Mises law whose width is not known.

import { TURN, wrap } from '../../linalg/angles.js';
import { angles, type ComplexVector, magnitudes } from '../../linalg/complex.js';
import { addScaled, dot } from '../../linalg/real.js';
import { largest, sum } from '../../linalg/statistics.js';
import { goodRamps, type Ramp } from '../gauge/ramp-search.js';
import { type Peak, widened } from './peaks.js';
import { REACH, type ShiftSpace } from './space.js';

/** Beforehand, phases start anywhere as often as they scatter by one of these, in radians. */
const SPREADS = [0.8, 0.45, 0.25, 0.14, 0.08, 0.045, 0.025];
/** The chance that one sensor is reversed, and the same that it has a phase of its own. */
const ASTRAY = 0.02;
/** Hardware may have a ramp of its own, as from cables cut to length: so often with each of these variances, in cosines. */
const OWN_RAMP = { chance: 0.001, variances: [0.1, 4] };
const RAMPS_TRIED = 6;
const SEARCH_BUDGET = 2 ** 18;
/** A peak this many nats below the highest is not kept. */
const NEGLIGIBLE = 12;
export const MOST_PEAKS = 16;

/** `phasors` are the nominal gains over the measured ones, with size 1 or 0; those have errors of variance `noise`. */
export function nominalPeaks(space: ShiftSpace, phasors: ComplexVector, noise: number): Peak[] {
  const distinct: Ramp[] = [];
  for (const ramp of goodRamps(space.gauge, phasors, REACH, SEARCH_BUDGET)) {
    const isNew = ({ coefficients }: Ramp): boolean =>
      space.distance(coefficients, ramp.coefficients) > space.spreadOf(1) / 2;
    if (distinct.length < RAMPS_TRIED && distinct.every(isNew)) distinct.push(ramp);
  }
  const peaks = distinct.flatMap((ramp) => peaksNear(space, phasors, ramp, noise));
  const top = largest(peaks.map(logMass));
  return withOwnRamp(
    peaks
      .filter((peak) => logMass(peak) > top - NEGLIGIBLE)
      .sort((a, b) => logMass(b) - logMass(a))
      .slice(0, MOST_PEAKS - OWN_RAMP.variances.length),
  );
}

/** The first peak must be the heaviest. */
export function withOwnRamp(peaks: readonly Peak[]): Peak[] {
  if (peaks.length === 0) return [];
  const { centre, variance, nats } = peaks[0];
  const rare = { centre, variance, nats: nats + Math.log(OWN_RAMP.chance) };
  return [
    ...peaks,
    ...OWN_RAMP.variances.map((wide) =>
      widened(
        rare,
        centre.map(() => wide),
      ),
    ),
  ];
}

function logMass({ variance, nats }: Peak): number {
  return nats + sum(variance.map((value) => Math.log(Math.min(value, REACH)))) / 2;
}

/** One for each spread, by Laplace's method. As the spread narrows, the sensors that are astray lose their say. */
function peaksNear(space: ShiftSpace, phasors: ComplexVector, start: Ramp, noise: number): Peak[] {
  const { gauge, information } = space;
  const [phases, trusted] = [angles(phasors), magnitudes(phasors)];
  const fit = Float64Array.of(...start.coefficients, start.phases[0] - space.phases(start.coefficients)[0]);
  return SPREADS.flatMap((spread) => {
    const kappa = 1 / (spread ** 2 + noise);
    // Over the uniform density, with the usual expansion of I0.
    const height = ((1 - 2 * ASTRAY) * Math.sqrt(TURN * kappa)) / (1 + 1 / (8 * kappa));
    const weigh = (): { errors: Float64Array; say: Float64Array; nats: number } => {
      const errors = gauge.pattern(fit).map((phase, i) => wrap(phases[i] - phase));
      const near = errors.map((error) => {
        const cosine = Math.cos(error);
        return height * Math.max(Math.exp(kappa * (cosine - 1)), ASTRAY * Math.exp(-kappa * (cosine + 1)));
      });
      return {
        errors: errors.map((error) => (kappa * Math.cos(error) < Math.log(ASTRAY) / 2 ? wrap(error + Math.PI) : error)),
        say: near.map((density, i) => (trusted[i] * density) / (density + ASTRAY)),
        nats: dot(
          trusted,
          near.map((density) => Math.log(density + ASTRAY)),
        ),
      };
    };
    const first = weigh();
    if (sum(first.say) < gauge.basis.length - 1) return [];
    addScaled(fit, 1, gauge.fit(first.errors.map(Math.sin), first.say));
    const { errors, say, nats } = weigh();
    const curvature = kappa * dot(say, errors.map(Math.cos));
    if (!(curvature > 0)) return [];
    return {
      centre: fit.slice(0, -1),
      variance: information.map((value) => gauge.sensors / (curvature * value)),
      nats: nats - Math.log(TURN * curvature) / 2 - Math.log(SPREADS.length),
    };
  });
}
