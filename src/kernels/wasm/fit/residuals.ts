import { add, addInto, clear, getFloat, mul, power, present, sub } from '../core/vector';

/** residuals = readings - gains predictions, and 0 where a reading is absent. */
export function subtractPredictions(
  readings: usize,
  predictions: usize,
  gains: usize,
  count: i32,
  plane: usize,
  residuals: usize,
): void {
  for (let row: usize = 0; row < usize(count) * 2 * plane; row += 2 * plane) {
    for (let at: usize = 0; at < plane; at += 16) {
      const zr = v128.load(readings + row + at);
      const zi = v128.load(readings + row + plane + at);
      const pr = v128.load(predictions + row + at);
      const pi = v128.load(predictions + row + plane + at);
      const xr = v128.load(gains + at);
      const xi = v128.load(gains + plane + at);
      const mask = present(zr, zi);
      v128.store(residuals + row + at, v128.and(mask, sub(zr, sub(mul(xr, pr), mul(xi, pi)))));
      v128.store(residuals + row + plane + at, v128.and(mask, sub(zi, add(mul(xr, pi), mul(xi, pr)))));
    }
  }
}

/**
 * Five planes of sums over the readings present. By gain weight: |p|^2, Re conj(p) r and Im conj(p) r.
 * By noise weight: |r|^2. Last, the number of readings whose noise weight is not zero.
 */
export function accumulateSensorSums(
  readings: usize,
  predictions: usize,
  residuals: usize,
  gainWeights: usize,
  noiseWeights: usize,
  count: i32,
  plane: usize,
  sums: usize,
): void {
  clear(sums, 5 * plane);
  for (let t = 0; t < count; t++) {
    const row = usize(t) * 2 * plane;
    const gainWeight = f32x4.splat(getFloat(gainWeights, t));
    const noiseWeight = f32x4.splat(getFloat(noiseWeights, t));
    if (getFloat(noiseWeights, t) === 0) continue;
    for (let at: usize = 0; at < plane; at += 16) {
      const mask = present(v128.load(readings + row + at), v128.load(readings + row + plane + at));
      const weight = v128.and(mask, gainWeight);
      const pr = v128.load(predictions + row + at);
      const pi = v128.load(predictions + row + plane + at);
      const rr = v128.load(residuals + row + at);
      const ri = v128.load(residuals + row + plane + at);
      addInto(sums + at, mul(weight, power(pr, pi)));
      addInto(sums + plane + at, mul(weight, add(mul(pr, rr), mul(pi, ri))));
      addInto(sums + 2 * plane + at, mul(weight, sub(mul(pr, ri), mul(pi, rr))));
      addInto(sums + 3 * plane + at, mul(noiseWeight, power(rr, ri)));
      addInto(sums + 4 * plane + at, v128.and(mask, f32x4.splat(1)));
    }
  }
}
