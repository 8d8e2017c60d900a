import type { ComplexVector } from '../../../../linalg/complex.js';
import { median } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import { pursuitOf } from '../../../../recovery/batch/create.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { joinSamples, screenReadings } from '../../readings.js';
import type { SnapshotData } from '../../reference.js';
import type { Failure, Prior } from '../../types.js';
import { isFailure, NO_DATA } from '../../types.js';
import { fitBatch } from '../fit/batch-fit.js';
import { confirmingEvidence, startFrom } from '../fit/descents.js';
import { balancedSample } from '../select.js';
import { acquire } from './acquire.js';
import { Pool } from './pool.js';
import type { GainSearch } from './search.js';
import type { Acquired } from './settle.js';

/** A search costs as much as a hundred tracked batches, so after a few failures most batches are only pooled. */
const PATIENCE = { tries: 3, interval: 4, quietInterval: 8 };
/** A change in power by this factor means a new scene, which is worth a try at once. */
const NEW_SCENE = 2;
const QUIET: Failure = { cause: 'no-signal', checks: [] };

/** Decides when to search for gains, and on which snapshots. */
export class Acquirer {
  private built: BatchPursuit | undefined;
  private readonly pool = new Pool();
  private last: { failure: Failure; power: number } | undefined;
  private failures = 0;
  private skipped = 0;

  constructor(private readonly model: Model) {}

  /** It covers the wide sky. */
  get pursuit(): BatchPursuit {
    this.built ??= pursuitOf(this.model, new Float64Array(this.model.dimensions));
    return this.built;
  }

  /** Forgets the failures, and the snapshots that they left. */
  reset(): void {
    this.pool.clear();
    this.last = undefined;
    this.failures = this.skipped = 0;
  }

  attempt(data: SnapshotData, { guesses, quiet }: Prior): Acquired | Failure {
    const { samples, readings } = data;
    const power = median(readings.power) / readings.scale ** 2;
    const newScene = !this.last || Math.abs(Math.log(power / this.last.power)) > Math.log(NEW_SCENE);
    const waited = ++this.skipped >= (quiet ? PATIENCE.quietInterval : PATIENCE.interval);
    let outcome: Acquired | Failure = quiet ? QUIET : (this.last?.failure ?? NO_DATA);
    if (waited || (!quiet && (newScene || this.failures < PATIENCE.tries))) {
      outcome = this.search(data, guesses);
      if (!isFailure(outcome)) return outcome;
      this.last = { failure: outcome, power };
      this.failures += Number(!quiet);
      this.skipped = 0;
    }
    if (!quiet) this.pool.add(samples, readings);
    return outcome;
  }

  private search(
    { samples, readings, reference: known }: SnapshotData,
    guesses: readonly ComplexVector[],
  ): Acquired | Failure {
    const { model, pursuit } = this;
    const search: GainSearch = { model, pursuit, guesses };
    const alone = acquire(search, readings, known);
    if (!isFailure(alone)) return { model, pursuit, readings, descent: alone };
    if (this.pool.batches === 0) return alone;

    const pooled = balancedSample(screenReadings(joinSamples([this.pool.samples, samples]), model.sensors));
    const descent = acquire(search, pooled, known);
    if (isFailure(descent)) return alone;
    // The pool may be older than a change in the array, so the gains must fit this batch too.
    const { evidence } = fitBatch(pursuit, readings, startFrom(readings, descent.solution.gains));
    return evidence > confirmingEvidence(readings) ? { model, pursuit, readings: pooled, descent } : alone;
  }
}
