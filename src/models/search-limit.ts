import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';

export function refuseOversizedGrid(points: number, sensors: number, frequencyHz: number): void {
  if (points * sensors <= LIMITS.gridEntries) return;
  throw new InputError(
    `at ${frequencyHz} Hz the array or its region spans too many wavelengths to search: the limit for ${sensors} ` +
      `sensors is ${Math.floor(LIMITS.gridEntries / sensors)} grid points. Check the speed and that the positions ` +
      'are in metres (see `units`), or use a lower frequency or a smaller region',
  );
}
