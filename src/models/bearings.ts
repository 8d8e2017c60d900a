// An azimuth runs anticlockwise from +x, seen from +z. A bearing is the compass's: clockwise from +y, which is north.
// An elevation rises from the xy plane toward +z.

import { DEGREE } from '../linalg/angles.js';
import type { Point } from './spec.js';

export function directionOfAngles(azimuthDeg: number, elevationDeg = 0): Point {
  const [azimuth, elevation] = [azimuthDeg * DEGREE, elevationDeg * DEGREE];
  return [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)];
}

/** An azimuth's bearing, or a bearing's azimuth, from 0 up to 360. */
export function otherWayRound(degrees: number): number {
  return (((90 - degrees) % 360) + 360) % 360;
}

export function anglesOf([x, y, z]: Iterable<number>): [azimuthDeg: number, elevationDeg: number] {
  return [(Math.atan2(y, x) / DEGREE + 360) % 360, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
}
