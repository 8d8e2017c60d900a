// The fit chooses its atoms and its snapshots to suit the gains that it has, which its information does not know of.
// So it is measured: by how firmly it undoes a push, and against levels that need no fit.

import { zeros } from '../../../../linalg/allocation.js';
import {
  angles,
  type ComplexVector,
  exponentialOf,
  magnitudes,
  over,
  powers,
  scaled,
  times,
} from '../../../../linalg/complex.js';
import { added, below, logarithms, multiple, reciprocals, shifted } from '../../../../linalg/entrywise.js';
import { indexSequence } from '../../../../linalg/random.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { clamp, deviation, finiteMedian, mean, range } from '../../../../linalg/statistics.js';
import { plusMultiple, realInner } from '../../../../linalg/vectors.js';
import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Revision } from '../../../fusion/belief.js';
import { trustedOf } from '../../../fusion/health.js';
import type { Measurement } from '../../../fusion/measurement.js';
import type { Gauge } from '../../../gauge/gauge.js';
import type { ErrorLevel } from '../../../scene/errors.js';
import { Roughness } from '../../../scene/roughness.js';
import type { RoughnessSample } from '../../../scene/view.js';
import { type BatchFit, fitBatch } from './batch-fit.js';
import type { NewtonResult } from './estimator.js';
import { mixingVariance } from './mixing.js';

/** The push on each log gain, over the root of the unexplained share: well above the noise, and too slight to need atoms. */
const PUSH = 0.25;
const LEAST_FIRMNESS = 0.25;
/** The wait between pushes doubles up to this many batches. */
const LONGEST_WAIT = 64;
/** The part of a bias that outlasts its batch, as the fused gains still hold that batch. */
const KEPT = 0.98;
/** The chance, beforehand, that the levels are biased. */
const BIASED_LEVELS = 0.5;
/** A larger step than this is a jump, which a fit takes whole. */
const SLIGHT_STEP = 0.25;

/** What one lock has measured of its own fit. */
export class FitAudit {
  /** The share of an error in the gains that one step undoes. The noise that they are left with is larger by its inverse. */
  private firmness = 1;
  private pushes = 0;
  private batches = 0;
  private due = 0;
  private readonly levels = new Roughness(BIASED_LEVELS);
  private censored = 0;
  private mixed: Float64Array | undefined;

  constructor(private readonly model: Model) {}

  /** The measurement with its last step made whole, and the variances that the fit truly leaves. */
  review(pursuit: BatchPursuit, descent: NewtonResult, measured: Measurement, errors: ErrorLevel): Measurement {
    const { evaluation } = descent;
    const trusted = trustedOf(measured.health);
    if (this.batches++ >= this.due) {
      this.due = this.batches + Math.min(LONGEST_WAIT, this.batches - 1);
      const firmness = clamp(firmnessOf(pursuit, descent, measured.gauge, trusted, errors) || 1, LEAST_FIRMNESS, 1);
      this.firmness += (firmness - this.firmness) / Math.min(4, ++this.pushes);
      this.mixed = mixingVariance(this.model, pursuit, evaluation, finiteMedian(measured.phaseVariance));
    }
    this.censored = Math.max(KEPT * this.censored, censoringVariance(evaluation, trusted));
    if (this.model.gaugeIsExact && evaluation.readings.clippedShare <= THRESHOLDS.clippedShare)
      this.levels.add(levelsAgainstPowers(evaluation, descent.solution.gains, trusted));
    const factor = this.firmness ** -2;
    return {
      ...measured,
      gains: times(measured.gains, shortfallOf(descent, this.firmness)),
      amplitudeVariance: multiple(measured.amplitudeVariance, factor),
      phaseVariance: multiple(measured.phaseVariance, factor),
    };
  }

  /** With the biases that no number of snapshots removes. */
  withBias({ systematic, ...revision }: Revision): Revision {
    const amplitude = shifted(systematic.amplitude, this.levels.likely + this.censored);
    return {
      ...revision,
      systematic: { amplitude, phase: this.mixed ? added(systematic.phase, this.mixed) : systematic.phase },
    };
  }
}

/** The factors that a last step fell short by. */
function shortfallOf({ solution, evaluation }: NewtonResult, firmness: number): ComplexVector {
  const step = over(solution.gains, evaluation.solution.gains);
  const logarithm = { re: logarithms(magnitudes(step)), im: angles(step) };
  return exponentialOf(scaled(logarithm, multiple(below(powers(logarithm), SLIGHT_STEP ** 2), 1 / firmness - 1)));
}

function firmnessOf(
  pursuit: BatchPursuit,
  { evaluation, information }: NewtonResult,
  gauge: Gauge,
  trusted: Float64Array,
  { share }: ErrorLevel,
): number {
  if (!information) return 1;
  const { readings, solution, explained } = evaluation;
  const next = indexSequence();
  const signs = (): Float64Array => trusted.map(() => PUSH * Math.sqrt(1 - explained) * (2 * next(2) - 1));
  const push = scaled({ re: gauge.removeLevel(signs(), trusted), im: gauge.removeRamp(signs(), trusted) }, trusted);
  const gains = times(solution.gains, exponentialOf(push));
  const pushed = information.step(fitBatch(pursuit, readings, { ...solution, gains }, { modelErrorShare: share }));
  const weighted = scaled(push, evaluation.summedSnr);
  return realInner(weighted, plusMultiple(information.step(evaluation), pushed, -1)) / realInner(weighted, push);
}

/**
 * Clipped readings are left out, and they are the large ones. Without a share c of them, Gaussian readings keep
 * k = 1 + c ln c / (1 - c) of their power, and follow a fit that leaves a share q unexplained by k / (k (1 - q) + q).
 */
function censoringVariance(
  { readings: { clipped, clippedShare }, explained }: BatchFit,
  trusted: Float64Array,
): number {
  if (clippedShare === 0) return 0;
  const biases = positiveIndices(trusted).map((i) => {
    const c = Math.min(clipped[i], 0.99);
    const kept = c > 0 ? 1 + (c * Math.log(c)) / (1 - c) : 1;
    return Math.log(kept / (kept * explained + 1 - explained));
  });
  return deviation(biases) ** 2 || 0;
}

/**
 * Unrelated plane waves give every sensor the same power, but a fit can settle on one phase of their beat, and take its
 * pattern for the levels. This measures the variance of the log levels that the gains leave, beyond chance.
 */
function levelsAgainstPowers(
  { readings, noise }: BatchFit,
  gains: ComplexVector,
  trusted: Float64Array,
): RoughnessSample {
  const { count, stride, values } = readings.snapshots;
  const sensors = positiveIndices(trusted);
  const inverse = reciprocals(powers(gains));
  const [row, totals, energies, counts] = range(4).map(() => zeros(trusted.length));
  let signal = 0;
  for (let t = 0; t < count; t++) {
    let [level, present] = [0, 0];
    for (const i of sensors) {
      const power = values[2 * stride * t + i] ** 2 + values[(2 * t + 1) * stride + i] ** 2;
      row[i] = power && (power - noise[i]) * inverse[i];
      level += row[i];
      if (power) present++;
    }
    level /= present || 1;
    signal += level / count;
    for (const i of sensors) {
      if (!row[i]) continue;
      totals[i] += row[i] - level;
      energies[i] += (row[i] - level) ** 2;
      counts[i]++;
    }
  }
  // The sum over different snapshots has no part from chance.
  const meanOf = (of: (i: number) => number): number =>
    mean(sensors.map((i) => of(i) / (2 * signal * counts[i]) ** 2 || 0));
  const [seen, chance] = [meanOf((i) => totals[i] ** 2), meanOf((i) => energies[i])];
  return {
    total: seen - chance,
    variance: (4 * chance ** 2) / sensors.length,
    exposure: Number(signal > 0),
    novelty: 1,
  };
}
