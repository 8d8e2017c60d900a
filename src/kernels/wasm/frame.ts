/** The samples of four channels, with NaN for any that has clipped or is infinite. */
function unclipped(at: usize, clipLevel: v128): v128 {
  const samples = v128.load(at);
  const sizes = f32x4.abs(samples);
  const clipped = v128.and(f32x4.ge(sizes, clipLevel), f32x4.le(sizes, f32x4.splat(1)));
  // All bits set is a NaN.
  return v128.or(samples, v128.or(clipped, f32x4.eq(sizes, f32x4.splat(f32.POSITIVE_INFINITY))));
}

function storeReadings(at: usize, re: v128, im: v128): void {
  v128.store(at, v128.shuffle<f32>(re, im, 0, 4, 1, 5));
  v128.store(at, v128.shuffle<f32>(re, im, 2, 6, 3, 7), 16);
}

/** Four channels by four bands, with the sums in registers. */
function analyseBlock(folded: usize, end: usize, weights: usize, out: usize, outRow: usize): void {
  let re0 = f32x4.splat(0);
  let re1 = re0;
  let re2 = re0;
  let re3 = re0;
  let im0 = re0;
  let im1 = re0;
  let im2 = re0;
  let im3 = re0;
  for (let at = folded, w = weights; at < end; at += 32, w += 32) {
    const even = v128.load(at);
    const odd = v128.load(at, 16);
    re0 = f32x4.add(re0, f32x4.mul(even, v128.load32_splat(w)));
    im0 = f32x4.add(im0, f32x4.mul(odd, v128.load32_splat(w, 4)));
    re1 = f32x4.add(re1, f32x4.mul(even, v128.load32_splat(w, 8)));
    im1 = f32x4.add(im1, f32x4.mul(odd, v128.load32_splat(w, 12)));
    re2 = f32x4.add(re2, f32x4.mul(even, v128.load32_splat(w, 16)));
    im2 = f32x4.add(im2, f32x4.mul(odd, v128.load32_splat(w, 20)));
    re3 = f32x4.add(re3, f32x4.mul(even, v128.load32_splat(w, 24)));
    im3 = f32x4.add(im3, f32x4.mul(odd, v128.load32_splat(w, 28)));
  }
  storeReadings(out, re0, im0);
  storeReadings(out + outRow, re1, im1);
  storeReadings(out + 2 * outRow, re2, im2);
  storeReadings(out + 3 * outRow, re3, im3);
}

/**
 * The Fourier coefficients of one frame of 2 `hop` interleaved samples a channel. The window is symmetric, so the sums
 * and differences of samples on either side of the centre, kept in `folded` (8 `hop` floats), halve the products.
 * For each four bands and each distance from the centre, `weights` has w cos and -w sin of one band after another.
 * `out` gets a row of re, im for each band; the bands, and each row's channels, are padded to a multiple of four.
 */
export function analyseFrame(
  frame: usize,
  hop: i32,
  channels: i32,
  clipLevel: f32,
  weights: usize,
  bands: i32,
  folded: usize,
  out: usize,
): void {
  const stride = usize(channels) << 2;
  const foldedBytes = usize(hop) << 5;
  const outRow = usize((channels + 3) & ~3) << 3;
  const level = f32x4.splat(clipLevel);
  for (let column: usize = 0; column < stride; column += 16) {
    let late = frame + usize(hop) * stride + column;
    let early = late - stride;
    for (let at = folded; at < folded + foldedBytes; at += 32, late += stride, early -= stride) {
      const after = unclipped(late, level);
      const before = unclipped(early, level);
      v128.store(at, f32x4.add(after, before));
      v128.store(at, f32x4.sub(after, before), 16);
    }
    for (let band: usize = 0; band < usize(bands); band += 4) {
      const own = weights + (band >> 2) * foldedBytes;
      analyseBlock(folded, folded + foldedBytes, own, out + band * outRow + 2 * column, outRow);
    }
  }
}
