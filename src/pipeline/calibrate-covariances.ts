import { map, Subject } from 'rxjs';
import { Band } from '../calibration/band/band.js';
import type { GainUpdate } from '../wire/gain-update.js';
import { composeUpdates } from './compose-updates.js';
import type { PipelineArray } from './types.js';

/**
 * One update for each item, which holds every band's upper triangle. Sequence numbers count the items from 0, and
 * revisions from 1. Times are 0.
 */
export async function* calibrateCovariances(
  array: PipelineArray,
  integrations: AsyncIterable<readonly Float32Array[]>,
): AsyncGenerator<GainUpdate> {
  const calibrators = array.bands.map((setup) => new Band(setup));
  const rounds = new Subject<readonly Float32Array[]>();
  const ready: GainUpdate[] = [];
  const failures: unknown[] = [];
  let revision = 0n;
  rounds
    .pipe(
      map((bands) =>
        bands.map((upperTriangle, band) => ({
          band,
          report: calibrators[band].processCovariance({ firstSequence: revision, snapshots: 0, upperTriangle }),
        })),
      ),
      composeUpdates(array, () => ({ revision: ++revision, timeUnixNano: 0n })),
    )
    .subscribe({ next: ({ update }) => ready.push(update), error: (error) => failures.push(error) });

  for await (const bands of integrations) {
    rounds.next(bands);
    if (failures.length > 0) throw failures[0];
    yield* ready.splice(0);
  }
}
