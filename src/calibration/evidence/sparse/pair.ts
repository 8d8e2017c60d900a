import { InputError } from '../../../errors.js';
import { vectorAt } from '../../../kernels/planes.js';
import { fromPolar } from '../../../linalg/complex.js';
import { range, sum } from '../../../linalg/statistics.js';
import type { SteeringModel } from '../../../models/steering.js';
import { CheckLog } from '../../checks/check.js';
import { type Failure, type Notice, UNTRIED } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import { type Sighted, UNMEASURED_ROUGHNESS } from '../../pointing/clues.js';
import type { Readings } from '../readings.js';
import { RecentBatches, ReferenceWatch } from '../reference.js';
import type { EvidenceRequest, Offer, Route, RouteSetting } from '../route.js';

/** A source is in one place if the pair's coherence is this high: an equal one elsewhere would often lower it further. */
const ONE_SOURCE = 0.85;

/** What two sensors hear in common. Variances are of each one's share of the difference. */
function compare({ snapshots }: Readings): {
  coherence: number;
  shared: number;
  level: number;
  phase: number;
  variance: number;
} {
  const rows = range(snapshots.count)
    .map((t) => vectorAt(snapshots, t))
    .filter(({ re, im }) => (re[0] || im[0]) && (re[1] || im[1]));
  const [first, second] = [0, 1].map((i) => sum(rows.map(({ re, im }) => re[i] ** 2 + im[i] ** 2)));
  const real = sum(rows.map(({ re, im }) => re[0] * re[1] + im[0] * im[1]));
  const imaginary = sum(rows.map(({ re, im }) => im[0] * re[1] - re[0] * im[1]));
  const coherence =
    rows.length < THRESHOLDS.leastSnapshots ? 0 : Math.hypot(real, imaginary) / Math.sqrt(first * second);
  // Sources that take turns swell and fade together. The sizes of independent noises have a cosine of pi / 4.
  const together = sum(rows.map(({ re, im }) => Math.hypot(re[0], im[0]) * Math.hypot(re[1], im[1])));
  const shared =
    coherence && Math.max(coherence, (together / Math.sqrt(first * second) - Math.PI / 4) / (1 - Math.PI / 4));
  const variance = Math.max(0, 1 - shared ** 2) / (8 * rows.length * shared ** 2) + 1e-10;
  return { coherence, shared, level: Math.log(first / second) / 4, phase: Math.atan2(imaginary, real) / 2, variance };
}

/**
 * Two sensors fit any one source, so their phase can only come from a reference, on trust. Their levels are those of
 * whatever they hear in common.
 */
export class PairRoute implements Route {
  private readonly history = new RecentBatches();
  private watch: ReferenceWatch | undefined;
  private phase: number | undefined;
  /** The variance of that, until it has been passed on. */
  private unspent: number | undefined;
  private latest: Sighted | undefined;
  private absence: Notice | undefined;

  constructor(
    private readonly model: SteeringModel,
    private readonly setting: RouteSetting,
  ) {
    this.reset();
    const stored = setting.track.kind === setting.memory?.evidence ? setting.memory.phase : undefined;
    this.phase = stored && (stored[0] - stored[1]) / 2;
  }

  look({ snapshots, spectrum }: Offer): boolean {
    if (!snapshots) return false;
    this.history.add(snapshots.batch);
    this.watch?.collect(snapshots.batch);
    return !spectrum?.echoic || this.watch?.pending === true;
  }

  prospects(): 'good' {
    return 'good';
  }

  take({ snapshots }: Offer): Failure | undefined {
    if (!snapshots) return UNTRIED;
    const measured = this.hearReference() ?? this.unspent;
    this.unspent = measured;
    if (this.phase === undefined) return { cause: 'pair', checks: [] };
    const log = new CheckLog();
    const { shared, level, variance } = compare(snapshots.readings);
    if (!log.atLeast('common sound', shared, THRESHOLDS.commonSound)) return { cause: 'no-signal', checks: log.checks };
    const gains = fromPolar(Float64Array.of(this.phase, -this.phase), Float64Array.of(level, -level).map(Math.exp));
    // What the two do not share may be noise of either's own, which has no gain.
    const amplitudeVariance = new Float64Array(2).fill(variance + ((1 - shared) / 2) ** 2);
    const phaseVariance = new Float64Array(2).fill(variance);
    this.setting.track.take({
      gains,
      amplitudeVariance,
      phaseVariance,
      health: ['ok', 'ok'],
      explained: Math.min(1, shared),
    });
    this.unspent = undefined;
    this.latest = { gains, ...(measured && { fixed: { variance: () => 2 * measured + UNMEASURED_ROUGHNESS } }) };
    return undefined;
  }

  follow(request: EvidenceRequest): void {
    if (request.name !== 'anchor') return;
    const watch = ReferenceWatch.lookingBack(request.reference, this.history.batches);
    if (watch.pending && compare(watch.sighting(2).readings).coherence < ONE_SOURCE)
      throw new InputError('the reference is not there: the two sensors do not hear one source. Make it the loudest');
    this.watch = watch;
  }

  sighted(): Sighted | undefined {
    return this.latest;
  }

  notices(isPublished: boolean): Notice[] {
    const isRenewed = this.setting.setup.reference?.throughout;
    return [
      ...(this.absence ? [this.absence] : []),
      ...(isPublished && !isRenewed ? [{ cause: 'pair-on-trust' } as const] : []),
    ];
  }

  reset(): void {
    const { reference } = this.setting.setup;
    this.watch = reference && new ReferenceWatch(reference);
    this.phase = this.absence = undefined;
  }

  /** Returns the variance of the phase, if it has just been measured. */
  private hearReference(): number | undefined {
    const { watch, model } = this;
    if (!watch?.pending) return undefined;
    watch.pending = false;
    const { location, readings } = watch.sighting(2);
    const { coherence, phase, variance } = compare(readings);
    // One that is always there is measured afresh, as nothing else can show a change.
    if (watch.reference.throughout) this.watch = new ReferenceWatch(watch.reference);
    this.absence = coherence < ONE_SOURCE ? { cause: 'reference-absent' } : undefined;
    if (this.absence) return undefined;
    const [first, second] = model.phases(model.parametersOf(location));
    this.phase = phase - (first - second) / 2;
    return variance;
  }
}
