import type { Model } from '../models/model.js';
import { Backoff } from './band/backoff.js';
import type { BandLock } from './band/lock.js';
import { reasonFor } from './band/reasons.js';
import { THRESHOLDS } from './checks/thresholds.js';
import type { Offsets } from './evidence/offsets.js';
import { RecentBatches, ReferenceWatch, type SnapshotData } from './evidence/reference.js';
import { SparseEvidence } from './evidence/sparse/source.js';
import { type Failure, isFailure, NO_DATA } from './evidence/types.js';
import type { BandMemory, BandSetup, Reference, SnapshotBatch } from './types.js';

/** Decides whether a batch is tracked or searched by the sparse fit, and keeps the reference's snapshots for it. */
export class SparseRoute {
  private readonly evidence: SparseEvidence;
  /** While other evidence holds the lock, a fit that keeps failing is tried less and less. */
  private readonly tries = new Backoff(2, 64);
  private readonly history = new RecentBatches();
  private watch: ReferenceWatch | undefined;

  /** `memory` is the band's, whatever its evidence. */
  constructor(
    private readonly model: Model,
    private readonly setup: BandSetup,
    private readonly lock: BandLock,
    private readonly offsets: Offsets,
    memory?: BandMemory,
  ) {
    const own = (memory?.evidence ?? 'sparse') === 'sparse' ? memory : undefined;
    this.evidence = new SparseEvidence(model, lock.nominal, setup.solver, own);
    if (!memory?.anchored) this.watch = this.configuredWatch();
  }

  get hasSnapshots(): boolean {
    return this.history.batches.length > 0;
  }

  /** Every batch is noted, whether or not it is fitted. */
  note(batch: SnapshotBatch): void {
    this.history.add(batch);
    this.watch?.collect(batch);
  }

  /** Offers the lock one more batch. Returns why it is not locked, if it is not. */
  take(batch: SnapshotBatch, data: SnapshotData, isLockedOtherwise: boolean): Failure | undefined {
    const { tries } = this;
    tries.tick();
    if (!isLockedOtherwise || this.lock.isLocked) tries.reset();
    if (!tries.isDue || this.model.unsearchable) return NO_DATA;
    const failure = this.fit(batch, data);
    if (failure) tries.fail();
    return failure;
  }

  lookBackFor(reference: Reference): void {
    this.watch = ReferenceWatch.lookingBack(reference, this.history.batches);
  }

  /** Anchors these locks on the reference. Returns false if it has not been heard since the last time. */
  anchor(locks: readonly BandLock[]): boolean {
    const { watch, model } = this;
    if (!watch?.pending) return false;
    watch.pending = false;
    const sighting = watch.sighting(model.sensors, this.offsets.current);
    for (const lock of locks) {
      // Other evidence has no tracker whose sky must move, so it gets a fit of its own.
      const fitter = lock === this.lock ? this.evidence : new SparseEvidence(model, lock.nominal, undefined);
      const anchor = lock.belief && fitter.anchorOn(sighting, lock.belief);
      if (anchor) lock.anchor(anchor);
    }
    return true;
  }

  /** What its lock is right in spite of. */
  notices(): string[] {
    const { mistake, clipped } = this.evidence;
    return [
      ...(mistake ? [reasonFor(mistake, this.model)] : []),
      ...(clipped > THRESHOLDS.clippedShare ? [reasonFor({ cause: 'clipped', share: clipped }, this.model)] : []),
    ];
  }

  memory(): Partial<BandMemory> {
    return this.evidence.memory();
  }

  /** Drops the snapshots that are pooled for a search. */
  forget(): void {
    this.evidence.forget();
  }

  reset(): void {
    this.forget();
    this.watch = this.configuredWatch();
  }

  private fit(batch: SnapshotBatch, data: SnapshotData): Failure | undefined {
    const { evidence, lock } = this;
    const { epoch } = lock;
    const lost = lock.track(evidence, data);
    if (lost?.discredits || lost?.cause === 'changed') return lost;
    if (!lost && lock.epoch === epoch) return undefined;

    // Should the array have changed, the reference's earlier snapshots say nothing of it as it is now.
    const watch = lock.belief ? this.configuredWatch() : this.watch;
    if (lock.belief) watch?.collect(batch);
    if (lost) {
      const reference = watch?.pending ? watch.sighting(this.model.sensors, this.offsets.current) : undefined;
      const quiet = lost.cause === 'no-signal' || lost.cause === 'faint';
      const found = evidence.acquire(
        { ...data, reference },
        { nominal: lock.nominal, held: lock.belief?.gains, quiet },
      );
      if (isFailure(found))
        return quiet && found.checks.length === 0 ? lost : { ...found, suspect: found.suspect || lost.suspect };
      lock.adopt(evidence.kind, found);
    }
    if (lock.epoch !== epoch) this.watch = watch;
    return undefined;
  }

  private configuredWatch(): ReferenceWatch | undefined {
    const { model, setup } = this;
    return setup.reference && !model.matrix && !model.unsearchable ? new ReferenceWatch(setup.reference) : undefined;
  }
}
