import { allocate } from '../core/heap';
import { addMultiple, clear, getFloat, realDot, setFloat } from '../core/vector';
import { energy, mostAtoms, plane, readings, residualOf } from './pursuit-task';
import { bounds, dimensions, writeAtom, writeDerivatives } from './steering-atoms';

// Levenberg-Marquardt on all of a snapshot's sources at once. A source is its parameters, then its amplitude's re, im.

const MOST_STEPS = 10;
/** Stop when a step promises less than this many noise variances; more as steps go by, since a poor model crawls. */
const SETTLED: f64 = 0.005;
/** Rounding leaves this share of the energy in any residual. */
export const RESOLUTION: f32 = 1e-11;

export let width: i32 = 0;
export let sources: usize = 0;
export let residual: usize = 0;
export let prediction: usize = 0;
let trial: usize = 0;
let atoms: usize = 0;
let derivatives: usize = 0;
let normal: usize = 0;
let factor: usize = 0;
let gradient: usize = 0;
let step: usize = 0;

export function allocateRefinement(): void {
  width = dimensions + 2;
  const unknowns = usize(width * mostAtoms);
  sources = allocate(4 * unknowns);
  trial = allocate(4 * unknowns);
  residual = allocate(2 * plane);
  prediction = allocate(2 * plane);
  atoms = allocate(2 * plane * usize(mostAtoms));
  derivatives = allocate(2 * plane * unknowns);
  normal = allocate(4 * unknowns * unknowns);
  factor = allocate(8 * unknowns * unknowns);
  gradient = allocate(4 * unknowns);
  step = allocate(8 * unknowns);
}

function sourceAt(list: usize, k: i32): usize {
  return list + usize(4 * width * k);
}

function vectorAt(list: usize, k: i32): usize {
  return list + usize(k) * 2 * plane;
}

function getDouble(array: usize, index: i32): f64 {
  return load<f64>(array + (usize(index) << 3));
}

function setDouble(array: usize, index: i32, value: f64): void {
  store<f64>(array + (usize(index) << 3), value);
}

/** Sets the atoms, the prediction and the residual; returns the residual's energy. */
export function evaluate(list: usize, count: i32): f32 {
  clear(prediction, 2 * plane);
  for (let k = 0; k < count; k++) {
    const source = sourceAt(list, k);
    writeAtom(source, vectorAt(atoms, k));
    addMultiple(prediction, getFloat(source, dimensions), getFloat(source, dimensions + 1), vectorAt(atoms, k), plane);
  }
  return residualOf(prediction, residual);
}

/** Puts source k at a grid point, with the amplitude that best fits the residual; returns the energy it would take. */
export function placeSource(k: i32, point: usize): f32 {
  const source = sourceAt(sources, k);
  for (let axis = 0; axis < width; axis++) setFloat(source, axis, axis < dimensions ? getFloat(point, axis) : 0);
  writeAtom(source, vectorAt(atoms, k));
  writeDerivatives(source, vectorAt(atoms, k), derivatives);
  const atom = vectorAt(derivatives, dimensions);
  const norm = realDot(atom, atom, plane);
  const re = realDot(atom, residual, plane) / norm;
  const im = realDot(vectorAt(derivatives, dimensions + 1), residual, plane) / norm;
  setFloat(source, dimensions, re);
  setFloat(source, dimensions + 1, im);
  return (re * re + im * im) * norm;
}

/** Returns the residual's energy, with the prediction and the residual left at the refined sources. */
export function refine(count: i32): f32 {
  const unknowns = count * width;
  let cost = evaluate(sources, count);
  let damping: f64 = 1e-6;
  let moved = true;
  for (let iteration = 0; iteration < MOST_STEPS; iteration++) {
    if (moved) linearise(count);
    const promised = solveStep(unknowns, damping);
    if (promised >= 0 && promised < (SETTLED * (1 + iteration * iteration) * cost) / readings + RESOLUTION * energy)
      break;
    const trialCost = promised < 0 ? cost : tryStep(count);
    moved = trialCost < cost;
    damping = moved ? damping / 10 : max(damping * 10, 1e-2);
    if (!moved) continue;
    cost = trialCost;
    const former = sources;
    sources = trial;
    trial = former;
  }
  return moved ? cost : evaluate(sources, count);
}

function linearise(count: i32): void {
  const unknowns = count * width;
  for (let k = 0; k < count; k++)
    writeDerivatives(sourceAt(sources, k), vectorAt(atoms, k), vectorAt(derivatives, k * width));
  for (let i = 0; i < unknowns; i++) {
    const column = vectorAt(derivatives, i);
    const slope = realDot(column, residual, plane);
    // A parameter that presses against its bound stays there, and the others adapt.
    if (pressesOnBound(i, slope)) clear(column, 2 * plane);
    setFloat(gradient, i, pressesOnBound(i, slope) ? 0 : slope);
    for (let j = 0; j <= i; j++) setFloat(normal, i * unknowns + j, realDot(column, vectorAt(derivatives, j), plane));
  }
}

function pressesOnBound(unknown: i32, slope: f32): bool {
  const axis = unknown % width;
  return axis < dimensions && getFloat(sources, unknown) === getFloat(bounds, 2 * axis + i32(slope > 0));
}

/** Solves the damped normal equations by Cholesky; returns the decrease that they promise, or -1. */
function solveStep(size: i32, damping: f64): f64 {
  let promised: f64 = 0;
  for (let i = 0; i < size; i++) {
    const row = factor + usize(i * size) * 8;
    let pivot = f64(getFloat(normal, i * size + i)) * (1 + 1e-6 + damping) + 1e-30;
    let forward = f64(getFloat(gradient, i));
    for (let j = 0; j < i; j++) {
      const other = factor + usize(j * size) * 8;
      let value = f64(getFloat(normal, i * size + j));
      for (let k = 0; k < j; k++) value -= getDouble(row, k) * getDouble(other, k);
      value *= getDouble(other, j);
      setDouble(row, j, value);
      pivot -= value * value;
      forward -= value * getDouble(step, j);
    }
    if (!(pivot > 0)) return -1;
    // The diagonal is kept as its reciprocal.
    setDouble(row, i, 1 / sqrt(pivot));
    setDouble(step, i, forward * getDouble(row, i));
    promised += getDouble(step, i) * getDouble(step, i);
  }
  for (let i = size - 1; i >= 0; i--) {
    const row = factor + usize(i * size) * 8;
    const value = getDouble(step, i) * getDouble(row, i);
    setDouble(step, i, value);
    for (let k = 0; k < i; k++) setDouble(step, k, getDouble(step, k) - getDouble(row, k) * value);
  }
  return promised;
}

function tryStep(count: i32): f32 {
  for (let k = 0, i = 0; k < count; k++) {
    for (let axis = 0; axis < width; axis++, i++) {
      let value = getFloat(sources, i) + f32(getDouble(step, i));
      if (axis < dimensions) value = min(max(value, getFloat(bounds, 2 * axis)), getFloat(bounds, 2 * axis + 1));
      setFloat(trial, i, value);
    }
  }
  return evaluate(trial, count);
}
