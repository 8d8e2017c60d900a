import { DEGREE } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, over, scaled, times } from '../../linalg/complex.js';
import { multiple, multiplied, squares } from '../../linalg/entrywise.js';
import { median } from '../../linalg/statistics.js';
import { tellingOf, UNTRIED } from '../checks/failure.js';
import { trustedOf } from '../fusion/health.js';
import { storeVector, vectorFrom } from '../fusion/memory.js';
import type { Track, TrackReport } from '../fusion/track.js';
import type { Gauge } from '../gauge/gauge.js';
import { levelOver } from '../gauge/nearest.js';
import { bestRamp } from '../gauge/ramp-search.js';
import type { HeldGains } from '../pointing/pointing.js';
import type { BandMemory, EvidenceKind } from '../types.js';

/** Other evidence takes over when its variance is below this share, so that near equals do not take turns. */
const BETTER = 0.7;
/** Two blind ramps differ by up to this in direction cosine; and gains this coherent are the same gains. */
const RAMP_REACH = 3;
const SAME_GAINS = 0.8;

/** A phase with a wider bar says nothing of the ramp. */
const UNMEASURED_DEGREES = 60;

/** Chooses the track that a band reports, and keeps the scale and ramp when another takes over. */
export class Arbiter {
  current: Track;
  private epoch: number;
  /** The current track's own epoch, when it was last looked at. */
  private followed: number;
  private bridge: ComplexVector | undefined;
  /** How often the current track, whichever it was, has doubted its ramp. */
  private readonly doubted: { count: number; kind?: EvidenceKind; doubts: number } = { count: 0, doubts: 0 };

  constructor(
    private readonly tracks: readonly Track[],
    first: EvidenceKind,
    private readonly gauge: Gauge,
    memory?: BandMemory,
  ) {
    this.current = tracks.find(({ kind }) => kind === first) ?? tracks[0];
    this.epoch = this.followed = memory?.epoch ?? 0;
    this.bridge = memory?.bridge && vectorFrom(memory.bridge);
  }

  report(): TrackReport {
    const report = this.current.report();
    return { ...report, epoch: this.epoch, gains: this.bridge ? times(report.gains, this.bridge) : report.gains };
  }

  /** Undefined while there are no gains. */
  held(): HeldGains | undefined {
    const { belief, doubts, kind } = this.current;
    if (!belief) return undefined;
    const { gains, health, phaseSigmaDeg } = this.report();
    if (kind === this.doubted.kind && doubts > this.doubted.doubts) this.doubted.count++;
    Object.assign(this.doubted, { kind, doubts });
    return {
      gains,
      trusted: trustedOf(health).map((isOk, i) => (phaseSigmaDeg[i] < UNMEASURED_DEGREES ? isOk : 0)),
      phaseVariance: squares(multiple(phaseSigmaDeg, DEGREE)),
      isBlend: belief.isSuspect,
      era: this.epoch + this.doubted.count,
      // A listed sky leaves no variance: its evidence measures the ramp afresh each time.
      reference: belief.anchorVariance?.some(Boolean) ? belief.anchorVariance : undefined,
    };
  }

  memory(): ReturnType<Track['memory']> {
    const { epoch, bridge } = this;
    const memory = this.current.memory();
    return memory && { ...memory, epoch, ...(bridge && { bridge: storeVector(bridge) }) };
  }

  /** Chooses, after any of the tracks has changed. */
  decide(): void {
    const own = this.current;
    if (own.epoch !== this.followed || !own.belief) {
      this.epoch += Math.max(0, own.epoch - this.followed);
      this.followed = own.epoch;
      this.bridge = undefined;
    }
    for (const track of this.tracks) if (track !== this.current && this.isPreferred(track)) this.handOver(track);
  }

  private isPreferred(track: Track): boolean {
    const { current, tracks } = this;
    if (track.belief || current.belief) return isBetter(track, current);
    // With no gains, it is the one that says most of why; of equals, the first.
    const lead = tellingOf(track.setback ?? UNTRIED) - tellingOf(current.setback ?? UNTRIED);
    return lead > 0 || (lead === 0 && tracks.indexOf(track) < tracks.indexOf(current));
  }

  private handOver(track: Track): void {
    const [before, after] = [this.report(), track.report()];
    this.current = track;
    this.followed = track.epoch;
    this.bridge = !before.hasGains || after.anchored ? undefined : bridgeBetween(this.gauge, after, before);
    if (after.hasGains && !this.bridge && !(before.anchored && after.anchored)) this.epoch++;
  }
}

function isBetter(track: Track, than: Track): boolean {
  // Held gains never take over: they may be older than any that were published.
  if (!track.isConfirmed) return false;
  if (!than.isConfirmed) return true;
  const [anchored, anchoredBefore] = [track, than].map((one) => one.belief?.anchorVariance !== undefined);
  if (anchored !== anchoredBefore) return anchored;
  // Better levels are not bought with worse phases.
  const [phases, phasesBefore] = [track, than].map((one) => median(one.belief?.variances().phase ?? []));
  return track.variance < BETTER * than.variance && BETTER * phases < phasesBefore;
}

/** The scale and ramp that take one estimate to the other; undefined if they differ by far more than those. */
function bridgeBetween(gauge: Gauge, from: TrackReport, to: TrackReport): ComplexVector | undefined {
  const trusted = multiplied(trustedOf(from.health), trustedOf(to.health));
  const ratio = over(to.gains, from.gains);
  const { phases, coherence } = bestRamp(gauge, fromPolar(angles(ratio), trusted), RAMP_REACH);
  const level = Math.exp(levelOver(to.gains, from.gains, trusted));
  return coherence > SAME_GAINS ? scaled(fromPolar(phases), level) : undefined;
}
