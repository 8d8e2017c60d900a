// Where a few sources always sound together, a pattern of phases like their beat may only turn each into the others.
// Every snapshot's own errors of direction then pass for information on it, so this goes by the mean directions.

import { zeros } from '../../../../linalg/allocation.js';
import { type ComplexVector, over, times } from '../../../../linalg/complex.js';
import { squares } from '../../../../linalg/entrywise.js';
import { combine, dot, orthonormalise, projectOff } from '../../../../linalg/real.js';
import { mean } from '../../../../linalg/statistics.js';
import { symmetricEigen } from '../../../../linalg/symmetric-eigen.js';
import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { capped } from '../../../fusion/gain-filter.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import type { BatchFit } from './batch-fit.js';
import { cellsOf } from './cells.js';
import { concentrationOf } from './view.js';

/** Sources sound together if snapshots have this many on average; and are few if their waves are this concentrated. */
const TOGETHER = { atoms: 1.15, concentration: 0.3 };
const MOST_SOURCES = 3;
/** Of the strongest one's power. */
const FAINT = 0.1;
/** The fit's own information is right about patterns of which it leaves more than this share. */
const FIRM = 0.05;

/** What such patterns add to each phase's variance, given that of a phase whose errors the fit leaves whole. */
export function mixingVariance(
  model: Model,
  pursuit: BatchPursuit,
  evaluation: BatchFit,
  noise: number,
): Float64Array | undefined {
  if (
    model.type !== 'far-field' ||
    evaluation.meanAtoms < TOGETHER.atoms ||
    concentrationOf(evaluation) < TOGETHER.concentration
  )
    return undefined;
  const cells = cellsOf(pursuit, evaluation, MOST_SOURCES);
  const sources = cells.filter((cell) => FAINT * cell.noise < cells[0].noise);
  const ones = new Float64Array(model.sensors).fill(1);
  const beats = sources.flatMap(({ atom }, k) => sources.slice(0, k).map((other) => over(atom, other.atom)));
  const patterns = orthonormalise(
    beats.flatMap(({ re, im }) => [re, im].map((part) => gaugeOf(model).removeRamp(part, ones))),
    1e-3,
  );
  const stacked = ({ re, im }: ComplexVector): Float64Array => Float64Array.of(...re, ...im);
  const turned = (wave: ComplexVector, phases: Float64Array): Float64Array =>
    stacked(times(wave, { re: zeros(model.sensors), im: phases }));
  const absorbed = orthonormalise(
    sources.flatMap(({ atom, parameters }) => [
      stacked(atom),
      turned(atom, ones),
      ...model.slopes(parameters).map(stacked),
    ]),
  );
  const left = sources.map(({ parameters }) => patterns.map((pattern) => turned(model.atom(parameters), pattern)));
  for (const part of left.flat()) projectOff(part, absorbed);
  const modes = symmetricEigen(patterns.length, (a, b) => mean(left.map((parts) => dot(parts[a], parts[b]))));
  return capped(
    combine(
      modes.map(({ vector }) => squares(combine(patterns, vector, model.sensors))),
      modes.map(({ value }) => noise * Math.max(0, 1 / Math.max(value, 1e-9) - 1 / FIRM)),
      model.sensors,
    ),
  );
}
