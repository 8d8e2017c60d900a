import type { Planes } from '../../../../kernels/planes.js';
import type { ComplexVector } from '../../../../linalg/complex.js';
import { median, tabulate } from '../../../../linalg/statistics.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Readings } from '../../readings.js';
import type { NewtonResult } from '../fit/estimator.js';

/** A change smaller than this share of the gain is left to the next batch. */
const LEAST_CHANGE = 0.1;

/** For each tail of 1, 2, 4 ... snapshots, and each sensor: the squared relative change of gain that fits, and the waves' power. */
interface Tails {
  readonly changes: Float64Array;
  readonly powers: Float64Array;
}

/** The sensors whose last 2, 4, 8 ... `longest` readings fit another gain. `v` is the variance of a direction's errors. */
export function lateSteps(
  { snapshots }: Readings,
  { solution, evaluation }: NewtonResult,
  v: number,
  longest: number,
): boolean[] {
  const { count, length: sensors } = snapshots;
  const size = sensors * Math.max(0, 1 + Math.floor(Math.log2(Math.min(longest, count / 2))));
  const tails = { changes: new Float64Array(size), powers: new Float64Array(size) };
  for (let i = 0; i < sensors; i++)
    sumTails(snapshots, evaluation.fit.predictions.values, evaluation.solution.gains, i, tails);
  const stepped = new Array<boolean>(sensors).fill(false);
  for (let first = 0; first < size; first += sensors) {
    const changes = tails.changes.subarray(first, first + sensors);
    if (!changes.some((change) => change > LEAST_CHANGE ** 2)) continue;
    const scores = tabulate(sensors, (i) => changes[i] / (solution.noise[i] / tails.powers[first + i] + v) || 0);
    // A tail that fits badly as a whole raises every sensor's score.
    const limit = THRESHOLDS.lateStepScore * Math.max(1, median(scores));
    for (let i = 0; i < sensors; i++) stepped[i] ||= scores[i] > limit && changes[i] > LEAST_CHANGE ** 2;
  }
  return stepped;
}

/** Sums conj(wave) x residual from the end. The largest term is kept out, so that one bad reading is no step. */
function sumTails(
  { count, length, stride, values }: Planes,
  predictions: Float32Array,
  gains: ComplexVector,
  sensor: number,
  { changes, powers }: Tails,
): void {
  const gainRe = gains.re[sensor];
  const gainIm = gains.im[sensor];
  let re = 0;
  let im = 0;
  let power = 0;
  let keptRe = 0;
  let keptIm = 0;
  let keptPower = 0;
  for (let tail = 1, out = sensor; out < changes.length; tail++) {
    const at = 2 * stride * (count - tail) + sensor;
    if (values[at] !== 0 || values[at + stride] !== 0) {
      const waveRe = gainRe * predictions[at] - gainIm * predictions[at + stride];
      const waveIm = gainRe * predictions[at + stride] + gainIm * predictions[at];
      const termRe = waveRe * (values[at] - waveRe) + waveIm * (values[at + stride] - waveIm);
      const termIm = waveRe * (values[at + stride] - waveIm) - waveIm * (values[at] - waveRe);
      const termPower = waveRe * waveRe + waveIm * waveIm;
      const isLargest = termRe * termRe + termIm * termIm > keptRe * keptRe + keptIm * keptIm;
      re += isLargest ? keptRe : termRe;
      im += isLargest ? keptIm : termIm;
      power += isLargest ? keptPower : termPower;
      keptRe = isLargest ? termRe : keptRe;
      keptIm = isLargest ? termIm : keptIm;
      keptPower = isLargest ? termPower : keptPower;
    }
    if (tail & (tail - 1)) continue;
    changes[out] = (re ** 2 + im ** 2) / power ** 2 || 0;
    powers[out] = power;
    out += length;
  }
}
