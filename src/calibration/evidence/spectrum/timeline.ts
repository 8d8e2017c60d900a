import { deviation, mean, median, range, tabulate } from '../../../linalg/statistics.js';
import type { Arrivals } from './arrivals.js';
import type { Layout } from './layout.js';
import { groupMedians } from './recorders.js';

/** Stretches that are kept. */
const KEPT = 96;
/** A trend needs this many stretches, and this many standard errors. */
const TREND = { stretches: 8, errors: 5 };
/** A level has stepped if it moves by this many of its usual scatters, and by this many nepers. */
const STEP = { scatters: 6, nepers: 0.12 };
/** Channels are on another recorder if they are later than the array's size explains by this share of a frame. */
const APART = 1 / 128;

/** What one stretch alone says. */
export interface Moment extends Arrivals {
  readonly time: number;
  /** Nepers, in the lower bins. */
  readonly levels: Float64Array;
}

/** The last minute and a half, stretch by stretch: for steps, drift, clocks and direct sound. */
export class Timeline {
  moments: Moment[] = [];

  constructor(private readonly layout: Layout) {}

  add(moment: Moment): void {
    this.moments = [...this.moments.slice(1 - KEPT), moment];
  }

  /** Each sensor's median. */
  usual(valuesOf: (moment: Moment) => Float64Array, moments = this.moments): Float64Array {
    const all = moments.map(valuesOf);
    return tabulate(this.layout.sensors, (i) => median(all.map((values) => values[i])));
  }

  /** Whether some sensor's level is far from where it has been. A talker's range moves all of them along a ramp. */
  hasStepped({ levels }: Moment, trusted: Float64Array): boolean {
    if (this.moments.length < 2) return false;
    const recent = this.moments.slice(-TREND.stretches);
    const usual = this.usual((moment) => moment.levels, recent);
    const changeOf = (some: Float64Array): Float64Array => {
      const change = some.map((value, i) => value - usual[i]);
      const common = median(change);
      return change.map((value, i) => trusted[i] * (value - common));
    };
    const scatter = Math.sqrt(
      mean(this.moments.map((moment) => mean(changeOf(moment.levels).map((value) => value ** 2)))),
    );
    const nearness = (this.layout.transit * this.layout.speed) / this.layout.nearest;
    return changeOf(levels).some(
      (change) => Math.abs(change) > Math.max(STEP.scatters * scatter, STEP.nepers + nearness),
    );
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

  /** Each channel's recorder's lateness: its group's median arrival. All 0 if the geometry explains the arrivals. */
  recorders(): Float64Array {
    const { transit, frameLength, sampleRate } = this.layout;
    const usual = this.usual(({ seconds }) => seconds, this.moments.slice(-3));
    return groupMedians(usual, transit + (APART * frameLength) / sampleRate);
  }
}
