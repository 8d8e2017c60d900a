import { vectorAt } from '../../../../kernels/planes.js';
import { normalised, powers } from '../../../../linalg/complex.js';
import { divided, multiplied } from '../../../../linalg/entrywise.js';
import { median, subsample } from '../../../../linalg/statistics.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { SceneView } from '../../../scene/view.js';
import { meanCoherence } from '../../structure.js';
import { roughnessOf } from './agreement.js';
import type { BatchFit } from './batch-fit.js';
import { cellsOf } from './cells.js';
import type { NewtonResult } from './estimator.js';

const COMPARED = 40;

/** What a descent shows of the scene. */
export function viewOf(pursuit: BatchPursuit, { evaluation, information }: NewtonResult): SceneView {
  return {
    gains: evaluation.solution.gains,
    noise:
      1 / median(divided(multiplied(evaluation.predictedPower, powers(evaluation.solution.gains)), evaluation.noise)),
    isFaint: evaluation.explained <= THRESHOLDS.loudShare,
    inflation: information?.inflation,
    concentration: () => concentrationOf(evaluation),
    cells: (most) => cellsOf(pursuit, evaluation, most),
    roughness: (isThorough) => roughnessOf(pursuit, evaluation, isThorough),
  };
}

/** The fitted waves' mean squared coherence: about 1 over the number of directions. */
export function concentrationOf({ fit, informative }: BatchFit): number {
  const waves = subsample(informative, COMPARED).map((t) => normalised(vectorAt(fit.predictions, t)));
  return waves.length < 2 ? 1 : meanCoherence(waves);
}
