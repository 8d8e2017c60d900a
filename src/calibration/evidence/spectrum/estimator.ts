import { TURN } from '../../../linalg/angles.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { median, quantile, sum, tabulate } from '../../../linalg/statistics.js';
import { CheckLog } from '../../checks/check.js';
import { type Failure, isFailure } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import { arrivalsOf } from './arrivals.js';
import { ChangeWatch } from './changes.js';
import { findClocks } from './clocks.js';
import { findExchange, signaturesOf } from './exchange.js';
import { type Frame, FrameCutter } from './frames.js';
import { type Layout, layoutOf, type SpectrumSetup } from './layout.js';
import { lowAgreement } from './phases.js';
import { fitResponses, type ResponseFit, type ResponsePoint } from './response.js';
import { type Stretch, StretchSummer } from './stretch.js';
import { Sums } from './sums.js';
import { Timeline } from './timeline.js';

/** Frames in a stretch, and the fewest that are worth one. */
const STRETCH = { frames: 64, least: 12 };
/** Stretches after which the pooled sums keep 1 / e of one: usually, and while the levels drift. */
const MEMORY = { usual: 90, drifting: 6 };
/** A single burst with this whitened correlation has no echoes, and so says more than its stretch, which may mix places. */
const DIRECT_BURST = 0.85;
/** Stretches that a lock needs. */
const LEAST_STRETCHES = 2;

/**
 * Evidence from the whole spectrum, for sound: it pools every bin of every frame, in bounded memory, and fits each
 * sensor a few smooth terms. Synchronous and deterministic.
 */
export class SpectrumEstimator {
  readonly layout: Layout;
  private readonly cutter: FrameCutter;
  private readonly summer: StretchSummer;
  /** Since the last change; and across changes, which is what clocks that drift apart look like. */
  private readonly timeline: Timeline;
  private readonly history: Timeline;
  private waiting: Frame[] = [];
  private decaying: Sums;
  private loud: Sums;
  private latest: Stretch | undefined;
  private stretches = 0;
  private frames = 0;
  /** Whether a stretch disagreed with those before it, and too few have come since. */
  private changed = false;
  private watch: ChangeWatch;
  /** How well close sensors have agreed lately. */
  private commonSound = 0;
  private drift: Float64Array;
  /** Stretches in a row in which two channels were the same. */
  private copied = 0;
  /** Of the latest fit, and of the last one before a change. */
  private signatures: number[][] | undefined;
  private former: number[][] | undefined;
  private exchanged: readonly [number, number] | undefined;

  constructor(setup: SpectrumSetup) {
    this.layout = layoutOf(setup);
    this.cutter = new FrameCutter(this.layout, setup.clipLevel);
    this.summer = new StretchSummer(this.layout);
    [this.timeline, this.history] = [new Timeline(this.layout), new Timeline(this.layout)];
    this.watch = new ChangeWatch(this.layout);
    [this.decaying, this.loud] = [new Sums(this.layout), new Sums(this.layout)];
    this.drift = new Float64Array(this.layout.sensors);
  }

  /** The next samples, channels interleaved. */
  push(audio: Float32Array): void {
    for (const frame of this.cutter.push(audio)) {
      this.frames++;
      if (this.waiting.push(frame) === STRETCH.frames) this.closeStretch();
    }
  }

  /** What the sound so far says, up to its last frames. */
  fit(): ResponseFit | Failure {
    if (this.waiting.length >= STRETCH.least) this.closeStretch();
    const { latest, layout, decaying, loud, timeline } = this;
    const log = new CheckLog();
    if (latest && !log.below('clipped frames', latest.clippedShare, 0.75))
      return { cause: 'clipped', share: latest.clippedShare, checks: log.checks };
    if (latest?.copies && this.copied >= LEAST_STRETCHES) {
      log.below('copies', this.copied, LEAST_STRETCHES);
      return { cause: 'copied', channels: latest.copies, checks: log.checks, discredits: true };
    }
    const heard = this.history.moments.at(-1)?.heard;
    const clocks = heard && findClocks(layout, this.history, heard, log);
    if (clocks) return { ...clocks, checks: log.checks, discredits: true };
    if (!log.below('change at the end', Number(this.changed), 1))
      return { cause: 'changed', checks: log.checks, suspect: true };
    if (!latest || !log.atLeast('stretches', this.stretches, LEAST_STRETCHES))
      return { cause: 'no-data', checks: log.checks };
    if (!log.atLeast('common sound', this.commonSound, THRESHOLDS.commonSound / 2))
      return { cause: 'no-signal', checks: log.checks };
    const fit = fitResponses(layout, { decaying, loud, timeline, delivery: latest.delivery, held: this.held });
    if (isFailure(fit)) return fit;
    // The sums lag a drifting level by about their memory.
    const lag =
      (Math.min(MEMORY.drifting, this.stretches) * STRETCH.frames * layout.frameLength) / 2 / layout.sampleRate;
    const { drift } = this;
    const { slip } = this.watch;
    const at = (hertz: number): ResponsePoint => {
      const point = fit.at(hertz);
      return {
        ...point,
        amplitudeVariance: point.amplitudeVariance.map((value, i) => value + (drift[i] * lag) ** 2),
        phaseVariance: point.phaseVariance.map((value, i) => value + (TURN * hertz * slip[i]) ** 2),
      };
    };
    this.signatures = signaturesOf(fit, layout);
    this.exchanged ??= this.former && findExchange(this.former, this.signatures);
    return { ...fit, at, exchanged: this.exchanged };
  }

  /** Forgets all that it has heard. */
  reset(): void {
    [this.decaying, this.loud] = [new Sums(this.layout), new Sums(this.layout)];
    this.stretches = 0;
    this.watch = new ChangeWatch(this.layout);
  }

  private get held(): Float64Array {
    return Float64Array.from(this.cutter.lags, (lag) => lag / this.layout.sampleRate);
  }

  private closeStretch(): void {
    const { layout, timeline } = this;
    const stretch = this.summer.sum(this.waiting);
    this.waiting = [];
    this.latest = stretch;
    this.copied = stretch.copies ? this.copied + 1 : 0;
    if (stretch.frames < STRETCH.least / 2) return;
    const coherences = stretch.loud.coherences();
    const { held } = this;
    const burst = arrivalsOf(layout, stretch.burst.coherences(), stretch.burst.weights);
    const { seconds, directness, heard } =
      burst.directness > DIRECT_BURST ? burst : arrivalsOf(layout, coherences, stretch.loud.weights);
    const common = quantile(lowAgreement(layout, coherences).map(Math.abs), 0.75);
    this.commonSound = Math.max(common, this.commonSound / 2);
    if (common < THRESHOLDS.commonSound) return;

    const time = (this.frames * layout.frameLength) / 2 / layout.sampleRate;
    const moment = {
      time,
      directness,
      heard,
      seconds: seconds.map((value, i) => value - held[i]),
      levels: lowLevels(layout, stretch.loud),
    };
    this.history.add(moment);
    const glimpse = {
      levels: moment.levels,
      coherences,
      lastCoherences: stretch.last.coherences(),
      heard,
      weight: sum(stretch.loud.weights),
    };
    if (this.watch.sees(glimpse, this.loud.coherences())) {
      this.reset();
      this.changed = true;
      [this.former, this.exchanged] = [this.signatures, undefined];
      timeline.moments = [];
      return;
    }
    timeline.add(moment);
    if (this.alignRecorders(heard)) return;
    this.drift = timeline.trend(({ levels }) => multiplied(layout.gauge.removeRamp(levels, heard), heard));
    const kept = Math.exp(-1 / (this.drift.some(Boolean) ? MEMORY.drifting : MEMORY.usual));
    this.decaying.merge(stretch.decaying, kept);
    this.loud.merge(stretch.loud, kept);
    if (++this.stretches >= LEAST_STRETCHES) this.changed = false;
  }

  /** Holds the early recorders' channels back to meet the late ones. Returns whether that has changed the sums' meaning. */
  private alignRecorders(heard: Float64Array): boolean {
    const { cutter, layout } = this;
    const late = this.timeline.recorders(heard);
    const lags = Array.from(late, (seconds) =>
      Math.min(cutter.longestLag, Math.round((Math.max(...late) - seconds) * layout.sampleRate)),
    );
    const tolerance = layout.transit * layout.sampleRate + 2;
    if (lags.every((lag, i) => Math.abs(lag - cutter.lags[i]) <= tolerance)) return false;
    cutter.lags = lags;
    this.reset();
    return true;
  }
}

/** Each sensor's level in the lower quarter of the bins, with no mean. */
function lowLevels({ sensors, hertz }: Layout, { powers }: Sums): Float64Array {
  const bins = hertz.length;
  const levels = tabulate(sensors, (i) => Math.log(sum(powers.subarray(i * bins, i * bins + (bins >> 2))) || 1) / 2);
  const centre = median(levels);
  return levels.map((level) => level - centre);
}
