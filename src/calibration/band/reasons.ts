import type { Model } from '../../models/model.js';
import type { Failure } from '../evidence/types.js';

export const WAITING = 'waiting for snapshots; check that the nodes publish to this array';
export const RESTORED = 'resumed from stored gains; waiting for snapshots to confirm them';
export const FROZEN = 'frozen by an operator; send a resume request to follow the gains again';

/** What is wrong and what to try. */
export function reasonFor({ cause }: Failure, { matrix, spherical }: Model): string {
  switch (cause) {
    case 'no-data':
      return 'too few usable readings: they are missing, zero or constant; check the sensors, or raise batch.size';
    case 'no-signal':
      return matrix
        ? 'no sparse signal stands out from the noise; check the signal, the matrix and the channel order, or raise batch.size'
        : 'no source stands out from the noise; make a louder one, check the frequency, or raise batch.size';
    case 'one-source':
      return matrix
        ? 'every snapshot is the same signal, which any gains would explain; vary the signal'
        : 'there is only one fixed source, which any gains would explain; move it, add another, or declare it as a reference';
    case 'misfit':
      return matrix
        ? 'the signals are not sparse in this matrix; check its row order, and that it is not conjugated'
        : `the sources do not fit the geometry, or are too few to test it; check the channel order, the units, the speed${spherical ? ', the region' : ''} and the frequency, or add sources in other places`;
    case 'undetermined':
      return 'the sources seen so far leave some of the gains free; add sources that reach every sensor, from other places';
  }
}
