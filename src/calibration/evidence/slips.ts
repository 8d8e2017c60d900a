// The commonest mistakes in wiring.

import { range } from '../../linalg/statistics.js';
import type { Mistake } from '../checks/failure.js';

export interface Slip {
  readonly mistake: Mistake;
  /** Which channel holds each sensor, if so. */
  readonly order: readonly number[];
}

export function shifts(sensors: number): Slip[] {
  return ([1, -1] as const).map((by) => ({
    mistake: { cause: 'shifted', by },
    order: range(sensors).map((i) => (i + by + sensors) % sensors),
  }));
}

export function swapOf(sensors: number, i: number, j: number): Slip {
  return { mistake: { cause: 'swapped', channels: [i, j] }, order: range(sensors).with(i, j).with(j, i) };
}
