import { map, Subject } from 'rxjs';
import { Band } from '../calibration/band/band.js';
import { InputError } from '../errors.js';
import type { GainUpdate } from '../wire/gain-update.js';
import { checkShape, type SnapshotBlock, snapshotCount } from '../wire/snapshot-block.js';
import { calibrationPipeline } from './calibration-pipeline.js';
import type { SampleEvidence } from './sound-front.js';
import type { PipelineArray } from './types.js';

/**
 * Runs the daemon's pipeline on a recording, in this thread, and skips nothing. Each item holds the next snapshots of
 * every band, laid out as on the wire, and is read only when the updates before it have been taken. There is one update
 * for each round of batches, the last partial one included. Revisions count from 1, and times are 0.
 */
export async function* calibrateRecording(
  array: PipelineArray,
  recording: AsyncIterable<readonly Float32Array[]> | Iterable<readonly Float32Array[]>,
  spectrum?: SampleEvidence,
): AsyncGenerator<GainUpdate> {
  const shape = { sensors: array.sensorIds.length, bands: array.bands.length };
  const calibrators = array.bands.map((setup) => new Band(setup));
  const sequences = array.bands.map(() => 0n);
  const blocks = new Subject<SnapshotBlock>();
  const ready: GainUpdate[] = [];
  const failures: unknown[] = [];
  let revision = 0n;

  blocks
    .pipe(
      calibrationPipeline(array, {
        calibrate: map(({ band, batch }) => ({ band, report: calibrators[band].process(batch) })),
        initial: calibrators.map((calibrator, band) => ({ band, report: calibrator.report() })),
        spectrum,
        stamp: () => ({ revision: ++revision, timeUnixNano: 0n }),
      }),
    )
    .subscribe({ next: ({ update }) => ready.push(update), error: (error) => failures.push(error) });

  function feed(samples: Float32Array, band: number): void {
    if (samples.length === 0) return;
    const block = { firstSequence: sequences[band], sensors: [], samples, band, run: 0, timeUnixNano: 0n };
    checkShape(block, shape);
    sequences[band] += BigInt(snapshotCount(block, shape.sensors));
    blocks.next(block);
  }

  for await (const bands of recording) {
    if (bands.length !== shape.bands) throw new InputError(`Got ${bands.length} bands; the array has ${shape.bands}.`);
    bands.forEach(feed);
    while (ready.length > 0) yield ready.shift() as GainUpdate;
    if (failures.length > 0) throw failures[0];
  }
  blocks.complete();
  yield* ready;
  if (failures.length > 0) throw failures[0];
}
