import { createRandom } from '../../simulators/index.js';
import type { BandEstimate, BandSetup, SensorResponse } from '../../src/calibration/types.js';
import { wrap } from '../../src/linalg/angles.js';
import { detrend } from '../../src/linalg/cholesky.js';
import { angles, type ComplexVector, fromPolar, over } from '../../src/linalg/complex.js';
import { mean, tabulate } from '../../src/linalg/statistics.js';
import type { Point } from '../../src/models/spec.js';

export const SPEED = 343;
export const UNEVEN = [900, 1156, 1573, 2156, 2495, 3208, 3683, 4300];

export interface Hardware {
  positions: Point[];
  frequencies: number[];
  delays: number[];
  reversed?: number[];
  levelsDb?: number[];
  /** Radians, the same in every band. */
  offsets?: number[];
}

/** A band's own choice of gauge: a shift in direction cosines, and a common phase. */
export interface OwnGauge {
  shift: readonly number[];
  phase: number;
}

export const NO_GAUGE: OwnGauge = { shift: [0, 0, 0], phase: 0 };

export function setupsOf({ positions, frequencies }: Hardware): BandSetup[] {
  return frequencies.map((frequencyHz) => ({ model: { type: 'far-field', positions, speed: SPEED, frequencyHz } }));
}

export function trueGains({ delays, reversed = [], levelsDb = [], offsets = [] }: Hardware, frequencyHz: number) {
  return fromPolar(
    tabulate(
      delays.length,
      (i) => (reversed.includes(i) ? Math.PI : 0) + (offsets[i] ?? 0) - 2 * Math.PI * frequencyHz * delays[i],
    ),
    tabulate(delays.length, (i) => 10 ** ((levelsDb[i] ?? 0) / 20)),
  );
}

export function randomGauges(seed: number, count: number, reach = 1): OwnGauge[] {
  const random = createRandom(`gauges ${seed}`);
  return Array.from({ length: count }, () => ({
    shift: [0, 1, 2].map(() => random.uniform(-reach, reach)),
    phase: random.uniform(-Math.PI, Math.PI),
  }));
}

/** What locked calibrators would say: the true gains with noise, each band in its own gauge. */
export function estimatesOf(hardware: Hardware, gauges: OwnGauge[], { seed = 1, sigmaDeg = 1 } = {}): BandEstimate[] {
  const random = createRandom(`noise ${seed}`);
  const sensors = hardware.positions.length;
  return hardware.frequencies.map((frequencyHz, band) => {
    const { shift, phase } = gauges[band] ?? NO_GAUGE;
    const turns = tabulate(sensors, (i) => {
      const path = hardware.positions[i].reduce((total, coordinate, axis) => total + coordinate * shift[axis], 0);
      return phase + (2 * Math.PI * frequencyHz * path) / SPEED + (random.gaussian() * sigmaDeg * Math.PI) / 180;
    });
    return {
      state: 'locked',
      reason: '',
      lastSequence: BigInt(seed),
      explained: 0.99,
      anchored: false,
      frozen: false,
      epoch: 1,
      gains: over(trueGains(hardware, frequencyHz), fromPolar(turns)),
      amplitudeSigmaDb: new Float64Array(sensors).fill(0.1),
      phaseSigmaDeg: new Float64Array(sensors).fill(sigmaDeg),
      health: new Array(sensors).fill('ok'),
    };
  });
}

/** Each delay's error in microseconds, without the mean and the trend that blind data cannot show. */
export function delayErrors(
  { positions, delays }: Pick<Hardware, 'positions' | 'delays'>,
  responses: readonly Pick<SensorResponse, 'delaySeconds'>[],
  exclude: number[] = [],
) {
  const sensors = positions.length;
  const basis = [0, 1, 2, 3].map((axis) => tabulate(sensors, (i) => positions[i][axis] ?? 1));
  const errors = tabulate(sensors, (i) => 1e6 * (responses[i].delaySeconds - delays[i]));
  const weights = tabulate(sensors, (i) => Number(!exclude.includes(i)));
  return detrend(basis, errors, weights).filter((_, i) => weights[i] > 0);
}

/** The worst band's rms distance, in degrees, from the truth as seen with one shift of the clock and the sky. */
export function gaugeSpreadDeg(
  hardware: Hardware,
  bands: readonly BandEstimate[],
  responses: readonly SensorResponse[],
) {
  const errors = delayErrors(hardware, responses);
  const seen = { ...hardware, delays: responses.map((response, i) => response.delaySeconds - errors[i] / 1e6) };
  const spreads = bands.map((band, index) => {
    const phases = angles(over(band.gains, trueGains(seen, hardware.frequencies[index])));
    return Math.sqrt(mean(phases.map((phase) => wrap(phase) ** 2)));
  });
  return (Math.max(...spreads) * 180) / Math.PI;
}

export function largest(values: ArrayLike<number>) {
  return Math.max(...Array.from(values, Math.abs));
}

/** The largest |a / b - 1| over the sensors. */
export function largestChange(a: ComplexVector, b: ComplexVector, exclude: number[] = []) {
  const { re, im } = over(a, b);
  return largest(re.map((value, i) => (exclude.includes(i) ? 0 : Math.hypot(value - 1, im[i]))));
}
