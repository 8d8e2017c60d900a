import { InputError } from '../../errors.js';
import { withSharedBuffers } from '../../linalg/allocation.js';
import { onesVector } from '../../linalg/complex.js';
import { clamp, median } from '../../linalg/statistics.js';
import { createModel, type Model } from '../../models/model.js';
import { type Failure, type Notice, spoilsOthers, UNTRIED } from '../checks/failure.js';
import { FIRST_KIND, KINDS } from '../evidence/kinds.js';
import {
  checkCovariance,
  checkRequest,
  checkSnapshots,
  type HeardBatch,
  offerOfCovariance,
  offerOfSnapshots,
} from '../evidence/offers.js';
import { Offsets } from '../evidence/offsets.js';
import type { EvidenceRequest, Offer, Route } from '../evidence/route.js';
import { storeVector, vectorFrom } from '../fusion/memory.js';
import { idleFor, RESTORED, Track, WAITING } from '../fusion/track.js';
import { gaugeOf } from '../gauge/gauge.js';
import type { Sighted } from '../pointing/clues.js';
import { Pointing } from '../pointing/pointing.js';
import { ShiftSpace } from '../pointing/space.js';
import type { Nearness } from '../scene/errors.js';
import type { BandMemory, BandSetup, ControlRequest, CovarianceBatch } from '../types.js';
import { reasonFor } from '../verdict/reasons.js';
import type { BandReport } from '../verdict/verdict.js';
import { Arbiter } from './arbiter.js';
import { Lane } from './lane.js';

/** A longer gap in the sequence numbers is more likely a new clock than that much lost time. */
const MOST_SKIPPED_BATCHES = 100;

/** Counts time, hands each batch to the kinds of evidence, and reports the best of them. It grants no state. */
export class Band {
  private readonly model: Model;
  private readonly lanes: readonly Lane[];
  private readonly arbiter: Arbiter;
  private readonly offsets: Offsets;
  private readonly pointing: Pointing | undefined;
  private readonly nearness: Nearness = {};
  private frozen: boolean;
  private lastSequence: bigint;
  /** Whether time has been counted up to the present by other means than the sequence numbers. */
  private timeCounted = true;

  /** Throws an InputError for a model too large to search, unless it has a sky. */
  constructor(
    private readonly setup: BandSetup,
    /** Its remarks stand until there are data. */
    private resumed?: BandMemory,
  ) {
    const model = createModel(setup.model);
    if (model.unsearchable && !setup.sky) throw model.unsearchable;
    const nominal = setup.nominal ?? onesVector(model.sensors);
    const current = resumed?.evidence ?? FIRST_KIND;
    const offsets = new Offsets(model.sensors);
    this.lanes = KINDS.flatMap(({ name, effort, open }) => {
      const track = new Track(name, model, nominal, name === current ? resumed : undefined);
      const route = open({ model, setup, track, offsets, nearness: this.nearness, memory: resumed });
      return route ? new Lane(effort, track, route) : [];
    });
    [this.model, this.offsets] = [model, offsets];
    this.arbiter = new Arbiter(this.tracks, current, gaugeOf(model), resumed);
    const space = ShiftSpace.of(setup.model);
    const setting = { nominal, horizon: setup.horizon === true, isNear: model.spherical };
    this.pointing = space && new Pointing(space, setting, resumed && this.arbiter.held(), resumed?.pointing);
    this.frozen = resumed?.frozen ?? false;
    this.lastSequence = BigInt(resumed?.lastSequence ?? 0);
    if (setup.sky) this.follow({ name: 'sky', sources: setup.sky });
  }

  report(): BandReport {
    const { lastSequence, frozen } = this;
    const { notices, offsets } = this.remarks();
    return {
      ...this.arbiter.report(),
      lastSequence,
      frozen,
      pointing: this.pointing?.report(),
      aside: this.tracks.map(({ setback }) => setback).find((setback) => setback && spoilsOthers(setback)),
      ...(notices?.length && { notices }),
      ...(offsets && { offsets: vectorFrom(offsets) }),
    };
  }

  memory(): BandMemory | undefined {
    const kept = this.arbiter.memory();
    if (!kept) return undefined;
    const own = this.route?.memory?.();
    const pointing = this.pointing && { pointing: this.pointing.memory() };
    const { frozen, lastSequence } = this;
    return { ...kept, ...own, ...pointing, ...this.remarks(), frozen, lastSequence: String(lastSequence) };
  }

  process(batch: HeardBatch): BandReport {
    const { sequences } = batch;
    checkSnapshots(batch, this.model);
    if (sequences.length === 0) return this.report();
    const batches = this.advanceTo(sequences[0], sequences[sequences.length - 1], sequences.length);
    // A report's vectors are all made afresh, so none that shares a buffer leaves here.
    withSharedBuffers(() => this.take(offerOfSnapshots(batch, this.offsets), batches));
    return this.report();
  }

  processCovariance(batch: CovarianceBatch): BandReport {
    checkCovariance(batch, this.model);
    const last = batch.firstSequence + BigInt(Math.max(0, batch.snapshots - 1));
    // An uncounted integration may raise the sequence number by any amount.
    const batches = this.advanceTo(batch.firstSequence, last, batch.snapshots || Infinity);
    this.take(offerOfCovariance(batch, last, this.model.sensors), batches);
    return this.report();
  }

  idle(reason: string, batches = 1): BandReport {
    this.timeCounted = true;
    this.age(batches);
    for (const track of this.tracks) track.idle(reason ? idleFor(reason) : WAITING, batches);
    return this.report();
  }

  control(request: ControlRequest): BandReport {
    const { current } = this.arbiter;
    if (request.name === 'anchor' || request.name === 'sky') this.follow(request);
    else if (request.name === 'reset') this.reset();
    else {
      if (this.frozen && request.name === 'resume') current.idle(current.belief ? RESTORED : WAITING, 0);
      this.frozen = request.name === 'freeze';
    }
    return this.report();
  }

  private get tracks(): Track[] {
    return this.lanes.map(({ track }) => track);
  }

  private get route(): Route | undefined {
    return this.lanes.find(({ track }) => track === this.arbiter.current)?.route;
  }

  private age(batches: number): void {
    this.pointing?.age(batches * (this.arbiter.current.belief?.phaseDrift ?? 0));
  }

  /** Returns how many batches' worth of time this one ends after the last. */
  private advanceTo(first: bigint, last: bigint, count: number): number {
    const skipped = this.timeCounted ? 0 : Number(first - this.lastSequence - 1n) / count;
    this.lastSequence = last;
    this.timeCounted = false;
    return 1 + clamp(skipped, 0, MOST_SKIPPED_BATCHES);
  }

  private take(offer: Offer, batches: number): void {
    if (!this.frozen) this.resumed = undefined;
    this.age(batches);
    let spoiler: Failure | undefined;
    for (const lane of this.lanes) {
      const { track, route } = lane;
      track.belief?.age(batches);
      const isTried = route.look(offer) && !this.frozen && !spoiler && lane.isDue(this.leaderBeside(track));
      if (!isTried) route.pause?.();
      const failure = isTried ? route.take(offer) : (spoiler ?? UNTRIED);
      if (!failure) continue;
      track.refuse(failure, offer.delivery, batches);
      // A change in the array is in every kind's data.
      if (spoilsOthers(failure) || failure.cause === 'changed') spoiler = failure;
    }
    this.arbiter.decide();
    if (!this.arbiter.current.isConfirmed) return;
    this.point(this.route?.sighted());
    const zenith = this.pointing?.zenith();
    if (zenith) this.route?.centreOn?.(zenith);
    this.anchor();
  }

  private leaderBeside(track: Track): Track | undefined {
    const others = this.tracks.filter((other) => other !== track && other.isConfirmed);
    return others.sort((a, b) => a.variance - b.variance)[0];
  }

  private follow(request: EvidenceRequest): void {
    checkRequest(request, this.model);
    const isAnchor = request.name === 'anchor';
    if (isAnchor && this.frozen) throw new InputError('the gains are frozen; send a resume request first');
    for (const { route } of this.lanes) route.follow?.(request, this.arbiter.current);
    const absence = isAnchor && this.anchor();
    if (!absence) return;
    for (const { route } of this.lanes) route.withdraw?.();
    throw new InputError(reasonFor(absence, this.setup.model));
  }

  /** Returns why a reference that was heard will not do, if it will not. */
  private anchor(): Notice | undefined {
    const { current } = this.arbiter;
    const tracks = this.tracks.filter((track) => track === current || track.isConfirmed);
    const outcome = current.belief && this.lanes.map(({ route }) => route.anchor?.(tracks)).find(Boolean);
    if (outcome !== true) return outcome || undefined;
    this.arbiter.decide();
    this.point();
    return undefined;
  }

  private point(sighted?: Sighted): void {
    const held = this.pointing && this.arbiter.held();
    if (!held) return;
    const weakModes = this.arbiter.current.belief?.weakModes;
    // Near wavefronts show the ramp themselves.
    const isShown =
      sighted && this.model.spherical && weakModes && (weakModes.complete || weakModes.indices.length > 0);
    const noise = median(held.phaseVariance);
    const variance = (ramp: Float64Array): number => noise + (weakModes?.varianceAlong(ramp) ?? 0);
    this.pointing?.hear(
      held,
      isShown ? { gains: held.gains, roughness: sighted.roughness, fixed: { variance } } : sighted,
    );
  }

  private remarks(): Pick<BandMemory, 'notices' | 'offsets'> {
    const { resumed, offsets, setup } = this;
    if (resumed) return { notices: resumed.notices, offsets: resumed.offsets };
    const { current } = this.arbiter;
    const found = this.lanes.flatMap(({ route, track }) => route.notices?.(track === current) ?? []);
    const notices = current.belief ? (this.pointing?.notices(found) ?? found) : [];
    if (offsets.current) notices.push({ cause: 'offsets', strongest: offsets.strongest });
    return {
      notices: notices.map((notice) => reasonFor(notice, setup.model)),
      offsets: offsets.current && storeVector(offsets.current),
    };
  }

  private reset(): void {
    for (const { track, route } of this.lanes) {
      track.reset();
      route.reset?.();
    }
    this.pointing?.forget();
    this.resumed = this.nearness.tested = this.nearness.faint = undefined;
    this.frozen = this.nearness.suspected = false;
    this.arbiter.decide();
  }
}
