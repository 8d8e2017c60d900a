import { dot } from '../../../linalg/real.js';
import { type Failure, isFailure, UNTRIED } from '../../checks/failure.js';
import type { Sighted } from '../../pointing/clues.js';
import type { Route, RouteSetting } from '../route.js';

/** The spectrum is fitted once for the whole array, where its samples are. A band only takes its share. */
export function openSpectrumRoute({ model, track, setup }: RouteSetting): Route | undefined {
  if (model.matrix) return undefined;
  let latest: Sighted | undefined;
  let exchanged: readonly [number, number] | undefined;
  return {
    look: ({ spectrum }) => spectrum !== undefined,
    prospects: () => 'good',
    take({ spectrum = UNTRIED }): Failure | undefined {
      if (isFailure(spectrum)) return spectrum;
      track.take(spectrum);
      const { gains, tiltVariance, reverberation } = spectrum;
      const variance = (ramp: Float64Array): number => (reverberation?.variance ?? 0) * dot(ramp, ramp);
      const fixed = reverberation && { variance, phases: reverberation.phases };
      // Nominal gains may have a tilt of their own.
      latest = { gains, fixed, tilt: setup.nominal ? undefined : tiltVariance };
      exchanged = spectrum.exchanged;
      return undefined;
    },
    sighted: () => latest,
    notices: () => (exchanged ? [{ cause: 'exchanged', channels: exchanged }] : []),
  };
}
