import { tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { WeakModeView } from '../../../fusion/weak-modes.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import { SMOOTHNESS } from '../../../scene/wavefronts.js';
import type { BatchFit } from './batch-fit.js';
import { buildInformation } from './information.js';
import { concentrationOf } from './view.js';

const RIDGE = 1e-5;
/** Past this inflation a batch says next to nothing of a pattern, and rounding decides its step. */
const MOST_INFLATION = 2000;
export function viewWeakModes(
  model: Model,
  pursuit: BatchPursuit,
  evaluation: BatchFit,
  directionVariance: number,
): WeakModeView {
  const information = buildInformation(pursuit, evaluation, {
    pinned: gaugeOf(model).withoutRamps(),
    ridge: RIDGE,
    unbounded: true,
  });
  const systematic = directionVariance && (SMOOTHNESS * directionVariance * concentrationOf(evaluation)) / 2;
  const inflations = tabulate(
    model.ambiguities.length,
    (k) => information?.inflationAlong(model.ambiguities[k]) ?? Infinity,
  );
  return {
    gains: evaluation.solution.gains,
    step: information?.exactPhaseStep() ?? new Float64Array(model.sensors),
    variances: inflations.map((inflation) =>
      inflation < MOST_INFLATION ? inflation * ((information?.sensorVariance ?? 0) + systematic) : Infinity,
    ),
    systematic: inflations.map((inflation) => (inflation < MOST_INFLATION ? inflation * systematic : 0)),
  };
}
