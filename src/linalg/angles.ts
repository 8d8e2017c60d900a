export const TURN = 2 * Math.PI;
export const DEGREE = TURN / 360;
export const DECIBELS_PER_NEPER = 20 / Math.LN10;

/** To within half a turn of zero. */
export function wrap(angle: number): number {
  return angle - TURN * Math.round(angle / TURN);
}
