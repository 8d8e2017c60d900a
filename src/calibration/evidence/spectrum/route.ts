import { type Failure, isFailure, UNTRIED } from '../../checks/failure.js';
import type { Sighted } from '../../pointing/clues.js';
import type { Route, RouteSetting } from '../route.js';

/** The spectrum is fitted once for the whole array, where its samples are. A band only takes its share. */
export function openSpectrumRoute({ model, track, setup }: RouteSetting): Route | undefined {
  if (model.matrix) return undefined;
  let latest: Sighted | undefined;
  return {
    look: ({ spectrum }) => spectrum !== undefined,
    prospects: () => 'good',
    take({ spectrum = UNTRIED }): Failure | undefined {
      if (isFailure(spectrum)) return spectrum;
      track.take(spectrum);
      // Nominal gains may have a tilt of their own.
      latest = { gains: spectrum.gains, tilt: setup.nominal ? undefined : spectrum.tiltVariance };
      return undefined;
    },
    sighted: () => latest,
  };
}
