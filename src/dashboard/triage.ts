import type { ArrayView } from './site.js';

/** An array's condition in one word, worst first. */
export const CONDITIONS = ['stale', 'problem', 'acquiring', 'holding', 'locked'] as const;
export type Condition = (typeof CONDITIONS)[number];

export interface Filter {
  /** Part of an array's id, in any case. */
  readonly text: string;
  readonly condition?: Condition;
}

/** Of several bands, the worst counts. */
export function conditionOf({ staleness, status, update }: ArrayView): Condition {
  if (staleness) return 'stale';
  if (status?.problems.length) return 'problem';
  const states = update?.bands.map(({ state }) => state) ?? ['acquiring'];
  return states.includes('acquiring') ? 'acquiring' : states.includes('holding') ? 'holding' : 'locked';
}

function isAiling({ status, update }: ArrayView): boolean {
  const hasFaultySensor = update?.bands.some(({ sensors }) => sensors.some(({ health }) => health !== 'ok'));
  return !!(hasFaultySensor || status?.nodes.some(({ silent }) => silent));
}

/** Those that pass the filter, the troubled first, and otherwise in the order given. */
export function triage(arrays: readonly ArrayView[], { text, condition }: Filter): ArrayView[] {
  const part = text.trim().toLowerCase();
  return arrays
    .filter((array) => array.id.toLowerCase().includes(part) && (!condition || conditionOf(array) === condition))
    .map((array) => ({ array, rank: 2 * CONDITIONS.indexOf(conditionOf(array)) - +isAiling(array) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ array }) => array);
}
