import { InputError } from '../../errors.js';
import type { BlockOptions, Samples } from '../arrays/types.js';
import { FLOAT32 } from '../samples/codec.js';
import type { SampleSource } from '../samples/source.js';
import type { Warn } from '../text.js';
import type { Readings, SnapshotFile } from './types.js';

export function channelCountOf(readings: Readings): number {
  return readings.holds === 'samples' ? readings.channels : readings.rowShape[readings.rowShape.length - 1];
}

const numbersPerValue = (readings: Readings): number => (readings.holds === 'samples' && !readings.complex ? 1 : 2);
/** The numbers of one sample, or of one band of one snapshot. */
const widthOf = (readings: Readings): number => numbersPerValue(readings) * channelCountOf(readings);

function emptyLike<Block extends Samples>(blocks: readonly Block[], length: number): Block {
  return new (blocks.every((block) => block instanceof Float32Array) ? Float32Array : Float64Array)(length) as Block;
}

async function* picked<Block extends Samples>(
  blocks: AsyncIterable<Block>,
  width: number,
  columns: readonly number[],
): AsyncGenerator<Block> {
  for await (const block of blocks) {
    const result = emptyLike([block], (block.length / width) * columns.length);
    for (let row = 0, to = 0; row < block.length; row += width)
      for (const column of columns) result[to++] = block[row + column];
    yield result;
  }
}

/** Only these channels, counted from 1, in this order. */
export function pickChannels(readings: Readings, channels: readonly number[]): Readings {
  const [count, step, width] = [channelCountOf(readings), numbersPerValue(readings), widthOf(readings)];
  const beyond = channels.find((channel) => channel > count);
  if (beyond) {
    const mend = readings.holds === 'samples' && readings.wrapping === 'audio' ? '' : ', or give --channel-count';
    throw new InputError(
      `--channels names channel ${beyond}, but ${readings.name} is read as ${count} channels. Count from 1${mend}.`,
    );
  }
  const columns = channels.flatMap((channel) => (step === 1 ? [channel - 1] : [2 * channel - 2, 2 * channel - 1]));
  if (readings.holds === 'snapshots') {
    const rowShape = readings.rowShape.with(-1, channels.length);
    return {
      ...readings,
      rowShape,
      blocks: (size: number, how?: BlockOptions) => picked(readings.blocks(size, how), width, columns),
    };
  }
  // The loudspeaker assignment no longer holds.
  const channelMask = readings.channelMask && 0;
  return {
    ...readings,
    channels: channels.length,
    channelMask,
    blocks: () => picked(readings.blocks(), width, columns),
  };
}

async function* sideBySide<Block extends Samples>(
  parts: readonly Readings[],
  streams: readonly AsyncGenerator<Block>[],
  warn?: Warn,
): AsyncGenerator<Block> {
  const widths = parts.map(widthOf);
  const total = widths.reduce((sum, width) => sum + width);
  const held: (Block | undefined)[] = [];
  try {
    for (;;) {
      for (const [part, stream] of streams.entries()) if (!held[part]?.length) held[part] = (await stream.next()).value;
      const blocks = held.filter((block) => block !== undefined);
      if (blocks.length < parts.length) break;
      const rows = Math.min(...blocks.map((block, part) => block.length / widths[part]));
      const result = emptyLike(blocks, rows * total);
      let first = 0;
      for (const [part, block] of blocks.entries()) {
        const width = widths[part];
        for (let row = 0, from = 0; row < rows; row++)
          for (let to = row * total + first, k = 0; k < width; k++) result[to++] = block[from++];
        held[part] = block.subarray(rows * width) as Block;
        first += width;
      }
      yield result;
    }
    const [ended, longer] = [held.indexOf(undefined), held.findIndex(Boolean)].map((part) => parts[part]?.name);
    if (longer) warn?.(`${ended} ends before ${longer}, so the rest of every longer file was left out.`);
  } finally {
    for (const stream of streams) await stream.return(undefined);
  }
}

function describe(readings: Readings): string {
  if (readings.holds === 'snapshots') return 'snapshots';
  const centre = readings.centreHz ? ` around ${readings.centreHz} Hz` : '';
  return `${readings.complex ? 'complex' : 'real'} samples at ${readings.sampleRate} Hz${centre}`;
}

function least(values: readonly (number | undefined)[]): number | undefined {
  return values.every((value) => value !== undefined) ? Math.min(...values) : undefined;
}

function joinSamples(parts: readonly SampleSource[], warn?: Warn): SampleSource {
  const [first] = parts;
  const alike = parts.every(({ coding }) => JSON.stringify(coding) === JSON.stringify(first.coding));
  const clipLevels = parts.flatMap(({ clipLevel }) => clipLevel ?? []);
  return {
    ...first,
    channels: parts.reduce((sum, { channels }) => sum + channels, 0),
    coding: alike ? first.coding : FLOAT32,
    channelMask: undefined,
    length: least(parts.map(({ length }) => length)),
    clipLevel: clipLevels.length > 0 ? Math.min(...clipLevels) : undefined,
    repeatable: parts.every(({ repeatable }) => repeatable),
    blocks: () =>
      sideBySide(
        parts,
        parts.map((part) => part.blocks()),
        warn,
      ),
  };
}

function joinSnapshots(parts: readonly SnapshotFile[], warn?: Warn): SnapshotFile {
  return {
    ...parts[0],
    rowShape: parts[0].rowShape.with(
      -1,
      parts.reduce((sum, part) => sum + channelCountOf(part), 0),
    ),
    snapshots: least(parts.map(({ snapshots }) => snapshots)),
    complex: parts.some(({ complex }) => complex),
    precision: parts.some(({ precision }) => precision === 'double') ? 'double' : 'single',
    blocks: (size) =>
      sideBySide(
        parts,
        parts.map((part) => part.blocks(size)),
        warn,
      ),
  };
}

/** The channels of several recordings, side by side, as far as the shortest goes. */
export function joinChannels(parts: readonly Readings[], warn?: Warn): Readings {
  const [first] = parts;
  if (parts.length === 1) return first;
  const odd = parts.find((part) => describe(part) !== describe(first));
  if (odd) {
    throw new InputError(
      `${first.name} holds ${describe(first)}, but ${odd.name} holds ${describe(odd)}. Several files must be channels of one recording.`,
    );
  }
  const joined =
    first.holds === 'samples'
      ? joinSamples(
          parts.filter((part) => part.holds === 'samples'),
          warn,
        )
      : joinSnapshots(
          parts.filter((part) => part.holds === 'snapshots'),
          warn,
        );
  return { ...joined, name: `${first.name} with ${parts.length - 1} more` };
}
