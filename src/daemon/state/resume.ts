import { unixNanoOf } from '../../wire/uint64.js';
import type { ArrayState } from './format.js';

/** More updates than can be published between two writes of the state, or two statuses. */
export const REVISION_MARGIN = 100_000n;
/** How many models' states are kept beside the current one. */
const SHELVED_MODELS = 8;

/** A state that has never had gains or a sky says nothing of them, and must not take the place of one that has. */
export function isWorthKeeping({ memories, skies, cleared }: ArrayState): boolean {
  return cleared === true || skies !== undefined || memories.some(Boolean);
}

/** Names a model's place on the shelf, on disk and at the broker. */
export function modelName(fingerprint: string): string {
  return fingerprint.replace(/\W/g, '').slice(0, 16);
}

function newestFirst(states: readonly ArrayState[]): ArrayState[] {
  return states.toSorted((a, b) => Number(b.revision - a.revision));
}

/** Those that have been on the shelf for longest, when it is full. */
export function surplusOf(shelved: Iterable<ArrayState>, fingerprint: string): ArrayState[] {
  return newestFirst([...shelved].filter((state) => state.fingerprint !== fingerprint)).slice(SHELVED_MODELS);
}

/**
 * The state to start from: the newest that belongs to this model, or none.
 *
 * Its revision is above any that was published before. The stored ones may lag, hence the margin; all may be lost,
 * hence the floor of the wall clock's microseconds, which no stream of updates can outrun.
 */
export function chooseState(fingerprint: string, candidates: readonly ArrayState[], nowMs: number): ArrayState {
  const known = newestFirst(candidates);
  const floor = BigInt(Math.round(nowMs)) * 1000n;
  const stored = (known[0]?.revision ?? 0n) + REVISION_MARGIN;
  const cold = { fingerprint, timeUnixNano: unixNanoOf(nowMs), memories: [], whole: undefined };
  const kept = known.find((state) => state.fingerprint === fingerprint && isWorthKeeping(state));
  return { ...(kept ?? cold), revision: stored > floor ? stored : floor };
}
