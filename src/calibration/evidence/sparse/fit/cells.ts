import { vectorAt } from '../../../../kernels/planes.js';
import {
  conjugate,
  normalised,
  over,
  powers,
  scaled,
  squaredNorm,
  times,
  zeroVector,
} from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { addScaled } from '../../../../linalg/real.js';
import { mean, median, subsample } from '../../../../linalg/statistics.js';
import { addMultiple, plusMultiple } from '../../../../linalg/vectors.js';
import { BEAM, groupByDirection } from '../../../../models/group.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Cell } from '../../../scene/view.js';
import type { BatchFit } from '../fit/batch-fit.js';

/** Sources of one batch that are sorted into cells. */
const MOST_SOURCES = 768;
/** An atom with less than this share of the strongest one's power may only be fitting that one's errors. */
const LEAST_SHARE = 0.5;

/** The least-squares error of each cell, sum of r conj(b) over sum of |b|^2, against the gains that were fitted with. */
export function cellsOf(pursuit: BatchPursuit, evaluation: BatchFit, most: number): Cell[] {
  const { readings, fit, informative, snapshotWeights, meanAtoms } = evaluation;
  const fitted = evaluation.solution.gains;
  const sensors = fitted.re.length;
  const precision = median(
    powers(fitted)
      .map((power, i) => power / evaluation.noise[i])
      .filter((value) => value > 0),
  );
  const sources = subsample(informative, Math.ceil(MOST_SOURCES / meanAtoms))
    .flatMap((t) => {
      const reading = over(vectorAt(readings.snapshots, t), fitted);
      const present = powers(reading).map(Math.sign);
      const residual = scaled(plusMultiple(reading, vectorAt(fit.predictions, t), -1), present);
      const all = fit.sourcesOf(t);
      const sizes = all.map(({ parameters, re, im }) => (re ** 2 + im ** 2) * squaredNorm(pursuit.atom(parameters)));
      return all
        .filter((_, k) => sizes[k] >= LEAST_SHARE * Math.max(...sizes))
        .map((source) => {
          const atom = pursuit.atom(source.parameters);
          const power = snapshotWeights[t] * (source.re ** 2 + source.im ** 2);
          return { source, atom, residual, present, power, weight: snapshotWeights[t] };
        });
    })
    .sort((a, b) => b.power - a.power);
  const crowding = ((meanAtoms - 1) * pursuit.atomCost) / sensors;
  const units = sources.map(({ atom }) => normalised(atom));

  return groupByDirection(units, BEAM.quarter)
    .map((group): Cell => {
      const score = zeroVector(sensors);
      const excitation = new Float64Array(sensors);
      const parameters = new Float64Array(sources[group[0]].source.parameters);
      for (const k of group) {
        const { source, atom, residual, present, power, weight } = sources[k];
        addMultiple(score, times(residual, conjugate(atom)), weight * source.re, -weight * source.im);
        addScaled(excitation, power, multiplied(powers(atom), present));
      }
      const error = scaled(
        score,
        excitation.map((value) => (value > 0 ? 1 / value : 0)),
      );
      return { parameters, atom: units[group[0]], error, crowding, noise: 1 / (precision * mean(excitation)) };
    })
    .filter(({ noise, error }) => noise > 0 && Number.isFinite(noise + squaredNorm(error)))
    .sort((a, b) => a.noise - b.noise)
    .slice(0, most);
}
