// What direct sound says, where there is no reverberation to go by.

import { TURN } from '../../../linalg/angles.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { combine, dot } from '../../../linalg/real.js';
import { deviation, median, quantile, range, sum } from '../../../linalg/statistics.js';
import type { CheckLog } from '../../checks/check.js';
import type { Diagnosis } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { Layout } from './layout.js';
import { planeMisfit, testOrder } from './order-test.js';
import type { Moment } from './timeline.js';

/** Each one's difference from their mean, which no gain affects, with no part that is common to the sensors. */
function changesOf({ gauge }: Layout, all: readonly Float64Array[], trusted: Float64Array): Float64Array[] {
  const usual = combine(
    all,
    all.map(() => 1 / all.length),
    gauge.sensors,
  );
  return all.map((values) =>
    multiplied(
      gauge.removeLevel(
        values.map((value, i) => value - usual[i]),
        trusted,
      ),
      trusted,
    ),
  );
}

/** Whether the sound has come from more than one place. */
export function hasMoved(layout: Layout, direct: readonly Moment[], trusted: Float64Array, log: CheckLog): boolean {
  const changes = changesOf(
    layout,
    direct.map(({ seconds }) => seconds),
    trusted,
  );
  const moved = quantile(
    changes.map((change) => Math.sqrt(dot(change, change) / sum(trusted))),
    0.75,
  );
  return log.atLeast('directions', moved / layout.transit, THRESHOLDS.directMoves);
}

export function testDirect(
  layout: Layout,
  direct: readonly Moment[],
  trusted: Float64Array,
  log: CheckLog,
): Diagnosis | undefined {
  const changes = changesOf(
    layout,
    direct.map(({ seconds }) => seconds),
    trusted,
  );
  if (!hasMoved(layout, direct, trusted, log)) return { cause: 'one-source' };
  return testOrder(layout, planeMisfit(layout, changes, trusted), THRESHOLDS.planeMisfit, log);
}

/** 1 over the sources' range in metres. A sensor that is x metres further away is later by x / c, and weaker by x / range. */
export function nearnessOf(layout: Layout, direct: readonly Moment[], trusted: Float64Array): number {
  const later = changesOf(
    layout,
    direct.map(({ seconds }) => seconds),
    trusted,
  );
  const louder = changesOf(
    layout,
    direct.map(({ levels }) => levels),
    trusted,
  );
  const slope = sum(later.map((change, k) => dot(change, louder[k]))) / sum(later.map((change) => dot(change, change)));
  return Math.abs(slope) / layout.speed || 0;
}

/** What the arrivals have besides plane waves. A talker stays put for some stretches, so a quarter count as independent. */
export function directDelays(
  layout: Layout,
  direct: readonly Moment[],
  held: Float64Array,
  trusted: Float64Array,
): { delays: Float64Array; variance: number } {
  const rests = direct.map(({ seconds }) =>
    layout.gauge.removeRamp(
      seconds.map((value, i) => value + held[i]),
      trusted,
    ),
  );
  const bySensor = range(layout.sensors).map((i) => rests.map((rest) => rest[i]));
  const variance = median(bySensor.map((values) => deviation(values) ** 2));
  return { delays: Float64Array.from(bySensor, median), variance: variance / Math.max(1, direct.length / 4) };
}

/** A near talker's curved wavefront makes the outer sensors late. In seconds squared, at 1 over that range. */
export function wavefrontVariance({ gauge, speed }: Layout, nearness: number, trusted: Float64Array): Float64Array {
  const squares = combine(
    gauge.ramps.map((ramp) => multiplied(ramp, ramp)),
    gauge.ramps.map(() => 1),
    gauge.sensors,
  );
  return gauge.removeRamp(squares, trusted).map((value) => ((nearness * value * speed) / 4) ** 2);
}

/** The delays that arrivals take some phases for: their least-squares slope, with the bins' weights. */
export function delaysLike(
  { hertz, sensors }: Layout,
  phasesAt: (hertz: number) => Float64Array,
  weights: Float64Array,
): Float64Array {
  const levers = multiplied(hertz, weights);
  const scale = -1 / (TURN * dot(levers, hertz));
  return combine(
    Array.from(hertz, phasesAt),
    levers.map((lever) => scale * lever),
    sensors,
  );
}
