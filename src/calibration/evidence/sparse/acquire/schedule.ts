import type { ComplexVector } from '../../../../linalg/complex.js';
import type { Model } from '../../../../models/model.js';
import { pursuitOf } from '../../../../recovery/batch/create.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { lastFailed } from '../../../checks/check.js';
import { type Failure, isFailure, NO_DATA } from '../../../checks/failure.js';
import type { Prior } from '../../../fusion/observation.js';
import type { Nearness, SceneSetting } from '../../../scene/errors.js';
import { powerOf } from '../../readings.js';
import type { SnapshotData } from '../../reference.js';
import { fitBatch } from '../fit/batch-fit.js';
import { confirmingEvidence, startFrom } from '../fit/descents.js';
import type { NewtonResult } from '../fit/estimator.js';
import { acquire, type FailedSearch } from './acquire.js';
import { Pool } from './pool.js';
import type { GainSearch } from './search.js';
import type { Acquired } from './settle.js';

/** A search costs as much as a hundred tracked batches, so after a few failures most batches are only pooled. */
const PATIENCE = { tries: 3, interval: 4, quietInterval: 8 };
/** A change in power by this factor means a new scene, which is worth a try at once. */
const NEW_SCENE = 2;
/** The last good gains are in doubt if others win this many times their evidence. */
const OUTDONE = 1.4;
const QUIET: Failure = { cause: 'no-signal', checks: [] };

/** Decides when to search for gains, and on which snapshots. */
export class Acquirer {
  private built: BatchPursuit | undefined;
  private readonly pool: Pool;
  private last: { failure: Failure; power: number } | undefined;
  private failures = 0;
  private skipped = 0;

  private attempts = 0;
  readonly setting: SceneSetting;

  constructor(
    private readonly model: Model,
    nominal: ComplexVector,
    nearness: Nearness,
  ) {
    this.setting = { model, nominal, nearness, pursuit: () => this.pursuit, averages: true };
    this.pool = new Pool(model.sensors);
  }

  /** It covers the wide sky. */
  get pursuit(): BatchPursuit {
    this.built ??= pursuitOf(this.model, new Float64Array(this.model.dimensions));
    return this.built;
  }

  /** Forgets the failures, and the snapshots that they left. */
  reset(): void {
    this.pool.clear();
    this.last = undefined;

    this.failures = this.skipped = this.attempts = 0;
  }

  attempt(data: SnapshotData, prior: Prior): Acquired | Failure {
    const { samples, readings } = data;
    const { quiet } = prior;
    const power = powerOf(readings);
    const newScene = !this.last || Math.abs(Math.log(power / this.last.power)) > Math.log(NEW_SCENE);
    const waited = ++this.skipped >= (quiet ? PATIENCE.quietInterval : PATIENCE.interval);
    if (!quiet) this.pool.add(samples, readings);
    if (!waited && (quiet || !(newScene || this.failures < PATIENCE.tries)))
      return quiet ? QUIET : (this.last?.failure ?? NO_DATA);
    const outcome = this.search(data, prior);
    if (!isFailure(outcome)) return outcome;
    this.last = { failure: outcome, power };
    this.failures += Number(!quiet);
    this.skipped = 0;

    return outcome;
  }

  /** The batch alone comes first, since the pool may be older than a change in the array. */
  private search({ readings, reference }: SnapshotData, { held, nominal, quiet }: Prior): Acquired | Failure {
    const { model, pursuit } = this;
    const search: GainSearch = { model, pursuit, guesses: held ? [held, nominal] : [nominal] };
    const attempt = { search, setting: this.setting, reference, attempts: ++this.attempts };
    const alone = acquire(attempt, readings);
    if (!isFailure(alone)) {
      // One batch that misses a slip does not outweigh those that showed it.
      const inDoubt = !alone.mistake && showsSlip(this.last?.failure) && this.pool.isOlderThanLatest;
      const pooled = inDoubt ? acquire(attempt, this.pool.sample()) : alone;
      return isFailure(pooled) && showsSlip(pooled) ? withoutBest(pooled) : alone;
    }
    const suspect = !quiet && held && alone.best && alone.cause !== 'no-signal' && this.isOutdone(held, alone.best);
    const pooled = this.pool.isOlderThanLatest ? acquire(attempt, this.pool.sample()) : alone;
    if (isFailure(pooled)) return { ...withoutBest(pooled.cause === 'no-data' ? alone : pooled), suspect };
    const { evidence } = fitBatch(pursuit, readings, startFrom(readings, pooled.descent.solution.gains));
    const confirmed =
      evidence > Math.min(confirmingEvidence(readings), (alone.best?.evaluation.evidence ?? Infinity) / 4);
    return confirmed ? pooled : { ...withoutBest(alone), suspect };
  }

  /** Whether other gains explain the data clearly better. */
  private isOutdone(held: ComplexVector, best: NewtonResult): boolean {
    const { model, pursuit } = this;
    const { readings, evidence } = best.evaluation;
    const { modelErrorShare } = model;
    const theirs = fitBatch(pursuit, readings, startFrom(readings, held), { modelErrorShare }).evidence;
    return evidence > OUTDONE * theirs;
  }
}

function showsSlip(failure?: Failure): boolean {
  return failure !== undefined && lastFailed(failure.checks)?.name === 'slip in the wiring';
}

function withoutBest({ best: _, ...failure }: FailedSearch): Failure {
  return failure;
}
