// The seam between a band and its kinds of evidence.

import type { Model } from '../../models/model.js';
import type { Failure, Notice } from '../checks/failure.js';
import type { Delivery } from '../fusion/health.js';
import type { Track } from '../fusion/track.js';
import type { Sighted } from '../pointing/clues.js';
import type { Aim } from '../pointing/publish.js';
import type { Nearness } from '../scene/errors.js';
import type { BandMemory, BandSetup, ControlRequest } from '../types.js';
import type { Sums } from './covariance/data/sums.js';
import type { Moment } from './covariance/known-sky.js';
import type { Offsets } from './offsets.js';
import type { LabelledBatch, SnapshotData } from './reference.js';
import type { BandSpectrum } from './spectrum/findings.js';

/** One batch, screened. Each kind takes the parts that it can use. */
export interface Offer {
  readonly delivery: Delivery;
  readonly moment: Moment;
  readonly snapshots?: SnapshotData & { readonly batch: LabelledBatch };
  /** What the whole spectrum of the samples says of this band. */
  readonly spectrum?: BandSpectrum;
  /** A correlator's integration. */
  readonly sums?: Sums;
}

export interface RouteSetting {
  readonly model: Model;
  readonly setup: BandSetup;
  /** Its own, so that no snapshot is fused twice. */
  readonly track: Track;
  readonly offsets: Offsets;
  readonly nearness: Nearness;
  /** The band's, whatever its evidence. */
  readonly memory?: BandMemory;
}

export type EvidenceRequest = Extract<ControlRequest, { name: 'anchor' | 'sky' }>;

/** One kind of evidence at work on one band. */
export interface Route {
  /** Is shown every batch, whether or not it is to be fitted. Returns whether it could use it. */
  look(offer: Offer): boolean;
  /** Whether it could still narrow the bars of the leading track, which is another's. */
  prospects(leader: Track): 'good' | 'poor' | 'none';
  /** Brings the batch to its track. Returns why that is not confirmed, if it is not. */
  take(offer: Offer): Failure | undefined;
  /** It is passed over, so the next data will not follow on from the last. */
  pause?(): void;
  reset?(): void;
  /** Throws an InputError for a request that is for it, and that it cannot follow. */
  follow?(request: EvidenceRequest, published: Track): void;
  /** Fixes these tracks' ramps, if it has heard how. Returns whether it has, or why what it heard will not do. */
  anchor?(tracks: readonly Track[]): boolean | Notice;
  /** The reference that was last requested is refused, so the one before it stands. */
  withdraw?(): void;
  /** What the data that it last took show of the ramp, if they were new. */
  sighted(): Sighted | undefined;
  /** Under its own gains, the true sky lies about this place. */
  centreOn?(zenith: Aim): void;
  notices?(isPublished: boolean): Notice[];
  /** Its own keys of the stored memory. */
  memory?(): Partial<BandMemory>;
}
