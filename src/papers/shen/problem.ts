import { InputError } from '../../errors.js';
import { checkFinite, checkMatrix } from '../../linalg/checks.js';
import {
  angles,
  type ComplexMatrix,
  type ComplexVector,
  fromPolar,
  magnitudes,
  zeroMatrix,
} from '../../linalg/complex.js';
import { mean, sum } from '../../linalg/statistics.js';
import { addMultiple } from '../../linalg/vectors.js';

/** z = diag(x) A y + e for every snapshot z. The paper's Z and Y are the transposes of these. */
export interface CalibrationProblem {
  /** A: sensors x atoms. */
  readonly dictionary: ComplexMatrix;
  /** Snapshots x sensors. */
  readonly snapshots: ComplexMatrix;
}

export interface GainsAndSignals {
  /** x. Their product is 1. */
  readonly gains: ComplexVector;
  /** Snapshots x atoms. */
  readonly signals: ComplexMatrix;
}

export function checkProblem({ dictionary, snapshots }: CalibrationProblem): void {
  checkMatrix(dictionary);
  checkFinite(snapshots, 'batch of snapshots');
  if (snapshots.columns !== dictionary.rows || snapshots.rows === 0) {
    throw new InputError(
      `The snapshots are ${snapshots.rows} x ${snapshots.columns}, but must be one or more rows of ${dictionary.rows} sensors.`,
    );
  }
}

export function checkGains(gains: ComplexVector, sensors: number): void {
  checkFinite(gains, 'vector of gains');
  if (gains.re.length !== sensors || magnitudes(gains).includes(0)) {
    throw new InputError(`There must be ${sensors} gains, none of them zero.`);
  }
}

/** Omega (19): the m log gains, of zero sum, for the m - 1 parameters h. */
export function logGainsOf(h: ComplexVector): ComplexVector {
  return { re: Float64Array.of(...h.re, -sum(h.re)), im: Float64Array.of(...h.im, -sum(h.im)) };
}

/** X(h) (20) */
export function gainsOf(h: ComplexVector): ComplexVector {
  const { re, im } = logGainsOf(h);
  return fromPolar(im, re.map(Math.exp));
}

/** Moves a common factor from the gains to the signals, which leaves the same model with gains X(h). */
export function parameterise(
  gains: ComplexVector,
  signals: ComplexMatrix,
): { h: ComplexVector; signals: ComplexMatrix } {
  const logs = { re: magnitudes(gains).map(Math.log), im: angles(gains) };
  const [level, phase] = [mean(logs.re), mean(logs.im)];
  const moved = zeroMatrix(signals.rows, signals.columns);
  addMultiple(moved, signals, Math.exp(level) * Math.cos(phase), Math.exp(level) * Math.sin(phase));
  const h = {
    re: logs.re.slice(0, -1).map((value) => value - level),
    im: logs.im.slice(0, -1).map((value) => value - phase),
  };
  return { h, signals: moved };
}
