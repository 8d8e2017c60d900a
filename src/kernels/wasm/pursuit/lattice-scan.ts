import { addProducts, correlateCoarsely, FULL_SCALE } from '../core/coarse-correlate';
import { packedPlaneBytes, strongestEntry } from '../core/correlate';
import { allocate } from '../core/heap';
import { add, copy, getFloat, largestLane, mul, planeBytes, power, realDot, setFloat, sub } from '../core/vector';

// The plane wave on a large lattice that best matches a vector. ../../lattice.ts has the layout.
//
// The vector is turned to the middle of each row, and then every row shares one table of cos(k t) and sin(k t), which
// stays in the cache. The points k steps to either side come from the same four sums.
//
// A descent asks about nearly the same vectors again and again, so each answer is remembered with its vector.

/** A vector with this squared coherence to a remembered one has its peak within a Newton step of that one's. */
const SAME_VECTOR: f32 = 0.85;
/** Positive floats order as their bits do, so a point's place in its row rides in these low bits of its power. */
const TAG_BITS = 0x3fff;

let sensors: i32 = 0;
let plane: usize = 0;
let dimensions: i32 = 0;
let step: f32 = 0;
let table: usize = 0;
let rowCount: i32 = 0;
let rows: usize = 0;
let rowWaves: usize = 0;
let turned: usize = 0;

let capacity: i32 = 0;
let remembered: i32 = 0;
let vectors: usize = 0;
let answers: usize = 0;
let likeness: usize = 0;
let quantised: usize = 0;

export function useLattice(
  length: i32,
  axes: i32,
  rowStep: f32,
  turns: usize,
  count: i32,
  middles: usize,
  waves: usize,
): void {
  sensors = length;
  plane = planeBytes(sensors);
  dimensions = axes;
  step = rowStep;
  table = turns;
  rowCount = count;
  rows = middles;
  rowWaves = waves;
  turned = allocate(plane);
}

/** `count` vectors have been remembered so far, of which the last `most` are held. */
export function useMemo(most: i32, count: i32, packedVectors: usize, points: usize): void {
  capacity = most;
  remembered = count;
  vectors = packedVectors;
  answers = points;
  likeness = allocate(2 * packedPlaneBytes(capacity));
  quantised = allocate(2 * plane);
}

export function memoCount(): i32 {
  return remembered;
}

/** Returns the point, which stays valid until the next call. */
export function recallOrScan(vector: usize): usize {
  const held = min(remembered, capacity);
  const wide = packedPlaneBytes(held);
  copy(quantised, vector, 2 * plane);
  correlateCoarsely(vectors, sensors, held, quantised, plane, likeness);
  if (held > 0) {
    const nearest = min(strongestEntry(likeness, wide), held - 1);
    const re = getFloat(likeness, nearest);
    const im = getFloat(likeness + wide, nearest);
    if (re * re + im * im > SAME_VECTOR * realDot(vector, vector, plane)) return answerAt(nearest);
  }
  const slot = remembered++ % capacity;
  const column = vectors + usize(4 * (sensors * (slot & ~15) + (slot & 15)));
  for (let i: usize = 0; i < usize(sensors); i++) store<i32>(column + 64 * i, load<i32>(quantised + 4 * i));
  scanLattice(vector, answerAt(slot));
  return answerAt(slot);
}

function answerAt(slot: i32): usize {
  return answers + usize(4 * dimensions * slot);
}

export function scanLattice(vector: usize, point: usize): void {
  const length = sqrt(realDot(vector, vector, plane));
  let best = -1;
  let bestRow: usize = rows;
  for (let r = 0, row = rows; r < rowCount; r++, row += usize(4 * (dimensions + 1))) {
    turnToRow(vector, rowWaves + usize(r) * 2 * plane, length > 0 ? FULL_SCALE / length : 0);
    const tagged = scanRow(i32(getFloat(row, dimensions)));
    if (tagged <= best) continue;
    best = tagged;
    bestRow = row;
  }
  for (let axis = 0; axis < dimensions; axis++) setFloat(point, axis, getFloat(bestRow, axis));
  const steps = f32((best & TAG_BITS) >> 1);
  setFloat(point, 0, getFloat(point, 0) + (best & 1 ? -steps : steps) * step);
}

/** Leaves 16-bit parts of vector x conj(wave): for each two sensors, both real parts and then both imaginary ones. */
function turnToRow(vector: usize, wave: usize, factor: f32): void {
  const scale = f32x4.splat(factor);
  for (let at: usize = 0; at < plane; at += 16) {
    const vr = mul(scale, v128.load(vector + at));
    const vi = mul(scale, v128.load(vector + plane + at));
    const wr = v128.load(wave + at);
    const wi = v128.load(wave + plane + at);
    const re = i32x4.trunc_sat_f32x4_s(f32x4.nearest(add(mul(vr, wr), mul(vi, wi))));
    const im = i32x4.trunc_sat_f32x4_s(f32x4.nearest(sub(mul(vi, wr), mul(vr, wi))));
    v128.store(turned + at, v128.shuffle<i16>(re, im, 0, 2, 8, 10, 4, 6, 12, 14));
  }
}

/** The largest power, tagged with 2 k, and 1 more on the negative side. */
function scanRow(reach: i32): i32 {
  let best = i32x4.splat(0);
  let tags = i32x4(0, 2, 4, 6);
  const first = turned;
  const end = turned + plane;
  for (let k = 0, entry = table; k <= reach; k += 8) {
    let reCos0 = i32x4.splat(0);
    let imCos0 = reCos0;
    let reSin0 = reCos0;
    let imSin0 = reCos0;
    let reCos1 = reCos0;
    let imCos1 = reCos0;
    let reSin1 = reCos0;
    let imSin1 = reCos0;
    for (let pair = first; pair < end; pair += 8, entry += 64) {
      const re = v128.load32_splat(pair);
      const im = v128.load32_splat(pair, 4);
      let turns = v128.load(entry);
      reCos0 = addProducts(reCos0, turns, re);
      imCos0 = addProducts(imCos0, turns, im);
      turns = v128.load(entry, 16);
      reSin0 = addProducts(reSin0, turns, re);
      imSin0 = addProducts(imSin0, turns, im);
      turns = v128.load(entry, 32);
      reCos1 = addProducts(reCos1, turns, re);
      imCos1 = addProducts(imCos1, turns, im);
      turns = v128.load(entry, 48);
      reSin1 = addProducts(reSin1, turns, re);
      imSin1 = addProducts(imSin1, turns, im);
    }
    best = i32x4.max_s(best, strongerSide(reCos0, imCos0, reSin0, imSin0, tags));
    best = i32x4.max_s(best, strongerSide(reCos1, imCos1, reSin1, imSin1, i32x4.add(tags, i32x4.splat(8))));
    tags = i32x4.add(tags, i32x4.splat(16));
  }
  return largestLane(best);
}

/** |sum v exp(-+j k t)|^2 = the four sums' squares +- 2 (reCos imSin - imCos reSin). */
function strongerSide(reCos: v128, imCos: v128, reSin: v128, imSin: v128, tags: v128): v128 {
  const a = f32x4.convert_i32x4_s(reCos);
  const b = f32x4.convert_i32x4_s(imCos);
  const c = f32x4.convert_i32x4_s(reSin);
  const d = f32x4.convert_i32x4_s(imSin);
  const cross = sub(mul(a, d), mul(b, c));
  const total = add(add(power(a, b), power(c, d)), f32x4.abs(add(cross, cross)));
  return v128.or(v128.andnot(total, i32x4.splat(TAG_BITS)), v128.or(tags, i32x4.shr_u(cross, 31)));
}
