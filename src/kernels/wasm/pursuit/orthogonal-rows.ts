import { allocate } from '../core/heap';
import { add, largestLane, mul, power, sub } from '../core/vector';

// The work of orthogonal least squares on every atom at once. With q_k the k-th chosen atom made orthonormal, row k
// holds A^H q_k. It follows from a column of the Gram matrix and the rows before it, and updates every atom's
// correlation with the residual and its norm off the chosen ones. Eight columns lie together, so that one pointer
// reaches all that a pass needs: their correlations' re and im, their norms, then each row's re and im.
const CORRELATIONS: usize = 0;
const NORMS: usize = 64;
const ROWS: usize = 96;
const ROW: usize = 64;

let groups: usize = 0;
let groupBytes: usize = 0;
let wide: usize = 0;
let factors: usize = 0;
/** Positive floats order as their bits do, so a column's index rides in these low bits of its gain. */
let indexBits: i32 = 0;

/** `planeBytes` is that of the vectors over all columns that come in. */
export function allocateRows(planeBytes: usize, mostRows: i32): void {
  wide = planeBytes;
  // An odd multiple of 32 bytes, so that the groups do not share cache sets.
  groupBytes = ROWS + ROW * usize(mostRows);
  groups = allocate((wide >> 5) * groupBytes);
  factors = allocate(32 * usize(mostRows));
  indexBits = (1 << (32 - clz(i32(wide >> 2) - 1))) - 1;
}

function entryOf(column: i32): usize {
  return groups + usize(column >> 3) * groupBytes + usize(column & 7) * 4;
}

export function normOf(column: i32): f32 {
  return load<f32>(entryOf(column), NORMS);
}

/** `part` is 0 for the real one and 1 for the imaginary. */
export function correlationOf(column: i32, part: usize): f32 {
  return load<f32>(entryOf(column) + 32 * part, CORRELATIONS);
}

export function rowEntry(k: i32, column: i32, part: usize): f32 {
  return load<f32>(entryOf(column) + usize(k) * ROW + 32 * part, ROWS);
}

function taggedGain(re: v128, im: v128, norm: v128, indices: v128, mask: v128): v128 {
  return v128.or(v128.and(f32x4.div(power(re, im), norm), mask), indices);
}

/** Starts with no rows; returns the column that would take most from the residual. */
export function startRows(correlations: usize, norms: usize): i32 {
  const mask = i32x4.splat(~indexBits);
  let best = i32x4.splat(0);
  let indices = i32x4(0, 1, 2, 3);
  for (let at: usize = 0; at < wide; at += 16) {
    const entries = groups + (at >> 5) * groupBytes + (at & 16);
    const re = v128.load(correlations + at);
    const im = v128.load(correlations + wide + at);
    v128.store(entries, re, CORRELATIONS);
    v128.store(entries, im, CORRELATIONS + 32);
    v128.store(entries, v128.load(norms + at), NORMS);
    best = i32x4.max_s(best, taggedGain(re, im, v128.load(norms + at), indices, mask));
    indices = i32x4.add(indices, i32x4.splat(4));
  }
  return largestLane(best) & indexBits;
}

/** Adds row k for a chosen column, whose component of the snapshot is given; returns the best column to add next. */
export function appendRow(
  k: i32,
  column: i32,
  gramColumn: usize,
  inverseLength: f32,
  componentRe: f32,
  componentIm: f32,
): i32 {
  const first = factors;
  const end = first + usize(k) * 32;
  for (let l = 0; l < k; l++) {
    v128.store(first + usize(l) * 32, f32x4.splat(rowEntry(l, column, 0)));
    v128.store(first + usize(l) * 32, f32x4.splat(rowEntry(l, column, 1)), 16);
  }
  const plane = wide;
  const step = groupBytes;
  const scale = f32x4.splat(inverseLength);
  const cr = f32x4.splat(componentRe);
  const ci = f32x4.splat(componentIm);
  const mask = i32x4.splat(~indexBits);
  let indices = i32x4(0, 1, 2, 3);
  let best = i32x4.splat(0);
  for (let source = gramColumn, group = groups; source < gramColumn + plane; source += 32, group += step) {
    // The Gram column less each earlier row times the conjugate of its own entry.
    let re0 = v128.load(source);
    let re1 = v128.load(source, 16);
    let im0 = v128.load(source + plane);
    let im1 = v128.load(source + plane, 16);
    let row = group;
    for (let factor = first; factor < end; factor += 32, row += ROW) {
      const fr = v128.load(factor);
      const fi = v128.load(factor, 16);
      let qr = v128.load(row, ROWS);
      let qi = v128.load(row, ROWS + 32);
      re0 = sub(re0, add(mul(qr, fr), mul(qi, fi)));
      im0 = sub(im0, sub(mul(qi, fr), mul(qr, fi)));
      qr = v128.load(row, ROWS + 16);
      qi = v128.load(row, ROWS + 48);
      re1 = sub(re1, add(mul(qr, fr), mul(qi, fi)));
      im1 = sub(im1, sub(mul(qi, fr), mul(qr, fi)));
    }
    re0 = mul(scale, re0);
    im0 = mul(scale, im0);
    v128.store(row, re0, ROWS);
    v128.store(row, im0, ROWS + 32);
    let re = sub(v128.load(group, CORRELATIONS), sub(mul(re0, cr), mul(im0, ci)));
    let im = sub(v128.load(group, CORRELATIONS + 32), add(mul(re0, ci), mul(im0, cr)));
    let norm = sub(v128.load(group, NORMS), power(re0, im0));
    v128.store(group, re, CORRELATIONS);
    v128.store(group, im, CORRELATIONS + 32);
    v128.store(group, norm, NORMS);
    best = i32x4.max_s(best, taggedGain(re, im, norm, indices, mask));
    indices = i32x4.add(indices, i32x4.splat(4));

    re1 = mul(scale, re1);
    im1 = mul(scale, im1);
    v128.store(row, re1, ROWS + 16);
    v128.store(row, im1, ROWS + 48);
    re = sub(v128.load(group, CORRELATIONS + 16), sub(mul(re1, cr), mul(im1, ci)));
    im = sub(v128.load(group, CORRELATIONS + 48), add(mul(re1, ci), mul(im1, cr)));
    norm = sub(v128.load(group, NORMS + 16), power(re1, im1));
    v128.store(group, re, CORRELATIONS + 16);
    v128.store(group, im, CORRELATIONS + 48);
    v128.store(group, norm, NORMS + 16);
    best = i32x4.max_s(best, taggedGain(re, im, norm, indices, mask));
    indices = i32x4.add(indices, i32x4.splat(4));
  }
  return largestLane(best) & indexBits;
}
