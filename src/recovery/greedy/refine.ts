import { cholesky, solveCholesky } from '../../linalg/cholesky.js';
import { type ComplexVector, inner, squaredNorm, zeroVector } from '../../linalg/complex.js';
import { LeastSquares } from '../../linalg/least-squares.js';
import { clamp, range, tabulate } from '../../linalg/statistics.js';
import { addMultiple } from '../../linalg/vectors.js';
import type { AtomFamily } from '../off-grid/dictionary.js';
import { evidenceNeeded, evidenceOf, ROUNDING } from '../significance.js';

const MOST_STEPS = 20;
/** A step that removes less than this share of the residual's power is the last. */
const TOLERANCE = 1e-3;
const FIRST_DAMPING = 1e-3;

/** The least-squares fit of a snapshot by atoms at given parameters. */
export interface AtomFit {
  readonly points: readonly Float64Array[];
  readonly atoms: readonly ComplexVector[];
  readonly coefficients: ComplexVector;
  /** The snapshot less the model. */
  readonly residual: ComplexVector;
  readonly residualPower: number;
  /** Complex degrees of freedom left in the residual. A real parameter takes half of one. */
  readonly freedom: number;
  readonly factors: LeastSquares;
}

export function fitAtoms(family: AtomFamily, snapshot: ComplexVector, wanted: readonly Float64Array[]): AtomFit {
  const factors = new LeastSquares();
  const taken = wanted.map((point) => ({ point, atom: family.atom(point) })).filter(({ atom }) => factors.add(atom));
  const { coefficients, residual } = factors.solve(snapshot);
  return {
    points: taken.map(({ point }) => point),
    atoms: taken.map(({ atom }) => atom),
    coefficients,
    residual,
    residualPower: Math.max(squaredNorm(residual), ROUNDING * squaredNorm(snapshot)),
    freedom: snapshot.re.length - taken.length * (1 + family.points[0].length / 2),
    factors,
  };
}

/** How the model changes with each parameter, less what the coefficients can absorb. */
function jacobianOf(family: AtomFamily, { points, coefficients, factors }: AtomFit): ComplexVector[] {
  return points.flatMap((point, k) =>
    family.slopes(point).map((slope) => {
      const change = zeroVector(slope.re.length);
      addMultiple(change, slope, coefficients.re[k], coefficients.im[k]);
      return factors.solve(change).residual;
    }),
  );
}

function dampedStep(jacobian: readonly ComplexVector[], residual: ComplexVector, damping: number): Float64Array {
  const size = jacobian.length;
  const normal = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) normal[i * size + j] = inner(jacobian[i], jacobian[j])[0];
    normal[i * size + i] = normal[i * size + i] * (1 + damping) + Number.MIN_VALUE;
  }
  const factor = cholesky(normal, size);
  const slope = tabulate(size, (i) => inner(jacobian[i], residual)[0]);
  return factor ? solveCholesky(factor, slope) : new Float64Array(size);
}

/** Moves all atoms together to the nearest least-squares optimum of the exact model, by Levenberg-Marquardt. */
export function refineAtoms(family: AtomFamily, snapshot: ComplexVector, start: readonly Float64Array[]): AtomFit {
  const confine = (value: number, axis: number): number =>
    family.bounds ? clamp(value, ...family.bounds[axis]) : value;
  let fit = fitAtoms(family, snapshot, start);
  let damping = FIRST_DAMPING;
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const step = dampedStep(jacobianOf(family, fit), fit.residual, damping);
    const moved = fit.points.map((point, k) =>
      point.map((value, axis) => confine(value + step[k * point.length + axis], axis)),
    );
    const next = fitAtoms(family, snapshot, moved);
    const gain = 1 - next.residualPower / fit.residualPower;
    if (gain > 0) fit = next;
    if (Math.abs(gain) < TOLERANCE) break;
    damping = gain > 0 ? damping / 10 : Math.max(10 * damping, 0.1);
  }
  return fit;
}

/** Drops, weakest first, each atom whose work the others can take over by moving. */
export function pruneAtoms(family: AtomFamily, snapshot: ComplexVector, fit: AtomFit): AtomFit {
  const needed = evidenceNeeded(family.points.length);
  const variances = fit.factors.variances();
  const losses = variances.map((variance, k) => (fit.coefficients.re[k] ** 2 + fit.coefficients.im[k] ** 2) / variance);
  const isNeeded = (without: number): boolean => evidenceOf(without, fit.residualPower, fit.freedom) >= needed;
  for (const k of range(losses.length).sort((a, b) => losses[a] - losses[b])) {
    const standsApart = variances[k] * squaredNorm(fit.atoms[k]) < 1.5;
    if (standsApart && isNeeded(fit.residualPower + losses[k])) continue;
    const fewer = refineAtoms(family, snapshot, fit.points.toSpliced(k, 1));
    if (!isNeeded(fewer.residualPower)) return pruneAtoms(family, snapshot, fewer);
  }
  return fit;
}
