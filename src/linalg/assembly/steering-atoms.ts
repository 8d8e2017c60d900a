import { plane, weights } from './pursuit-task';
import { add, getFloat, mul, sub } from './vector';

// The atoms of ../../models/far-field.ts and near-field.ts, four sensors at a time.

const TWO_PI: f32 = 2 * Mathf.PI;

export let dimensions: i32 = 0;
/** Low and high for each parameter. */
export let bounds: usize = 0;
let coordinates: usize = 0;
/** 0 in the far field. */
let squaredOffsets: usize = 0;

export function useSteeringModel(
  count: i32,
  coordinatePlanes: usize,
  offsetPlane: usize,
  parameterBounds: usize,
): void {
  dimensions = count;
  coordinates = coordinatePlanes;
  squaredOffsets = offsetPlane;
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

export function writeAtom(source: usize, atom: usize): void {
  for (let at: usize = 0; at < plane; at += 16) {
    let turns = f32x4.splat(0);
    let amplitude = f32x4.splat(1);
    if (squaredOffsets === 0) {
      for (let axis = 0; axis < dimensions; axis++) {
        turns = add(turns, mul(f32x4.splat(getFloat(source, axis)), coordinate(axis, at)));
      }
    } else {
      const r = distance(source, at);
      turns = f32x4.neg(r);
      amplitude = f32x4.div(amplitude, r);
    }
    storePhasor(atom + at, turns, amplitude);
  }
}

/** The weighted wave's derivatives by its parameters, then by the real and imaginary parts of its amplitude. */
export function writeDerivatives(source: usize, atom: usize, out: usize): void {
  const cr = f32x4.splat(getFloat(source, dimensions));
  const ci = f32x4.splat(getFloat(source, dimensions + 1));
  for (let at: usize = 0; at < plane; at += 16) {
    const ar = mul(v128.load(weights + at), v128.load(atom + at));
    const ai = mul(v128.load(weights + at), v128.load(atom + plane + at));
    const waveRe = sub(mul(cr, ar), mul(ci, ai));
    const waveIm = add(mul(cr, ai), mul(ci, ar));
    // Far: d wave = wave j 2 pi p du. Near: d wave = wave (-1/r - j 2 pi) dr.
    let inverse = f32x4.splat(0);
    if (squaredOffsets !== 0) inverse = f32x4.div(f32x4.splat(-1), distance(source, at));
    const re = sub(mul(waveRe, inverse), mul(waveIm, f32x4.splat(squaredOffsets === 0 ? TWO_PI : -TWO_PI)));
    const im = add(mul(waveIm, inverse), mul(waveRe, f32x4.splat(squaredOffsets === 0 ? TWO_PI : -TWO_PI)));
    let column = out + at;
    for (let axis = 0; axis < dimensions; axis++, column += 2 * plane) {
      const rate = squaredOffsets === 0 ? coordinate(axis, at) : f32x4.neg(mul(separation(source, axis, at), inverse));
      v128.store(column, mul(rate, re));
      v128.store(column + plane, mul(rate, im));
    }
    v128.store(column, ar);
    v128.store(column + plane, ai);
    v128.store(column + 2 * plane, f32x4.neg(ai));
    v128.store(column + 3 * plane, ar);
  }
}
