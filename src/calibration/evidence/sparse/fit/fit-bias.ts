import { vectorAt } from '../../../../kernels/planes.js';
import { normalised } from '../../../../linalg/complex.js';
import { subsample } from '../../../../linalg/statistics.js';
import type { Variances } from '../../../fusion/belief.js';
import { meanCoherence } from '../../structure.js';
import type { BatchFit } from './batch-fit.js';

/** Nepers of bias for each share of the readings that is clipped, and for each share of the power that is unexplained. */
const BIAS = { clipped: 0.4, level: 0.55, phase: 0.3 };
/** The part of a bias that outlasts its batch, as the fused gains still hold that batch. */
const KEPT = 0.98;
/** The directions' concentration is found again after this many batches. */
const WAIT = 16;
const COMPARED = 40;

/**
 * Two biases that no number of snapshots removes. Clipped readings are left out, and they are the large ones. And every
 * snapshot has unknowns of its own, whose errors, like a source too weak to fit, bias the gains in proportion to the
 * unexplained power. That averages out over many directions, and not over a few.
 */
export class FitBias {
  private clipped = 0;
  private unexplained = 0;
  private concentration = 1;
  private batches = 0;

  /** `v` is the part of the residual that errors of direction account for. */
  observe(evaluation: BatchFit, v: number): void {
    this.clipped = Math.max(evaluation.readings.clippedShare, KEPT * this.clipped);
    if (this.batches % WAIT === 0) this.concentration = concentrationOf(evaluation);
    const share = Math.max(1 - KEPT, 1 / ++this.batches);
    this.unexplained +=
      share * (Math.max(0, 1 - evaluation.explained - v) * this.concentration ** 2 - this.unexplained);
  }

  addTo({ amplitude, phase }: Variances): Variances {
    const level = (BIAS.clipped * this.clipped) ** 2 + (BIAS.level * this.unexplained) ** 2;
    return {
      amplitude: amplitude.map((value) => value + level),
      phase: phase.map((value) => value + (BIAS.phase * this.unexplained) ** 2),
    };
  }
}

/** The fitted waves' mean squared coherence: about 1 over the number of directions. */
export function concentrationOf({ fit, informative }: BatchFit): number {
  const waves = subsample(informative, COMPARED).map((t) => normalised(vectorAt(fit.predictions, t)));
  return waves.length < 2 ? 1 : meanCoherence(waves);
}
