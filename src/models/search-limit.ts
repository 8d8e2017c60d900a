import { InputError } from '../errors.js';

/** Grid points times sensors: 256 MB of single-precision atoms. */
const MOST_GRID_ENTRIES = 2 ** 25;

export function refuseOversizedGrid(points: number, sensors: number, frequencyHz: number): void {
  if (points * sensors <= MOST_GRID_ENTRIES) return;
  throw new InputError(
    `at ${frequencyHz} Hz the array or its region spans too many wavelengths to search: the limit for ${sensors} ` +
      `sensors is ${Math.floor(MOST_GRID_ENTRIES / sensors)} grid points. Check the speed and that the positions ` +
      'are in metres (see `units`), or use a lower frequency or a smaller region',
  );
}
