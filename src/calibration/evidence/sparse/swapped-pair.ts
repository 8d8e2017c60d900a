// Two swapped channels that a lock does without. They can follow their neighbours for a batch, and pass for sound, so
// they are kept out of every fit until they are mended.

import { type Planes, vectorAt } from '../../../kernels/planes.js';
import { normalised, transposed } from '../../../linalg/complex.js';
import { coherences } from '../../../models/group.js';
import type { Readings } from '../readings.js';
import type { BatchFit } from './fit/batch-fit.js';

export function withoutSensors(readings: Readings, sensors: readonly number[]): Readings {
  const { stride } = readings.snapshots;
  const values = readings.snapshots.values.slice();
  for (const i of sensors) for (let at = i; at < values.length; at += stride) values[at] = 0;
  const power = readings.power.map((value, i) => (sensors.includes(i) ? 0 : value));
  return { ...readings, snapshots: { ...readings.snapshots, values }, power };
}

/** Whether each channel now follows its own prediction twice as well as it does the other's. */
export function isMended({ snapshots }: Readings, fit: BatchFit, [i, j]: readonly [number, number]): boolean {
  const match = channelMatches(snapshots, fit);
  return 1 - match(i, j) > 2 * (1 - match(i, i)) && 1 - match(j, i) > 2 * (1 - match(j, j));
}

/** The squared coherence of each channel's readings with each sensor's predictions. */
export function channelMatches(
  snapshots: Planes,
  { fit, informative }: BatchFit,
): (channel: number, sensor: number) => number {
  if (informative.length === 0) return () => 0;
  const [heard, predicted] = [snapshots, fit.predictions].map((planes) =>
    transposed(informative.map((t) => vectorAt(planes, t))).map(normalised),
  );
  return coherences(heard, predicted);
}
