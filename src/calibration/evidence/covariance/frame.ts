// A fit keeps the ramp that its search ended in, as its sources' places go with it. A frame is the pattern of phases
// that takes its gains to the published ramp.

import { angles, type ComplexVector, fromPolar, inner, over } from '../../../linalg/complex.js';
import { combine } from '../../../linalg/real.js';
import { range, sum } from '../../../linalg/statistics.js';
import { trustedOf } from '../../fusion/health.js';
import { WeakModes } from '../../fusion/weak-modes.js';
import type { Gauge } from '../../gauge/gauge.js';
import { closestRamp } from '../../gauge/nearest.js';
import type { Assessed } from './fit/assess.js';
import { isAnchored, type Layout } from './layout.js';
import { PointSky } from './sky/points.js';

/** The mean height of a direction, over the sky above 30 degrees. */
const USUAL_HEIGHT = 0.75;
/** Gains this coherent with the published ones are still in their frame. */
const IN_FRAME = 0.9;

/** Closest to the nominal gains, but for the ramps that the data fix better than those do. */
export function firstFrame(
  layout: Layout,
  found: Assessed,
  nominal: ComplexVector,
): { frame: Float64Array; determined: WeakModes } {
  const { gauge, wideGauge, model } = layout;
  const variances = found.errors.rampVariance;
  // Phases that scatter with variance v about the nominal ones have coherence exp(-v / 2).
  const scatter = model.spherical ? -2 * Math.log(closest(layout, gauge, found, nominal).coherence) : 0;
  const indices = range(variances.length).filter((k) => variances[k] < scatter / 2);
  const open = isAnchored(found.fit.sky) ? gauge.withoutRamps() : wideGauge.without(indices);
  return {
    frame: closest(layout, open, found, nominal).frame,
    determined: new WeakModes(
      gauge,
      indices,
      indices.map((k) => variances[k]),
    ),
  };
}

/** The frame that brings the gains to these, which is the last one unless that has stopped doing so. */
export function frameNear(layout: Layout, found: Assessed, target: ComplexVector, last?: Float64Array): Float64Array {
  const { gains, health } = found.measurement;
  if (isAnchored(found.fit.sky)) return new Float64Array(health.length);
  const trusted = trustedOf(health);
  const match = last && Math.hypot(...inner(fromPolar(last), fromPolar(angles(over(gains, target)), trusted)));
  return last && match && match > IN_FRAME * sum(trusted)
    ? last
    : closest(layout, layout.wideGauge, found, target).frame;
}

function closest(
  layout: Layout,
  open: Gauge,
  found: Assessed,
  target: ComplexVector,
): { frame: Float64Array; coherence: number } {
  const { gains, health } = found.measurement;
  const heights = heightPattern(layout, found);
  const level = { health, gains: over(gains, fromPolar(heights)) };
  const { shift, coherence } = closestRamp(open, layout.field.grid.count, level, target);
  return { frame: combine([...open.ramps, heights], [...shift, 1], health.length), coherence };
}

/** Along a thin axis the nominal gains say little of the ramp. It is set so that the sources lie above the array. */
function heightPattern({ model, baselines, gauge }: Layout, { fit: { sky } }: Assessed): Float64Array {
  if (!(sky instanceof PointSky) || sky.isAnchored) return new Float64Array(model.sensors);
  const up = model.parametersOf([0, 0, USUAL_HEIGHT]);
  const say = sky.sources.map(({ power }) => power ** 2);
  const meanAlong = (axis: number): number => sum(sky.sources.map(({ place }, k) => say[k] * place[axis])) / sum(say);
  return combine(
    baselines.thin.map((axis) => gauge.ramps[axis]),
    baselines.thin.map((axis) => up[axis] - meanAlong(axis)),
    model.sensors,
  );
}
