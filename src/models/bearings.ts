// Bearings run anticlockwise from +x, seen from +z. Compass bearings run clockwise from +y, which is north.
// Elevations rise from the xy plane toward +z.

import { DEGREE } from '../linalg/angles.js';
import type { Point } from './spec.js';

export function directionOfBearing(bearingDeg: number, elevationDeg = 0): Point {
  const [azimuth, elevation] = [bearingDeg * DEGREE, elevationDeg * DEGREE];
  return [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)];
}

/** From 0 up to 360. The same map takes a compass bearing back. */
export function compassOf(bearingDeg: number): number {
  return (((90 - bearingDeg) % 360) + 360) % 360;
}

export function anglesOf([x, y, z]: ArrayLike<number> & Iterable<number>): [bearingDeg: number, elevationDeg: number] {
  return [(Math.atan2(y, x) / DEGREE + 360) % 360, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
}
