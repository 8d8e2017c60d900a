import { type ComplexVector, magnitudes } from '../../linalg/complex.js';
import { divided, squares } from '../../linalg/entrywise.js';
import { positiveIndices } from '../../linalg/real.js';
import { medianAmong, quantile, range, tabulate } from '../../linalg/statistics.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { SensorHealth } from '../types.js';

/** What any evidence can say of each sensor before a fit. */
export interface Delivery {
  /** Its typical power; 0 if none of its readings are usable. */
  readonly power: Float64Array;
  /** How many finite readings it delivered, zeros included. */
  readonly delivered: Float64Array;
}

/** And after one. */
export interface SensorFigures extends Delivery {
  /** The magnitude of its fitted gain. */
  readonly sizes: Float64Array;
  /** The variance of its misfit, and its fitted power over that. */
  readonly noise: Float64Array;
  readonly fitRatios: Float64Array;
  /** Its misfit beyond the usual, over the signal that could show it. A gain fits any sensor to one source, so that one cannot. */
  readonly misplacement?: Float64Array;
  /** Its signal-to-noise ratio, summed over the data, if its gain had this magnitude. */
  summedSnr(sensor: number, size: number): number;
}

export interface Expectation {
  readonly gains: ComplexVector;
  readonly health: readonly SensorHealth[];
}

/** The health that shows without a fit. Digital silence on every channel is a quiet scene, and no fault. */
export function evidentHealth({ power, delivered }: Delivery, former: readonly SensorHealth[]): SensorHealth[] {
  const silence = power.every((value) => value === 0);
  return former.map((health, i) => {
    if (delivered[i] === 0) return 'missing';
    if (power[i] === 0 && !silence) return 'dead';
    return health === 'missing' ? 'ok' : health;
  });
}

export function judgeHealth(figures: SensorFigures, expected?: Expectation): SensorHealth[] {
  const { power, delivered, sizes, noise, fitRatios, misplacement, summedSnr } = figures;
  const { detectable, deadMargin, noisyFrom, noisyUntil } = THRESHOLDS;
  const heard = positiveIndices(power);
  const usualSize = medianAmong(sizes, heard);
  const corrected = divided(noise, squares(sizes));
  const [typical, best] = [0.5, 0.25].map((share) => ({
    raw: quantile(noise, share, heard),
    corrected: quantile(corrected, share, heard),
  }));
  const usualRatio = medianAmong(fitRatios, heard);
  const expectedSizes = expected ? magnitudes(expected.gains) : sizes;

  return range(power.length).map((i): SensorHealth => {
    if (power[i] === 0) return delivered[i] === 0 ? 'missing' : 'dead';
    const expectedSnr = summedSnr(i, Math.max(usualSize, expectedSizes[i]));
    if (summedSnr(i, sizes[i]) < detectable && expectedSnr > deadMargin * detectable) return 'dead';
    if (misplacement && misplacement[i] > THRESHOLDS.sensorMisfit) return 'noisy';
    // Neither a weak sensor nor a strongly amplified one is noisy: it must stand out before and after correction.
    // One that is mostly misfit is held against the best quarter, in case half of the array is like it.
    const usual = fitRatios[i] < 1 ? best : typical;
    // At a low signal-to-noise ratio even all of its power, as misfit, stands out only so far before correction.
    const reach = fitRatios[i] < 1 && usualRatio > 2 ? Math.max(1, (2 * noisyFrom) / (1 + usualRatio)) : 1;
    const excess = Math.min((reach * noise[i]) / usual.raw, corrected[i] / usual.corrected);
    return excess > (expected?.health[i] === 'noisy' ? noisyUntil : noisyFrom) ? 'noisy' : 'ok';
  });
}

/** 1 for each sensor that is `ok`, and 0 for the others. */
export function trustedOf(health: readonly SensorHealth[]): Float64Array {
  return tabulate(health.length, (i) => Number(health[i] === 'ok'));
}

export function hasSignal(health: SensorHealth | undefined): boolean {
  return health !== 'dead' && health !== 'missing';
}
