import type { BandGains } from '../../wire/gain-update.js';
import type { ArrayView } from '../site.js';

/** What the lower part of the page is about. */
export interface Choice {
  readonly array: string;
  readonly band: number;
  readonly sensor: number;
}

export type Choose = (change: Partial<Choice>) => void;

/** All that the charts need of an array, so that a report can show them too. */
export type Charted = Pick<ArrayView, 'description' | 'update'>;

/** A choice that is known to exist, with its data. */
export interface Focus<View extends Charted = ArrayView> {
  readonly array: View;
  readonly band: number;
  readonly sensor: number;
  /** Absent until the first update. */
  readonly gains?: BandGains;
}

export function focusOn(arrays: readonly ArrayView[], choice: Choice): Focus | undefined {
  const array = arrays.find(({ id }) => id === choice.array) ?? arrays.at(0);
  if (!array) return undefined;
  const band = choice.band < array.description.frequenciesHz.length ? choice.band : 0;
  const sensor = choice.sensor < array.description.sensorIds.length ? choice.sensor : 0;
  return { array, band, sensor, gains: array.update?.bands[band] };
}

/** Returns a test of whether any of its arguments differs from the last call's, to skip needless drawing. */
export function changeDetector(): (...inputs: unknown[]) => boolean {
  let last: unknown[] = [];
  return (...inputs) => {
    const changed = inputs.some((input, i) => input !== last[i]);
    last = inputs;
    return changed;
  };
}
