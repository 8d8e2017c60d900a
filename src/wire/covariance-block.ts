import type { CovarianceBatch } from '../calibration/types.js';
import { InputError, messageOf } from '../errors.js';
import { gainlock } from './generated/gainlock.js';
import type { ArrayShape } from './snapshot-block.js';
import { fromLong, toLong, UINT64_MAX } from './uint64.js';

/** One integration of a correlator, for one band of the whole array. */
export interface CovarianceBlock extends CovarianceBatch {
  readonly band: number;
  /** Changes whenever the count starts again. */
  readonly run: number;
}

export function encodeCovarianceBlock(
  block: Pick<CovarianceBlock, 'upperTriangle'> & Partial<CovarianceBlock>,
): Uint8Array {
  return gainlock.v1.CovarianceBlock.encode({
    firstSequence: toLong(block.firstSequence ?? 0n),
    snapshots: block.snapshots,
    upperTriangle: Array.from(block.upperTriangle),
    band: block.band,
    run: block.run,
    timeUnixNano: toLong(block.timeUnixNano ?? 0n),
  }).finish();
}

function parse(bytes: Uint8Array): ReturnType<typeof gainlock.v1.CovarianceBlock.decode> {
  try {
    return gainlock.v1.CovarianceBlock.decode(bytes);
  } catch (error) {
    throw new InputError(`The payload is not a CovarianceBlock (${messageOf(error)}). Encode it with gainlock.proto.`);
  }
}

/** Throws an InputError unless the bytes are a covariance of this array. */
export function decodeCovarianceBlock(bytes: Uint8Array, { sensors, bands }: ArrayShape): CovarianceBlock {
  const message = parse(bytes);
  const { band, run } = message;
  const upperTriangle = Float32Array.from(message.upperTriangle);
  if (upperTriangle.length !== sensors * (sensors + 1)) {
    throw new InputError(
      `upper_triangle has ${upperTriangle.length} numbers, but ${sensors} sensors need ${sensors * (sensors + 1)}: re and im for each j >= i, the diagonal included.`,
    );
  }
  if (band >= bands) throw new InputError(`There is no band ${band}: bands run from 0 to ${bands - 1}.`);
  for (let i = 0; i < sensors; i++) {
    const at = i * (2 * sensors - i + 1);
    if (upperTriangle[at] < 0 || Math.abs(upperTriangle[at + 1]) > 1e-3 * upperTriangle[at]) {
      throw new InputError(
        `The diagonal entry of sensor ${i} is not a power, so this is not a Hermitian matrix. Send the upper triangle row by row, with NaN for a diagonal that is not known.`,
      );
    }
  }
  const [firstSequence, snapshots, timeUnixNano] = [message.firstSequence, message.snapshots, message.timeUnixNano].map(
    fromLong,
  );
  if (firstSequence + snapshots > UINT64_MAX)
    throw new InputError('first_sequence plus snapshots is over 64 bits. Count from 0.');
  return { firstSequence, snapshots: Number(snapshots), upperTriangle, band, run, timeUnixNano };
}
