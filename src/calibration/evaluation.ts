import { type ComplexVector, over } from '../linalg/complex.js';
import { download, kernels, reserve, upload, view, withScratch } from '../linalg/kernels.js';
import { planesOf } from '../linalg/planes.js';
import { mean, median, quantile, range, sum, tabulate } from '../linalg/statistics.js';
import type { Pursuit, PursuitTask, SparseFit } from '../recovery/greedy/pursuit.js';
import { evenness, fitEvidence, searchCost } from './evidence.js';
import { estimateNoise, leverages } from './noise.js';
import type { Readings } from './readings.js';

/** A residual this many octaves above its sensor's usual one and its snapshot's marks a bad reading. */
const OUTLIER_OCTAVES = 2.7;
/** A snapshot keeps its full weight while its residual is within this many standard errors of the usual one. */
const FULL_WEIGHT_ERRORS = 2.5;
/** With fewer informative snapshots than this, the noise is judged from all of them. */
const FEW_SNAPSHOTS = 4;

/** Where a descent stands. */
export interface Solution {
  readonly gains: ComplexVector;
  /** Each sensor's noise variance, in the readings' units. */
  readonly noise: Float64Array;
  /** The quiet snapshots' noise as a share of that; 0 if unknown. */
  readonly floor: number;
}

export interface EvaluationOptions extends Pick<PursuitTask, 'single'> {
  /** The share of a snapshot that the model may get wrong. No atom is spent on less, and no closer fit earns more. */
  readonly doubt?: number;
  /** Remove, from the readings themselves, those that the fit shows to be wrong. */
  readonly maskOutliers?: boolean;
}

/** What one sparse fit of a batch says about a solution. */
export interface Evaluation {
  readonly solution: Solution;
  readonly fit: SparseFit;
  /** Nats by which each snapshot's fit beats chance, or 0; and their sum. */
  readonly snapshotEvidence: Float64Array;
  readonly evidence: number;
  /** The snapshots that bear on the gains, and every snapshot's weight. */
  readonly informative: readonly number[];
  readonly snapshotWeights: Float64Array;
  readonly meanAtoms: number;
  /** The share of the batch's weighted power that the fit explains. */
  readonly explained: number;
  /** For each sensor, the weighted sum of its predictions' power. */
  readonly excitation: Float64Array;
  /** The relative change of each gain that fits its readings best, with the predictions held. */
  readonly ownStep: ComplexVector;
  readonly leverage: Float64Array;
  /** New estimates of the solution's noise and floor. */
  readonly noise: Float64Array;
  readonly floor: number;
  readonly masked: number;
}

export function evaluate(
  pursuit: Pursuit,
  readings: Readings,
  solution: Solution,
  options: EvaluationOptions = {},
): Evaluation {
  const { gains } = solution;
  const { doubt = 0 } = options;
  const { count, length: sensors } = readings.snapshots;
  const fit = pursuit.pursue({
    snapshots: readings.snapshots,
    ...solution,
    single: options.single,
    leastShare: doubt,
  });
  const gainPower = tabulate(sensors, (i) => gains.re[i] ** 2 + gains.im[i] ** 2);

  const even = evenness(tabulate(sensors, (i) => (fit.weights[i] * readings.power[i]) / gainPower[i]));
  const echoPenalty = pursuit.echoPenalty(doubt);
  const snapshotEvidence = tabulate(count, (t) => {
    const { atoms, readings: present, energy, residual } = fit.snapshots[t];
    if (atoms === 0) return 0;
    const evidence = fitEvidence(present, atoms * pursuit.atomCost, Math.max(doubt, residual / (even * energy)));
    return Math.max(0, evidence - searchCost(atoms, pursuit.candidates) - (atoms - 1) * echoPenalty);
  });
  const heard = range(count).filter((t) => fit.snapshots[t].energy > 0 && Number.isFinite(fit.snapshots[t].residual));
  const informative = heard.filter((t) => (options.single ? fit.snapshots[t].atoms > 0 : snapshotEvidence[t] > 0));
  const judged = informative.length < FEW_SNAPSHOTS ? heard : informative;
  const { noiseWeights, floor } = weighSnapshots(fit, pursuit.atomCost, heard, judged, {
    usualQuantile: options.single ? 0.2 : 0.5,
    doubt,
  });
  const snapshotWeights = new Float64Array(count);
  for (const t of informative) snapshotWeights[t] = noiseWeights[t];

  const sums = sensorSums(readings, fit, gains, [snapshotWeights, noiseWeights], options.maskOutliers);
  const meanAtoms = mean(judged.map((t) => fit.snapshots[t].atoms));
  const leverage = leverages(
    tabulate(sensors, (i) => fit.weights[i] * sums.excitation[i]),
    meanAtoms * pursuit.atomCost,
  );
  const freedom = tabulate(sensors, (i) => sums.counts[i] * (1 - leverage[i]));
  const total = (key: 'energy' | 'residual'): number => sum(heard.map((t) => fit.snapshots[t][key]));
  return {
    solution,
    fit,
    snapshotEvidence,
    evidence: sum(snapshotEvidence),
    informative,
    snapshotWeights,
    meanAtoms,
    explained: heard.length === 0 ? 0 : Math.max(0, 1 - total('residual') / total('energy')),
    excitation: sums.excitation,
    ownStep: over(sums.score, {
      re: gains.re.map((v, i) => v * sums.excitation[i]),
      im: gains.im.map((v, i) => v * sums.excitation[i]),
    }),
    leverage,
    noise: estimateNoise({ energy: sums.residualEnergy, freedom, gainPower, power: readings.power }),
    floor,
    masked: sums.masked,
  };
}

/** A snapshot that fits worse than usual, through echoes or a failed search, counts by the inverse of its residual. */
function weighSnapshots(
  fit: SparseFit,
  atomCost: number,
  heard: readonly number[],
  judged: readonly number[],
  { usualQuantile, doubt }: { usualQuantile: number; doubt: number },
): { noiseWeights: Float64Array; floor: number } {
  const freedom = tabulate(fit.snapshots.length, (t) =>
    Math.max(0.5, fit.snapshots[t].readings - atomCost * fit.snapshots[t].atoms),
  );
  const levels = tabulate(
    freedom.length,
    (t) => Math.max(fit.snapshots[t].residual, doubt * fit.snapshots[t].energy) / freedom[t],
  );
  const usual = quantile(
    judged.map((t) => levels[t]),
    usualQuantile,
  );
  const noiseWeights = new Float64Array(freedom.length);
  for (const t of judged) {
    const allowed = usual * (1 + FULL_WEIGHT_ERRORS / Math.sqrt(freedom[t]));
    noiseWeights[t] = levels[t] > allowed ? allowed / levels[t] : 1;
  }
  const quiet = judged.length === heard.length ? usual : median(heard.map((t) => levels[t]));
  return { noiseWeights, floor: quiet < usual ? quiet / usual : 1 };
}

interface SensorSums {
  readonly excitation: Float64Array;
  readonly score: ComplexVector;
  readonly residualEnergy: Float64Array;
  readonly counts: Float64Array;
  readonly masked: number;
}

function sensorSums(
  { snapshots }: Readings,
  fit: SparseFit,
  gains: ComplexVector,
  [gainWeights, noiseWeights]: readonly Float64Array[],
  maskOutliers = false,
): SensorSums {
  const { count, length, stride, values } = snapshots;
  const plane = 4 * stride;
  return withScratch(() => {
    const [readings, predictions] = [values, fit.predictions.values].map(upload);
    const [residuals, out] = [values.length, 5 * stride].map(reserve);
    kernels.subtractPredictions(
      readings,
      predictions,
      upload(planesOf([gains], length).values),
      count,
      plane,
      residuals,
    );
    kernels.accumulateSensorSums(
      readings,
      predictions,
      residuals,
      upload(gainWeights),
      upload(noiseWeights),
      count,
      plane,
      out,
    );
    const sums = download(out, 5 * stride);
    const [excitation, re, im, residualEnergy, counts] = range(5).map(
      (k) => new Float64Array(sums.subarray(k * stride, k * stride + length)),
    );
    let masked = 0;
    if (maskOutliers) {
      kernels.columnLevels(residuals, count, plane, out);
      masked = kernels.maskOutliers(residuals, readings, count, plane, out, OUTLIER_OCTAVES);
      if (masked > 0) values.set(view(readings, values.length));
    }
    return { excitation, score: { re, im }, residualEnergy, counts, masked };
  });
}
