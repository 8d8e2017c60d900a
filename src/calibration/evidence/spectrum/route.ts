import { type Failure, isFailure, UNTRIED } from '../../checks/failure.js';
import type { Route, RouteSetting } from '../route.js';

/** The spectrum is fitted once for the whole array, where its samples are. A band only takes its share. */
export function openSpectrumRoute({ model, track }: RouteSetting): Route | undefined {
  if (model.matrix) return undefined;
  return {
    look: ({ spectrum }) => spectrum !== undefined,
    prospects: () => 'good',
    take({ spectrum = UNTRIED }): Failure | undefined {
      if (isFailure(spectrum)) return spectrum;
      track.take(spectrum);
      return undefined;
    },
  };
}
