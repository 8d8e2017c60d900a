import { product } from '../../arrays/shape.js';
import { clipLevelOf, FLOAT32 } from '../../samples/codec.js';
import type { SampleSource } from '../../samples/source.js';
import type { RecordingOptions, SnapshotFile, SnapshotLayout } from '../types.js';

const BLOCK_VALUES = 2 ** 16;

/** Whether rows of numbers are samples in time. Complex ones are snapshots unless the user says otherwise. */
export function isSampled(
  { complex }: { readonly complex: boolean },
  layout: SnapshotLayout,
  options: RecordingOptions,
  sampleRate?: number,
): boolean {
  if (sampleRate === undefined || layout.matrix) return false;
  return !complex || options.centre !== undefined || options.sampleRate !== undefined;
}

/** An array or a table with one row a sample. Signed integers are taken as PCM, so that clipping is seen. */
export function rowsAsSamples(
  rows: SnapshotFile,
  { sampleRate, centreHz, integerBytes }: { sampleRate: number; centreHz?: number; integerBytes?: number },
): SampleSource {
  const { name, complex } = rows;
  const channels = product(rows.rowShape);
  const isPcm = integerBytes !== undefined && integerBytes <= 4;
  const [scale, step] = [isPcm ? 2 ** (1 - 8 * integerBytes) : 1, complex ? 1 : 2];
  return {
    ...{ holds: 'samples', wrapping: 'array', name, channels, sampleRate, complex, coding: FLOAT32, repeatable: true },
    centreHz: complex ? centreHz : undefined,
    length: rows.snapshots,
    clipLevel: clipLevelOf(isPcm ? { type: 'signed', bytes: integerBytes } : FLOAT32, complex),
    async *blocks() {
      for await (const block of rows.blocks(Math.ceil(BLOCK_VALUES / channels), { reuse: true })) {
        const samples = new Float32Array(block.length / step);
        for (let i = 0; i < samples.length; i++) samples[i] = block[step * i] * scale;
        yield samples;
      }
    },
  };
}
