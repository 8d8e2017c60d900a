import { add, mul, power, present, sub } from '../core/vector';

/**
 * Sums conj(wave) x residual from the last snapshot back. After 1, 2, 4 ... `count` of them it writes two planes: the
 * squared relative change of gain that fits, and the waves' power. The largest term is kept out, so that one bad
 * reading is no step.
 */
export function sumTails(
  readings: usize,
  predictions: usize,
  gains: usize,
  count: i32,
  plane: usize,
  out: usize,
): void {
  for (let at: usize = 0; at < plane; at += 16) {
    const xr = v128.load(gains + at);
    const xi = v128.load(gains + plane + at);
    let re = f32x4.splat(0);
    let im = re;
    let total = re;
    let keptRe = re;
    let keptIm = re;
    let keptPower = re;
    for (let tail = 1, next = out + at; tail <= count; tail++) {
      const row = usize(count - tail) * 2 * plane + at;
      const zr = v128.load(readings + row);
      const zi = v128.load(readings + row + plane);
      const pr = v128.load(predictions + row);
      const pi = v128.load(predictions + row + plane);
      const wr = v128.and(present(zr, zi), sub(mul(xr, pr), mul(xi, pi)));
      const wi = v128.and(present(zr, zi), add(mul(xr, pi), mul(xi, pr)));
      const termRe = add(mul(wr, sub(zr, wr)), mul(wi, sub(zi, wi)));
      const termIm = sub(mul(wr, sub(zi, wi)), mul(wi, sub(zr, wr)));
      const isLargest = f32x4.gt(power(termRe, termIm), power(keptRe, keptIm));
      re = add(re, v128.bitselect(keptRe, termRe, isLargest));
      im = add(im, v128.bitselect(keptIm, termIm, isLargest));
      total = add(total, v128.bitselect(keptPower, power(wr, wi), isLargest));
      keptRe = v128.bitselect(termRe, keptRe, isLargest);
      keptIm = v128.bitselect(termIm, keptIm, isLargest);
      keptPower = v128.bitselect(power(wr, wi), keptPower, isLargest);
      if (tail & (tail - 1)) continue;
      const change = power(f32x4.div(re, total), f32x4.div(im, total));
      v128.store(next, v128.and(change, f32x4.gt(total, f32x4.splat(0))));
      v128.store(next + plane, total);
      next += 2 * plane;
    }
  }
}
