import { divideByGains } from '../correction/divide.js';
import { type GainUpdate, gainsOf } from '../wire/gain-update.js';
import { encodeSnapshotBlock, type SnapshotBlock } from '../wire/snapshot-block.js';
import type { ArrayContext } from './context.js';

/** A megabyte, which brokers take by default. */
const MOST_VALUES = 2 ** 18;

/** Publishes whole snapshots divided by the gains. Until their band has locked, it publishes nothing. */
export function publishCorrected(context: ArrayContext, block: SnapshotBlock, latest: GainUpdate | undefined): void {
  const band = latest?.bands[block.band];
  if (!band || band.state === 'acquiring') return;
  const gains = gainsOf(band);
  const width = 2 * band.sensors.length;
  const rows = Math.floor(MOST_VALUES / width);
  for (let row = 0; row * width < block.samples.length; row += rows) {
    const piece = {
      ...block,
      firstSequence: block.firstSequence + BigInt(row),
      timeUnixNano: row === 0 ? block.timeUnixNano : 0n,
      samples: divideByGains(block.samples.subarray(row * width, (row + rows) * width), gains),
    };
    context.send('corrected', encodeSnapshotBlock(piece));
  }
}
