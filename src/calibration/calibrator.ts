import { InputError } from '../errors.js';
import { onesVector } from '../linalg/complex.js';
import { clamp } from '../linalg/statistics.js';
import type { Model } from '../models/model.js';
import { createModel } from '../models/model.js';
import { BandLock } from './band/lock.js';
import { offsetNotice, reasonFor } from './band/reasons.js';
import { THRESHOLDS } from './checks/thresholds.js';
import { Offsets } from './evidence/offsets.js';
import type { SnapshotData } from './evidence/reference.js';
import { RecentBatches, ReferenceWatch } from './evidence/reference.js';
import { SparseEvidence } from './evidence/sparse/source.js';
import type { Failure } from './evidence/types.js';
import { isFailure, NO_DATA } from './evidence/types.js';
import type {
  BandCalibrator,
  BandEstimate,
  BandMemory,
  BandSetup,
  ControlRequest,
  Reference,
  SnapshotBatch,
} from './types.js';

/** A longer gap in the sequence numbers is more likely a new clock than that much lost time. */
const MOST_SKIPPED_BATCHES = 100;
/** Snapshots that were pooled with an offset of this relative power still in them are of no use. */
const SPOILING_OFFSET = 0.1;

/**
 * A blind calibrator for one band of an array: give it batches of snapshots, in order, and it returns the gains.
 * With a memory from an earlier one, it resumes warm. Throws an InputError for a model too large to search.
 */
export function createBandCalibrator(setup: BandSetup, memory?: BandMemory): BandCalibrator {
  return new Calibrator(setup, memory);
}

/** Counts time, and hands each batch to the evidence and what that finds to the lock. */
class Calibrator implements BandCalibrator {
  private readonly model: Model;
  private readonly lock: BandLock;
  private readonly sparse: SparseEvidence;
  private readonly offsets: Offsets;
  private readonly history = new RecentBatches();
  private watch: ReferenceWatch | undefined;
  private lastSequence: bigint;
  /** Whether time has been counted up to the present by other means than the sequence numbers. */
  private timeCounted = true;

  constructor(
    private readonly setup: BandSetup,
    memory?: BandMemory,
  ) {
    this.model = createModel(setup.model);
    this.lock = new BandLock(this.model, setup.nominal ?? onesVector(this.model.sensors), memory);
    this.sparse = new SparseEvidence(this.model, this.lock.nominal, setup.solver, memory);
    this.offsets = new Offsets(this.model.sensors);
    this.lastSequence = BigInt(memory?.lastSequence ?? 0);
    if (!memory?.anchored) this.watch = this.configuredWatch();
  }

  estimate(): BandEstimate {
    const { lastSequence } = this;
    const [notices, offsets] = [this.notices(), this.offsets.current];
    return {
      ...this.lock.estimate(),
      lastSequence,
      ...(notices.length > 0 && { notices }),
      ...(offsets && { offsets }),
    };
  }

  process(batch: SnapshotBatch): BandEstimate {
    const count = batch.sequences.length;
    if (batch.samples.length !== 2 * count * this.model.sensors) {
      throw new InputError(
        `${count} snapshots of ${this.model.sensors} sensors need ${2 * count * this.model.sensors} numbers, not ${batch.samples.length}`,
      );
    }
    if (count === 0) return this.estimate();
    const batches = this.advanceTo(batch);
    this.history.add(batch);
    this.watch?.collect(batch);
    this.lock.belief?.age(batches);

    const hadOffsets = this.offsets.current;
    const data = this.offsets.remove(batch.samples);
    if (this.offsets.current && !hadOffsets && this.offsets.strongest > SPOILING_OFFSET) this.sparse.forget();
    const failure = this.lock.frozen ? NO_DATA : this.calibrate(batch, data);
    if (failure) this.lock.refuse(this.sparse.kind, failure, data.readings, batches);
    else {
      this.sparse.forget();
      this.applyReference();
    }
    return this.estimate();
  }

  idle(reason: string, batches = 1): BandEstimate {
    this.timeCounted = true;
    this.lock.idle(reason, batches);
    return this.estimate();
  }

  control(request: ControlRequest): BandEstimate {
    if (request.name === 'anchor') this.anchor(request.reference);
    else if (request.name === 'reset') this.reset();
    else if (request.name === 'freeze') this.lock.frozen = true;
    else this.lock.resume();
    return this.estimate();
  }

  memory(): BandMemory | undefined {
    const lock = this.lock.memory();
    return lock && { ...lock, ...this.sparse.memory(), lastSequence: String(this.lastSequence) };
  }

  /** Returns how many batches' worth of time this one ends after the last. */
  private advanceTo({ sequences }: SnapshotBatch): number {
    const skipped = this.timeCounted ? 0 : Number(sequences[0] - this.lastSequence - 1n) / sequences.length;
    this.lastSequence = sequences[sequences.length - 1];
    this.timeCounted = false;
    return 1 + clamp(skipped, 0, MOST_SKIPPED_BATCHES);
  }

  private calibrate(batch: SnapshotBatch, data: SnapshotData): Failure | undefined {
    const { lock, sparse } = this;
    const { epoch } = lock;
    const lost = lock.track(sparse, data);
    if (lost?.discredits || lost?.cause === 'changed') return lost;
    if (!lost && lock.epoch === epoch) return undefined;

    // Should the array have changed, the reference's earlier snapshots say nothing of it as it is now.
    const watch = lock.belief ? this.configuredWatch() : this.watch;
    if (lock.belief) watch?.collect(batch);
    if (lost) {
      const reference = watch?.pending ? watch.sighting(this.model.sensors, this.offsets.current) : undefined;
      const prior = {
        nominal: lock.nominal,
        held: lock.belief?.gains,
        quiet: lost.cause === 'no-signal' || lost.cause === 'faint',
      };
      const found = sparse.acquire({ ...data, reference }, prior);
      if (isFailure(found) && prior.quiet && found.checks.length === 0) return lost;
      if (isFailure(found)) return { ...found, suspect: found.suspect || lost.suspect };
      lock.adopt(sparse.kind, found);
    }
    if (lock.epoch !== epoch) this.watch = watch;
    return undefined;
  }

  private notices(): string[] {
    const { mistake } = this.sparse;
    const faulty = this.lock.belief?.health.some((health) => health !== 'ok');
    return [
      ...(mistake && faulty ? [reasonFor(mistake, this.model)] : []),
      ...(this.sparse.clipped > THRESHOLDS.clippedShare
        ? [reasonFor({ cause: 'clipped', share: this.sparse.clipped }, this.model)]
        : []),
      ...(this.offsets.current ? [offsetNotice(this.offsets.strongest)] : []),
    ];
  }

  private configuredWatch(): ReferenceWatch | undefined {
    const { reference } = this.setup;
    return reference && !this.model.matrix ? new ReferenceWatch(reference) : undefined;
  }

  private anchor(reference: Reference): void {
    if (this.model.matrix) throw new InputError('a matrix model has no directions, so it has no ramp to anchor');
    if (this.lock.frozen) throw new InputError('the gains are frozen; send a resume request first');
    this.watch = ReferenceWatch.lookingBack(reference, this.history.batches);
    this.applyReference();
  }

  private applyReference(): void {
    const { lock, watch } = this;
    if (!lock.belief || !watch?.pending) return;
    watch.pending = false;
    const anchor = this.sparse.anchorOn(watch.sighting(this.model.sensors, this.offsets.current), lock.belief);
    if (anchor) lock.anchor(anchor);
  }

  private reset(): void {
    this.lock.reset();
    this.sparse.forget();
    this.watch = this.configuredWatch();
  }
}
