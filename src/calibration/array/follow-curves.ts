import { DECIBELS_PER_NEPER, TURN } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, over } from '../../linalg/complex.js';
import { combine } from '../../linalg/real.js';
import { median, range } from '../../linalg/statistics.js';
import { frequencyOf } from '../../models/spec.js';
import { hasSignal, trustedOf } from '../fusion/health.js';
import type { Gauge } from '../gauge/gauge.js';
import { levelOver } from '../gauge/nearest.js';
import { bestRamp, nearestRamp, type Ramp } from '../gauge/ramp-search.js';
import type { BandEstimate, BandSetup, SensorResponse } from '../types.js';
import { RAMP_RADIUS } from './band-phases.js';
import { inGauge } from './band-state.js';
import { bendCurves } from './bend-curves.js';
import { responseGains } from './response-curve.js';
import type { AlignerMemory, BandGauge } from './types.js';

/** A band this coherent with the curves needs no search for its ramp. */
const IN_PLACE = 0.995;

/**
 * Gives the bands and the response curves one gauge. The curves tie the bands together, as no fit to a few bands can on
 * a small array, so each band's ramp is moved to theirs. They in turn take the bands' scale, and the ramp of any that
 * are anchored or have nominal gains to be close to.
 */
export function followCurves(
  estimates: readonly BandEstimate[],
  setups: readonly BandSetup[],
  gauges: readonly Gauge[],
  fitted: readonly SensorResponse[],
  former?: readonly SensorResponse[],
): AlignerMemory & { responses: SensorResponse[] } {
  const frequencies = setups.map(({ model }) => frequencyOf(model));
  const trusted = range(estimates.length).filter((band) => estimates[band].state !== 'acquiring');
  const rampTo = (band: number, gains: ComplexVector, target: ComplexVector): Ramp =>
    bestRamp(gauges[band], fromPolar(angles(over(target, gains)), trustedOf(estimates[band].health)), RAMP_RADIUS);
  const curvesAt = (responses: readonly SensorResponse[], band: number): ComplexVector =>
    responseGains(responses, frequencies[band]);

  const anchored = trusted.filter((band) => estimates[band].anchored);
  const leaders = anchored.length > 0 ? anchored : trusted.filter((band) => setups[band].nominal);
  const tilts = leaders.map((band) => {
    const { gains, anchored: absolute } = estimates[band];
    const { coefficients } = rampTo(band, curvesAt(fitted, band), (!absolute && setups[band].nominal) || gains);
    return combine(gauges[band].ramps, coefficients, fitted.length).map((phase) => -phase / (TURN * frequencies[band]));
  });
  const weights = estimates.map(({ health }) => trustedOf(health));
  const isFresh = fitted !== former;
  const decibels =
    Number(isFresh) *
    DECIBELS_PER_NEPER *
    median(trusted.map((band) => levelOver(estimates[band].gains, curvesAt(fitted, band), weights[band])));
  const responses = fitted.map(({ curve, ...response }, i) => ({
    ...response,
    delaySeconds: response.delaySeconds + median(tilts.map((tilt) => tilt[i])),
    curve: curve && { ...curve, levelDb: curve.levelDb.map((level) => level + decibels) },
  }));

  const chosen = estimates.map(({ state, gains, anchored: absolute, epoch }, band): BandGauge | null => {
    if (state === 'acquiring') return null;
    const target = curvesAt(responses, band);
    const open = absolute ? gauges[band].withoutRamps() : gauges[band];
    const phasors = fromPolar(angles(over(target, gains)), weights[band]);
    const near = nearestRamp(open, phasors);
    const { phases } = near.coherence > IN_PLACE ? near : bestRamp(open, phasors, RAMP_RADIUS);
    return { epoch, joined: true, logScale: levelOver(target, gains, weights[band]), phase: [...phases] };
  });
  const bands = chosen.flatMap((gauge, band) => {
    const { gains, evidence, state } = estimates[band];
    const isOnCurves = evidence === 'spectrum' && (isFresh || state !== 'locked');
    return gauge ? { ...estimates[band], gains: inGauge(gains, gauge), hertz: frequencies[band], isOnCurves } : [];
  });
  // A sensor that no band hears keeps its last good response.
  const isHeard = (i: number): boolean => bands.some(({ health }) => hasSignal(health[i]));
  return {
    gauges: chosen,
    responses: bendCurves(responses, bands).map((response, i) => (former && !isHeard(i) ? former[i] : response)),
  };
}
