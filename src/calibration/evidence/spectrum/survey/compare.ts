// A table of positions, held against a survey. Only distances are compared, so no turn or mirror matters.

import { mean, median, range, sum } from '../../../../linalg/statistics.js';
import type { Point } from '../../../../models/spec.js';
import type { TableFault } from '../../../checks/failure.js';
import { pairsAmong } from '../../../checks/order.js';
import { apart, type Distances } from './embed.js';
import type { Survey } from './surveyor.js';

/** An order fits if it leaves the distances this share out, rms; and mends the table if it leaves this share of its misfit. */
const [FITS, MENDS] = [0.13, 0.55];
/** A survey's size is good to far better than this factor. */
const WRONG_SIZE = 1.7;
/** Triangles of the table that are tried on the survey's largest. */
const TRIANGLES = 24;

/** For each sensor of the table, the channel that it is on. */
type Order = readonly number[];

/** Undefined if the table fits, or if no one mend would make it. */
export function faultOf(table: readonly Point[], { positions }: Survey): TableFault | undefined {
  const [listed, found] = [table, positions].map((points) =>
    points.map((a) => Float64Array.from(points, (b) => apart(a, b))),
  );
  const factor = sizeOf(listed) / sizeOf(found);
  const seen = found.map((row) => row.map((metres) => metres * factor));
  const identity = range(table.length);
  const misfit = (order: Order, among = identity): number => misfitOf(listed, seen, order, among);
  const declared = misfit(identity);
  const orders = [identity, ...startsFor(listed, seen)].map((order) => improved(listed, seen, order));
  const least = Math.min(...orders.map((order) => misfit(order)));
  const moved = (order: Order): number => order.filter((channel, sensor) => channel !== sensor).length;
  // A board's symmetries fit equally well.
  const [best] = orders.filter((order) => misfit(order) < 1.15 * least + 0.005).sort((a, b) => moved(a) - moved(b));
  if (least < FITS && misfit(best) < MENDS * declared) return { cause: 'reordered', order: best };

  const without = identity.map((left) => misfit(identity, identity.toSpliced(left, 1)));
  const channel = without.indexOf(Math.min(...without));
  if (table.length > 4 && without[channel] < Math.min(FITS, MENDS * declared) && declared > FITS / 2) {
    const others = identity.toSpliced(channel, 1);
    const scale = median(pairsAmong(others).map(([i, j]) => listed[i][j] / seen[i][j]));
    return {
      cause: 'misplaced',
      channel,
      metres: Math.max(...others.map((j) => Math.abs(listed[channel][j] - scale * seen[channel][j]))),
    };
  }
  const isMisSized = Math.max(factor, 1 / factor) > WRONG_SIZE;
  return declared < FITS && isMisSized ? { cause: 'scaled', factor } : undefined;
}

function sizeOf(distances: Distances): number {
  return mean(distances.map((row) => mean(row)));
}

/** The rms of the distances' misses, each over the distance and half the usual one, after the best scale. */
function misfitOf(listed: Distances, seen: Distances, order: Order, among: readonly number[]): number {
  const pairs = pairsAmong(among);
  const [theirs, ours] = [pairs.map(([i, j]) => listed[i][j]), pairs.map(([i, j]) => seen[order[i]][order[j]])];
  const [scale, usual] = [sum(theirs) / sum(ours), mean(theirs)];
  return 1.5 * Math.sqrt(mean(theirs.map((metres, p) => ((scale * ours[p] - metres) / (metres + usual / 2)) ** 2)));
}

/** Orders that lay a triangle of the table on the survey's largest, and match the rest by their distances from it. */
function startsFor(listed: Distances, seen: Distances): Order[] {
  const all = range(listed.length);
  const farthest = (from: readonly number[]): number =>
    all.reduce((best, i) => (reachOf(seen, i, from) > reachOf(seen, best, from) ? i : best));
  const corners = [farthest([farthest([0])])];
  while (corners.length < Math.min(4, all.length)) corners.push(farthest(corners));
  const missOf = (chosen: readonly number[], next: number): number =>
    chosen.includes(next)
      ? Infinity
      : sum(chosen.map((i, k) => (listed[i][next] - seen[corners[k]][corners[chosen.length]]) ** 2));
  let tries = all.map((i) => ({ chosen: [i], miss: 0 }));
  for (let size = 2; size <= corners.length; size++) {
    tries = tries
      .flatMap(({ chosen, miss }) =>
        all.map((next) => ({ chosen: [...chosen, next], miss: miss + missOf(chosen, next) })),
      )
      .sort((a, b) => a.miss - b.miss || 0)
      .slice(0, size < corners.length ? 8 * TRIANGLES : TRIANGLES);
  }
  return tries.filter(({ miss }) => miss < Infinity).map(({ chosen }) => matched(listed, seen, chosen, corners));
}

function reachOf(distances: Distances, i: number, from: readonly number[]): number {
  return from.reduce((product, j) => product * distances[i][j], 1);
}

/** Pairs each sensor with the channel that is as far from the `channels` as it is from the `sensors`, surest first. */
function matched(listed: Distances, seen: Distances, sensors: readonly number[], channels: readonly number[]): Order {
  const all = range(listed.length);
  const offers = all.flatMap((i) =>
    all.map((c) => ({ i, c, cost: sum(sensors.map((j, k) => (listed[i][j] - seen[c][channels[k]]) ** 2)) })),
  );
  const [order, taken] = [all.map(() => -1), new Set<number>()];
  for (const { i, c } of offers.sort((a, b) => a.cost - b.cost)) {
    if (order[i] >= 0 || taken.has(c)) continue;
    order[i] = c;
    taken.add(c);
  }
  return order;
}

/** Swaps channels two at a time, for as long as that helps. */
function improved(listed: Distances, seen: Distances, start: Order): Order {
  const order = [...start];
  const swaps = pairsAmong(range(order.length));
  for (let [isBetter, rounds] = [true, 0]; isBetter && rounds < 8; rounds++) {
    isBetter = false;
    for (const [a, b] of swaps) {
      let gain = 0;
      for (let j = 0; j < order.length; j++)
        if (j !== a && j !== b)
          gain += (listed[a][j] - listed[b][j]) * (seen[order[b]][order[j]] - seen[order[a]][order[j]]);
      if (!(gain > 1e-12)) continue;
      [order[a], order[b], isBetter] = [order[b], order[a], true];
    }
  }
  return order;
}
