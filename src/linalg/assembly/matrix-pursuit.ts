import { correlateCoarsely } from './coarse-correlate';
import { BLOCK_ROW_BYTES, correlate, packedPlaneBytes } from './correlate';
import { allocate } from './heap';
import {
  energy,
  leastAtoms,
  loadSnapshot,
  mostAtoms,
  noiseThreshold,
  penalty,
  plane,
  readings,
  residualOf,
  rootWeights,
  sensors,
  target,
  threshold,
  weights,
  writeSummary,
} from './pursuit-task';
import {
  add,
  addInto,
  addMultiple,
  clear,
  copy,
  getFloat,
  largestLane,
  mul,
  power,
  setFloat,
  sub,
  weigh,
} from './vector';

// Orthogonal least squares without a residual. With q_k the k-th chosen atom made orthonormal, row k holds A^H q_k;
// it follows from a column of the Gram matrix and the rows before it, and updates every atom's correlation and norm.

/** Rounding hides a residual below this share of the energy. */
const RESOLUTION: f32 = 1e-6;
/** This share of each atom's norm is added to it, so that one which lies in the span already can never seem best. */
const SLACK: f32 = 1e-4;
/** Where noise is at least this share of a snapshot, 16-bit correlations add nothing to it. */
const COARSE_ENOUGH: f32 = 3e-4;
const LEAST_NORM: f32 = 1e-20;

let packed: usize = 0;
let coarse: usize = 0;
let atoms: usize = 0;
let gram: usize = 0;
let columns: i32 = 0;
let wide: usize = 0;
let fullNorms: usize = 0;
let firstNorms: usize = 0;
let firstCorrelations: usize = 0;
let norms: usize = 0;
let correlations: usize = 0;
let rows: usize = 0;
let rowFactors: usize = 0;
let work: usize = 0;
let absent: usize = 0;
let absentCount: i32 = 0;
/** For each chosen atom: its column, its length off the earlier ones, and the snapshot's component along q. */
let support: usize = 0;
let lengths: usize = 0;
let components: usize = 0;

/** `gramMatrix` is A^H W A, column by column, or 0 to have the columns computed as they are needed. */
export function pursueColumns(
  packedMatrix: usize,
  coarseMatrix: usize,
  atomVectors: usize,
  gramMatrix: usize,
  columnCount: i32,
  snapshots: usize,
  count: i32,
  summaries: usize,
  parameters: usize,
  coefficients: usize,
  predictions: usize,
): void {
  packed = packedMatrix;
  coarse = coarseMatrix;
  atoms = atomVectors;
  gram = gramMatrix;
  columns = columnCount;
  allocateWorkspace();
  clear(fullNorms, wide);
  for (let i = 0; i < sensors; i++) addRowPower(fullNorms, i, squaredWeight(i) * (1 + SLACK));
  for (let at: usize = 0; at < wide; at += 16) addInto(fullNorms + at, f32x4.splat(LEAST_NORM));
  clear(rows, 2 * wide);

  for (let t = 0, slot = 0; t < count; t++) {
    const amplitudes = coefficients + usize(slot) * 8;
    const prediction = predictions + usize(t) * 2 * plane;
    loadSnapshot(snapshots + usize(t) * 2 * plane);
    prepareSnapshot();
    let chosen = grow(0);
    solveAmplitudes(chosen, amplitudes);
    const kept = prune(chosen, amplitudes);
    if (kept < chosen) {
      chosen = grow(kept);
      solveAmplitudes(chosen, amplitudes);
    }
    clear(prediction, 2 * plane);
    for (let k = 0; k < chosen; k++) {
      setFloat(parameters, slot++, f32(columnOf(k)));
      addMultiple(prediction, getFloat(amplitudes, 2 * k), getFloat(amplitudes, 2 * k + 1), atomAt(columnOf(k)), plane);
    }
    writeSummary(summaries, t, chosen, residualOf(prediction, work));
  }
}

function allocateWorkspace(): void {
  const slots = usize(mostAtoms);
  wide = packedPlaneBytes(columns);
  fullNorms = allocate(wide);
  firstNorms = allocate(wide);
  norms = allocate(wide);
  firstCorrelations = allocate(2 * wide);
  correlations = allocate(2 * wide);
  rows = allocate(2 * wide * slots);
  rowFactors = allocate(32 * slots);
  work = allocate(2 * plane);
  absent = allocate(plane);
  support = allocate(4 * slots);
  lengths = allocate(4 * slots);
  components = allocate(8 * slots);
}

function squaredWeight(sensor: i32): f32 {
  return getFloat(rootWeights, sensor) * getFloat(rootWeights, sensor);
}

function slackOf(column: i32): f32 {
  return (getFloat(fullNorms, column) * SLACK) / (1 + SLACK) + LEAST_NORM;
}

function columnOf(k: i32): i32 {
  return load<i32>(support + usize(k) * 4);
}

function atomAt(column: i32): usize {
  return atoms + usize(column) * 2 * plane;
}

function rowAt(k: i32): usize {
  return rows + usize(k) * 2 * wide;
}

/** Where a sensor's entries of the four columns at byte offset `at` lie in the packed matrix. */
function packedEntries(sensor: i32, at: usize): usize {
  return packed + ((at >> 6) * usize(sensors) + usize(sensor)) * BLOCK_ROW_BYTES + (at & 63);
}

function addRowPower(totals: usize, sensor: i32, weight: f32): void {
  for (let at: usize = 0; at < wide; at += 16) {
    const entries = packedEntries(sensor, at);
    addInto(totals + at, mul(f32x4.splat(weight), power(v128.load(entries), v128.load(entries, 64))));
  }
}

function prepareSnapshot(): void {
  weigh(work, weights, target, plane);
  if (noiseThreshold * f32(readings) > COARSE_ENOUGH * penalty * energy) {
    correlateCoarsely(coarse, sensors, columns, work, plane, firstCorrelations);
  } else correlate(packed, sensors, columns, work, plane, 1, firstCorrelations);
  copy(firstNorms, fullNorms, wide);
  absentCount = 0;
  if (readings === sensors) return;
  for (let i = 0; i < sensors; i++) {
    if (getFloat(weights, i) === getFloat(rootWeights, i)) continue;
    store<i32>(absent + usize(absentCount++) * 4, i);
    addRowPower(firstNorms, i, -squaredWeight(i));
  }
}

/** A^H W a for one atom, under this snapshot's weights. It may be written to `spare`. */
function gramColumn(column: i32, spare: usize): usize {
  if (gram === 0 || 4 * absentCount > sensors) {
    weigh(work, weights, atomAt(column), plane);
    weigh(work, weights, work, plane);
    correlate(packed, sensors, columns, work, plane, 1, spare);
    return spare;
  }
  const stored = gram + usize(column) * 2 * wide;
  if (absentCount === 0) return stored;
  copy(spare, stored, 2 * wide);
  for (let k = 0; k < absentCount; k++) {
    const sensor = load<i32>(absent + usize(k) * 4);
    const vr = f32x4.splat(-squaredWeight(sensor) * getFloat(atomAt(column), sensor));
    const vi = f32x4.splat(-squaredWeight(sensor) * getFloat(atomAt(column) + plane, sensor));
    for (let at: usize = 0; at < wide; at += 16) {
      const ar = v128.load(packedEntries(sensor, at));
      const ai = v128.load(packedEntries(sensor, at), 64);
      addInto(spare + at, add(mul(ar, vr), mul(ai, vi)));
      addInto(spare + wide + at, sub(mul(ar, vi), mul(ai, vr)));
    }
  }
  return spare;
}

/** Chooses atoms, the first `fixed` of them as they stand in the support; returns how many earn their place. */
function grow(fixed: i32): i32 {
  copy(correlations, firstCorrelations, 2 * wide);
  copy(norms, firstNorms, wide);
  const limit = min(mostAtoms, (7 * readings) / 10);
  const floor = RESOLUTION * energy;
  let residual = energy;
  let merit: f32 = 0;
  let bestMerit: f32 = 0;
  let best = 0;
  let next = deflate(rows, 0, 0, 0);
  for (let k = 0; k < limit; k++) {
    const column = k < fixed ? columnOf(k) : next;
    const slack = slackOf(column);
    const norm = getFloat(norms, column) - slack;
    if (!(norm > slack)) break;
    const length = sqrt(norm);
    const re = getFloat(correlations, column) / length;
    const im = getFloat(correlations + wide, column) / length;
    const gain = re * re + im * im;
    const forced = k < max(fixed, leastAtoms);
    if (!forced && !(gain > max(threshold, floor))) break;
    store<i32>(support + usize(k) * 4, column);
    setFloat(lengths, k, length);
    setFloat(components, 2 * k, re);
    setFloat(components, 2 * k + 1, im);
    next = appendRow(k, column, 1 / length, re, im);
    const left = max(residual - gain, floor);
    merit += f32(readings - k - 1) * Mathf.log(residual / left) - penalty;
    residual = left;
    if (forced || merit > bestMerit) {
      bestMerit = merit;
      best = k + 1;
    }
  }
  return best;
}

/** Adds row k, takes its direction out of every atom's correlation and norm, and returns the best column to add next. */
function appendRow(k: i32, column: i32, inverseLength: f32, componentRe: f32, componentIm: f32): i32 {
  const row = rowAt(k);
  const source = gramColumn(column, row);
  const plane = wide;
  const first = rows;
  const factors = rowFactors;
  const factorsEnd = factors + usize(k) * 32;
  for (let l = 0; l < k; l++) {
    v128.store(factors + usize(l) * 32, f32x4.splat(getFloat(rowAt(l), column)));
    v128.store(factors + usize(l) * 32, f32x4.splat(getFloat(rowAt(l) + plane, column)), 16);
  }
  // Sixteen columns at a time: the Gram column less each earlier row times the conjugate of its own entry.
  for (let at: usize = 0; at < plane; at += 64) {
    let re0 = v128.load(source + at);
    let re1 = v128.load(source + at, 16);
    let re2 = v128.load(source + at, 32);
    let re3 = v128.load(source + at, 48);
    let im0 = v128.load(source + plane + at);
    let im1 = v128.load(source + plane + at, 16);
    let im2 = v128.load(source + plane + at, 32);
    let im3 = v128.load(source + plane + at, 48);
    for (let factor = factors, real = first + at; factor < factorsEnd; factor += 32, real += 2 * plane) {
      const fr = v128.load(factor);
      const fi = v128.load(factor, 16);
      let qr = v128.load(real);
      let qi = v128.load(real + plane);
      re0 = sub(re0, add(mul(qr, fr), mul(qi, fi)));
      im0 = sub(im0, sub(mul(qi, fr), mul(qr, fi)));
      qr = v128.load(real, 16);
      qi = v128.load(real + plane, 16);
      re1 = sub(re1, add(mul(qr, fr), mul(qi, fi)));
      im1 = sub(im1, sub(mul(qi, fr), mul(qr, fi)));
      qr = v128.load(real, 32);
      qi = v128.load(real + plane, 32);
      re2 = sub(re2, add(mul(qr, fr), mul(qi, fi)));
      im2 = sub(im2, sub(mul(qi, fr), mul(qr, fi)));
      qr = v128.load(real, 48);
      qi = v128.load(real + plane, 48);
      re3 = sub(re3, add(mul(qr, fr), mul(qi, fi)));
      im3 = sub(im3, sub(mul(qi, fr), mul(qr, fi)));
    }
    v128.store(row + at, re0);
    v128.store(row + at, re1, 16);
    v128.store(row + at, re2, 32);
    v128.store(row + at, re3, 48);
    v128.store(row + plane + at, im0);
    v128.store(row + plane + at, im1, 16);
    v128.store(row + plane + at, im2, 32);
    v128.store(row + plane + at, im3, 48);
  }
  return deflate(row, inverseLength, componentRe, componentIm);
}

/** Scales a row and subtracts it; returns the column that would now take most from the residual. */
function deflate(row: usize, inverseLength: f32, componentRe: f32, componentIm: f32): i32 {
  const plane = wide;
  const scale = f32x4.splat(inverseLength);
  const cr = f32x4.splat(componentRe);
  const ci = f32x4.splat(componentIm);
  // Positive floats order as their bits do, so a column's index rides in the low bits of its gain.
  const indexBits = (1 << (32 - clz(columns | 15))) - 1;
  const gainMask = i32x4.splat(~indexBits);
  let indices = i32x4(0, 1, 2, 3);
  let best = i32x4.splat(0);
  for (let q = row, c = correlations, norm = norms; q < row + plane; q += 16, c += 16, norm += 16) {
    const qr = mul(scale, v128.load(q));
    const qi = mul(scale, v128.load(q + plane));
    const re = sub(v128.load(c), sub(mul(qr, cr), mul(qi, ci)));
    const im = sub(v128.load(c + plane), add(mul(qr, ci), mul(qi, cr)));
    const left = sub(v128.load(norm), power(qr, qi));
    v128.store(q, qr);
    v128.store(q + plane, qi);
    v128.store(c, re);
    v128.store(c + plane, im);
    v128.store(norm, left);
    best = i32x4.max_s(best, v128.or(v128.and(f32x4.div(power(re, im), left), gainMask), indices));
    indices = i32x4.add(indices, i32x4.splat(4));
  }
  return largestLane(best) & indexBits;
}

/** Back substitution; the triangular factor's entry (k, l) is the conjugate of row k at the l-th chosen column. */
function solveAmplitudes(chosen: i32, amplitudes: usize): void {
  for (let k = chosen - 1; k >= 0; k--) {
    let re = getFloat(components, 2 * k);
    let im = getFloat(components, 2 * k + 1);
    for (let l = k + 1; l < chosen; l++) {
      const qr = getFloat(rowAt(k), columnOf(l));
      const qi = getFloat(rowAt(k) + wide, columnOf(l));
      re -= qr * getFloat(amplitudes, 2 * l) + qi * getFloat(amplitudes, 2 * l + 1);
      im -= qr * getFloat(amplitudes, 2 * l + 1) - qi * getFloat(amplitudes, 2 * l);
    }
    setFloat(amplitudes, 2 * k, re / getFloat(lengths, k));
    setFloat(amplitudes, 2 * k + 1, im / getFloat(lengths, k));
  }
}

/** Drops early choices that later ones made needless. |amplitude length|^2 bounds what an atom still contributes. */
function prune(chosen: i32, amplitudes: usize): i32 {
  let residual = energy;
  for (let k = 0; k < 2 * chosen; k++) residual -= getFloat(components, k) * getFloat(components, k);
  const ownThreshold = (penalty * max(residual, RESOLUTION * energy)) / f32(max(1, readings - chosen));
  let kept = 0;
  for (let k = 0; k < chosen; k++) {
    const re = getFloat(amplitudes, 2 * k) * getFloat(lengths, k);
    const im = getFloat(amplitudes, 2 * k + 1) * getFloat(lengths, k);
    if (chosen > leastAtoms && re * re + im * im < max(threshold, ownThreshold)) continue;
    store<i32>(support + usize(kept++) * 4, columnOf(k));
  }
  return kept;
}
