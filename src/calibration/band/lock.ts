import type { ComplexVector } from '../../linalg/complex.js';
import { copyVector } from '../../linalg/complex.js';
import type { Model } from '../../models/model.js';
import type { Candidate, EvidenceSource, Failure } from '../evidence/types.js';
import { isFailure, NO_DATA } from '../evidence/types.js';
import type { Anchor, GainBelief } from '../fusion/belief.js';
import { UNKNOWN_VARIANCE } from '../fusion/gain-filter.js';
import type { Delivery } from '../fusion/health.js';
import { evidentHealth } from '../fusion/health.js';
import { gaugeOf } from '../gauge/gauge.js';
import type { BandEstimate, BandMemory, SensorHealth } from '../types.js';
import { carryOn, follow, startAfresh } from './admit.js';
import { restoreBelief, storeBelief } from './memory.js';
import { FROZEN, RESTORED, reasonFor, WAITING } from './reasons.js';

const DECIBELS_PER_NEPER = 20 / Math.LN10;

/** A band's state: whether it has gains, whether the latest data confirm them, and if not, why. */
export class BandLock {
  belief: GainBelief | undefined;
  frozen = false;
  /** Empty while the latest data confirm the belief. */
  private reason = WAITING;
  private unlockedHealth: readonly SensorHealth[];
  private epoch = 0;
  private explained = 0;

  constructor(
    private readonly model: Model,
    readonly nominal: ComplexVector,
    memory?: BandMemory,
  ) {
    this.unlockedHealth = new Array<SensorHealth>(model.sensors).fill('ok');
    if (!memory) return;
    this.belief = restoreBelief(gaugeOf(model), memory);
    this.reason = RESTORED;
    this.frozen = memory.frozen;
    this.epoch = memory.epoch;
  }

  estimate(varianceFloor: number): Omit<BandEstimate, 'lastSequence'> {
    const { belief, frozen, epoch, explained } = this;
    const unknown = new Float64Array(this.model.sensors).fill(UNKNOWN_VARIANCE);
    const variances = belief?.variances(varianceFloor) ?? { amplitude: unknown, phase: unknown };
    const reason = frozen ? FROZEN : this.reason;
    return {
      state: !belief ? 'acquiring' : reason ? 'holding' : 'locked',
      reason,
      explained,
      anchored:
        !!belief && (belief.anchorVariance !== undefined || (this.model.spherical && belief.weakModes.complete)),
      frozen,
      epoch,
      gains: copyVector(belief?.gains ?? this.nominal),
      amplitudeSigmaDb: variances.amplitude.map((variance) => DECIBELS_PER_NEPER * Math.sqrt(variance)),
      phaseSigmaDeg: variances.phase.map((variance) => (180 / Math.PI) * Math.sqrt(variance)),
      health: belief?.health ?? this.unlockedHealth,
    };
  }

  memory(varianceFloor: number): Omit<BandMemory, 'lastSequence'> | undefined {
    return this.belief && { epoch: this.epoch, frozen: this.frozen, ...storeBelief(this.belief, varianceFloor) };
  }

  /** Offers new data to the belief. Returns why they do not confirm it, if they do not. */
  track<Data>(source: EvidenceSource<Data>, data: Data): Failure | undefined {
    const outcome = this.belief ? source.track(data, this.belief) : NO_DATA;
    const failure = isFailure(outcome) || !this.belief ? (outcome as Failure) : follow(this.belief, outcome);
    this.explained = outcome.explained ?? 0;
    if (!failure) this.reason = '';
    return failure;
  }

  /** Locks on a candidate. Returns whether the scale and ramp were chosen afresh. */
  adopt(candidate: Candidate): boolean {
    this.reason = '';
    const continued = this.belief && carryOn(this.belief, candidate);
    if (continued) {
      this.explained = continued.explained;
      return false;
    }
    ({ belief: this.belief, explained: this.explained } = startAfresh(candidate, this.nominal));
    this.epoch++;
    return true;
  }

  /** Some batches' worth of data gave no measurement. */
  refuse(failure: Failure, delivery: Delivery, batches: number): void {
    this.reason = reasonFor(failure, this.model);
    this.unlockedHealth = evidentHealth(
      delivery,
      this.unlockedHealth.map(() => 'ok'),
    );
    if (this.belief) this.belief.health = evidentHealth(delivery, this.belief.health);
    this.belief?.hold(batches);
  }

  idle(reason: string, batches: number): void {
    this.reason = reason || WAITING;
    this.belief?.age(batches);
    this.belief?.hold(batches);
  }

  anchor(anchor: Anchor): void {
    this.belief?.anchor(anchor);
    this.epoch++;
  }

  resume(): void {
    if (this.frozen) [this.frozen, this.reason] = [false, this.belief ? RESTORED : WAITING];
  }

  reset(): void {
    this.belief = undefined;
    this.frozen = false;
    this.reason = WAITING;
    this.explained = 0;
  }
}
