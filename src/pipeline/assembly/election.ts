import type { Timeline } from './timeline.js';
import { type Arrival, toleratedGap } from './types.js';

/** Blocks of one run that follow on from each other, by rising sequence number. */
type Cluster = readonly Arrival[];

export interface Election {
  /** Blocks that do not fit the current clock, in their order of arrival. */
  readonly parked: readonly Arrival[];
  readonly current: Timeline | undefined;
  readonly sensors: number;
  /** A clock first heard after this tick has not had time to collect its slower nodes. */
  readonly heardBy: number;
  /** How many ticks a clock must go on alone before silent sensors lose their vote. */
  readonly patience: number;
}

/**
 * The first block of the clock that the array has moved to, if it has. Each sensor votes for the clock on which it was
 * heard last, so neither a stray message nor a node on a clock of its own can take the stream with it.
 */
export function electClock(election: Election): Arrival | undefined {
  const { parked, current, sensors, heardBy } = election;
  const candidates = clustersOf(parked).map((cluster) => ({ cluster, ...countVotes(cluster, election) }));
  const most = candidates.reduce((votes, candidate) => Math.max(votes, candidate.moved), 0);
  const latest = new Map(parked.map((arrival) => [arrival.block.run, arrival]));

  /** One block alone proves a new clock only if it announces a new run for most of the array. */
  function isConfirmed(cluster: Cluster, moved: number): boolean {
    const { run, firstSequence } = cluster[0].block;
    const carriedOn = (latest.get(run)?.block.firstSequence ?? 0n) > firstSequence;
    return cluster.length > 1 || carriedOn || (run !== current?.run && 2 * moved > sensors);
  }

  return candidates.find(
    ({ cluster, moved, stayed }) =>
      moved > stayed && 2 * moved > most && cluster.some(({ tick }) => tick <= heardBy) && isConfirmed(cluster, moved),
  )?.cluster[0];
}

export function bySequence(a: Arrival, b: Arrival): number {
  return Number(a.block.firstSequence - b.block.firstSequence);
}

function clustersOf(parked: readonly Arrival[]): Cluster[] {
  const runs = new Map<number, Arrival[]>();
  for (const arrival of parked) {
    const run = runs.get(arrival.block.run);
    if (run) run.push(arrival);
    else runs.set(arrival.block.run, [arrival]);
  }
  const clusters: Arrival[][] = [];
  for (const run of runs.values()) {
    let end: bigint | undefined;
    for (const arrival of run.sort(bySequence)) {
      const first = arrival.block.firstSequence;
      if (end === undefined || Number(first - end) > toleratedGap(arrival)) clusters.push([]);
      clusters[clusters.length - 1].push(arrival);
      const last = first + BigInt(arrival.count);
      if (end === undefined || last > end) end = last;
    }
  }
  return clusters;
}

function countVotes(cluster: Cluster, { current, patience }: Election): { moved: number; stayed: number } {
  const moved = new Set<number>();
  let firstTick = Number.POSITIVE_INFINITY;
  let lastTick = 0;
  for (const { columns, order, tick } of cluster) {
    for (const sensor of columns) if (order > (current?.tracks[sensor].heard?.order ?? -1)) moved.add(sensor);
    firstTick = Math.min(firstTick, tick);
    lastTick = Math.max(lastTick, tick);
  }
  const stayed = current?.tracks.filter(
    ({ expected, heard }, sensor) =>
      expected && heard && !moved.has(sensor) && lastTick - Math.max(firstTick, heard.tick) <= patience,
  );
  return { moved: moved.size, stayed: stayed?.length ?? 0 };
}
