import { InputError, messageOf } from '../errors.js';
import { gainlock } from './generated/gainlock.js';
import { fromLong, toLong, UINT64_MAX } from './uint64.js';

/** Consecutive snapshots from one node, for one band. */
export interface SnapshotBlock {
  readonly firstSequence: bigint;
  /** Zero-based. Empty means every sensor, in order. */
  readonly sensors: readonly number[];
  /** re, im of each sensor for the first snapshot, then for the next. NaN is a missing reading. */
  readonly samples: Float32Array;
  readonly band: number;
  /** Changes whenever the sample clock starts again. */
  readonly run: number;
  /** When the first snapshot was taken; 0 if unknown. */
  readonly timeUnixNano: bigint;
}

/** What an array's blocks must fit. */
export interface ArrayShape {
  readonly sensors: number;
  readonly bands: number;
}

export function encodeSnapshotBlock(block: Pick<SnapshotBlock, 'samples'> & Partial<SnapshotBlock>): Uint8Array {
  return gainlock.v1.SnapshotBlock.encode({
    firstSequence: toLong(block.firstSequence ?? 0n),
    sensors: [...(block.sensors ?? [])],
    // The encoder only indexes the list, so a typed array needs no copy.
    samples: block.samples as unknown as number[],
    band: block.band,
    run: block.run,
    timeUnixNano: toLong(block.timeUnixNano ?? 0n),
  }).finish();
}

/** Throws an InputError for bytes that are not a block. Use `checkShape` to hold it against an array. */
export function decodeSnapshotBlock(bytes: Uint8Array): SnapshotBlock {
  try {
    const { firstSequence, sensors, samples, band, run, timeUnixNano } = gainlock.v1.SnapshotBlock.decode(bytes);
    return {
      firstSequence: fromLong(firstSequence),
      sensors,
      samples: new Float32Array(samples),
      band,
      run,
      timeUnixNano: fromLong(timeUnixNano),
    };
  } catch (error) {
    throw new InputError(`The payload is not a SnapshotBlock (${messageOf(error)}). Encode it with gainlock.proto.`);
  }
}

export function snapshotCount(block: SnapshotBlock, arraySensors: number): number {
  return block.samples.length / (2 * (block.sensors.length || arraySensors));
}

/** Throws an InputError unless the block holds whole snapshots of distinct sensors of this array. */
export function checkShape(block: SnapshotBlock, shape: ArrayShape): void {
  const { sensors, samples, band } = block;
  if (samples.length === 0) throw new InputError('The block has no samples.');
  if (band >= shape.bands) throw new InputError(`There is no band ${band}: bands run from 0 to ${shape.bands - 1}.`);
  const unknown = sensors.find((sensor) => sensor >= shape.sensors);
  if (unknown !== undefined) {
    throw new InputError(`There is no sensor ${unknown}: sensors run from 0 to ${shape.sensors - 1}.`);
  }
  if (sensors.length > 1 && new Set(sensors).size < sensors.length) {
    throw new InputError('The block lists a sensor twice.');
  }
  const count = snapshotCount(block, shape.sensors);
  if (!Number.isInteger(count)) {
    const columns = sensors.length || shape.sensors;
    throw new InputError(`${samples.length} values are not whole snapshots of ${columns} sensors (re, im for each).`);
  }
  if (block.firstSequence + BigInt(count - 1) > UINT64_MAX) {
    throw new InputError('The sequence numbers run past 64 bits. Start a new run instead.');
  }
}
