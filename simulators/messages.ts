// The simulator's own topics, which the dashboard shares and the daemon never reads.

export const LIVE_FAULTS = ['kill', 'reverse', 'drift'] as const;
export type LiveFault = (typeof LIVE_FAULTS)[number];

export function simulatorTopic(prefix: string, array: string, name: 'truth' | 'fault'): string {
  return `${prefix}/${array}/simulator/${name}`;
}

/** Turns one sensor's fault on or off. */
export interface FaultMessage {
  readonly sensor: number;
  readonly fault: LiveFault;
  readonly on: boolean;
}

export interface ErrorPoint {
  readonly timeUnixNano: string;
  /** The true error of each band; null where it could not be judged. */
  readonly db: readonly (number | null)[];
}

export interface TruthMessage {
  /** The latest snapshot, at which `gains` hold. */
  readonly sequence: string;
  /** One for each band. */
  readonly gains: readonly { readonly re: readonly number[]; readonly im: readonly number[] }[];
  /** Those turned on by messages. */
  readonly faults: readonly Omit<FaultMessage, 'on'>[];
  /** Of the latest updates, oldest first. The very first is that of the uncorrected array. */
  readonly errors: readonly ErrorPoint[];
}
