import { chooseFrameLength } from '../../audio/bands.js';
import { Framer } from '../../audio/framer.js';
import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { frequencyOf } from '../../models/spec.js';
import type { Samples } from '../npy/header.js';
import type { BlockOptions } from '../npy/reader.js';
import type { Warn } from '../text.js';
import { openSnapshots, recordingFormat } from './formats.js';
import { createNarrower } from './narrow.js';
import type { SampleFile } from './types.js';

/** A block holds at most about this many numbers, however long a batch is. */
const BLOCK_NUMBERS = 2 ** 20;

/** A file's snapshots, as nodes would send them. */
export interface Recording {
  /** In each band. Unknown for CSV. */
  readonly snapshots?: number;
  /** Snapshots a second, for audio. */
  readonly rate?: number;
  /** Runs of 1 to `size` snapshots: one array a band, laid out as a SnapshotBlock's samples. */
  blocks(size: number, options?: BlockOptions): AsyncIterable<Float32Array[]>;
}

function bandOf<Block extends Samples>(block: Block, band: number, bands: number, stride: number): Block {
  if (bands === 1) return block;
  const part = block.slice(0, block.length / bands) as Block;
  for (let to = 0, from = band * stride; to < part.length; to += stride, from += bands * stride) {
    part.set(block.subarray(from, from + stride), to);
  }
  return part;
}

async function openSnapshotRecording(path: string, { sensorIds, bands }: ArrayConfig, warn?: Warn): Promise<Recording> {
  const frequencies = bands.map(({ model }) => frequencyOf(model));
  const file = await openSnapshots(path, { sensorIds, bands: bands.length, frequencies }, warn);
  if (!file.complex && bands[0].model.type !== 'matrix') {
    warn?.(
      `${path} holds real numbers, but snapshots of waves are complex. If these are audio samples, save them as a WAV file.`,
    );
  }
  const stride = 2 * sensorIds.length;
  return {
    snapshots: file.snapshots,
    async *blocks(size, options) {
      const rows = Math.min(size, Math.ceil(BLOCK_NUMBERS / (bands.length * stride)));
      const narrowers = bands.map(() => createNarrower(path, warn));
      for await (const block of file.blocks(rows, options)) {
        yield narrowers.map((narrow, band) => {
          const samples = bandOf(block, band, bands.length, stride);
          return samples instanceof Float32Array ? samples : narrow(samples);
        });
      }
    },
  };
}

function openAudioRecording(path: string, file: SampleFile, array: ArrayConfig): Recording {
  const { channels, sampleRate, length, clipLevel, blocks } = file;
  const { model } = array.bands[0];
  const sensors = array.sensorIds.length;
  if (model.type === 'matrix')
    throw new InputError(
      `${path} is audio, which needs a far-field or near-field model. Give a matrix model .npy or CSV snapshots.`,
    );
  if (channels !== sensors) {
    throw new InputError(
      `${path} has ${channels} channels, but the geometry has ${sensors} sensors. Give each channel one row of the geometry, in order, and remove any channel that is not a sensor.`,
    );
  }
  const frequencies = array.bands.map((band) => frequencyOf(band.model));
  const frameLength = array.frameMs
    ? 2 * Math.ceil((array.frameMs * sampleRate) / 2000)
    : chooseFrameLength({ ...model, sampleRate }, frequencies);
  const hop = frameLength / 2;
  const createFramer = (): Framer => new Framer({ channels, sampleRate, frequencies, frameLength, clipLevel });
  // Refuses a frequency above Nyquist now, before a command has started on its work.
  createFramer();
  if (length < frameLength) {
    throw new InputError(
      `${path} has ${length} samples a channel, fewer than the ${frameLength} of one frame. Record for longer, and check that the positions are in metres.`,
    );
  }
  return {
    snapshots: Math.floor(length / hop) - 1,
    rate: sampleRate / hop,
    async *blocks(size) {
      const framer = createFramer();
      const step = 2 * sensors * size;
      for await (const audio of blocks()) {
        const bands = framer.push(audio);
        for (let at = 0; at < bands[0].length; at += step) yield bands.map((band) => band.slice(at, at + step));
      }
    },
  };
}

/** Opens a .npy, CSV or WAV recording of this array. It is streamed, and nothing needs closing. */
export async function openRecording(path: string, array: ArrayConfig, warn?: Warn): Promise<Recording> {
  const format = await recordingFormat(path);
  return format.holds === 'samples'
    ? openAudioRecording(path, format.open(path), array)
    : openSnapshotRecording(path, array, warn);
}

/** What `loadConfig` needs to choose the bands for a recording. Undefined unless it is audio. */
export async function sampleRateOf(path: string): Promise<number | undefined> {
  const format = await recordingFormat(path);
  return format.holds === 'samples' ? format.open(path).sampleRate : undefined;
}
