import { multiplied } from '../../../linalg/entrywise.js';
import { dot } from '../../../linalg/real.js';
import { median, range } from '../../../linalg/statistics.js';
import type { CheckLog } from '../../checks/check.js';
import type { Diagnosis } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { Layout } from './layout.js';
import { groupMedians, withoutTilt } from './recorders.js';
import type { Moment, Timeline } from './timeline.js';

/** Pairs whose lag changes at less than this share of the fastest pair's rate are on one clock. */
const SAME_CLOCK = 0.3;

/** Channels whose clock runs apart from the others'. A moving talker changes arrivals too, but only along a ramp. */
export function findClocks(
  layout: Layout,
  timeline: Timeline,
  trusted: Float64Array,
  log: CheckLog,
): Diagnosis | undefined {
  const rest = ({ seconds }: Moment): Float64Array => multiplied(layout.gauge.removeRamp(seconds, trusted), trusted);
  const unexplained = timeline.trend(rest);
  const spread = (rates: Float64Array): number =>
    Math.max(...multiplied(rates, trusted)) - Math.min(...multiplied(rates, trusted));
  const span = (timeline.moments.at(-1)?.time ?? 0) - (timeline.moments[0]?.time ?? 0);
  const steady = 2 * dot(timeline.steadyRate(rest), unexplained) > dot(unexplained, unexplained);
  if (log.below('clocks', steady ? 1e6 * spread(unexplained) * span : 0, THRESHOLDS.clockMicroseconds))
    return undefined;

  // Which channels, and by how much, shows in the rates with their ramp left in.
  const rough = timeline.steadyRate(({ seconds }) => multiplied(layout.gauge.removeLevel(seconds, trusted), trusted));
  const groups = groupMedians(rough, SAME_CLOCK * spread(rough));
  const rates = withoutTilt(layout.gauge, unexplained, groups, trusted);
  const sizeOf = (i: number): number => groups.filter((group) => group === groups[i]).length;
  const main = range(layout.sensors).reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
  const [same, channels] = [true, false].map((wanted) =>
    range(layout.sensors).filter((i) => trusted[i] && (groups[i] === groups[main]) === wanted),
  );
  const rateOf = (some: number[]): number => median(some.map((i) => rates[i]));
  return channels.length > 0 ? { cause: 'clocks', channels, ppm: 1e6 * (rateOf(channels) - rateOf(same)) } : undefined;
}
