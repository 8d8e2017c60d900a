import { mean, sum } from '../linalg/statistics.js';
import type { Pursuit } from '../recovery/greedy/pursuit.js';
import type { Evaluation } from './evaluation.js';
import { buildInformation, type Information, type InformationOptions } from './information.js';
import type { Readings } from './readings.js';

const MOST_USES = 500;
/** Past this mean inflation some pattern is weakly determined, and which one depends on the batch. */
const WELL_CONDITIONED = 2.2;

export type InformationSource = (
  pursuit: Pursuit,
  readings: Readings,
  evaluation: Evaluation,
) => Information | undefined;

/** Builds the information anew only when the scene has changed, or the last one is old or unsafe to reuse. */
export function cachedInformation(options: InformationOptions): InformationSource {
  let kept: { information: Information; shares: Float64Array; meanAtoms: number; uses: number } | undefined;
  return (pursuit, readings, evaluation) => {
    const { signal } = evaluation;
    const total = sum(signal) / signal.length;
    const shares = signal.map((value) => value / total);
    if (
      kept &&
      kept.uses++ < MOST_USES &&
      Math.abs(Math.log(evaluation.meanAtoms / kept.meanAtoms)) < 0.25 &&
      kept.shares.every((share, i) => Math.abs(shares[i] - share) < 0.6 * Math.max(share, shares[i], 0.2))
    ) {
      return kept.information;
    }
    const information = buildInformation(pursuit, readings, evaluation, options);
    const reusable = information && mean(information.inflation) < WELL_CONDITIONED;
    kept = reusable ? { information, shares, meanAtoms: evaluation.meanAtoms, uses: 0 } : undefined;
    return information;
  };
}
