import { addScaled, combine, dot, orthonormalise } from '../../../linalg/real.js';
import { mean, subsample, sum, tabulate } from '../../../linalg/statistics.js';
import type { Point } from '../../../models/spec.js';
import type { SteeringModel } from '../../../models/steering.js';
import type { Anchor } from '../../fusion/belief.js';
import type { Gauge } from '../../gauge/gauge.js';
import type { BatchFit } from './fit/batch-fit.js';

const MOST_SOURCES = 400;

/** From a fit of the reference's snapshots, along the ramps that are still `open`. Undefined if they hold no source. */
export function locateReference(
  model: SteeringModel,
  open: Gauge,
  location: Point,
  { fit, informative }: BatchFit,
  directionVariance: number,
): Anchor | undefined {
  const sources = subsample(informative, MOST_SOURCES)
    .flatMap(fit.sourcesOf)
    .map(({ parameters, re, im }) => {
      const phases = model.phases(parameters);
      const centre = mean(phases);
      const { re: atomRe, im: atomIm } = model.atom(parameters);
      const strength =
        (re ** 2 + im ** 2) * mean(fit.weights.map((weight, i) => weight * (atomRe[i] ** 2 + atomIm[i] ** 2)));
      return { phases: phases.map((phase) => phase - centre), strength };
    })
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MOST_SOURCES);
  if (sources.length === 0) return undefined;

  // Sightings whose phases differ by under a radian rms are of one source.
  const groups = sources.map(({ phases }) =>
    sources.filter(
      (other) => dot(phases, phases) + dot(other.phases, other.phases) - 2 * dot(phases, other.phases) < model.sensors,
    ),
  );
  const strengths = groups.map((group) => sum(group.map(({ strength }) => strength)));
  const strongest = Math.max(...strengths);
  const offset = model.phases(model.parametersOf(location)).map((phase) => -phase);
  for (const { phases, strength } of groups[strengths.indexOf(strongest)])
    addScaled(offset, strength / strongest, phases);

  const basis = orthonormalise(open.ramps.map((pattern) => pattern.slice()));
  const error = (1 / strongest + directionVariance) / 2;
  return {
    pattern: combine(
      basis,
      basis.map((unit) => dot(unit, offset)),
      model.sensors,
    ),
    variance: tabulate(model.sensors, (i) => error * sum(basis.map((unit) => unit[i] ** 2))),
  };
}
