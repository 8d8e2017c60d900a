import { LIMITS } from '../../../limits.js';
import type { SteeringModel } from '../../../models/steering.js';
import { type Failure, isFailure, NO_DATA, type Notice, UNTRIED } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { Track } from '../../fusion/track.js';
import type { Sighted } from '../../pointing/clues.js';
import type { Nearness } from '../../scene/errors.js';
import type { KnownSource } from '../../types.js';
import { Backoff } from '../backoff.js';
import type { EvidenceRequest, Offer, Route, RouteSetting } from '../route.js';
import { Pool } from './data/pool.js';
import { sumsOfReadings } from './data/snapshot-sums.js';
import { directionsAt, type Moment, midway } from './known-sky.js';
import { CovarianceEvidence, type Stretch, screen } from './source.js';

export function openCovarianceRoute({ model, track, nearness }: RouteSetting): Route | undefined {
  return model.matrix || model.sensors > LIMITS.covarianceSensors
    ? undefined
    : new CovarianceRoute(model, track, nearness);
}

/** Pools covariances, and decides when they are enough for a search or for the next measurement. */
class CovarianceRoute implements Route {
  private readonly evidence: CovarianceEvidence;
  private readonly pool = new Pool();
  private readonly solves = new Backoff(1.3, 256);
  private readonly searches = new Backoff(1.3, 256);
  /** When the oldest data in the pool were taken. */
  private since: Moment | undefined;
  private sky: readonly KnownSource[] = [];
  private failure: Failure = NO_DATA;
  /** Snapshots that the next measurement waits for. */
  private needed = 0;
  constructor(
    model: SteeringModel,
    private readonly track: Track,
    nearness: Nearness,
  ) {
    this.evidence = new CovarianceEvidence(model, track.nominal, nearness);
  }

  private get hasSky(): boolean {
    return this.sky.length > 0;
  }

  /** Whether the gains rest on blind data although sources are listed. */
  private get missesSky(): boolean {
    return this.hasSky && !this.evidence.onKnownSky;
  }

  look({ sums, snapshots, spectrum }: Offer): boolean {
    // Echoes and near talkers break both of its skies, so sound must be dry, or too weak for the spectrum.
    const isRefused = spectrum && isFailure(spectrum) && !['no-data', 'no-signal'].includes(spectrum.cause);
    if (spectrum?.echoic || isRefused) return false;
    return snapshots ? snapshots.readings.clippedShare <= THRESHOLDS.clippedShare : sums !== undefined;
  }

  prospects(leader: Track): 'good' | 'poor' | 'none' {
    const { track } = this;
    if (this.hasSky || (track.isConfirmed && track.variance < leader.variance)) return 'good';
    // Loud sources' chance correlations limit this fit, and not a fit to each snapshot.
    const ample = leader.explained > THRESHOLDS.loudShare ? THRESHOLDS.stretchVariance : THRESHOLDS.ampleVariance;
    return leader.variance < ample ? 'none' : 'poor';
  }

  follow(request: EvidenceRequest): void {
    if (request.name !== 'sky') return;
    this.sky = request.sources;
    this.evidence.onKnownSky = false;
    this.searches.reset();
  }

  sighted(): Sighted | undefined {
    return this.evidence.sighted();
  }

  notices(isPublished: boolean): Notice[] {
    const own = isPublished ? this.evidence.notices() : [];
    return this.missesSky ? [...own, { cause: 'sky-not-found' }] : own;
  }

  take({ snapshots, sums = snapshots && sumsOfReadings(snapshots.readings), moment }: Offer): Failure | undefined {
    if (!sums) return UNTRIED;
    const { pool, track, evidence } = this;
    const changed = pool.add(sums);
    for (const backoff of [this.solves, this.searches]) backoff.tick(changed);
    if (track.isConfirmed && pool.batches > 1 && evidence.isSurprisedBy(pool.latest)) pool.keepLatest();
    if (!this.since || changed || pool.batches === 1) this.since = moment;

    const data = pool.all;
    const surprised = evidence.isSurprisedBy(data);
    if (track.isConfirmed && !surprised && pool.snapshots < this.needed) return undefined;

    const stretch = { data, known: directionsAt(this.sky, midway(this.since, moment)) };
    const failure = screen(data) ?? this.solve(stretch);
    if (!failure) {
      this.needed = (pool.snapshots * (evidence.variance ?? 0)) / THRESHOLDS.stretchVariance;
      pool.clear();
      return undefined;
    }
    const heard = failure.cause !== 'uncorrelated' && failure.cause !== 'no-data';
    return { ...failure, suspect: failure.suspect || (surprised && heard) };
  }

  pause(): void {
    this.pool.clear();
  }

  reset(): void {
    this.pause();
    this.evidence.forget();
    this.solves.reset();
    this.searches.reset();
  }

  private solve(stretch: Stretch): Failure | undefined {
    const { track, evidence, solves, searches } = this;
    const seeksSky = this.missesSky && stretch.known.length > 0 && searches.isDue;
    if (track.belief && seeksSky && !this.search(stretch)) return undefined;
    if (track.belief && (track.isConfirmed || solves.isDue)) {
      const wasConfirmed = track.isConfirmed;
      const lost = track.follow(evidence, stretch);
      if (!lost) {
        solves.reset();
        this.failure = NO_DATA;
        return undefined;
      }
      solves.fail();
      this.failure = lost;
      if (lost.discredits) {
        evidence.forget();
        return lost;
      }
      // A change within the stretch leaves a blend that was never true, so the search waits for the next data.
      if (wasConfirmed && lost.suspect) {
        this.pool.clear();
        return lost;
      }
      if (lost.cause === 'gathering' && !evidence.isSurprisedBy(stretch.data)) return lost;
    }
    return searches.isDue ? this.search(stretch) : this.failure;
  }

  private search(stretch: Stretch): Failure | undefined {
    const { track, evidence, searches } = this;
    const found = evidence.acquire(stretch, { nominal: track.nominal, held: track.belief?.gains, quiet: false });
    if (isFailure(found)) {
      searches.fail();
      this.failure = { ...found, suspect: this.failure.suspect };
      return this.failure;
    }
    track.adopt(found);
    this.failure = NO_DATA;
    this.solves.reset();
    if (this.missesSky) searches.fail();
    else searches.reset();
    return undefined;
  }
}
