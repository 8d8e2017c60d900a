import { type ComplexVector, copyVector, magnitudes, over } from '../../../../linalg/complex.js';
import { divided, multiple } from '../../../../linalg/entrywise.js';
import { finiteMedian, smallest, sum, tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import { pursuitOf } from '../../../../recovery/batch/create.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { CheckLog } from '../../../checks/check.js';
import { type Failure, isFailure } from '../../../checks/failure.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Expectation } from '../../../fusion/health.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import type { ErrorLevel } from '../../../scene/errors.js';
import { powerOf, type Readings } from '../../readings.js';
import { hasCommonSignal } from '../../structure.js';
import type { BatchFit, GainsAndNoise } from '../fit/batch-fit.js';
import { confirmingEvidence } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { cachedInformation, type InformationSource } from '../fit/information-cache.js';
import { gainWithoutGhosts } from './ghosts.js';
import { lateChanges } from './late-changes.js';

const RIDGE = 5e-4;
/** Fewer snapshots than this cannot carry a descent of their own, and take one step. */
const FEW_SNAPSHOTS = 8;
/** A squared step of this many times v is more than a direction's error. */
const BEYOND_DIRECTIONS = 10;
/** Gains that take on a batch's own errors of direction win more evidence too: up to this share for each unit of rms. */
const GHOST_ALLOWANCE = 10;
/** The share by which the usual scene moves toward each batch. */
const ADAPTATION = 0.1;

interface UsualScene {
  readonly gains: ComplexVector;
  /** In the samples' own units. */
  readonly noise: Float64Array;
  readonly quietNoiseRatio: number;
  readonly power: number;
  /** Nats for each snapshot, whether it fitted or not. */
  readonly yield: number;
  readonly atoms: number;
  readonly evidence: number;
}

/** The warm-started descent of each batch, and what it keeps of the last good one. */
export class Tracker {
  private readonly information: InformationSource;
  private built: BatchPursuit | undefined;

  constructor(
    readonly model: Model,
    readonly skyCentre?: Float64Array,
    private usual?: UsualScene,
  ) {
    this.information = cachedInformation({ pinned: gaugeOf(model), ridge: RIDGE });
  }

  get pursuit(): BatchPursuit {
    this.built ??= pursuitOf(this.model, this.skyCentre);
    return this.built;
  }

  /** One for the same scene, with the sky about another centre, or none once the ramp is the true one. */
  about(skyCentre: Float64Array | undefined): Tracker {
    return new Tracker(this.model, skyCentre, this.usual);
  }

  /**
   * It fails with `no-signal` or `faint` if there is only the usual noise. A batch that `isAveraged` with other directions
   * is not solved on its own.
   */
  follow(readings: Readings, expected: Expectation, errors: ErrorLevel, isAveraged: boolean): NewtonResult | Failure {
    const start = this.start(readings, expected);
    const { count } = readings.snapshots;
    // A few snapshots are only predicted, never fitted to, so less evidence will do.
    const leastEvidence = Math.min(
      confirmingEvidence(readings),
      count < FEW_SNAPSHOTS
        ? Math.max(THRESHOLDS.confirmingLeast, (count * (this.usual?.evidence ?? Number.POSITIVE_INFINITY)) / 4)
        : Number.POSITIVE_INFINITY,
    );
    const descent = descend(this.pursuit, readings, start, {
      mostSteps: count < FEW_SNAPSHOTS ? 1 : 6,
      tolerance: 6,
      maskOutliers: true,
      modelErrorShare: errors.share,
      directionVariance: errors.variance,
      leastSquaredStep: isAveraged ? BEYOND_DIRECTIONS * errors.variance : 0,
      leastEvidence,
      information: this.information,
    });
    const { evaluation } = descent;
    const rise = finiteMedian(divided(evaluation.noise, start.noise));
    const log = new CheckLog();
    const fail = (cause: 'no-signal' | 'faint' | 'misfit' | 'undetermined'): Failure => ({
      cause,
      checks: log.checks,
      explained: evaluation.explained,
    });
    if (!log.atLeast('evidence', evaluation.evidence, leastEvidence)) {
      const lost = this.lostLevel(readings, evaluation);
      // A far louder field may be only a burst of noise.
      if (lost) return { ...fail('misfit'), suspect: lost < THRESHOLDS.suspiciousNoise };
      const quiet = Math.abs(Math.log(rise)) < Math.log(THRESHOLDS.suspiciousNoise);
      if (!quiet || !hasCommonSignal(readings)) return fail(quiet ? 'no-signal' : 'misfit');
      // Too little to confirm the gains may be enough to show that they have just changed.
      const late =
        evaluation.evidence > leastEvidence / 2 ? lateChanges(this.pursuit, readings, descent, errors.variance) : [];
      return { ...fail('faint'), suspect: isFailure(late) || late.includes(true) };
    }
    const determined = isAveraged || (descent.information && (descent.information.determined || count < FEW_SNAPSHOTS));
    if (!log.atLeast('determined', Number(determined), 1)) return fail('undetermined');
    if (!log.atLeast('evidence a snapshot', evidenceEach(evaluation), this.expectedEvidence(rise)))
      return fail('misfit');
    const crowded = evaluation.meanAtoms > THRESHOLDS.suspiciousAtoms * (this.usual?.atoms ?? 1);
    if (!crowded || !this.model.hasGhosts) return descent;
    const gain = gainWithoutGhosts(this.model, this.pursuit, readings, descent.solution);
    return log.below('ghosts', gain, THRESHOLDS.clearlyBetter * (1 + GHOST_ALLOWANCE * Math.sqrt(errors.variance)))
      ? descent
      : fail('misfit');
  }

  /** The power over the usual one, if the readings are as loud as those that fitted and no longer fit; otherwise 0. */
  private lostLevel(readings: Readings, { evidence }: BatchFit): number {
    const { usual } = this;
    if (!usual || evidence >= (usual.yield * readings.snapshots.count) / 4) return 0;
    const level = powerOf(readings) / usual.power;
    return level > 0.8 ? level : 0;
  }

  /** What a snapshot must win, given the `rise` in the noise. Stored gains meet a scene that nothing is known of. */
  private expectedEvidence(rise: number): number {
    if (!this.usual) return this.model.sensors / 2;
    return rise > THRESHOLDS.suspiciousNoise ? this.usual.evidence / THRESHOLDS.suspiciousEvidence : 0;
  }

  /** The sensors whose misfit has just risen against the others', by more than a change of gain explains. */
  fitsWorse({ scale }: Readings, { solution }: NewtonResult, { gains }: Expectation): boolean[] {
    const noise = this.usual?.noise ?? solution.noise.map((value) => value / scale ** 2);
    const rises = solution.noise.map((value, i) => value / scale ** 2 / noise[i]);
    const limit = THRESHOLDS.suspiciousNoise * finiteMedian(rises);
    const growth = magnitudes(over(solution.gains, gains));
    return Array.from(rises, (rise, i) => rise > limit * Math.max(1, growth[i] ** 2));
  }

  /** Takes a batch that was accepted as the scene to expect. */
  remember(readings: Readings, { solution, evaluation }: NewtonResult): void {
    const [atoms, evidence] = [evaluation.meanAtoms, evidenceEach(evaluation)];
    const usual = this.usual ?? { atoms, evidence };
    this.usual = {
      gains: solution.gains,
      noise: multiple(solution.noise, readings.scale ** -2),
      quietNoiseRatio: evaluation.quietNoiseRatio,
      power: powerOf(readings),
      yield: evaluation.evidence / evaluation.snapshotEvidence.length,
      // Both lean toward not crying wolf twice.
      atoms: Math.max(atoms, usual.atoms + ADAPTATION * (atoms - usual.atoms)),
      evidence: Math.min(evidence, usual.evidence + ADAPTATION * (evidence - usual.evidence)),
    };
  }

  /** A dead sensor starts where it was last seen, near zero, and not at the gain that is held for it. */
  start(readings: Readings, expected: Expectation): GainsAndNoise {
    const { usual } = this;
    const quietNoiseRatio = usual?.quietNoiseRatio ?? 0;
    const isAllAsUsual =
      usual && smallest(readings.power) > 0 && Number.isFinite(sum(usual.noise)) && !expected.health.includes('dead');
    if (isAllAsUsual)
      return { gains: expected.gains, noise: multiple(usual.noise, readings.scale ** 2), quietNoiseRatio };

    const gains = copyVector(expected.gains);
    const typical = usual && finiteMedian(usual.noise);
    const noise = tabulate(readings.power.length, (i) => {
      if (readings.power[i] === 0) return Number.POSITIVE_INFINITY;
      if (!usual || !typical) return readings.power[i];
      if (!Number.isFinite(usual.noise[i])) return typical * readings.scale ** 2;
      if (expected.health[i] === 'dead') [gains.re[i], gains.im[i]] = [usual.gains.re[i], usual.gains.im[i]];
      return usual.noise[i] * readings.scale ** 2;
    });
    return { gains, noise, quietNoiseRatio };
  }
}

function evidenceEach({ informative, evidence }: BatchFit): number {
  return evidence / Math.max(1, informative.length);
}
