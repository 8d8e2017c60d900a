import { type ComplexVector, conjugate, inner, scaled, times, zeroVector } from '../../../../linalg/complex.js';
import { addOuter, pairsOf, rowSums } from '../../../../linalg/pairs.js';
import { dot } from '../../../../linalg/real.js';
import { sum } from '../../../../linalg/statistics.js';
import { realInner } from '../../../../linalg/vectors.js';
import { MANY_SENSORS } from '../data/coherences.js';

/** The derivative of M by one of a source's parameters: move atom^H + atom move^H. */
export interface Slope {
  readonly atom: ComplexVector;
  readonly move: ComplexVector;
}

export function pairsOfSlope({ atom, move }: Slope): ComplexVector {
  return addOuter(addOuter(zeroVector(pairsOf(atom.re.length).count), move, atom), atom, move);
}

/** The lower triangle of the slopes' weighted inner products. */
export function normalMatrix(slopes: readonly Slope[], weights: Float64Array, sensors: number): Float64Array {
  const size = slopes.length;
  const product = (sensors > MANY_SENSORS ? separableProducts : exactProducts)(slopes, weights, sensors);
  const normal = new Float64Array(size * size);
  for (let a = 0; a < size; a++) for (let b = 0; b <= a; b++) normal[a * size + b] = product(a, b);
  return normal;
}

type Product = (a: number, b: number) => number;

function exactProducts(slopes: readonly Slope[], weights: Float64Array): Product {
  const roots = weights.map(Math.sqrt);
  const whitened = slopes.map((slope) => scaled(pairsOfSlope(slope), roots));
  return (a, b) => realInner(whitened[a], whitened[b]);
}

/** With each weight taken as w_i w_j, a sum over pairs is half of a trace, less the diagonal's part. */
function separableProducts(slopes: readonly Slope[], weights: Float64Array, sensors: number): Product {
  const rows = rowSums(pairsOf(sensors), weights);
  const scale = Math.sqrt(sum(rows)) || 1;
  const roots = rows.map((row) => Math.sqrt(row / scale));
  const whitened = slopes.map(({ atom, move }) => ({ atom: scaled(atom, roots), move: scaled(move, roots) }));
  const diagonals = whitened.map(({ atom, move }) => times(move, conjugate(atom)).re);
  const real = ([aRe, aIm]: number[], [bRe, bIm]: number[]): number => aRe * bRe - aIm * bIm;
  return (a, b) => {
    const [p, q] = [whitened[a], whitened[b]];
    const trace =
      real(inner(p.atom, q.move), inner(q.atom, p.move)) + real(inner(p.atom, q.atom), inner(q.move, p.move));
    return trace - 2 * dot(diagonals[a], diagonals[b]);
  };
}
