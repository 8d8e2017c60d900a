import type { Check } from './check.js';
import { THRESHOLDS } from './thresholds.js';

/** A slip in the wiring that was tried, and made the data fit. Channels count from 0. */
export type Mistake =
  | { readonly cause: 'swapped'; readonly channels: readonly [number, number] }
  /** Each sensor is on the channel `by` after its own. */
  | { readonly cause: 'shifted'; readonly by: 1 | -1 };

/** What a survey finds wrong with the table of positions. Channels count from 0. */
export type TableFault =
  /** Each sensor's channel. */
  | { readonly cause: 'reordered'; readonly order: readonly number[] }
  /** Its distances are so many times the true ones. */
  | { readonly cause: 'scaled'; readonly factor: number }
  | { readonly cause: 'misplaced'; readonly channel: number; readonly metres: number };

/** A cause that the data were tested for. */
export type Diagnosis =
  | Mistake
  | TableFault
  | {
      readonly cause:
        | 'untried'
        | 'no-data'
        | 'no-signal'
        | 'faint'
        | 'one-source'
        | 'too-small'
        | 'pair'
        | 'misfit'
        | 'rough'
        | 'undetermined'
        | 'changed'
        | 'uncorrelated'
        | 'gathering'
        | 'no-waves'
        | 'shadow'
        | 'too-few-pairs';
    }
  /** No data came, or none were to be used. */
  | { readonly cause: 'idle'; readonly reason: string }
  /** The second holds the samples of the first. */
  | { readonly cause: 'copied'; readonly channels: readonly [number, number] }
  | { readonly cause: 'clipped'; readonly share: number }
  /** These channels fall behind the others by so many parts in a million. */
  | { readonly cause: 'clocks'; readonly channels: readonly number[]; readonly ppm: number }
  /** `spread` is the directions' rms distance from their centre, in cosines. */
  | { readonly cause: 'near'; readonly wavelengths: number; readonly spread: number };

/** Why some data gave no measurement. */
export type Failure = Diagnosis & {
  /** In the order they were made. */
  readonly checks: readonly Check[];
  /** The share of the data's power that the held gains explain, if they were tried. */
  readonly explained?: number;
  /** The data speak against the held gains: the array may have changed. */
  readonly suspect?: boolean;
  /** The held gains were never right. */
  readonly discredits?: boolean;
};

export function isFailure(outcome: object): outcome is Failure {
  return 'cause' in outcome;
}

export const NO_DATA: Failure = { cause: 'no-data', checks: [] };

/** The data were not put to this kind of evidence. */
export const UNTRIED: Failure = { cause: 'untried', checks: [] };

/** Whether it speaks of the array or the scene, and so against gains from any other evidence or band. */
export function spoilsOthers({ cause, discredits, explained = 1 }: Failure): boolean {
  // Many weak sources that a fit cannot resolve look near to it.
  if (cause === 'near') return explained > THRESHOLDS.loudShare;
  return discredits || ['swapped', 'shifted', 'shadow'].includes(cause);
}

/** How much a failure says of its cause: not tried, nothing to go on, something, the mend, or the whole mend. */
export function tellingOf({ cause }: Diagnosis): number {
  if (cause === 'untried' || cause === 'idle') return 0;
  if (cause === 'no-data') return 1;
  if (cause === 'no-signal' || cause === 'faint' || cause === 'uncorrelated') return 2;
  if (['reordered', 'scaled', 'misplaced'].includes(cause)) return 5;
  return ['swapped', 'shifted', 'copied', 'clocks', 'clipped', 'near', 'shadow'].includes(cause) ? 4 : 3;
}

/** What an operator should know, though it does not stop a lock. */
export type Notice =
  | Diagnosis
  | { readonly cause: 'sky-not-found' | 'reference-unheard' | 'reference-lost' | 'pair-on-trust' }
  | { readonly cause: 'exchanged'; readonly channels: readonly [number, number] }
  /** Only this share of the reference's snapshots agree on a place. */
  | { readonly cause: 'reference-absent'; readonly share?: number }
  /** The other sources put the reference this far from where it is said to be. */
  | { readonly cause: 'reference-denied'; readonly cosines: number }
  | { readonly cause: 'offsets'; readonly strongest: number };
