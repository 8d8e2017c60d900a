import { fromPolar, over } from '../../../../linalg/complex.js';
import { added } from '../../../../linalg/entrywise.js';
import { finiteMedian, sum } from '../../../../linalg/statistics.js';
import type { SteeringModel } from '../../../../models/steering.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import type { Sighted } from '../../../pointing/clues.js';
import { isAnchored } from '../layout.js';
import type { Solution } from './solution.js';

/** A source with less than this share of the strongest one's power may only be fitting the others' errors. */
const FAINT = 0.05;
/** A source in a covariance counts as so many sightings. */
const SIGHTINGS = 8;

/** What a solve shows of the ramp. `frame` takes its gains to the published ones; `v` is its waves' roughness. */
export function sightedIn(model: SteeringModel, found: Solution, frame: Float64Array, v: number): Sighted {
  const { measurement, fit, points } = found;
  const error = finiteMedian(measurement.phaseVariance);
  const [gains, roughness] = [over(points?.gains ?? measurement.gains, fromPolar(frame)), v / 2];
  if (isAnchored(fit.sky)) return { gains, roughness, fixed: { variance: () => error + roughness } };
  if (!points || !model.gaugeIsExact) return { gains, roughness };
  const shift = gaugeOf(model)
    .fit(
      frame,
      frame.map(() => 1),
    )
    .slice(0, -1);
  const powers = points.sky.sources.map(({ power }) => power);
  const places = points.sky.sources
    .filter(({ power }) => power > FAINT * Math.max(...powers))
    .map(({ place, power }) => ({
      at: added(place, shift),
      // The gains rest on all the sources, and a place on one.
      noise: error * (sum(powers) / power) ** 2,
      count: SIGHTINGS,
    }));
  return { gains, roughness, places };
}
