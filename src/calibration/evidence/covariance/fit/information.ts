import { addSquare, cholesky, solveCholesky } from '../../../../linalg/cholesky.js';
import { type ComplexVector, fromPolar, scaled, times } from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import type { Pairs } from '../../../../linalg/pairs.js';
import { addScaled, orthonormalise } from '../../../../linalg/real.js';
import { median, tabulate } from '../../../../linalg/statistics.js';
import { addMultiple, realInner } from '../../../../linalg/vectors.js';
import type { Gauge } from '../../../gauge/gauge.js';
import type { Sky, Tangent } from '../sky/types.js';
import { costOf, type Fit, residualOf, targetOf, whitenerOf, withBetterSky } from './fit.js';

/** A pattern that the data leave free has about this information: a standard deviation of a few radians. */
const PRIOR = 0.01;
/** A sensor with less information than this is not measured, and takes no part in fixing the gauge. */
const MEASURED = 2;
const NEWTON_STEPS = 12;
const STEP_LENGTHS = [1, 0.3, 0.05];
/** A step that wins fewer nats moves the gains by a small part of their bars. */
const SETTLED = 0.5;

/**
 * The fit, linearised in the log amplitudes and then the phases, with the sky's parameters eliminated:
 * H = J^T (I - T T^T) J, for whitened slopes J and the sky's orthonormal tangents T.
 */
export class Information {
  /** 1 for each sensor that the data say something of. */
  readonly measured: Float64Array;
  readonly diagonal: Float64Array;
  /** Added to the diagonal, so that a free pattern has a large variance and no infinite one. */
  readonly ridge: number;
  private readonly pairs: Pairs;
  private readonly factor: Float64Array | undefined;
  private readonly tangents: readonly Tangent[];
  private readonly whitener: ComplexVector;
  /** The whitened sky. A pair changes by this times (a_i + a_j) + j (phi_i - phi_j). */
  private readonly slopes: ComplexVector;

  /** The patterns that `hidden` leaves open are held still. */
  constructor(fit: Fit, hidden: Gauge, onlyCertain = false) {
    const { sensors } = fit.data.pairs;
    const { weights } = targetOf(fit);
    const size = 2 * sensors;
    this.pairs = fit.data.pairs;
    this.whitener = whitenerOf(fit);
    this.slopes = scaled(onlyCertain ? fit.sky.certain(weights) : fit.sky.values, weights.map(Math.sqrt));
    this.tangents = fit.sky.tangents(weights);

    const matrix = this.gainBlock();
    for (const tangent of this.tangents) addSquare(matrix, this.scoreOf(tangent), -1);
    this.diagonal = tabulate(size, (k) => Math.max(0, matrix[k * size + k]));
    this.measured = tabulate(sensors, (i) => Number(Math.min(this.diagonal[i], this.diagonal[sensors + i]) > MEASURED));
    const zeros = new Float64Array(sensors);
    const held = [
      Float64Array.of(...this.measured, ...zeros),
      ...hidden.basis.map((pattern) => Float64Array.of(...zeros, ...multiplied(pattern, this.measured))),
    ];
    const usual = median(this.diagonal.filter((value) => value > MEASURED));
    for (const pattern of orthonormalise(held)) addSquare(matrix, pattern, usual);
    this.ridge = Math.max(PRIOR, 1e-12 * usual);
    for (let k = 0; k < size; k++) matrix[k * size + k] += this.ridge;
    this.factor = cholesky(matrix, size);
  }

  /** False if the numbers have broken down. */
  get isSound(): boolean {
    return this.factor !== undefined;
  }

  /** The change in the log gains that a change in the data calls for. `pull` is added to the score. */
  respond(change: ComplexVector, pull?: Float64Array): Float64Array {
    const score = this.scoreOf(this.offSky(times(change, this.whitener)));
    if (pull) addScaled(score, 1, pull);
    return this.factor ? solveCholesky(this.factor, score) : score.fill(0);
  }

  /** What is left of a change in the data, whitened, once the gains have taken this step and the sky has followed. */
  leftOf(change: ComplexVector, step?: Float64Array): ComplexVector {
    const { sensors, count, first, second } = this.pairs;
    const rest = times(change, this.whitener);
    const { re, im } = this.slopes;
    for (let p = 0; step && p < count; p++) {
      const level = step[first[p]] + step[second[p]];
      const turn = step[sensors + first[p]] - step[sensors + second[p]];
      rest.re[p] -= re[p] * level - im[p] * turn;
      rest.im[p] -= im[p] * level + re[p] * turn;
    }
    return this.offSky(rest);
  }

  /** The sky, whitened as `leftOf` is. */
  get signal(): ComplexVector {
    return this.slopes;
  }

  /** In place. */
  private offSky(values: ComplexVector): ComplexVector {
    for (const tangent of this.tangents) {
      const { pairs, re, im } = tangent;
      if (!pairs) {
        addMultiple(values, tangent, -realInner(tangent, values));
        continue;
      }
      let along = 0;
      for (let k = 0; k < pairs.length; k++) along += re[k] * values.re[pairs[k]] + im[k] * values.im[pairs[k]];
      for (let k = 0; k < pairs.length; k++) {
        values.re[pairs[k]] -= along * re[k];
        values.im[pairs[k]] -= along * im[k];
      }
    }
    return values;
  }

  /** J^T times whitened values. */
  private scoreOf({ pairs, re, im }: Tangent): Float64Array {
    const { sensors, first, second } = this.pairs;
    const { re: skyRe, im: skyIm } = this.slopes;
    const score = new Float64Array(2 * sensors);
    for (let k = 0; k < re.length; k++) {
      const p = pairs ? pairs[k] : k;
      const level = skyRe[p] * re[k] + skyIm[p] * im[k];
      const turn = skyRe[p] * im[k] - skyIm[p] * re[k];
      score[first[p]] += level;
      score[second[p]] += level;
      score[sensors + first[p]] += turn;
      score[sensors + second[p]] -= turn;
    }
    return score;
  }

  /** The lower triangle of J^T J. */
  private gainBlock(): Float64Array {
    const { sensors, count, first, second } = this.pairs;
    const size = 2 * sensors;
    const matrix = new Float64Array(size * size);
    for (const [offset, sign] of [
      [0, 1],
      [sensors, -1],
    ]) {
      for (let p = 0; p < count; p++) {
        const [i, j] = [offset + first[p], offset + second[p]];
        const power = this.slopes.re[p] ** 2 + this.slopes.im[p] ** 2;
        matrix[i * size + i] += power;
        matrix[j * size + j] += power;
        matrix[j * size + i] = sign * power;
      }
    }
    return matrix;
  }
}

/** Gauss-Newton on the gains, with the sky refitted after each step. Alternation is slow where the two trade off. */
export function polish<Kind extends Sky>(start: Fit<Kind>, hidden: Gauge): Fit<Kind> {
  const { sensors } = start.data.pairs;
  let fit = withBetterSky(start);
  let cost = costOf(fit);
  for (let round = 0; round < NEWTON_STEPS; round++) {
    const information = new Information(fit, hidden);
    const step = information.respond(residualOf(fit));
    const [from, before] = [fit, cost];
    for (const length of STEP_LENGTHS) {
      const move = step.map((value, k) => length * value * information.measured[k % sensors]);
      const gains = times(from.gains, fromPolar(move.subarray(sensors), move.subarray(0, sensors).map(Math.exp)));
      const next = withBetterSky(withBetterSky({ ...from, gains }));
      const reached = costOf(next);
      if (!(reached < before + SETTLED)) continue;
      if (reached < before) [fit, cost] = [next, reached];
      break;
    }
    if (before - cost < SETTLED) break;
  }
  return fit;
}
