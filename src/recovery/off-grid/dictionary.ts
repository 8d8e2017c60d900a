import {
  type ComplexMatrix,
  type ComplexVector,
  conjugate,
  copyVector,
  inner,
  normalised,
  zeroMatrix,
} from '../../linalg/complex.js';
import { adjointOf, setRow } from '../../linalg/dense.js';
import { addMultiple } from '../../linalg/vectors.js';

/** Atoms that vary smoothly with any number of real parameters, and the grid on which they are sought. */
export interface AtomFamily {
  readonly points: readonly Float64Array[];
  /** The range of each parameter that refinement may use; any, if absent. */
  readonly bounds?: readonly (readonly [low: number, high: number])[];
  atom(parameters: Float64Array): ComplexVector;
  /** The atom's derivative by each parameter. */
  slopes(parameters: Float64Array): ComplexVector[];
}

/** Atoms on a grid, each with its derivatives. */
export interface LinearisedDictionary {
  /** [E E']^H, ordered by atom: a row for the atom, then one for each of its derivatives. */
  readonly adjoint: ComplexMatrix;
  /** M. With none, forward-backward is iterative hard thresholding. */
  readonly parameters: number;
  /** Delta: how far each atom may move from its grid point. */
  readonly radii: Float64Array;
}

function lengthOf(family: AtomFamily): number {
  return family.atom(family.points[0]).re.length;
}

/** Readings x grid points, with columns of unit length. */
export function gridMatrix(family: AtomFamily): ComplexMatrix {
  const grid = zeroMatrix(lengthOf(family), family.points.length);
  for (const [j, point] of family.points.entries()) {
    const { re, im } = normalised(family.atom(point));
    for (let i = 0; i < grid.rows; i++) {
      grid.re[i * grid.columns + j] = re[i];
      grid.im[i * grid.columns + j] = im[i];
    }
  }
  return grid;
}

/** The columns of a matrix, as atoms that cannot move. */
export function fixedDictionary(matrix: ComplexMatrix): LinearisedDictionary {
  return { adjoint: adjointOf(matrix), parameters: 0, radii: new Float64Array(matrix.columns) };
}

/**
 * The Taylor model (5) on the family's grid, for the atoms of `gridMatrix`. Each derivative loses its part along the
 * atom, which for cisoids is to centre the sample positions, and gets unit length, so that one step size suits all.
 * Offsets, and so the radius, are then in radians of rms phase change.
 */
export function linearise(family: AtomFamily, radius: number): LinearisedDictionary {
  const parameters = family.points[0].length;
  const adjoint = zeroMatrix(family.points.length * (1 + parameters), lengthOf(family));
  let row = 0;
  for (const point of family.points) {
    const atom = normalised(family.atom(point));
    setRow(adjoint, row++, conjugate(atom));
    for (const slope of family.slopes(point)) {
      const across = copyVector(slope);
      const [re, im] = inner(atom, slope);
      addMultiple(across, atom, -re, -im);
      setRow(adjoint, row++, conjugate(normalised(across)));
    }
  }
  return { adjoint, parameters, radii: new Float64Array(family.points.length).fill(radius) };
}
