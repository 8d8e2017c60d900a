import type { SnapshotBlock } from '../../wire/snapshot-block.js';

const GENERATION_SIZE = 16_384;
const SAMPLED_VALUES = 16;

/**
 * Fingerprints of the latest blocks. An old sequence number with the same readings is a duplicate; with other readings
 * it may be a restarted clock.
 */
export class RecentBlocks {
  private newer = new Set<number>();
  private older = new Set<number>();

  /** Remembers the block, and says whether it was known already. */
  repeats(block: SnapshotBlock): boolean {
    const print = fingerprint(block);
    if (this.newer.has(print) || this.older.has(print)) return true;
    if (this.newer.size >= GENERATION_SIZE) this.forgetOlder();
    this.newer.add(print);
    return false;
  }

  forgetOlder(): void {
    this.older = this.newer;
    this.newer = new Set();
  }
}

const float = new Float32Array(1);
const floatBits = new Int32Array(float.buffer);

function fingerprint({ firstSequence, sensors, samples, run }: SnapshotBlock): number {
  let hash = mix(mix(mix(run, samples.length), sensors[0] ?? -1), Number(BigInt.asIntN(32, firstSequence)));
  hash = mix(hash, Number(firstSequence >> 32n));
  // An odd stride meets different sensors in turn, so a dead one cannot supply every value.
  const stride = Math.floor(samples.length / SAMPLED_VALUES) | 1;
  for (let at = 0; at < samples.length; at += stride) {
    float[0] = samples[at];
    hash = mix(hash, floatBits[0]);
  }
  return hash;
}

function mix(hash: number, value: number): number {
  const product = Math.imul(Math.imul(hash, 0x01000193) ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}
