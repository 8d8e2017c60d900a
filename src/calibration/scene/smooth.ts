// Capsules and cables do not know where their neighbours are, so a pattern in the gains that is smooth across the array
// is more likely the scene's. The log gains are modelled as the gauge, plus independent terms, plus a Gaussian process.
import { multiple, multiplied, shifted, squares, subtracted } from '../../linalg/entrywise.js';
import { combine, dot, orthonormalise } from '../../linalg/real.js';
import { mean, sum, tabulate } from '../../linalg/statistics.js';

/** The process is a polynomial in the positions, of one of these degrees. */
const DEGREES = [1, 2, 3, 4];
/** Its patterns have these times the variance of the others. */
const CONTRASTS = tabulate(12, (k) => 2 ** (k + 1));
/** The odds against independent gains alone: of a smooth scene, and of smooth hardware, such as a second recorder. */
const ODDS = { scene: 0.1, hardware: 0.02 };

/** The posterior of the scene's smooth part. */
export interface SmoothError {
  readonly mean: Float64Array;
  readonly variance: Float64Array;
  /** Nats for such a part, against independent gains. 0 if the hardware is the likelier cause. */
  readonly nats: number;
}

/** `deviations` have no part along the `hidden` patterns. The scene can give a smooth part a variance of `most`. */
export function smoothError(
  coordinates: readonly Float64Array[],
  hidden: readonly Float64Array[],
  deviations: Float64Array,
  trusted: Float64Array,
  most: number,
): SmoothError {
  const values = multiplied(deviations, trusted);
  const spanOf = (patterns: readonly Float64Array[]): Float64Array[] =>
    orthonormalise(
      patterns.map((pattern) => multiplied(pattern, trusted)),
      1e-3,
    );
  const skipped = spanOf(hidden).length;
  const [freedom, energy] = [sum(trusted) - skipped, dot(values, values)];
  const fields = DEGREES.flatMap((degree) => {
    const basis = spanOf([...hidden, ...monomials(coordinates, degree)]).slice(skipped);
    if (basis.length === 0 || 2 * basis.length > freedom || !(energy > 0)) return [];
    const pattern = combine(
      basis,
      basis.map((unit) => dot(unit, values)),
      values.length,
    );
    return Array.from(CONTRASTS, (contrast) => {
      // The independent terms' variance is integrated out.
      const independent = energy - (1 - 1 / contrast) * dot(pattern, pattern);
      const each = (independent * basis.length) / freedom ** 2;
      const part = multiple(pattern, 1 - 1 / contrast);
      return {
        part,
        square: shifted(squares(part), (1 - 1 / contrast) * each),
        nats: -(basis.length * Math.log(contrast) + freedom * Math.log(independent / energy)) / 2,
        canBeScene: (contrast - 1) * each < most,
      };
    });
  });
  const top = Math.max(0, ...fields.map(({ nats }) => nats));
  const ratios = fields.map(({ nats }) => Math.exp(nats - top) / fields.length);
  const scenes = ratios.map((ratio, k) => ratio * Number(fields[k].canBeScene));
  const [scene, hardware] = [ODDS.scene * sum(scenes), ODDS.hardware * sum(ratios)];
  const chances = scenes.map((ratio) => (ODDS.scene * ratio) / (scene + hardware + Math.exp(-top)));
  const likely = combine(
    fields.map(({ part }) => part),
    chances,
    values.length,
  );
  return {
    mean: likely,
    variance: subtracted(
      combine(
        fields.map(({ square }) => square),
        chances,
        values.length,
      ),
      squares(likely),
    ),
    nats: scene > hardware ? top + Math.log(sum(scenes)) : 0,
  };
}

/** Of every degree up to this, lowest first. */
function monomials(coordinates: readonly Float64Array[], degree: number): Float64Array[] {
  const axes = coordinates.map((axis) => shifted(axis, -mean(axis)));
  let terms = axes.map((values, last) => ({ values, last }));
  const all = [...terms];
  for (let power = 1; power < degree; power++) {
    terms = terms.flatMap(({ values, last }) =>
      axes.slice(last).map((axis, k) => ({ values: multiplied(values, axis), last: last + k })),
    );
    all.push(...terms);
  }
  return all.map(({ values }) => values);
}
