import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';

/** The error for a grid of more than `mostEntries` sensors times points, if this is one. */
export function gridRefusal(
  points: number,
  sensors: number,
  frequencyHz: number,
  mostEntries: number,
): InputError | undefined {
  if (points * sensors <= mostEntries) return undefined;
  return new InputError(
    `at ${frequencyHz} Hz the array or its region spans too many wavelengths to search: the limit for ${sensors} ` +
      `sensors is ${Math.floor(mostEntries / sensors)} grid points. Check the speed and that the positions ` +
      'are in metres (see `units`), or use a lower frequency, a smaller region, or a `sky` of known sources',
  );
}

/** For a grid whose points are all held in memory. */
export function refuseOversizedGrid(points: number, sensors: number, frequencyHz: number): void {
  const refusal = gridRefusal(points, sensors, frequencyHz, LIMITS.gridEntries);
  if (refusal) throw refusal;
}
