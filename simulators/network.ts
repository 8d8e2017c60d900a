import type { SimulatedBlock } from './array.js';
import type { Random } from './random.js';

/** These act on whole blocks: those that start at or after `from`, and before `until`. */
export type NodeFault =
  | { type: 'absent-node'; nodes: readonly number[]; from: number; until?: number }
  /** Sequence numbers start again from 0, with a new `run` or under the old one. */
  | { type: 'clock-restart'; from: number; newRun: boolean };

export interface NetworkOptions {
  readonly sensors: number;
  readonly nodes: number;
  /** The shares of messages that are lost, sent twice, and overtaken by the next block's. */
  readonly loss: number;
  readonly duplicates: number;
  readonly reordering: number;
  readonly faults: readonly NodeFault[];
}

/** What one node says of one band. */
export interface SentMessage {
  readonly node: number;
  readonly band: number;
  readonly run: number;
  readonly firstSequence: bigint;
  readonly sensors: readonly number[];
  readonly samples: Float32Array;
}

export interface Network {
  /** Each node's share of the blocks, less what is lost. */
  split(blocks: readonly SimulatedBlock[]): SentMessage[];
  /** The number that the nodes give to a snapshot of the latest blocks. */
  sequenceOf(index: bigint): bigint;
  /** Repeats some messages, and holds some back until the next call. With no messages, releases those held. */
  disorder(messages: readonly SentMessage[]): SentMessage[];
}

function readingsOf(block: SimulatedBlock, first: number, count: number): Float32Array {
  const snapshots = block.sequences.length;
  const width = block.samples.length / snapshots;
  const readings = new Float32Array(2 * count * snapshots);
  for (let t = 0; t < snapshots; t++) {
    const start = t * width + 2 * first;
    readings.set(block.samples.subarray(start, start + 2 * count), 2 * count * t);
  }
  return readings;
}

/** Shares the sensors out among the nodes, in order and as evenly as they go. */
export function createNetwork(options: NetworkOptions, random: Random): Network {
  const { sensors, nodes, faults } = options;
  const [losses, order] = ['loss', 'order'].map(random.fork);
  const boundary = (node: number): number => Math.ceil((node * sensors) / nodes);
  const shares = Array.from({ length: nodes }, (_, node) =>
    Array.from({ length: boundary(node + 1) - boundary(node) }, (_, k) => boundary(node) + k),
  );
  const restarts = new Set(faults.filter((fault) => fault.type === 'clock-restart'));
  let clockStart = 0n;
  let run = 0;
  let held: SentMessage[] = [];

  const isAbsent = (node: number, at: bigint): boolean =>
    faults.some(
      (fault) =>
        fault.type === 'absent-node' &&
        fault.nodes.includes(node) &&
        fault.from <= at &&
        at < (fault.until ?? Infinity),
    );

  function split(blocks: readonly SimulatedBlock[]): SentMessage[] {
    const first = blocks[0].sequences[0];
    for (const restart of restarts) {
      if (restart.from > first) continue;
      restarts.delete(restart);
      clockStart = first;
      if (restart.newRun) run++;
    }
    return blocks.flatMap((block, band) =>
      shares.flatMap((share, node) => {
        if (losses.uniform() < options.loss || isAbsent(node, first)) return [];
        const samples = readingsOf(block, share[0], share.length);
        return [{ node, band, run, firstSequence: first - clockStart, sensors: share, samples }];
      }),
    );
  }

  function disorder(messages: readonly SentMessage[]): SentMessage[] {
    const late = held;
    const prompt: SentMessage[] = [];
    held = [];
    for (const message of messages) {
      const copies = order.uniform() < options.duplicates ? 2 : 1;
      for (let copy = 0; copy < copies; copy++) (order.uniform() < options.reordering ? held : prompt).push(message);
    }
    return [...prompt, ...late];
  }

  return { split, sequenceOf: (index) => index - clockStart, disorder };
}
