import { gaugeOf } from '../../src/calibration/gauge/gauge.js';
import { bestRamp } from '../../src/calibration/gauge/ramp-search.js';
import { DECIBELS_PER_NEPER, DEGREE } from '../../src/linalg/angles.js';
import { angles, fromPolar, over, times } from '../../src/linalg/complex.js';
import { createModel } from '../../src/models/model.js';

export const COVERAGE = { target: '88 to 99.5%', holds: (share) => share >= 0.88 && share <= 0.995 };

/** Whether each ok sensor's level and phase are within 1.96 bars, with the scale and ramp removed. */
export function covered(spec, { gains, truth, health, amplitudeSigmaDb, phaseSigmaDeg }) {
  const gauge = gaugeOf(createModel(spec));
  const ok = Float64Array.from(health, (state) => Number(state === 'ok'));
  const { phases } = bestRamp(gauge, fromPolar(angles(over(gains, truth)), ok), 3);
  const { re, im } = gauge.logRatio(gains, times(truth, fromPolar(phases)), ok);
  const within = (i) => [(DECIBELS_PER_NEPER * re[i]) / amplitudeSigmaDb[i], im[i] / DEGREE / phaseSigmaDeg[i]];
  return health.flatMap((_, i) => (ok[i] ? within(i).map((score) => Math.abs(score) < 1.96) : []));
}
