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

/** How far the published ramp shifts every source, against its bar, in direction cosines x 180 / pi. */
export interface RampScore {
  readonly shiftDeg: number;
  readonly barDeg: number;
  readonly wrong: boolean;
}

/** For each band; null where it could not be judged. */
export interface Score {
  /** The true error, with the ramp taken out. */
  readonly db: readonly (number | null)[];
  readonly ramps?: readonly (RampScore | null)[];
}

export interface ErrorPoint extends Score {
  readonly timeUnixNano: string;
}

/** In words, or empty if no band has a score. Of several bands, the one that is furthest out for its bar. */
export function describeRamps(ramps: Score['ramps'] = []): string {
  const [worst] = ramps.flatMap((ramp) => ramp ?? []).sort((a, b) => b.shiftDeg / b.barDeg - a.shiftDeg / a.barDeg);
  if (!worst) return '';
  return `bearings ${worst.shiftDeg.toFixed(1)}° out, bar ${worst.barDeg.toFixed(1)}°${worst.wrong ? ', WRONG' : ''}`;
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
