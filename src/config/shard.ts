import { createHash } from 'node:crypto';

/** One of `count` daemons that share a config, numbered from 0. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/**
 * The shard that an array falls to, by its id alone: Lamping and Veach's jump consistent hash. One more shard takes an
 * equal part from each of the others, and no array moves between those. Daemons of different releases must agree on
 * it, so it can never change.
 */
export function shardOf(arrayId: string, count: number): number {
  let digest: Buffer | string = arrayId;
  let shard = 0;
  for (let next = 0; next < count; ) {
    shard = next;
    digest = createHash('sha256').update(digest).digest();
    next = Math.floor(((shard + 1) * 2 ** 32) / (digest.readUInt32BE() + 1));
  }
  return shard;
}
