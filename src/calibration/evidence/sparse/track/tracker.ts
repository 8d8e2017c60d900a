import { type ComplexVector, copyVector, magnitudes, over } from '../../../../linalg/complex.js';
import { median, tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Expectation } from '../../../fusion/measurement.js';
import type { Readings } from '../../readings.js';
import type { BatchFit, GainsAndNoise } from '../fit/batch-fit.js';
import { descend, type NewtonResult } from '../fit/gauss-newton.js';
import { cachedInformation, type InformationSource } from '../fit/information-cache.js';
import { pursuitOf } from '../sky.js';
import { hasGhosts } from './ghosts.js';

const RIDGE = 5e-4;
/** Nats that confirm gains which came from earlier data: so many a sensor, and more than noise's accidents add. */
const CONFIRMING = { perSensor: 2, perSnapshot: 0.15, least: 12 };
/** Fewer snapshots than this cannot carry a descent of their own, and take one step. */
const FEW_SNAPSHOTS = 8;
/** Changes by these factors may mean that the array is no longer the one that was tested. */
const SUSPICIOUS = { noise: 2, evidence: 2, atoms: 1.25 };
/** The share by which the usual scene moves toward each batch. */
const ADAPTATION = 0.1;

/**
 * `ghosts`: it fits, but only because extra atoms mimic an error in the gains. `worse`: it fits far less
 * well than before. `quiet`: there is only the usual noise. `unexplained`: there is more than that, and nothing fits, or not enough to determine the gains.
 */
export type Finding = 'fits' | 'ghosts' | 'worse' | 'quiet' | 'unexplained';

interface UsualScene {
  readonly gains: ComplexVector;
  /** In the samples' own units. */
  readonly noise: Float64Array;
  readonly quietNoiseRatio: number;
  readonly atoms: number;
  readonly evidence: number;
}

export function confirmingEvidence({ snapshots }: Readings): number {
  return CONFIRMING.perSensor * snapshots.length + CONFIRMING.perSnapshot * snapshots.count;
}

/** The warm-started descent of each batch, and what it keeps of the last good one. */
export class Tracker {
  private readonly information: InformationSource;
  private built: BatchPursuit | undefined;
  private usual: UsualScene | undefined;

  constructor(
    readonly model: Model,
    readonly skyCentre?: Float64Array,
  ) {
    this.information = cachedInformation({ pinned: model.ambiguities, ridge: RIDGE });
  }

  get pursuit(): BatchPursuit {
    this.built ??= pursuitOf(this.model, this.skyCentre);
    return this.built;
  }

  follow(
    readings: Readings,
    expected: Expectation,
    modelErrorShare: number,
  ): { descent: NewtonResult; finding: Finding } {
    const start = this.start(readings, expected);
    const { count } = readings.snapshots;
    // A few snapshots are only predicted, never fitted to, so less evidence will do.
    const leastEvidence = Math.min(
      confirmingEvidence(readings),
      count < FEW_SNAPSHOTS
        ? Math.max(CONFIRMING.least, (count * (this.usual?.evidence ?? Number.POSITIVE_INFINITY)) / 4)
        : Number.POSITIVE_INFINITY,
    );
    const descent = descend(this.pursuit, readings, start, {
      mostSteps: count < FEW_SNAPSHOTS ? 1 : 6,
      tolerance: 6,
      maskOutliers: true,
      modelErrorShare,
      leastEvidence,
      information: this.information,
    });
    const { evaluation } = descent;
    const rise = median(evaluation.noise.map((noise, i) => noise / start.noise[i]).filter(Number.isFinite));
    const finding = (): Finding => {
      if (evaluation.evidence < leastEvidence)
        return Math.abs(Math.log(rise)) < Math.log(SUSPICIOUS.noise) ? 'quiet' : 'unexplained';
      if (!descent.information || (!descent.information.determined && count >= FEW_SNAPSHOTS)) return 'unexplained';
      // Stored gains meet a scene that nothing is known of.
      if (!this.usual && evidenceEach(evaluation) < this.model.sensors / 2) return 'worse';
      if (this.usual && rise > SUSPICIOUS.noise && evidenceEach(evaluation) * SUSPICIOUS.evidence < this.usual.evidence)
        return 'worse';
      const crowded = evaluation.meanAtoms > SUSPICIOUS.atoms * (this.usual?.atoms ?? 1);
      return crowded && hasGhosts(this.model, this.pursuit, readings, descent.solution) ? 'ghosts' : 'fits';
    };
    return { descent, finding: finding() };
  }

  /** The sensors whose misfit has just risen against the others', by more than a change of gain explains. */
  fitsWorse({ scale }: Readings, { solution }: NewtonResult, { gains }: Expectation): boolean[] {
    const noise = this.usual?.noise ?? solution.noise.map((value) => value / scale ** 2);
    const rises = solution.noise.map((value, i) => value / scale ** 2 / noise[i]);
    const limit = SUSPICIOUS.noise * median(rises.filter(Number.isFinite));
    const growth = magnitudes(over(solution.gains, gains));
    return Array.from(rises, (rise, i) => rise > limit * Math.max(1, growth[i] ** 2));
  }

  /** Takes a batch that was accepted as the scene to expect. */
  remember(readings: Readings, { solution, evaluation }: NewtonResult): void {
    const [atoms, evidence] = [evaluation.meanAtoms, evidenceEach(evaluation)];
    const usual = this.usual ?? { atoms, evidence };
    this.usual = {
      gains: solution.gains,
      noise: solution.noise.map((noise) => noise / readings.scale ** 2),
      quietNoiseRatio: evaluation.quietNoiseRatio,
      // Both lean toward not crying wolf twice.
      atoms: Math.max(atoms, usual.atoms + ADAPTATION * (atoms - usual.atoms)),
      evidence: Math.min(evidence, usual.evidence + ADAPTATION * (evidence - usual.evidence)),
    };
  }

  /** A dead sensor starts where it was last seen, near zero, and not at the gain that is held for it. */
  start(readings: Readings, expected: Expectation): GainsAndNoise {
    const { usual } = this;
    const gains = copyVector(expected.gains);
    const typical = usual && median(usual.noise.filter(Number.isFinite));
    const noise = tabulate(readings.power.length, (i) => {
      if (readings.power[i] === 0) return Number.POSITIVE_INFINITY;
      if (!usual || !typical) return readings.power[i];
      if (!Number.isFinite(usual.noise[i])) return typical * readings.scale ** 2;
      if (expected.health[i] === 'dead') [gains.re[i], gains.im[i]] = [usual.gains.re[i], usual.gains.im[i]];
      return usual.noise[i] * readings.scale ** 2;
    });
    return { gains, noise, quietNoiseRatio: usual?.quietNoiseRatio ?? 0 };
  }
}

function evidenceEach({ informative, evidence }: BatchFit): number {
  return evidence / Math.max(1, informative.length);
}
