import { subsample, sum } from '../../../../linalg/statistics.js';
import { strongestSource } from '../../../../recovery/batch/pursuit.js';
import type { Place } from '../../../pointing/places.js';
import type { BatchFit } from './batch-fit.js';

const MOST_SNAPSHOTS = 64;

/** Where the strongest plane wave of some snapshots came from. `v` is the variance of each wave's relative errors. */
export function placesOf({ fit, informative }: BatchFit, v: number): Place[] {
  const precision = sum(fit.weights) / fit.weights.length;
  return subsample(informative, MOST_SNAPSHOTS).flatMap((t) => {
    const sources = fit.sourcesOf(t);
    if (sources.length === 0) return [];
    const { parameters, re, im } = strongestSource(sources);
    const power = re ** 2 + im ** 2;
    const others = sum(sources.map((source) => source.re ** 2 + source.im ** 2)) - power;
    // The other waves' errors are noise to it, and fitting them takes some of what tells its place.
    const noise = (sources.length * (1 / precision + v * others)) / power / 2;
    return { at: Float64Array.from(parameters), noise, count: 1 };
  });
}
