import { multiplied } from '../../../linalg/real.js';
import { median, range } from '../../../linalg/statistics.js';
import type { CheckLog } from '../../checks/check.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { Diagnosis } from '../types.js';
import type { Layout } from './layout.js';
import { groupMedians, withoutTilt } from './recorders.js';
import type { Timeline } from './timeline.js';

/** Pairs whose lag changes at less than this share of the fastest pair's rate are on one clock. */
const SAME_CLOCK = 0.3;

/** Channels whose clock runs apart from the others'. A moving talker changes arrivals too, but only along a ramp. */
export function findClocks(
  layout: Layout,
  timeline: Timeline,
  trusted: Float64Array,
  log: CheckLog,
): Diagnosis | undefined {
  const unexplained = timeline.trend(({ seconds }) => layout.gauge.removeRamp(seconds, trusted));
  const spread = (rates: Float64Array): number =>
    Math.max(...multiplied(rates, trusted)) - Math.min(...multiplied(rates, trusted));
  const span = (timeline.moments.at(-1)?.time ?? 0) - (timeline.moments[0]?.time ?? 0);
  if (log.below('clocks', 1e6 * spread(unexplained) * span, THRESHOLDS.clockMicroseconds)) return undefined;

  // Which channels, and by how much, shows in the rates with their ramp left in.
  const raw = timeline.trend(({ seconds }) => seconds);
  const rough = raw.some(Boolean) ? raw : unexplained;
  const groups = groupMedians(rough, SAME_CLOCK * spread(rough));
  const rates = withoutTilt(layout.gauge, unexplained, groups, trusted);
  const sizeOf = (i: number): number => groups.filter((group) => group === groups[i]).length;
  const main = range(layout.sensors).reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
  const [same, channels] = [true, false].map((wanted) =>
    range(layout.sensors).filter((i) => (groups[i] === groups[main]) === wanted),
  );
  const rateOf = (some: number[]): number => median(some.map((i) => rates[i]));
  return channels.length > 0 ? { cause: 'clocks', channels, ppm: 1e6 * (rateOf(channels) - rateOf(same)) } : undefined;
}
