// The estimator's settings for each use of it.

import { type ComplexVector, fromPolar } from '../../../../linalg/complex.js';
import { tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import type { ErrorLevel } from '../../../scene/errors.js';
import type { Readings } from '../../readings.js';
import type { GainsAndNoise } from './batch-fit.js';
import { descend, type NewtonOptions, type NewtonResult } from './estimator.js';
import { cachedInformation } from './information-cache.js';

const RIDGE = 3e-4;

/** A model, and the pursuit that fits snapshots with its atoms. */
export interface Fitter {
  readonly model: Model;
  readonly pursuit: BatchPursuit;
}

/** Gains with nothing known of the noise: every sensor counts alike once it is corrected. */
export function startFrom(readings: Readings, gains: ComplexVector): GainsAndNoise {
  const noise = tabulate(readings.power.length, (i) => readings.power[i] || Number.POSITIVE_INFINITY);
  return { gains, noise, quietNoiseRatio: 0 };
}

/** For a search. Ambiguities that are not exact are left free, so that it can move along them. */
export function newtonDescent(model: Model, mostSteps: number): NewtonOptions {
  const pinned = model.gaugeIsExact ? gaugeOf(model) : gaugeOf(model).withoutRamps();
  const information = cachedInformation({ pinned, ridge: RIDGE });
  return { mostSteps, tolerance: 1, modelErrorShare: model.modelErrorShare, information };
}

/** With diagonal steps alone, which cost little on any array. */
export function plainDescent({ modelErrorShare }: Model, mostSteps: number): NewtonOptions {
  return { mostSteps, tolerance: 0.3, modelErrorShare };
}

/** Descends to the optimum on every snapshot, holding the model's ambiguities still. */
export function polish(
  { model, pursuit }: Fitter,
  readings: Readings,
  start: GainsAndNoise,
  errors: ErrorLevel,
): NewtonResult {
  const information = cachedInformation({ pinned: gaugeOf(model), ridge: RIDGE });
  return descend(pursuit, readings, start, {
    mostSteps: 8,
    tolerance: 0.1,
    maskOutliers: true,
    modelErrorShare: errors.share,
    directionVariance: errors.variance,
    information,
  });
}

/** The nats by which a batch confirms gains that came from other data. */
export function confirmingEvidence({ snapshots }: Readings): number {
  return THRESHOLDS.confirmingPerSensor * snapshots.length + THRESHOLDS.confirmingPerSnapshot * snapshots.count;
}

/** Amplitudes from each sensor's power. */
export function startFromPhases(readings: Readings, phases: Float64Array): GainsAndNoise {
  return startFrom(
    readings,
    fromPolar(
      phases,
      readings.power.map((power) => Math.sqrt(power) || 1),
    ),
  );
}
