import type { Point } from '../src/models/spec.js';
import type { Random } from './random.js';

/** Sound in air at 2 kHz: what the default sizes and scenes assume. */
export const SPEED = 343;
export const FREQUENCY = 2000;
export const WAVELENGTH = SPEED / FREQUENCY;

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Rows of `columns` sensors in the xy plane, centred on the origin. All sizes here are in metres. */
export function gridArray(columns: number, rows: number, spacing = WAVELENGTH / 2): Point[] {
  return Array.from({ length: columns * rows }, (_, i) => [
    ((i % columns) - (columns - 1) / 2) * spacing,
    (Math.floor(i / columns) - (rows - 1) / 2) * spacing,
    0,
  ]);
}

/** Evenly spaced along x. */
export function lineArray(sensors: number, spacing = WAVELENGTH / 2): Point[] {
  return gridArray(sensors, 1, spacing);
}

/** On a circle in the xy plane, with neighbours `spacing` apart. */
export function ringArray(sensors: number, spacing = 0.45 * WAVELENGTH): Point[] {
  const radius = spacing / 2 / Math.sin(Math.PI / sensors);
  const angles = Array.from({ length: sensors }, (_, i) => (2 * Math.PI * i) / sensors);
  return angles.map((angle) => [radius * Math.cos(angle), radius * Math.sin(angle), 0]);
}

/** A MIMO radar's virtual line: each transmitter's row of four starts on the last position of the row before. */
export function overlappingLine(sensors: number, spacing = WAVELENGTH / 2): Point[] {
  return Array.from({ length: sensors }, (_, i) => [(i - (i >> 2)) * spacing, 0, 0]);
}

/** A sunflower spiral in the xy plane: even density, and no repeated spacing. */
export function spiralArray(sensors: number, radius = 2 * WAVELENGTH): Point[] {
  return Array.from({ length: sensors }, (_, i) => {
    const distance = radius * Math.sqrt((i + 0.5) / sensors);
    const angle = GOLDEN_ANGLE * (i + 0.5);
    return [distance * Math.cos(angle), distance * Math.sin(angle), 0];
  });
}

/** Scattered through a cube centred on the origin. */
export function cloudArray(random: Random, sensors: number, side = 2 * WAVELENGTH): Point[] {
  const coordinate = (): number => random.uniform(-side / 2, side / 2);
  return Array.from({ length: sensors }, () => [coordinate(), coordinate(), coordinate()]);
}

/** The unit vector above the xy plane with these direction cosines. */
export function direction(x: number, y = 0): Point {
  return [x, y, Math.sqrt(Math.max(0, 1 - x * x - y * y))];
}
