/** The windowed samples of four channels, with 0 for any that is not finite. `peaks` follows their sizes, and is infinite then. */
function windowed(at: usize, weight: v128, peaks: usize): v128 {
  const samples = v128.load(at);
  const infinity = f32x4.splat(f32.POSITIVE_INFINITY);
  const finite = f32x4.lt(f32x4.abs(samples), infinity);
  v128.store(peaks, f32x4.pmax(v128.load(peaks), v128.bitselect(f32x4.abs(samples), infinity, finite)));
  return v128.and(f32x4.mul(samples, weight), finite);
}

/** Radix 2, in place, from bit-reversed order. Each point is four lanes of re, then of im. */
function butterflies(work: usize, length: usize, turns: usize): void {
  for (let half: usize = 1; half < length; half <<= 1) {
    const step = (length / half) << 2;
    for (let group = work; group < work + (length << 5); group += half << 6) {
      for (let a = group, turn = turns; a < group + (half << 5); a += 32, turn += step) {
        const b = a + (half << 5);
        const cos = v128.load32_splat(turn);
        const sin = v128.load32_splat(turn, 4);
        const re = f32x4.sub(f32x4.mul(v128.load(b), cos), f32x4.mul(v128.load(b, 16), sin));
        const im = f32x4.add(f32x4.mul(v128.load(b), sin), f32x4.mul(v128.load(b, 16), cos));
        v128.store(b, f32x4.sub(v128.load(a), re));
        v128.store(b, f32x4.sub(v128.load(a, 16), im), 16);
        v128.store(a, f32x4.add(v128.load(a), re));
        v128.store(a, f32x4.add(v128.load(a, 16), im), 16);
      }
    }
  }
}

function scatter(values: v128, at: usize, row: usize): void {
  v128.store32_lane(at, values, 0);
  v128.store32_lane(at + row, values, 1);
  v128.store32_lane(at + 2 * row, values, 2);
  v128.store32_lane(at + 3 * row, values, 3);
}

/**
 * Twice the windowed spectra of a frame of interleaved channels, eight at a time: four as the real part of one complex
 * transform and four as its imaginary part, told apart by symmetry. `tables` has the window, then cos and -sin of
 * half a turn, then each sample's bit-reversed place. `out` gets a plane of re and one of im for each channel, and
 * `peaks` its largest sample; both are padded to a multiple of eight channels. `work` holds 8 `length` floats.
 */
export function transformFrame(
  frame: usize,
  length: usize,
  channels: usize,
  tables: usize,
  firstBin: usize,
  bins: usize,
  plane: usize,
  work: usize,
  out: usize,
  peaks: usize,
): void {
  for (let channel: usize = 0; channel < channels; channel += 8) {
    const own = peaks + (channel << 2);
    memory.fill(own, 0, 32);
    for (let t: usize = 0, at = frame + (channel << 2); t < length; t++, at += channels << 2) {
      const weight = v128.load32_splat(tables + (t << 2));
      const place = work + (usize(i32(load<f32>(tables + ((2 * length + t) << 2)))) << 5);
      v128.store(place, windowed(at, weight, own));
      v128.store(place, channel + 4 < channels ? windowed(at + 16, weight, own + 16) : f32x4.splat(0), 16);
    }
    butterflies(work, length, tables + (length << 2));
    for (let k: usize = 0, at = out + 2 * channel * plane; k < bins; k++, at += 4) {
      const up = work + ((firstBin + k) << 5);
      const down = work + ((length - firstBin - k) << 5);
      scatter(f32x4.add(v128.load(up), v128.load(down)), at, 2 * plane);
      scatter(f32x4.sub(v128.load(up, 16), v128.load(down, 16)), at + plane, 2 * plane);
      scatter(f32x4.add(v128.load(up, 16), v128.load(down, 16)), at + 8 * plane, 2 * plane);
      scatter(f32x4.sub(v128.load(down), v128.load(up)), at + 9 * plane, 2 * plane);
    }
  }
}

/** Adds factor z_i conj(z_j) in every bin, for each of `count` pairs i, j of 16-bit numbers. */
export function addCrossSpectra(
  spectra: usize,
  factors: usize,
  plane: usize,
  pairs: usize,
  count: usize,
  out: usize,
): void {
  for (let pair = pairs, sums = out; pair < pairs + (count << 2); pair += 4, sums += 2 * plane) {
    const a = spectra + 2 * plane * usize(load<u16>(pair));
    const b = spectra + 2 * plane * usize(load<u16>(pair, 2));
    for (let k: usize = 0; k < plane; k += 16) {
      const re = f32x4.mul(v128.load(a + k), v128.load(factors + k));
      const im = f32x4.mul(v128.load(a + plane + k), v128.load(factors + k));
      const otherRe = v128.load(b + k);
      const otherIm = v128.load(b + plane + k);
      const real = f32x4.add(f32x4.mul(re, otherRe), f32x4.mul(im, otherIm));
      const imaginary = f32x4.sub(f32x4.mul(im, otherRe), f32x4.mul(re, otherIm));
      v128.store(sums + k, f32x4.add(v128.load(sums + k), real));
      v128.store(sums + plane + k, f32x4.add(v128.load(sums + plane + k), imaginary));
    }
  }
}
