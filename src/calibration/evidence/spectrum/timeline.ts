import { deviation, median, range, tabulate } from '../../../linalg/statistics.js';
import type { Arrivals } from './arrivals.js';
import type { Layout } from './layout.js';
import { groupMedians } from './recorders.js';

/** Stretches that are kept. */
const KEPT = 96;
/** A trend needs this many stretches, and this many standard errors. */
const TREND = { stretches: 8, errors: 5 };
/** Channels are on another recorder if they are later than the array's size explains by this share of a frame. */
const APART = 1 / 128;

/** What one stretch alone says. */
export interface Moment extends Arrivals {
  readonly time: number;
  /** Nepers, in the lower bins. */
  readonly levels: Float64Array;
}

/** The last minute and a half, stretch by stretch: for drift, clocks and direct sound. */
export class Timeline {
  moments: Moment[] = [];

  constructor(private readonly layout: Layout) {}

  add(moment: Moment): void {
    this.moments = [...this.moments.slice(1 - KEPT), moment];
  }

  /** Each sensor's median. */
  private usual(valuesOf: (moment: Moment) => Float64Array, moments = this.moments): Float64Array {
    const all = moments.map(valuesOf);
    return tabulate(this.layout.sensors, (i) => median(all.map((values) => values[i])));
  }

  /** Theil and Sen's slope of each sensor's values, in a second. All 0 unless one is significant. */
  trend(valuesOf: (moment: Moment) => Float64Array): Float64Array {
    const { moments } = this;
    const half = moments.length >> 1;
    if (moments.length < TREND.stretches) return new Float64Array(this.layout.sensors);
    const all = moments.map(valuesOf);
    const times = moments.map(({ time }) => time);
    const slopes = tabulate(this.layout.sensors, (i) =>
      median(range(half).map((k) => (all[k + half][i] - all[k][i]) / (times[k + half] - times[k]))),
    );
    const scatters = slopes.map((slope, i) => {
      const rests = all.map((values, k) => values[i] - slope * times[k]);
      const centre = median(rests);
      return 1.5 * median(rests.map((rest) => Math.abs(rest - centre)));
    });
    // A talker stays put for some stretches, so a quarter of them count as independent.
    const error = (2 * median(scatters)) / (deviation(times) * Math.sqrt(moments.length));
    return slopes.some((slope) => Math.abs(slope) > TREND.errors * error) ? slopes : slopes.fill(0);
  }

  /** Each sensor's median rate from one stretch to the next. Steps, and a talker who moves now and then, leave it at 0. */
  steadyRate(valuesOf: (moment: Moment) => Float64Array): Float64Array {
    const { moments } = this;
    const all = moments.map(valuesOf);
    return tabulate(this.layout.sensors, (i) =>
      median(all.slice(1).map((values, k) => (values[i] - all[k][i]) / (moments[k + 1].time - moments[k].time))),
    );
  }

  /** Each channel's recorder's lateness: its group's median arrival. All 0 if the geometry explains the arrivals. */
  recorders(heard: Float64Array): Float64Array {
    const { transit, frameLength, sampleRate } = this.layout;
    const usual = this.usual(({ seconds }) => seconds, this.moments.slice(-3));
    const typical = median(usual.filter((_, i) => heard[i]));
    return groupMedians(
      usual.map((value, i) => (heard[i] ? value : typical)),
      transit + (APART * frameLength) / sampleRate,
    );
  }
}
