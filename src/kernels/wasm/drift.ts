import { allocate } from './core/heap';
import { add, mul, sub, sumLanes } from './core/vector';

// The filter bank of ../drift.ts. Its state is a row of rates and a row of the array's belief in
// them, then four rows for each sensor. A row has one float for each of the 16 rates.
const ROW: usize = 64;
const RATES: usize = 0;
const SHARED: usize = ROW;
const FIRST_SENSOR: usize = 2 * ROW;
const OFFSETS: usize = 0;
const VARIANCES: usize = ROW;
/** How well each rate has predicted this sensor; and that times the array's belief. */
const OWN: usize = 2 * ROW;
const WEIGHTS: usize = 3 * ROW;
const SENSOR: usize = 4 * ROW;

const EVEN: f32 = 1.0 / 16;
/** The chance that the array's rate changes in a batch, that one sensor's does, and that a sensor has its own. */
const ARRAY_SWITCH: f32 = 1e-3;
const SENSOR_SWITCH: f32 = 1e-4;
const OWN_RATE: f32 = 3e-3;
/** The share of innovations that may be wild without counting against the array's rate. */
const WILD: f32 = 0.01;

/** Adds `batches` of drift, and writes each sensor's variance about its average. */
export function predictDrift(state: usize, sensors: i32, batches: f32, variances: usize): void {
  for (let i: usize = 0, sensor = state + FIRST_SENSOR; i < usize(sensors); i++, sensor += SENSOR) {
    for (let at: usize = 0; at < ROW; at += 16) {
      v128.store(
        sensor + at,
        add(v128.load(sensor + at, VARIANCES), mul(f32x4.splat(batches), v128.load(state + at, RATES))),
        VARIANCES,
      );
    }
    store<f32>(variances + 4 * i, spreadOf(sensor));
  }
}

/** Fuses the measured offsets whose noise is finite, and replaces each with how far that sensor's average moves. */
export function updateDrift(state: usize, sensors: i32, offsets: usize, noises: usize): void {
  const likelihoods = allocate(ROW);
  for (let at = state + SHARED; at < state + SHARED + ROW; at += 16) v128.store(at, blend(v128.load(at), ARRAY_SWITCH));
  for (let i: usize = 0, sensor = state + FIRST_SENSOR; i < usize(sensors); i++, sensor += SENSOR) {
    const noise = load<f32>(noises + 4 * i);
    if (!(noise < f32.MAX_VALUE)) continue;
    correct(sensor, load<f32>(offsets + 4 * i), noise, likelihoods);
    for (let at: usize = 0; at < ROW; at += 16) {
      const belief = mul(v128.load(state + at, SHARED), blend(v128.load(likelihoods + at), WILD));
      v128.store(state + at, f32x4.pmax(belief, f32x4.splat(1e-30)), SHARED);
    }
    normalise(state + SHARED);
  }
  for (let i: usize = 0, sensor = state + FIRST_SENSOR; i < usize(sensors); i++, sensor += SENSOR) {
    store<f32>(offsets + 4 * i, load<f32>(noises + 4 * i) < f32.MAX_VALUE ? recentre(sensor, state + SHARED) : 0);
  }
}

/** Moves a belief toward the even one. */
function blend(belief: v128, share: f32): v128 {
  return add(mul(belief, f32x4.splat(1 - share)), f32x4.splat(share * EVEN));
}

function normalise(row: usize): void {
  const total = sumLanes(add(add(v128.load(row), v128.load(row, 16)), add(v128.load(row, 32), v128.load(row, 48))));
  for (let at = row; at < row + ROW; at += 16) v128.store(at, f32x4.div(v128.load(at), f32x4.splat(total)));
}

/** exp(-x) for x from 0, as 1 / (a series of x / 16) to the 16th power. It stops falling at x = 50. */
function decay(x: v128): v128 {
  const y = mul(f32x4.pmin(x, f32x4.splat(50)), f32x4.splat(1.0 / 16));
  const one = f32x4.splat(1);
  let series = add(one, mul(y, f32x4.splat(0.2)));
  for (let order: f32 = 4; order > 0; order--) series = add(one, mul(mul(y, f32x4.splat(1 / order)), series));
  for (let squaring = 0; squaring < 4; squaring++) series = mul(series, series);
  return f32x4.div(one, series);
}

/** One Kalman step for every rate. */
function correct(sensor: usize, measured: f32, noise: f32, likelihoods: usize): void {
  for (let at: usize = 0; at < ROW; at += 16) {
    const variance = v128.load(sensor + at, VARIANCES);
    const precision = f32x4.div(f32x4.splat(1), add(variance, f32x4.splat(noise)));
    const innovation = sub(f32x4.splat(measured), v128.load(sensor + at, OFFSETS));
    const surprise = mul(mul(innovation, innovation), mul(precision, f32x4.splat(0.5)));
    const likelihood = mul(f32x4.sqrt(precision), decay(surprise));
    v128.store(likelihoods + at, likelihood);
    v128.store(sensor + at, add(v128.load(sensor + at, OFFSETS), mul(mul(variance, precision), innovation)), OFFSETS);
    v128.store(sensor + at, mul(variance, mul(precision, f32x4.splat(noise))), VARIANCES);
    v128.store(sensor + at, mul(blend(v128.load(sensor + at, OWN), SENSOR_SWITCH), likelihood), OWN);
  }
  normalise(likelihoods);
  normalise(sensor + OWN);
}

function spreadOf(sensor: usize): f32 {
  let total = f32x4.splat(0);
  for (let at = sensor; at < sensor + ROW; at += 16) {
    const offset = v128.load(at, OFFSETS);
    total = add(total, mul(v128.load(at, WEIGHTS), add(v128.load(at, VARIANCES), mul(offset, offset))));
  }
  return sumLanes(total);
}

/** Makes the sensor's offsets relative to their weighted average, and returns it. */
function recentre(sensor: usize, shared: usize): f32 {
  for (let at: usize = 0; at < ROW; at += 16) {
    const weight = mul(
      blend(v128.load(shared + at), OWN_RATE),
      f32x4.pmax(v128.load(sensor + at, OWN), f32x4.splat(1e-15)),
    );
    v128.store(sensor + at, weight, WEIGHTS);
  }
  normalise(sensor + WEIGHTS);
  let total = f32x4.splat(0);
  for (let at = sensor; at < sensor + ROW; at += 16)
    total = add(total, mul(v128.load(at, WEIGHTS), v128.load(at, OFFSETS)));
  const average = sumLanes(total);
  for (let at = sensor; at < sensor + ROW; at += 16)
    v128.store(at, sub(v128.load(at, OFFSETS), f32x4.splat(average)), OFFSETS);
  // A filter that has lost the track could only win again by a change of rate, which starts from the average.
  const variance = f32x4.splat(spreadOf(sensor));
  for (let at = sensor; at < sensor + ROW; at += 16) {
    const alive = f32x4.gt(v128.load(at, OWN), f32x4.splat(SENSOR_SWITCH * EVEN));
    v128.store(at, v128.and(alive, v128.load(at, OFFSETS)), OFFSETS);
    v128.store(at, v128.bitselect(v128.load(at, VARIANCES), variance, alive), VARIANCES);
  }
  return average;
}
