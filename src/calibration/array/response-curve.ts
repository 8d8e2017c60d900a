import { DECIBELS_PER_NEPER, DEGREE, TURN } from '../../linalg/angles.js';
import { type ComplexVector, zeroVector } from '../../linalg/complex.js';
import { interpolate } from '../../linalg/statistics.js';
import type { SensorResponse } from '../types.js';

/** Every sensor's gain at a frequency, from its polarity, its delay, and its curve or else its one level. */
export function responseGains(responses: readonly SensorResponse[], hertz: number): ComplexVector {
  const gains = zeroVector(responses.length);
  for (const [i, { polarity, delaySeconds, levelDb, curve }] of responses.entries()) {
    const level = curve ? interpolate(curve.frequenciesHz, curve.levelDb, hertz) : levelDb;
    const excess = curve ? interpolate(curve.frequenciesHz, curve.phaseDeg, hertz) : 0;
    const size = polarity * Math.exp(level / DECIBELS_PER_NEPER);
    const phase = excess * DEGREE - TURN * hertz * delaySeconds;
    gains.re[i] = size * Math.cos(phase);
    gains.im[i] = size * Math.sin(phase);
  }
  return gains;
}

export function hasCurves(responses: readonly SensorResponse[] = []): boolean {
  return responses[0]?.curve !== undefined;
}
