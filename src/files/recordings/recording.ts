import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { frequencyOf } from '../../models/spec.js';
import { audioSetupOf } from '../../pipeline/fronts/setup.js';
import { SoundFront } from '../../pipeline/sound-front.js';
import type { Samples } from '../arrays/types.js';
import type { SampleSource } from '../samples/source.js';
import type { Warn } from '../text.js';
import { snapshotsOfIq } from './iq-snapshots.js';
import { createNarrower } from './narrow.js';
import type { Readings, Recording, SnapshotFile, SnapshotLayout } from './types.js';

/** A block holds at most about this many numbers, however long a batch is. */
const BLOCK_NUMBERS = 2 ** 20;

function bandOf<Block extends Samples>(block: Block, band: number, bands: number, stride: number): Block {
  if (bands === 1) return block;
  const part = block.slice(0, block.length / bands) as Block;
  for (let to = 0, from = band * stride; to < part.length; to += stride, from += bands * stride) {
    part.set(block.subarray(from, from + stride), to);
  }
  return part;
}

function snapshotsOfFile(file: SnapshotFile, { sensorIds, bands }: ArrayConfig, warn?: Warn): Recording {
  if (!file.complex && bands[0].model.type !== 'matrix') {
    warn?.(
      `${file.name} holds real numbers, but snapshots of waves are complex. If these are samples in time, give --sample-rate.`,
    );
  }
  const stride = 2 * sensorIds.length;
  return {
    snapshots: file.snapshots,
    repeatable: true,
    async *blocks(size, options) {
      const rows = Math.min(size, Math.ceil(BLOCK_NUMBERS / (bands.length * stride)));
      const narrowers = bands.map(() => createNarrower(file.name, warn));
      for await (const block of file.blocks(rows, options)) {
        yield narrowers.map((narrow, band) => {
          const samples = bandOf(block, band, bands.length, stride);
          return samples instanceof Float32Array ? samples : narrow(samples);
        });
      }
    },
  };
}

function snapshotsOfAudio(source: SampleSource, array: ArrayConfig): Recording {
  const { name, channels, sampleRate, length } = source;
  const setup = audioSetupOf(array, source);
  const { frameLength } = setup;
  const hop = frameLength / 2;
  const heeded = new SoundFront(setup);
  function checkLength(samples: number): void {
    if (samples >= frameLength) return;
    throw new InputError(
      `${name} has ${samples} samples a channel, fewer than the ${frameLength} of one frame. Record for longer, and check that the positions are in metres.`,
    );
  }
  checkLength(length ?? Infinity);
  return {
    snapshots: length && Math.floor(length / hop) - 1,
    rate: sampleRate / hop,
    frameSeconds: frameLength / sampleRate,
    repeatable: source.repeatable,
    spectrum: heeded,
    async *blocks(size, options) {
      const front = options?.heedSpectrum ? heeded : new SoundFront(setup, false);
      let samples = 0;
      for await (const audio of source.blocks()) {
        samples += audio.length / channels;
        yield* front.push(audio, size);
      }
      checkLength(samples);
    },
  };
}

/** What a recording must hold to be one of this array. */
export function layoutOf({ sensorIds, bands }: ArrayConfig): SnapshotLayout {
  const frequencies = bands.map(({ model }) => frequencyOf(model));
  return { sensorIds, bands: bands.length, frequencies, matrix: bands[0].model.type === 'matrix' };
}

/** The snapshots of this array that the readings amount to. */
export function snapshotsOf(readings: Readings, array: ArrayConfig, warn?: Warn): Recording {
  if (readings.holds === 'snapshots') return snapshotsOfFile(readings, array, warn);
  return readings.complex ? snapshotsOfIq(readings, array) : snapshotsOfAudio(readings, array);
}
