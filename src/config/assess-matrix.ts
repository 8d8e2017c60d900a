import { type ComplexMatrix, inner, rowOf, squaredNorm } from '../linalg/complex.js';
import { range, subsample } from '../linalg/statistics.js';
import type { Assessment } from './assessment.js';

const ROWS_COMPARED = 48;
/** Rows of a random matrix have a mean squared cosine of 1 / columns. Below this share of that they are orthogonal. */
const ORTHOGONAL_SHARE = 0.05;
const FEW_SENSORS = 8;

function hasOrthogonalRows(matrix: ComplexMatrix): boolean {
  const rows = subsample(range(matrix.rows), ROWS_COMPARED).map((row) => rowOf(matrix, row));
  const norms = rows.map((row) => Math.sqrt(squaredNorm(row)));
  const cosines = rows.flatMap((a, i) =>
    rows.slice(0, i).map((b, j) => Math.hypot(...inner(a, b)) / norms[i] / norms[j]),
  );
  return cosines.reduce((sum, cosine) => sum + cosine ** 2, 0) / cosines.length < ORTHOGONAL_SHARE / matrix.columns;
}

/** Sensors can be compared only through atoms that reach both. This counts the groups that no atom links. */
function separateGroups({ rows, columns, re, im }: ComplexMatrix): number {
  const leader = range(rows);
  const leaderOf = (row: number): number => {
    if (leader[row] !== row) leader[row] = leaderOf(leader[row]);
    return leader[row];
  };
  const firstRow = new Int32Array(columns).fill(-1);
  for (let at = 0; at < re.length; at++) {
    if (re[at] === 0 && im[at] === 0) continue;
    const row = Math.floor(at / columns);
    if (firstRow[at % columns] < 0) firstRow[at % columns] = row;
    else leader[leaderOf(row)] = leaderOf(firstRow[at % columns]);
  }
  return leader.filter((other, row) => other === row).length;
}

export function assessMatrix(matrix: ComplexMatrix): Omit<Assessment, 'problems'> {
  const groups = separateGroups(matrix);
  const warnings: string[] = [];
  if (groups > 1) {
    warnings.push(
      `The sensors fall into ${groups} groups that share no column, so the gains of one group cannot be found against another's. Make each group an array.`,
    );
  } else if (hasOrthogonalRows(matrix)) {
    warnings.push(
      'The rows of the matrix are orthogonal, so correlations between sensors say nothing about their phases, and a start from nothing may fail. Give nominal gains that are roughly right.',
    );
  }
  if (matrix.rows < FEW_SENSORS)
    warnings.push(`Few sensors: ${matrix.rows} can separate only one or two active columns a snapshot.`);
  return {
    summary: `matrix, ${matrix.rows} sensors by ${matrix.columns} columns`,
    determined:
      groups > 1 ? [] : ["each sensor's level and phase against the others, from snapshots with few active columns"],
    hidden: ['any pattern of gains that only turns columns into one another, as a phase ramp does in a Fourier matrix'],
    warnings,
  };
}
