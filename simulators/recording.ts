import { join } from 'node:path';
import { writeNpy } from '../src/files/npy/writer.js';
import { writeOutput } from '../src/files/output.js';
import { interleaved } from './complex.js';
import { Correlator, fullMatrix } from './correlator.js';
import type { SentMessage } from './network.js';
import { type Scenario, startScenario } from './scenario.js';

export const RECORDING_FILES = {
  snapshots: 'snapshots.npy',
  covariances: 'covariances.npy',
  truth: 'truth.npy',
} as const;

const DEFAULT_BATCHES = 20;

export function recordingName({ correlator }: Scenario): string {
  return correlator ? RECORDING_FILES.covariances : RECORDING_FILES.snapshots;
}

export function recordingLength({ snapshots, batch }: Scenario): number {
  return snapshots ?? DEFAULT_BATCHES * batch;
}

/** Snapshots x bands x sensors, with NaN where no message came. */
function rowsOf(messages: readonly SentMessage[], count: number, bands: number, sensors: number): Float32Array {
  const rows = new Float32Array(2 * count * bands * sensors).fill(Number.NaN);
  for (const { band, sensors: share, samples } of messages) {
    const width = 2 * share.length;
    for (let t = 0; t < count; t++) {
      rows.set(samples.subarray(t * width, (t + 1) * width), 2 * ((t * bands + band) * sensors + share[0]));
    }
  }
  return rows;
}

/** Writes the snapshots or each batch's covariance, and the true gains at the end of each batch. */
export async function writeRecording(
  scenario: Scenario,
  folder: string,
  inputs: readonly string[],
  onProgress: (snapshots: number) => void,
): Promise<void> {
  const { batch } = scenario;
  const snapshots = recordingLength(scenario);
  const { array, network } = startScenario(scenario);
  const { sensors, models } = array.scene;
  const rowShape = models.length > 1 ? [models.length, sensors] : [sensors];
  const correlators = scenario.correlator ? models.map(() => new Correlator(sensors)) : [];
  const truths: Float64Array[] = [];

  function* rows(): Generator<Float32Array> {
    while (array.position() < snapshots) {
      const left = Math.min(snapshots - array.position(), batch - (array.position() % batch));
      const count = Math.min(left, scenario.network.block);
      const blocks = array.next(count);
      if (count === left) truths.push(interleaved(blocks.map((block) => block.truth)));
      onProgress(array.position());
      if (!scenario.correlator) yield rowsOf(network.split(blocks), count, models.length, sensors);
      for (const [band, correlator] of correlators.entries()) {
        correlator.add(blocks[band]);
        if (count === left) yield fullMatrix(correlator.take(), sensors);
      }
    }
  }

  await writeOutput(join(folder, recordingName(scenario)), inputs, async (file) => {
    await writeNpy(
      file,
      { rowShape: scenario.correlator ? [...rowShape, sensors] : rowShape, precision: 'single' },
      rows(),
    );
    await writeOutput(join(folder, RECORDING_FILES.truth), inputs, (truthFile) =>
      writeNpy(truthFile, { rowShape, precision: 'double' }, truths),
    );
  });
}
