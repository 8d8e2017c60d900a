import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { frequencyOf } from '../../models/spec.js';
import type { SampleSource } from '../samples/source.js';
import type { Recording } from './types.js';

function markClipped(samples: Float32Array, clipLevel: number): void {
  for (let at = 0; at < samples.length; at += 2) {
    if (Math.max(Math.abs(samples[at]), Math.abs(samples[at + 1])) >= clipLevel) samples.fill(Infinity, at, at + 2);
  }
}

/** Complex samples as one band at their centre frequency: each sample is a snapshot, and a clipped one is infinite. */
export function snapshotsOfIq(source: SampleSource, array: ArrayConfig): Recording {
  const { name, channels, sampleRate, centreHz, clipLevel } = source;
  const frequencies = array.bands.map(({ model }) => frequencyOf(model));
  // A matrix model's frequency is 0.
  const isElsewhere = centreHz && frequencies[0] > 0 && Math.abs(frequencies[0] - centreHz) > sampleRate / 2;
  if (frequencies.length > 1 || isElsewhere) {
    throw new InputError(
      `${name} holds complex samples${centreHz ? ` around ${centreHz} Hz` : ''}, which are one band, but the array's frequencies are ${frequencies.join(', ')} Hz. Give only the centre frequency.`,
    );
  }
  return {
    snapshots: source.length,
    rate: sampleRate,
    repeatable: source.repeatable,
    async *blocks(size) {
      const step = 2 * channels * size;
      for await (const samples of source.blocks()) {
        if (clipLevel !== undefined) markClipped(samples, clipLevel);
        for (let at = 0; at < samples.length; at += step) yield [samples.slice(at, at + step)];
      }
    },
  };
}
