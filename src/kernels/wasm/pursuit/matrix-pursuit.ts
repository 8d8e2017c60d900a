import { correlateCoarsely } from '../core/coarse-correlate';
import { BLOCK_ROW_BYTES, correlate, packedPlaneBytes } from '../core/correlate';
import { allocate } from '../core/heap';
import { add, addInto, addMultiple, clear, copy, getFloat, mul, power, setFloat, sub, weigh } from '../core/vector';
import { allocateRows, appendRow, correlationOf, normOf, rowEntry, startRows } from './orthogonal-rows';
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

// Orthogonal least squares on a matrix's columns, with no residual until the end: see orthogonal-rows.ts.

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
let spareColumn: usize = 0;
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
  firstCorrelations = allocate(2 * wide);
  spareColumn = allocate(2 * wide);
  allocateRows(wide, mostAtoms);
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
  absentCount = 0;
  if (readings === sensors) return;
  copy(firstNorms, fullNorms, wide);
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
  const limit = min(mostAtoms, (7 * readings) / 10);
  const leastEnergy = RESOLUTION * energy;
  let residual = energy;
  let merit: f32 = 0;
  let bestMerit: f32 = 0;
  let best = 0;
  let next = startRows(firstCorrelations, absentCount === 0 ? fullNorms : firstNorms);
  for (let k = 0; k < limit; k++) {
    const column = k < fixed ? columnOf(k) : next;
    const slack = slackOf(column);
    const norm = normOf(column) - slack;
    if (!(norm > slack)) break;
    const length = sqrt(norm);
    const re = correlationOf(column, 0) / length;
    const im = correlationOf(column, 1) / length;
    const gain = re * re + im * im;
    const forced = k < max(fixed, leastAtoms);
    if (!forced && !(gain > max(threshold, leastEnergy))) break;
    store<i32>(support + usize(k) * 4, column);
    setFloat(lengths, k, length);
    setFloat(components, 2 * k, re);
    setFloat(components, 2 * k + 1, im);
    next = appendRow(k, column, gramColumn(column, spareColumn), 1 / length, re, im);
    const left = max(residual - gain, leastEnergy);
    merit += f32(readings - k - 1) * Mathf.log(residual / left) - penalty;
    residual = left;
    if (forced || merit > bestMerit) {
      bestMerit = merit;
      best = k + 1;
    }
  }
  return best;
}

/** Back substitution; the triangular factor's entry (k, l) is the conjugate of row k at the l-th chosen column. */
function solveAmplitudes(chosen: i32, amplitudes: usize): void {
  for (let k = chosen - 1; k >= 0; k--) {
    let re = getFloat(components, 2 * k);
    let im = getFloat(components, 2 * k + 1);
    for (let l = k + 1; l < chosen; l++) {
      const qr = rowEntry(k, columnOf(l), 0);
      const qi = rowEntry(k, columnOf(l), 1);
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
