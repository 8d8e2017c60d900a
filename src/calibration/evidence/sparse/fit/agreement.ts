import { vectorAt } from '../../../../kernels/planes.js';
import { gramOf } from '../../../../kernels/products.js';
import { type ComplexVector, over, projection, scaled, squaredNorm, times } from '../../../../linalg/complex.js';
import { dot } from '../../../../linalg/real.js';
import { mean, median, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import { type BatchPursuit, strongestSource } from '../../../../recovery/batch/pursuit.js';
import type { RoughnessSample, SceneView } from '../../../scene/view.js';
import type { BatchFit } from './batch-fit.js';

/** Snapshots that are compared with one another. */
const SNAPSHOTS = { thorough: 128, brief: 40 };
/** Other sources give the echoes' statistic a long tail, so its variance counts this many times. */
const LONG_TAIL = 4;

/**
 * A real sensor's gain depends on the direction, and that error is the same in every snapshot of a source, so it falls
 * with the number of distinct directions and not with the number of snapshots. If each direction has relative errors of variance
 * v, residuals obey <r_t, r_s> = v <b_t, b_s>, with b the fitted waves; and an average over directions keeps v times their
 * mean squared coherence. Echoes are such errors too, but extra atoms hide them: they show in the same way when b is
 * the strongest source alone, where independent sources average out.
 */
export function roughnessOf(
  pursuit: BatchPursuit,
  evaluation: BatchFit,
  isThorough: boolean,
): ReturnType<SceneView['roughness']> {
  const chosen = subsample(evaluation.informative, isThorough ? SNAPSHOTS.thorough : SNAPSHOTS.brief);
  if (chosen.length < 2) return {};
  const { readings, fit, snapshotWeights } = evaluation;
  const usualWeight = mean(fit.weights);
  // The gains that suit these very predictions, so that no error of theirs is common to all snapshots.
  const gains = times(evaluation.solution.gains, {
    re: evaluation.diagonalStep.re.map((value) => 1 + value),
    im: evaluation.diagonalStep.im,
  });
  const corrected = chosen.map((t) => over(vectorAt(readings.snapshots, t), gains));
  const weights = corrected.map(({ re, im }, k) =>
    tabulate(re.length, (i) =>
      re[i] === 0 && im[i] === 0 ? 0 : Math.sqrt((fit.weights[i] * snapshotWeights[chosen[k]]) / usualWeight),
    ),
  );
  // Loud snapshots are levelled, so that the statistic does not rest on a few of them.
  const energies = corrected.map((vector, k) => squaredNorm(scaled(vector, weights[k])));
  const level = median(energies) / 2;
  const weigh = (vectors: ComplexVector[]): ComplexVector[] =>
    vectors.map((vector, k) =>
      scaled(
        vector,
        weights[k].map((weight) => weight / Math.sqrt(energies[k] + level)),
      ),
    );
  const waves = weigh(chosen.map((t) => vectorAt(fit.predictions, t)));
  const snapshots = weigh(corrected);
  const misfit = agreementOf(snapshots, waves, mean(evaluation.leverage));
  if (pursuit.atomCost === 1) return { misfit };
  const strongest = weigh(chosen.map((t) => pursuit.atom(strongestSource(fit.sourcesOf(t)).parameters)));
  const echoes = agreementOf(
    snapshots,
    strongest.map((atom, k) => projection(snapshots[k], atom)),
    0,
  );
  return { misfit, echoes: echoes && { ...echoes, variance: LONG_TAIL * echoes.variance } };
}

/**
 * The regression of <r_t, r_s> on <b_t, b_s>, in which a pair counts by its waves' squared coherence: those that meet only
 * through a sidelobe have unrelated errors. `absorbed` is the share of an error that the fit takes up.
 */
function agreementOf(
  snapshots: readonly ComplexVector[],
  waves: readonly ComplexVector[],
  absorbed: number,
): RoughnessSample | undefined {
  const { values: r } = gramOf(snapshots.map((snapshot, t) => plusMultiple(snapshot, waves[t], -1)));
  const { values: b, stride, count } = gramOf(waves);
  const energies = tabulate(count, (t) => b[2 * stride * t + t]);
  const squareAt = (at: number): number => b[at] * b[at] + b[at + stride] * b[at + stride];
  // The share of the others' power that comes from each one's direction.
  const allEnergy = sum(energies);
  const shares = tabulate(count, (t) => {
    let total = 0;
    for (let s = 0; s < count; s++) if (s !== t) total += squareAt(2 * stride * t + s);
    return total / (energies[t] * (allEnergy - energies[t])) || 0;
  });
  const concentration = dot(shares, energies) / allEnergy;
  let [total, squares, exposure, pairs] = [0, 0, 0, 0];
  for (let t = 0; t < count; t++) {
    for (let s = 0, at = 2 * stride * t; s < t; s++, at++) {
      const say = squareAt(at) / (energies[t] * energies[s]) || 0;
      const term = say * (r[at] * b[at] + r[at + stride] * b[at + stride]);
      total += term;
      squares += term * term;
      // The gains absorb the directions' mean error, so one that has most of the power shows little of its own.
      exposure += say * squareAt(at) * (1 - shares[t] - shares[s] + concentration);
      pairs += energies[t] * energies[s];
    }
  }
  if (!(pairs > 0)) return undefined;
  const novelty = (1 - concentration) * (1 - absorbed);
  const weight = (novelty * count) / pairs;
  return {
    total: weight * total,
    variance: weight ** 2 * squares,
    exposure: weight * exposure * (1 - absorbed),
    novelty,
  };
}
