import { DECIBELS_PER_NEPER, DEGREE } from '../../linalg/angles.js';
import { type ComplexVector, copyVector, exponentialOf, over, times, zeroVector } from '../../linalg/complex.js';
import { multiple, roots } from '../../linalg/entrywise.js';
import { median } from '../../linalg/statistics.js';
import { plusMultiple } from '../../linalg/vectors.js';
import type { Model } from '../../models/model.js';
import { type Failure, isFailure, NO_DATA } from '../checks/failure.js';
import { type Anchor, GainBelief } from '../fusion/belief.js';
import { UNKNOWN_VARIANCE } from '../fusion/gain-filter.js';
import { type Delivery, evidentHealth } from '../fusion/health.js';
import { type Shrinkage, towardNominal } from '../fusion/toward-nominal.js';
import { WeakModes } from '../fusion/weak-modes.js';
import { gaugeOf } from '../gauge/gauge.js';
import { withUnitProduct } from '../gauge/nearest.js';
import type { BandEstimate, BandMemory, EvidenceKind, SensorHealth } from '../types.js';
import { type Admitted, carryOn, follow, renew, startAfresh } from './admit.js';
import { restoreBelief, storeBelief, storeVector, vectorFrom } from './memory.js';
import type { Candidate, EvidenceSource, PooledGains } from './observation.js';

const AS_MEASURED: Shrinkage = { matchesNominal: false };

/** What a track says of a band. Plain data. Whether its gains may be used is for the verdict to say. */
export interface TrackReport extends Omit<BandEstimate, 'state' | 'reason' | 'lastSequence' | 'frozen'> {
  /** Without them, the gains are the nominal ones. */
  readonly hasGains: boolean;
  /** Why the latest data do not confirm them. */
  readonly setback?: Failure;
}

export const WAITING = idleFor('waiting for snapshots; check that the nodes publish to this array');
export const RESTORED = idleFor('resumed from stored gains; waiting for snapshots to confirm them');

export function idleFor(reason: string): Failure {
  return { cause: 'idle', reason, checks: [] };
}

/** One kind of evidence's belief in one band's gains, and whether the latest data confirm it. */
export class Track {
  belief: GainBelief | undefined;
  /** Rises whenever the scale and ramp are chosen afresh. */
  epoch = 0;
  /** Rises whenever the array has changed so much that its ramp may have. */
  doubts = 0;
  /** The share of the latest data that the model explains. */
  explained = 0;
  setback: Failure | undefined = WAITING;
  private shrinkage = AS_MEASURED;
  /** The latest data that gave no measurement. */
  private refused: Delivery | undefined;

  constructor(
    readonly kind: EvidenceKind,
    private readonly model: Model,
    readonly nominal: ComplexVector,
    memory?: BandMemory,
  ) {
    if (!memory) return;
    const { epoch, explained = 0, matchesNominal = false, towardNominal } = memory;
    this.belief = restoreBelief(gaugeOf(model), memory);
    [this.setback, this.epoch, this.explained] = [RESTORED, epoch, explained];
    this.shrinkage = { matchesNominal, shift: towardNominal && vectorFrom(towardNominal) };
  }

  get isConfirmed(): boolean {
    return this.belief !== undefined && !this.setback;
  }

  /** Of the median gain's logarithm, as published. */
  get variance(): number {
    const variances = this.belief?.variances();
    return variances ? median(variances.amplitude) + median(variances.phase) : Infinity;
  }

  report(): TrackReport {
    const { belief, epoch, explained, setback } = this;
    const { shift, matchesNominal } = this.shrinkage;
    const unknown = new Float64Array(this.model.sensors).fill(UNKNOWN_VARIANCE);
    const variances = belief?.variances() ?? { amplitude: unknown, phase: unknown };
    const gains = belief?.gains ?? this.nominal;
    return {
      hasGains: belief !== undefined,
      setback,
      explained,
      anchored:
        !!belief && (belief.anchorVariance !== undefined || (this.model.spherical && belief.weakModes.complete)),
      epoch,
      gains: shift ? times(gains, exponentialOf(shift)) : copyVector(gains),
      amplitudeSigmaDb: multiple(roots(variances.amplitude), DECIBELS_PER_NEPER),
      phaseSigmaDeg: multiple(roots(variances.phase), 1 / DEGREE),
      health: belief?.health ?? this.unlockedHealth(),
      ...((belief || this.refused) && { evidence: this.kind }),
      ...(matchesNominal && { matchesNominal }),
    };
  }

  memory(): Omit<BandMemory, 'lastSequence' | 'frozen'> | undefined {
    const { belief, epoch, explained, kind } = this;
    const { shift, matchesNominal } = this.shrinkage;
    const towardNominal = shift && { towardNominal: storeVector(shift) };
    return belief && { epoch, evidence: kind, explained, matchesNominal, ...storeBelief(belief), ...towardNominal };
  }

  /** Offers new data to the belief. Returns why they do not confirm it, if they do not. */
  follow<Data>(source: EvidenceSource<Data>, data: Data): Failure | undefined {
    const { belief } = this;
    this.explained = 0;
    if (!belief) return NO_DATA;
    const observation = source.track(data, belief);
    const outcome = isFailure(observation) ? observation : follow(belief, observation);
    this.explained = outcome.explained ?? 0;
    if (isFailure(outcome)) return outcome;
    this.confirm(belief, outcome);
    return undefined;
  }

  adopt(candidate: Candidate): void {
    const gainsAnchor = candidate.anchored && !this.belief?.anchorVariance;
    const continued = this.belief && !gainsAnchor && carryOn(this.belief, candidate);
    if (this.belief && continued) {
      this.confirm(this.belief, continued);
      return;
    }
    const { belief, explained } = startAfresh(candidate, this.nominal);
    this.epoch++;
    this.confirm(belief, { explained, rampInDoubt: false });
  }

  /** For evidence that has pooled its data. Its ramp stands as given, the first time. */
  take(pooled: PooledGains): void {
    const gauge = gaugeOf(this.model);
    const measurement = { ...pooled, gauge };
    const renewed = this.belief && renew(this.belief, measurement, pooled.explained);
    const belief =
      (renewed && this.belief) ||
      new GainBelief({ ...pooled, gains: withUnitProduct(pooled, this.nominal) }, new WeakModes(gauge));
    if (!renewed) this.epoch++;
    this.confirm(belief, renewed ?? { explained: pooled.explained, rampInDoubt: false });
  }

  /** Some batches' worth of data gave no measurement. */
  refuse(failure: Failure, delivery: Delivery, batches: number): void {
    if (failure.discredits) [this.belief, this.shrinkage] = [undefined, AS_MEASURED];
    this.setback = failure;
    this.refused = { power: delivery.power, delivered: delivery.delivered };
    if (this.belief) this.belief.health = evidentHealth(delivery, this.belief.health);
    this.belief?.hold(batches, failure.suspect);
  }

  idle(setback: Failure, batches: number): void {
    this.setback = setback;
    this.belief?.age(batches);
    this.belief?.hold(batches);
  }

  anchor(anchor: Anchor): void {
    if (!this.belief) return;
    this.belief.anchor(anchor);
    this.epoch++;
    this.shrink(this.belief);
  }

  reset(): void {
    this.belief = this.refused = undefined;
    [this.shrinkage, this.setback, this.explained] = [AS_MEASURED, WAITING, 0];
  }

  private unlockedHealth(): SensorHealth[] {
    const allWell = new Array<SensorHealth>(this.model.sensors).fill('ok');
    return this.refused ? evidentHealth(this.refused, allWell) : allWell;
  }

  private confirm(belief: GainBelief, { explained, rampInDoubt }: Admitted): void {
    this.belief = belief;
    this.explained = explained;
    this.setback = undefined;
    if (rampInDoubt) this.doubts++;
    if (rampInDoubt && belief.anchorVariance) {
      belief.anchorVariance = undefined;
      this.epoch++;
    }
    this.shrink(belief);
  }

  private shrink(belief: GainBelief): void {
    const blind = gaugeOf(this.model);
    const open = belief.anchorVariance ? blind.withoutRamps() : blind.without(belief.weakModes.indices);
    const { health, systematic } = belief;
    const scenery = belief.scenery?.mean;
    const gains = scenery ? over(belief.gains, exponentialOf(scenery)) : belief.gains;
    // Doubt about a smooth pattern is no reason to doubt how a sensor differs from its neighbours.
    const drawn = towardNominal({ gains, health }, belief.variances(systematic), this.nominal, open);
    const shift = scenery ? plusMultiple(drawn.shift ?? zeroVector(health.length), scenery, -1) : drawn.shift;
    this.shrinkage = { ...drawn, shift };
  }
}
