import { add, clear, getFloat, mul, setFloat, sub } from '../core/vector';
import { plane, weights } from './pursuit-task';

// The atoms of ../../models/far-field.ts and near-field.ts, four sensors at a time. A near-field atom is divided by
// its value at the rms distance: a move in range would otherwise spin the amplitude, and Newton steps would crawl.

const TWO_PI: f32 = 2 * Mathf.PI;

export let dimensions: i32 = 0;
/** Low and high for each parameter. */
export let bounds: usize = 0;
let coordinates: usize = 0;
/** 0 in the far field. */
let squaredOffsets: usize = 0;
/** The mean coordinates, then the mean squared distance from them. */
let centroid: usize = 0;

export function useSteeringModel(
  count: i32,
  coordinatePlanes: usize,
  offsetPlane: usize,
  means: usize,
  parameterBounds: usize,
): void {
  dimensions = count;
  coordinates = coordinatePlanes;
  squaredOffsets = offsetPlane;
  centroid = means;
  bounds = parameterBounds;
}

function coordinate(axis: i32, at: usize): v128 {
  return v128.load(coordinates + usize(axis) * plane + at);
}

function separation(source: usize, axis: i32, at: usize): v128 {
  return sub(f32x4.splat(getFloat(source, axis)), coordinate(axis, at));
}

function distance(source: usize, at: usize): v128 {
  let squared = v128.load(squaredOffsets + at);
  for (let axis = 0; axis < dimensions; axis++) {
    const d = separation(source, axis, at);
    squared = add(squared, mul(d, d));
  }
  return f32x4.sqrt(squared);
}

function horner(sum: v128, x: v128, coefficient: f32): v128 {
  return add(mul(sum, x), f32x4.splat(coefficient));
}

/** Stores amplitude exp(j 2 pi turns), by Taylor series at half the angle; good to 3e-7. */
function storePhasor(out: usize, turns: v128, amplitude: v128): void {
  const half = mul(sub(turns, f32x4.nearest(turns)), f32x4.splat(Mathf.PI));
  const x = mul(half, half);
  let sine = horner(f32x4.splat(-1.0 / 39916800), x, 1.0 / 362880);
  sine = horner(horner(sine, x, -1.0 / 5040), x, 1.0 / 120);
  sine = mul(half, horner(horner(sine, x, -1.0 / 6), x, 1));
  let cosine = horner(horner(f32x4.splat(1.0 / 479001600), x, -1.0 / 3628800), x, 1.0 / 40320);
  cosine = horner(horner(cosine, x, -1.0 / 720), x, 1.0 / 24);
  cosine = horner(horner(cosine, x, -0.5), x, 1);
  v128.store(out, mul(amplitude, sub(mul(cosine, cosine), mul(sine, sine))));
  v128.store(out + plane, mul(add(amplitude, amplitude), mul(sine, cosine)));
}

function rmsDistance(source: usize): f32 {
  let squared = getFloat(centroid, dimensions);
  for (let axis = 0; axis < dimensions; axis++) {
    const d = getFloat(source, axis) - getFloat(centroid, axis);
    squared += d * d;
  }
  return sqrt(squared);
}

export function writeAtom(source: usize, atom: usize): void {
  const reference = f32x4.splat(squaredOffsets === 0 ? 1 : rmsDistance(source));
  for (let at: usize = 0; at < plane; at += 16) {
    if (squaredOffsets === 0) {
      let turns = f32x4.splat(0);
      for (let axis = 0; axis < dimensions; axis++)
        turns = add(turns, mul(f32x4.splat(getFloat(source, axis)), coordinate(axis, at)));
      storePhasor(atom + at, turns, reference);
    } else {
      const r = distance(source, at);
      storePhasor(atom + at, sub(reference, r), f32x4.div(reference, r));
    }
  }
}

/** Stores the source's amplitude as a multiple of the model's own atom; or, with `sense` -1, turns its phase back. */
export function turnAmplitude(source: usize, out: usize, sense: f32): void {
  const r: f32 = squaredOffsets === 0 ? 1 : rmsDistance(source);
  const angle = sense * TWO_PI * (r - nearest(r));
  const re = getFloat(source, dimensions) * r;
  const im = getFloat(source, dimensions + 1) * r;
  setFloat(out, 0, re * Mathf.cos(angle) - im * Mathf.sin(angle));
  setFloat(out, 1, re * Mathf.sin(angle) + im * Mathf.cos(angle));
}

/** The weighted wave's derivatives by its parameters, then by the real and imaginary parts of its amplitude. */
export function writeDerivatives(source: usize, atom: usize, out: usize): void {
  const cr = f32x4.splat(getFloat(source, dimensions));
  const ci = f32x4.splat(getFloat(source, dimensions + 1));
  const turn = f32x4.splat(TWO_PI);
  const inverseReference: f32 = squaredOffsets === 0 ? 0 : 1 / rmsDistance(source);
  for (let at: usize = 0; at < plane; at += 16) {
    const ar = mul(v128.load(weights + at), v128.load(atom + at));
    const ai = mul(v128.load(weights + at), v128.load(atom + plane + at));
    const waveRe = sub(mul(cr, ar), mul(ci, ai));
    const waveIm = add(mul(cr, ai), mul(ci, ar));
    const inverse = squaredOffsets === 0 ? f32x4.splat(0) : f32x4.div(f32x4.splat(1), distance(source, at));
    let column = out + at;
    for (let axis = 0; axis < dimensions; axis++, column += 2 * plane) {
      // d log atom = growth + j phase. Far: j 2 pi p. Near: (1/R + j 2 pi) dR - (1/r + j 2 pi) dr, R the rms distance.
      let growth = f32x4.splat(0);
      let phase = mul(turn, coordinate(axis, at));
      if (squaredOffsets !== 0) {
        const referenceRate = (getFloat(source, axis) - getFloat(centroid, axis)) * inverseReference;
        const rate = mul(separation(source, axis, at), inverse);
        growth = sub(f32x4.splat(referenceRate * inverseReference), mul(rate, inverse));
        phase = mul(turn, sub(f32x4.splat(referenceRate), rate));
      }
      v128.store(column, sub(mul(waveRe, growth), mul(waveIm, phase)));
      v128.store(column + plane, add(mul(waveIm, growth), mul(waveRe, phase)));
    }
    v128.store(column, ar);
    v128.store(column + plane, ai);
    v128.store(column + 2 * plane, f32x4.neg(ai));
    v128.store(column + 3 * plane, ar);
  }
}

/**
 * The real directions in which a fitted source can move the loaded snapshot. If `bounded`, that of a parameter held at
 * a bound is zero. The source's amplitude is the model's, and is overwritten; `atom` is workspace.
 */
export function writeSourceMoves(source: usize, atom: usize, bounded: bool, out: usize): void {
  turnAmplitude(source, source + usize(4 * dimensions), -1);
  writeAtom(source, atom);
  writeDerivatives(source, atom, out);
  for (let axis = 0; bounded && axis < dimensions; axis++) {
    const value = getFloat(source, axis);
    if (value === getFloat(bounds, 2 * axis) || value === getFloat(bounds, 2 * axis + 1))
      clear(out + usize(axis) * 2 * plane, 2 * plane);
  }
}
