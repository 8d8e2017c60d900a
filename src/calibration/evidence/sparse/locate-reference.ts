import { addScaled, combine, dot, orthonormalise } from '../../../linalg/real.js';
import { mean, subsample, sum, tabulate } from '../../../linalg/statistics.js';
import type { Point } from '../../../models/spec.js';
import type { SteeringModel } from '../../../models/steering.js';
import type { Notice } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { Anchor } from '../../fusion/belief.js';
import type { Gauge } from '../../gauge/gauge.js';
import type { BatchFit } from './fit/batch-fit.js';

const MOST_SOURCES = 400;
/** Sightings are of one source if their phases differ by under so many radians rms, or so many times what noise gives. */
const [ONE_PLACE, NOISE_VARIANCES] = [0.4, 5];

/** From a fit of the reference's snapshots, along the ramps that are still `open`. Or else why they do not show one source. */
export function locateReference(
  model: SteeringModel,
  open: Gauge,
  location: Point,
  { fit, informative }: BatchFit,
  directionVariance: number,
): Anchor | Notice {
  const sources = subsample(informative, MOST_SOURCES)
    .flatMap((t) => fit.sourcesOf(t).map((source) => ({ t, ...source })))
    .map(({ t, parameters, re, im }) => {
      const phases = model.phases(parameters);
      const centre = mean(phases);
      const { re: atomRe, im: atomIm } = model.atom(parameters);
      const strength =
        (re ** 2 + im ** 2) * mean(fit.weights.map((weight, i) => weight * (atomRe[i] ** 2 + atomIm[i] ** 2)));
      return { t, phases: phases.map((phase) => phase - centre), strength };
    })
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MOST_SOURCES);
  if (sources.length === 0) return { cause: 'reference-unheard' };

  const groups = sources.map(({ phases, strength }) =>
    sources.filter((other) => {
      const apart = dot(phases, phases) + dot(other.phases, other.phases) - 2 * dot(phases, other.phases);
      return apart < ONE_PLACE ** 2 * model.sensors + NOISE_VARIANCES * (1 / strength + 1 / other.strength);
    }),
  );
  const strengths = groups.map((group) => sum(group.map(({ strength }) => strength)));
  const strongest = Math.max(...strengths);
  const chosen = groups[strengths.indexOf(strongest)];
  const snapshotsIn = (some: typeof sources): number => new Set(some.map(({ t }) => t)).size;
  const share = snapshotsIn(chosen) / snapshotsIn(sources);
  if (share < THRESHOLDS.referenceShare) return { cause: 'reference-absent', share };
  const offset = model.phases(model.parametersOf(location)).map((phase) => -phase);
  for (const { phases, strength } of chosen) addScaled(offset, strength / strongest, phases);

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
