import { checkShape, type SnapshotBlock, snapshotCount } from '../wire/snapshot-block.js';

const MOST_SNAPSHOTS = 1024;
/** Once one node has sent this many blocks, the others are taken to be absent. */
const PATIENCE_BLOCKS = 4;
/** Louder than most, so that it holds a source; not the loudest, which may be a spike. */
const LOUDNESS_RANK = 0.75;

export interface Snapshot {
  readonly sequence: bigint;
  /** re, im of each sensor; NaN where no reading came. */
  readonly readings: Float32Array;
}

const powerOf = ({ readings }: Snapshot): number => readings.reduce((sum, part) => sum + (part * part || 0), 0);

/** Pieces one snapshot of a band together from the nodes' blocks. Returns it once it has heard enough. */
export function createSampler(
  sensors: number,
  band: number,
): (node: string, block: SnapshotBlock) => Snapshot | undefined {
  const partial = new Map<bigint, Snapshot & { heard: Set<number> }>();
  const blocksFrom = new Map<string, number>();

  return (node, block) => {
    if (block.band !== band) return undefined;
    checkShape(block, { sensors, bands: band + 1 });
    const columns = block.sensors.length > 0 ? block.sensors : [...Array(sensors).keys()];
    for (let t = 0; t < snapshotCount(block, sensors); t++) {
      const sequence = block.firstSequence + BigInt(t);
      if (!partial.has(sequence) && partial.size < MOST_SNAPSHOTS) {
        partial.set(sequence, { sequence, readings: new Float32Array(2 * sensors).fill(Number.NaN), heard: new Set() });
      }
      const snapshot = partial.get(sequence);
      if (!snapshot) continue;
      for (const [k, sensor] of columns.entries()) {
        const at = 2 * (t * columns.length + k);
        snapshot.readings.set(block.samples.subarray(at, at + 2), 2 * sensor);
        snapshot.heard.add(sensor);
      }
    }
    const blocks = (blocksFrom.get(node) ?? 0) + 1;
    blocksFrom.set(node, blocks);

    const fullest = Math.max(...[...partial.values()].map(({ heard }) => heard.size));
    if (fullest < sensors && blocks < PATIENCE_BLOCKS) return undefined;
    const candidates = [...partial.values()].filter(({ heard }) => heard.size === fullest);
    return candidates.sort((a, b) => powerOf(a) - powerOf(b))[Math.floor(LOUDNESS_RANK * candidates.length)];
  };
}
