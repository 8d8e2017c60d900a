import { TURN } from '../../../linalg/angles.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { mean, median, tabulate } from '../../../linalg/statistics.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import { type Layout, solveDifferences } from './layout.js';
import { lowAgreement } from './phases.js';

/** A step is this many of the usual scatters, and at least so many nepers or seconds. */
const STEP = { scatters: 5, nepers: 0.08, seconds: 8e-6 };
/** Stretches that the usual values are taken from. */
const RECENT = 8;
/** And over which a talker's moves average out of the slip. */
const SLIP_MEMORY = 20;
/** Of a sensor's agreement with its neighbours. */
const REWIRED_SHARE = 0.3;
/** Pairs are compared up to this many radians apart, where any field leaves them coherent. */
const COHERENT = 1.6;

/** One stretch, as far as a change in the hardware would show in it. */
export interface Glimpse {
  readonly levels: Float64Array;
  readonly coherences: readonly ComplexVector[];
  /** Of its last loud frames alone. */
  readonly lastCoherences: readonly ComplexVector[];
  readonly heard: Float64Array;
  /** How much sound it holds. */
  readonly weight: number;
}

/** Compares each stretch with those before it, by what a talker's moves change least. */
export class ChangeWatch {
  /** Seconds by which each sensor has lately been later than in the pooled sums, which lag a slow drift. */
  slip: Float64Array;
  private agreement: Float64Array | undefined;
  /** Each pair's mean squared change in that, in a stretch of the usual length. A distant pair has few bins to go by. */
  private wavering: Float64Array | undefined;
  private levels: Float64Array[] = [];
  private slips: Float64Array[] = [];
  private weights: number[] = [];
  /** A stretch with less sound than usual, such as a short last one, scatters this many times more. */
  private roughness = 1;

  constructor(private readonly layout: Layout) {
    this.slip = new Float64Array(layout.sensors);
  }

  /** `pooled` are the coherences of the stretches that it has been shown before. */
  sees(glimpse: Glimpse, pooled: readonly ComplexVector[]): boolean {
    const agreement = lowAgreement(this.layout, glimpse.coherences);
    this.roughness = Math.sqrt(Math.max(1, median(this.weights) / glimpse.weight));
    this.weights = [...this.weights.slice(1 - RECENT), glimpse.weight];
    const changed =
      this.agreement !== undefined &&
      (this.isRewired(agreement, this.agreement, glimpse) ||
        this.levelStepped(glimpse) ||
        this.delayStepped(glimpse, pooled));
    const { agreement: before, wavering, roughness } = this;
    this.wavering = before?.map((was, p) => {
      const square = ((agreement[p] - was) / roughness) ** 2;
      return square / 4 + 0.75 * (wavering?.[p] ?? square);
    });
    this.agreement = agreement.map((value, p) => value / 4 + 0.75 * (this.agreement?.[p] ?? value));
    this.levels = [...this.levels.slice(1 - RECENT), glimpse.levels];
    return changed;
  }

  /** A talker's range tilts the levels by up to this, and curves them and the wavefront by its square. */
  private get nearness(): number {
    return (this.layout.transit * this.layout.speed) / this.layout.nearest;
  }

  /** Whether close sensors that agreed no longer do, or the other way round: in the stretch, or in its last frames. */
  private isRewired(agreement: Float64Array, before: Float64Array, { lastCoherences }: Glimpse): boolean {
    const lately = lowAgreement(this.layout, lastCoherences);
    const strong = THRESHOLDS.commonSound;
    const usual = median(agreement.map((value, p) => Math.abs(value) - Math.abs(before[p])));
    const moved = before.map((was, p) => {
      const reversed = Math.abs(was) > strong && lately[p] * Math.sign(was) < -0.75 * strong;
      const limit = Math.max(strong, STEP.scatters * this.roughness * Math.sqrt(this.wavering?.[p] ?? 0));
      return Number(reversed || Math.abs(agreement[p] - Math.sign(was) * (Math.abs(was) + usual)) > limit);
    });
    // One pair with few bins can turn by chance. A change in the wiring moves a good share of some sensor's.
    const [changed, all] = [new Float64Array(this.layout.sensors), new Float64Array(this.layout.sensors)];
    for (const [p, { i, j }] of this.layout.pairs.entries()) {
      const say = Math.max(before[p] ** 2, agreement[p] ** 2);
      for (const sensor of [i, j])
        [changed[sensor], all[sensor]] = [changed[sensor] + moved[p] * say, all[sensor] + say];
    }
    return changed.some((share, i) => share > REWIRED_SHARE * all[i]);
  }

  private levelStepped({ levels, heard }: Glimpse): boolean {
    const { gauge, sensors } = this.layout;
    const usual = tabulate(sensors, (i) => median(this.levels.map((past) => past[i])));
    const changes = [levels, ...this.levels].map((some) => some.map((value, i) => value - usual[i]));
    const [now, ...past] = changes.map((change) => multiplied(gauge.removeLevel(change, heard), heard));
    const flat = (change: Float64Array): Float64Array => multiplied(gauge.removeRamp(change, heard), heard);
    return (
      this.standsOut(now, past, STEP.nepers + this.nearness) ||
      this.standsOut(flat(now), past.map(flat), STEP.nepers + this.nearness ** 2)
    );
  }

  private delayStepped({ coherences, heard }: Glimpse, pooled: readonly ComplexVector[]): boolean {
    const { layout, slips } = this;
    const slip = multiplied(layout.gauge.removeRamp(laterBy(layout, coherences, pooled, heard), heard), heard);
    this.slips = [...slips.slice(1 - RECENT), slip];
    this.slip = this.slip.map((past, i) => past + (slip[i] - past) / SLIP_MEMORY);
    return this.standsOut(slip, slips, STEP.seconds + (layout.transit * this.nearness) / 12);
  }

  /** With too short a past to show the scatter, twice the least step is asked for. */
  private standsOut(change: Float64Array, past: readonly Float64Array[], least: number): boolean {
    const scatter = Math.sqrt(mean(past.map((values) => mean(multiplied(values, values)))));
    const limit = Math.max(STEP.scatters * scatter, past.length < 2 ? 2 * least : least);
    return change.some((value) => Math.abs(value) > this.roughness * limit);
  }
}

/** Each sensor's delay in one set of coherences against the other, from the slope of the pairs' phases. */
function laterBy(
  layout: Layout,
  coherences: readonly ComplexVector[],
  before: readonly ComplexVector[],
  heard: Float64Array,
): Float64Array {
  const { hertz, pairs } = layout;
  const weights = new Float64Array(pairs.length);
  const lags = Float64Array.from(pairs, ({ i, j, seconds }, p) => {
    const [a, b] = [coherences[p], before[p]];
    let [re, im, moment, total] = [0, 0, 0, 0];
    for (let k = 0; k < hertz.length / 4 && TURN * hertz[k] * seconds < COHERENT; k++) {
      const real = hertz[k] * (a.re[k] * b.re[k] + a.im[k] * b.im[k]);
      const imaginary = hertz[k] * (a.im[k] * b.re[k] - a.re[k] * b.im[k]);
      const size = Math.sqrt(real * real + imaginary * imaginary);
      re += real;
      im += imaginary;
      moment += size * hertz[k];
      total += size;
    }
    weights[p] = heard[i] * heard[j] * moment;
    return (-Math.atan2(im, re) * total) / (TURN * moment) || 0;
  });
  return solveDifferences(layout, lags, weights);
}
