import { InputError } from '../../errors.js';
import { recyclingDownloads } from '../../kernels/instance.js';
import { type ComplexVector, copyVector, onesVector } from '../../linalg/complex.js';
import { clamp } from '../../linalg/statistics.js';
import { createModel, type Model, withoutAmbiguities } from '../../models/model.js';
import { type Readings, screenReadings } from '../evidence/readings.js';
import { History } from '../evidence/sparse/acquire/pool.js';
import { Acquirer } from '../evidence/sparse/acquire/schedule.js';
import { continueLock, freshLock } from '../evidence/sparse/acquire/settle.js';
import { fitBatch } from '../evidence/sparse/fit/batch-fit.js';
import { pursuitOf } from '../evidence/sparse/sky.js';
import { withSolver } from '../evidence/sparse/solvers/choice.js';
import type { Finding } from '../evidence/sparse/track/tracker.js';
import { Lock } from '../fusion/belief.js';
import { agreement } from '../fusion/compare.js';
import { UNKNOWN_VARIANCE } from '../fusion/gain-filter.js';
import { evidentHealth, measure, withheld } from '../fusion/measurement.js';
import type {
  BandCalibrator,
  BandEstimate,
  BandMemory,
  BandSetup,
  ControlRequest,
  Reference,
  SensorHealth,
  SnapshotBatch,
} from '../types.js';
import { type Failure, FROZEN, RESTORED, reasonFor, WAITING } from './reasons.js';
import { anchorOn, ReferenceWatch } from './reference.js';

const DECIBELS_PER_NEPER = 20 / Math.LN10;
/** Drift moves at least this share of the gains by less than this in a batch, in nepers and radians. */
const DRIFT = { share: 0.6, change: 0.35 };
/** A longer gap in the sequence numbers is more likely a new clock than that much lost time. */
const MOST_SKIPPED_BATCHES = 100;

/**
 * A blind calibrator for one band of an array: give it batches of snapshots, in order, and it returns the gains.
 * With a memory from an earlier one, it resumes warm. Throws an InputError for a model too large to search.
 */
export function createBandCalibrator(setup: BandSetup, memory?: BandMemory): BandCalibrator {
  return new Calibrator(setup, memory);
}

class Calibrator implements BandCalibrator {
  private readonly model: Model;
  private readonly nominal: ComplexVector;
  private readonly acquirer: Acquirer;
  private readonly history = new History();
  private lock: Lock | undefined;
  private watch: ReferenceWatch | undefined;
  /** Empty while the latest batch confirms the lock. */
  private reason = WAITING;
  private unlockedHealth: readonly SensorHealth[];
  private frozen = false;
  private epoch = 0;
  private explained = 0;
  private lastSequence = 0n;
  /** Whether time has been counted up to the present by other means than the sequence numbers. */
  private timeCounted = true;

  constructor(
    private readonly setup: BandSetup,
    memory?: BandMemory,
  ) {
    this.model = createModel(setup.model);
    this.nominal = setup.nominal ?? onesVector(this.model.sensors);
    this.acquirer = new Acquirer(this.model);
    this.unlockedHealth = new Array<SensorHealth>(this.model.sensors).fill('ok');
    if (!memory?.anchored) this.watch = this.configuredWatch();
    if (!memory) return;
    this.lock = Lock.restore(this.model, memory);
    this.reason = RESTORED;
    this.frozen = memory.frozen;
    this.epoch = memory.epoch;
    this.lastSequence = BigInt(memory.lastSequence);
  }

  estimate(): BandEstimate {
    const { lock, frozen, epoch, explained, lastSequence } = this;
    const unknown = new Float64Array(this.model.sensors).fill(UNKNOWN_VARIANCE);
    const variances = lock?.variances() ?? { amplitude: unknown, phase: unknown };
    const reason = frozen ? FROZEN : this.reason;
    return {
      state: !lock ? 'acquiring' : reason ? 'holding' : 'locked',
      reason,
      lastSequence,
      explained,
      anchored: lock?.absolute ?? false,
      frozen,
      epoch,
      gains: copyVector(lock?.gains ?? this.nominal),
      amplitudeSigmaDb: variances.amplitude.map((variance) => DECIBELS_PER_NEPER * Math.sqrt(variance)),
      phaseSigmaDeg: variances.phase.map((variance) => (180 / Math.PI) * Math.sqrt(variance)),
      health: lock?.health ?? this.unlockedHealth,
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
    this.lock?.age(batches);

    recyclingDownloads(() => this.absorb(batch, batches));
    return this.estimate();
  }

  private absorb(batch: SnapshotBatch, batches: number): void {
    const readings = screenReadings(batch.samples, this.model.sensors);
    const failure = this.frozen ? 'no-data' : this.calibrate(batch, readings);
    if (failure) {
      this.reason = reasonFor(failure, this.model);
      this.unlockedHealth = evidentHealth(
        readings,
        this.unlockedHealth.map(() => 'ok'),
      );
      if (this.lock) this.lock.health = evidentHealth(readings, this.lock.health);
      this.lock?.hold(batches);
    } else {
      this.reason = '';
      this.acquirer.reset();
      this.applyReference();
    }
  }

  idle(reason: string, batches = 1): BandEstimate {
    this.reason = reason || WAITING;
    this.timeCounted = true;
    this.lock?.age(batches);
    this.lock?.hold(batches);
    return this.estimate();
  }

  control(request: ControlRequest): BandEstimate {
    if (request.name === 'anchor') this.anchor(request.reference);
    else if (request.name === 'reset') this.forget();
    else if (request.name === 'freeze') this.frozen = true;
    else if (this.frozen) [this.frozen, this.reason] = [false, this.lock ? RESTORED : WAITING];
    return this.estimate();
  }

  memory(): BandMemory | undefined {
    return (
      this.lock && {
        epoch: this.epoch,
        frozen: this.frozen,
        lastSequence: String(this.lastSequence),
        ...this.lock.memory(),
      }
    );
  }

  /** Returns how many batches' worth of time this one ends after the last. */
  private advanceTo({ sequences }: SnapshotBatch): number {
    const skipped = this.timeCounted ? 0 : Number(sequences[0] - this.lastSequence - 1n) / sequences.length;
    this.lastSequence = sequences[sequences.length - 1];
    this.timeCounted = false;
    return 1 + clamp(skipped, 0, MOST_SKIPPED_BATCHES);
  }

  private calibrate(batch: SnapshotBatch, readings: Readings): Failure | undefined {
    this.explained = 0;
    const finding = this.lock && this.track(this.lock, readings);
    if (finding === 'fits') return undefined;

    // Should the array have changed, the reference's earlier snapshots say nothing of it as it is now.
    const watch = this.lock ? this.configuredWatch() : this.watch;
    if (this.lock) watch?.collect(batch);
    const { model } = this;
    const acquired = this.acquirer.attempt({
      samples: batch.samples,
      readings,
      guesses: this.lock ? [this.lock.gains, this.nominal] : [this.nominal],
      quiet: finding === 'quiet',
      known: watch?.pending
        ? { location: watch.reference.location, readings: screenReadings(watch.samples, model.sensors) }
        : undefined,
    });
    if (typeof acquired === 'string') return acquired;
    this.explained = acquired.descent.evaluation.explained;
    if (this.lock && continueLock(acquired, this.lock)) return undefined;
    this.watch = watch;
    this.lock = freshLock(acquired, this.nominal);
    this.epoch++;
    return undefined;
  }

  /** Fuses the batch if the locked gains, moved no further than drift and a few steps move them, explain it. */
  private track(lock: Lock, readings: Readings): Finding {
    const { descent, finding } = lock.tracker.follow(readings, lock, lock.modelErrorShare);
    this.explained = descent.evaluation.explained;
    if (finding !== 'fits') return finding;

    const directionVariance = lock.modelError.observe(lock.tracker.pursuit, readings, descent);
    const solved = withSolver(this.setup.solver, lock.tracker, readings, lock.gains, descent);
    const measured = measure(readings, solved, directionVariance, lock);
    const comparison = lock.compare(measured);
    const { agreeing, of } = agreement(measured, comparison, DRIFT.change);
    if (of === 0 || agreeing < DRIFT.share * of) return 'unexplained';
    // A sensor that changes within a batch fits neither gain, and the blend of the two was never true.
    const blended =
      comparison.stepped.includes(true) &&
      lock.tracker.fitsWorse(readings, descent, lock).map((worse, i) => worse && comparison.stepped[i]);
    lock.tracker.remember(readings, descent);
    lock.fuse(blended ? withheld(measured, blended) : measured, comparison);
    lock.followPatterns(readings, descent.evaluation, directionVariance);
    return 'fits';
  }

  private configuredWatch(): ReferenceWatch | undefined {
    const { reference } = this.setup;
    return reference && this.model.type !== 'matrix' ? new ReferenceWatch(reference) : undefined;
  }

  private anchor(reference: Reference): void {
    if (this.model.type === 'matrix')
      throw new InputError('a matrix model has no directions, so it has no ramp to anchor');
    if (this.frozen) throw new InputError('the gains are frozen; send a resume request first');
    this.watch = ReferenceWatch.lookingBack(reference, this.history.batches);
    this.applyReference();
  }

  private applyReference(): void {
    const { lock, watch } = this;
    if (!lock || !watch?.pending) return;
    const model = withoutAmbiguities(this.model, lock.patterns.indices);
    if (model.type === 'matrix') return;
    const readings = screenReadings(watch.samples, model.sensors);
    const pursuit = pursuitOf(model, lock.tracker.skyCentre ?? new Float64Array(model.dimensions));
    const evaluation = fitBatch(pursuit, readings, lock.tracker.start(readings, lock));
    const anchor = anchorOn(model, watch.reference.location, evaluation, lock.modelError.variance);
    watch.pending = false;
    if (!anchor) return;
    lock.anchor(anchor);
    this.epoch++;
  }

  private forget(): void {
    this.lock = undefined;
    this.frozen = false;
    this.reason = WAITING;
    this.explained = 0;
    this.acquirer.reset();
    this.watch = this.configuredWatch();
  }
}
