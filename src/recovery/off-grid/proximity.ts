import type { ComplexVector } from '../../linalg/complex.js';

/** The penalty (10) on one atom: lambda if c is not 0, plus epsilon |c|^2 / 2, on the cone d = c delta. */
export interface AtomPenalty {
  readonly lambda: number;
  readonly epsilon: number;
  /** The largest |delta|. */
  readonly radius: number;
}

type Pair = readonly [number, number];

/**
 * Maximises 2 g.a + gap a[0]^2 on the unit circle: problem (27) in its principal axes.
 * The answer is a = (g[0] / t, g[1] / (t + gap)), where t is the largest root of the quartic |a|^2 = 1.
 */
function maximiseOnCircle([first, second]: Pair, gap: number): Pair {
  let t = Math.max(Math.abs(first), Math.abs(second) - gap);
  if (t === 0) {
    const across = gap > 0 ? second / gap : 0;
    return [Math.sqrt(1 - across ** 2), across];
  }
  // 1 / |a| is concave in t, so Newton's method rises to the root from this start without passing it.
  for (;;) {
    const along = first / t;
    const across = second / (t + gap);
    const length = Math.sqrt(along ** 2 + across ** 2);
    const step = ((length - 1) * length ** 2) / (along ** 2 / t + across ** 2 / (t + gap));
    if (!(step > 1e-15 * t)) return [along / length, across / length];
    t += step;
  }
}

/** Proposition 2, where d has the coordinates (major, j minor) in the basis U. Returns delta in that basis. */
function bestOffset([cRe, cIm]: Pair, [major, minor]: Pair, ridge: number, radius: number): Pair {
  // The leading eigenvector of the Gram matrix, by its angle: (26) vanishes when that matrix is diagonal.
  const difference = major ** 2 - minor ** 2;
  const angle = Math.atan2((2 * cRe * cIm) / ridge, difference + (cRe ** 2 - cIm ** 2) / ridge) / 2;
  const along = major * Math.cos(angle);
  const across = minor * Math.sin(angle);
  const last = (cRe * Math.cos(angle) + cIm * Math.sin(angle)) / ridge;
  if (along ** 2 + across ** 2 < (radius * last) ** 2) return [along / last, across / last]; // (19), (20)
  const [first, second] = maximiseOnCircle([major * cRe, minor * cIm], radius * Math.max(difference, 0));
  return [radius * first, radius * second];
}

/**
 * The exact proximity operator (15) of `step` times the penalty, in place, for any number of parameters.
 * Entry 0 of `point` is the coefficient c; the others are d, one for each parameter.
 */
export function applyProximity({ re, im }: ComplexVector, penalty: AtomPenalty, step: number): void {
  const ridge = 1 + step * penalty.epsilon;
  const threshold = 2 * step * penalty.lambda;

  // A common phase leaves rho (16) alone. Turn by the one that makes Re d and Im d orthogonal, Re d the longer.
  let squareRe = 0;
  let squareIm = 0;
  for (let i = 1; i < re.length; i++) {
    squareRe += re[i] ** 2 - im[i] ** 2;
    squareIm += 2 * re[i] * im[i];
  }
  const turn = Math.atan2(squareIm, squareRe) / 2;
  const cos = Math.cos(turn);
  const sin = Math.sin(turn);
  const turnedRe = (i: number): number => cos * re[i] + sin * im[i];
  const turnedIm = (i: number): number => cos * im[i] - sin * re[i];
  let major = 0;
  let minor = 0;
  for (let i = 1; i < re.length; i++) {
    major += turnedRe(i) ** 2;
    minor += turnedIm(i) ** 2;
  }
  major = Math.sqrt(major);
  // Where the two are parallel, Im d is rounding error, whose direction means nothing.
  minor = minor > (1e-12 * major) ** 2 ? Math.sqrt(minor) : 0;
  const [along, across] = bestOffset([turnedRe(0), turnedIm(0)], [major, minor], ridge, penalty.radius);

  // delta = U (along, across), kept in the real parts until c is known.
  let sumRe = re[0];
  let sumIm = im[0];
  let denominator = ridge;
  for (let i = 1; i < re.length; i++) {
    const delta = (major && (along * turnedRe(i)) / major) + (minor && (across * turnedIm(i)) / minor);
    sumRe += delta * re[i];
    sumIm += delta * im[i];
    denominator += delta ** 2;
    re[i] = delta;
  }
  const kept = sumRe ** 2 + sumIm ** 2 < threshold * denominator ? 0 : 1 / denominator;
  re[0] = kept * sumRe;
  im[0] = kept * sumIm;
  for (let i = 1; i < re.length; i++) {
    im[i] = re[i] * im[0];
    re[i] *= re[0];
  }
}
