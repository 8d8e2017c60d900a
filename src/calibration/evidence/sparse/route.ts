import { InputError } from '../../../errors.js';
import { type Failure, isFailure, type Notice, UNTRIED } from '../../checks/failure.js';
import type { Track } from '../../fusion/track.js';
import type { Sighted } from '../../pointing/clues.js';
import type { Aim } from '../../pointing/publish.js';
import type { BandMemory, SnapshotBatch } from '../../types.js';
import { RecentBatches, ReferenceWatch, type SnapshotData } from '../reference.js';
import type { EvidenceRequest, Offer, Route, RouteSetting } from '../route.js';
import { SparseEvidence } from './source.js';

/** Snapshots that were pooled with an offset of this relative power still in them are of no use. */
const SPOILING_OFFSET = 0.1;

/** Decides whether a batch is tracked or searched by the sparse fit, and keeps the reference's snapshots for it. */
export class SparseRoute implements Route {
  private readonly evidence: SparseEvidence;
  private readonly history = new RecentBatches();
  private watch: ReferenceWatch | undefined;
  private former: ReferenceWatch | undefined;
  /** Why the reference's snapshots did not fix the ramp. */
  private absence: Notice | undefined;
  private hadOffsets = false;

  constructor(private readonly setting: RouteSetting) {
    const { model, setup, track, nearness, memory } = setting;
    this.evidence = new SparseEvidence(model, track.nominal, nearness, setup.solver, track.belief && memory);
    if (!memory?.anchored) this.watch = this.configuredWatch();
  }

  look({ snapshots, spectrum }: Offer): boolean {
    if (!snapshots) return false;
    const { model, offsets } = this.setting;
    this.history.add(snapshots.batch);
    this.watch?.collect(snapshots.batch);
    if (offsets.current && !this.hadOffsets && offsets.strongest > SPOILING_OFFSET) this.evidence.forget();
    this.hadOffsets = offsets.current !== undefined;
    // In a room single bins cost much, and add nothing.
    return !model.unsearchable && (model.spherical || !spectrum?.echoic);
  }

  prospects(): 'good' | 'poor' {
    return this.setting.track.isConfirmed ? 'good' : 'poor';
  }

  take({ snapshots }: Offer): Failure | undefined {
    const failure = snapshots ? this.fit(snapshots.batch, snapshots) : UNTRIED;
    if (!failure) this.evidence.forget();
    return failure;
  }

  follow(request: EvidenceRequest, published: Track): void {
    if (request.name !== 'anchor') return;
    if (this.history.batches.length === 0 && published.kind === 'covariance')
      throw new InputError('an anchor needs snapshots; list the source in a sky request instead');
    const watch = ReferenceWatch.lookingBack(request.reference, this.history.batches);
    [this.former, this.watch, this.absence] = [this.watch, watch, undefined];
  }

  anchor(tracks: readonly Track[]): boolean | Notice {
    const { watch } = this;
    if (!watch?.pending) return false;
    const { model, offsets, track: own } = this.setting;
    watch.pending = false;
    const sighting = watch.sighting(model.sensors, offsets.current);
    const refusals: Notice[] = [];
    for (const track of tracks) {
      // Other evidence has no tracker whose sky must move, so it gets a fit of its own.
      const fitter = track === own ? this.evidence : new SparseEvidence(model, track.nominal, {}, undefined);
      const anchor = track.belief && fitter.anchorOn(sighting, track.belief);
      if (anchor && !('cause' in anchor)) track.anchor(anchor);
      else if (anchor) refusals.push(anchor);
    }
    this.absence = refusals.length === tracks.length ? refusals[0] : undefined;
    if (this.absence) watch.retry();
    return this.absence ?? true;
  }

  withdraw(): void {
    [this.watch, this.absence] = [this.former, undefined];
  }

  sighted(): Sighted | undefined {
    return this.evidence.sighted();
  }

  centreOn(zenith: Aim): void {
    this.evidence.centreOn(zenith);
  }

  notices(isPublished: boolean): Notice[] {
    const { watch } = this;
    const unheard: Notice[] = watch?.isMissed ? [{ cause: 'reference-unheard' }] : [];
    return [...(isPublished ? this.evidence.notices() : []), ...(this.absence ? [this.absence] : unheard)];
  }

  memory(): Partial<BandMemory> {
    return this.evidence.memory();
  }

  reset(): void {
    this.evidence.forget();
    this.watch = this.configuredWatch();
    this.absence = undefined;
  }

  private fit(batch: SnapshotBatch, data: SnapshotData): Failure | undefined {
    const { evidence } = this;
    const { model, offsets, track } = this.setting;
    const { epoch } = track;
    const lost = track.follow(evidence, data);
    if (lost?.discredits || lost?.cause === 'changed') return lost;
    if (!lost && track.epoch === epoch) return undefined;

    // Should the array have changed, the reference's earlier snapshots say nothing of it as it is now.
    const watch = track.belief ? this.configuredWatch() : this.watch;
    if (track.belief) watch?.collect(batch);
    if (lost) {
      const reference = watch?.pending ? watch.sighting(model.sensors, offsets.current) : undefined;
      const quiet = lost.cause === 'no-signal' || lost.cause === 'faint';
      const found = evidence.acquire(
        { ...data, reference },
        { nominal: track.nominal, held: track.belief?.gains, quiet },
      );
      if (isFailure(found))
        return quiet && found.checks.length === 0 ? lost : { ...found, suspect: found.suspect || lost.suspect };
      track.adopt(found);
    }
    if (track.epoch !== epoch) this.watch = watch;
    return undefined;
  }

  private configuredWatch(): ReferenceWatch | undefined {
    const { model, setup } = this.setting;
    return setup.reference && !model.matrix && !model.unsearchable ? new ReferenceWatch(setup.reference) : undefined;
  }
}
