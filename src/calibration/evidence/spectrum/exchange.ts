import { median, range, sum } from '../../../linalg/statistics.js';
import { pairsAmong } from '../../checks/order.js';
import type { Layout } from './layout.js';
import type { ResponseFit } from './response.js';

/** Two sensors can be told apart if they differ by this much, in nepers and radians. */
const DISTINCT = 0.05;
/** Exchanging them must leave less than this share of the change. */
const LEFT = 0.2;

/** For each sensor, what marks it out wherever it is on the board: its levels, and its phase at a low frequency. */
export function signaturesOf({ at }: ResponseFit, { hertz }: Layout): number[][] {
  const [low, middle] = [2 * hertz[0], hertz[hertz.length >> 2]].map(at);
  const columns = [low.levels, middle.levels, low.excess];
  return range(low.levels.length).map((i) => columns.map((column) => column[i] - median(column)));
}

/** Two channels that each have the other's former signature, if there are any. */
export function findExchange(before: readonly number[][], after: readonly number[][]): [number, number] | undefined {
  const apart = (a: readonly number[], b: readonly number[]): number => sum(a.map((value, k) => (value - b[k]) ** 2));
  const changes = after.map((signature, i) => apart(signature, before[i]));
  const moved = range(after.length).filter((i) => changes[i] > DISTINCT ** 2);
  const left = ([i, j]: [number, number]): number =>
    apart(after[i], before[j]) + apart(after[j], before[i]) + sum(changes) - changes[i] - changes[j];
  return pairsAmong(moved).find((pair) => left(pair) < LEFT * sum(changes));
}
