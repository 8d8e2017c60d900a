import { add, largestLane, mul, power, sub } from './vector';

// A packed matrix holds blocks of 16 columns. Within a block each row has 16 real parts, then 16 imaginary ones,
// so that a product reads memory once, in order, with its sums in registers.
export const BLOCK_ROW_BYTES: usize = 128;

export function packedPlaneBytes(columns: i32): usize {
  return usize((columns + 15) & ~15) << 2;
}

/** out = packed^H vector, for `count` vectors in a row. */
export function correlate(
  packed: usize,
  rows: i32,
  columns: i32,
  vectors: usize,
  plane: usize,
  count: i32,
  out: usize,
): void {
  const outPlane = packedPlaneBytes(columns);
  for (let block: usize = 0; block < outPlane; block += 64) {
    for (let t: usize = 0; t < usize(count); t++) {
      correlateBlock(
        packed + block * 2 * usize(rows),
        rows,
        vectors + t * 2 * plane,
        plane,
        out + t * 2 * outPlane + block,
        outPlane,
      );
    }
  }
}

function correlateBlock(block: usize, rows: i32, vector: usize, plane: usize, out: usize, outPlane: usize): void {
  let re0 = f32x4.splat(0);
  let re1 = re0;
  let re2 = re0;
  let re3 = re0;
  let im0 = re0;
  let im1 = re0;
  let im2 = re0;
  let im3 = re0;
  const end = block + usize(rows) * BLOCK_ROW_BYTES;
  for (let row = block, entry = vector; row < end; row += BLOCK_ROW_BYTES, entry += 4) {
    const vr = v128.load32_splat(entry);
    const vi = v128.load32_splat(entry + plane);
    let ar = v128.load(row);
    let ai = v128.load(row, 64);
    re0 = add(re0, add(mul(ar, vr), mul(ai, vi)));
    im0 = add(im0, sub(mul(ar, vi), mul(ai, vr)));
    ar = v128.load(row, 16);
    ai = v128.load(row, 80);
    re1 = add(re1, add(mul(ar, vr), mul(ai, vi)));
    im1 = add(im1, sub(mul(ar, vi), mul(ai, vr)));
    ar = v128.load(row, 32);
    ai = v128.load(row, 96);
    re2 = add(re2, add(mul(ar, vr), mul(ai, vi)));
    im2 = add(im2, sub(mul(ar, vi), mul(ai, vr)));
    ar = v128.load(row, 48);
    ai = v128.load(row, 112);
    re3 = add(re3, add(mul(ar, vr), mul(ai, vi)));
    im3 = add(im3, sub(mul(ar, vi), mul(ai, vr)));
  }
  v128.store(out, re0);
  v128.store(out, re1, 16);
  v128.store(out, re2, 32);
  v128.store(out, re3, 48);
  v128.store(out + outPlane, im0);
  v128.store(out + outPlane, im1, 16);
  v128.store(out + outPlane, im2, 32);
  v128.store(out + outPlane, im3, 48);
}

/** The index of the entry with most power. */
export function strongestEntry(vector: usize, plane: usize): i32 {
  let best = i32x4.splat(0);
  for (let at = vector; at < vector + plane; at += 16)
    best = i32x4.max_s(best, power(v128.load(at), v128.load(at + plane)));
  const strongest = i32x4.splat(largestLane(best));
  for (let at = vector; at < vector + plane; at += 16) {
    const lanes = i32x4.bitmask(i32x4.eq(strongest, power(v128.load(at), v128.load(at + plane))));
    if (lanes !== 0) return i32((at - vector) >> 2) + ctz(lanes);
  }
  return 0;
}
