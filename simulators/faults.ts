import type { ComplexVector } from '../src/linalg/complex.js';
import type { Point } from '../src/models/spec.js';
import { amplitudeOfDb, DEGREE, gaussianVector, scaleEntry } from './complex.js';
import type { Random } from './random.js';
import type { Scene, Source } from './scenes.js';

type FaultKind =
  /** No signal. `noise` times the usual noise remains: 1 by default, 0 for exact zeros. */
  | { type: 'dead'; noise?: number }
  /** `factor` times the usual noise amplitude; 20 by default. */
  | { type: 'noisy'; factor?: number }
  /** Each sensor's noise level is off by up to `db` either way; 6 by default. */
  | { type: 'unequal-noise'; db?: number }
  | { type: 'missing' | 'silence' | 'polarity' | 'shuffle' }
  /** Each channel carries the sensor before it, as when they are numbered from 1. The first carries nothing. */
  | { type: 'off-by-one' }
  /** A constant is added to each channel, `db` above the usual reading in rms; 0 by default. */
  | { type: 'offsets'; db?: number }
  /** In a `share` of the snapshots, the sensors give noise `factor` times the usual reading; 0.03 and 10 by default. */
  | { type: 'rubbish'; share?: number; factor?: number }
  /** One source a snapshot, from one of `places` (4 by default) that are drawn afresh `every` so many snapshots. */
  | { type: 'walk'; places?: number; every: number }
  | { type: 'gain-step'; db?: number; degrees?: number }
  /** The gain slides by this much over `over` snapshots, and stays there. */
  | { type: 'gain-slide'; db?: number; degrees?: number; over: number }
  /** Every phase is drawn afresh, as when tuners restart. */
  | { type: 'restart' }
  /** A `share` of the readings is spoilt. */
  | { type: 'nan' | 'infinity'; share?: number }
  | { type: 'spikes'; share?: number; factor?: number }
  /** Real and imaginary parts are limited to `level` times the usual rms reading; 1.5 by default. */
  | { type: 'clipping'; level?: number }
  /** Only one source is heard, from one place. */
  | { type: 'fixed-source'; location?: Point }
  /** A steady source `db` above the others (10 by default) joins every `every`-th snapshot. */
  | { type: 'reference'; location: Point; db?: number; every?: number };

export type Fault = FaultKind & {
  /** The first snapshot affected; 0 by default. */
  from?: number;
  /** The first snapshot that is well again; never by default. */
  until?: number;
  /** All of them by default. */
  sensors?: readonly number[];
};

/** The stages of making a snapshot at which a fault can act. Each but the first changes its argument in place. */
export interface Effect {
  sources?(sources: Source[], age: number): Source[];
  gains?(gains: ComplexVector, age: number): void;
  /** Moves values, `width` for each sensor, to the channels that carry them. */
  rewire?(values: Float32Array | Float64Array, width: number): void;
  /** Each sensor's signal and noise amplitude, where 1 is the usual. */
  levels?(signal: Float64Array, noise: Float64Array): void;
  /** `rms` is the usual size of a reading. */
  readings?(readings: Float32Array, rms: number): void;
}

export function effectOf(fault: Fault, scene: Scene, random: Random): Effect {
  const sensors = fault.sensors ?? Array.from({ length: scene.sensors }, (_, i) => i);

  const scaleLevels = (signalFactor: number, noiseFactors: (k: number) => number): Effect => ({
    levels: (signal, noise) =>
      sensors.forEach((i, k) => {
        signal[i] *= signalFactor;
        noise[i] *= noiseFactors(k);
      }),
  });
  const scaleGains = (change: (k: number, age: number) => [db: number, degrees: number]): Effect => ({
    gains: (gains, age) =>
      sensors.forEach((i, k) => {
        const [db, degrees] = change(k, age);
        scaleEntry(gains, i, amplitudeOfDb(db), degrees * DEGREE);
      }),
  });
  const spoil = (share: number, change: (part: number, rms: number) => number): Effect => ({
    readings(readings, rms) {
      for (const i of sensors) {
        if (random.uniform() >= share) continue;
        readings[2 * i] = change(readings[2 * i], rms);
        readings[2 * i + 1] = change(readings[2 * i + 1], rms);
      }
    },
  });

  switch (fault.type) {
    case 'dead':
      return scaleLevels(0, () => fault.noise ?? 1);
    case 'silence':
      return scaleLevels(0, () => 1);
    case 'noisy':
      return scaleLevels(1, () => fault.factor ?? 20);
    case 'unequal-noise': {
      const factors = sensors.map(() => amplitudeOfDb((fault.db ?? 6) * random.uniform(-1, 1)));
      return scaleLevels(1, (k) => factors[k]);
    }
    case 'polarity':
      return scaleGains(() => [0, 180]);
    case 'gain-step':
      return scaleGains(() => [fault.db ?? 0, fault.degrees ?? 0]);
    case 'gain-slide':
      return scaleGains((_, age) => {
        const done = Math.min(1, age / fault.over);
        return [done * (fault.db ?? 0), done * (fault.degrees ?? 0)];
      });
    case 'restart': {
      const degrees = sensors.map(() => random.uniform(-180, 180));
      return scaleGains((k) => [0, degrees[k]]);
    }
    case 'missing':
      return spoil(1, () => Number.NaN);
    case 'nan':
      return spoil(fault.share ?? 0.05, () => Number.NaN);
    case 'infinity':
      return spoil(fault.share ?? 0.002, (part) => (part < 0 ? -Infinity : Infinity));
    case 'spikes':
      return spoil(fault.share ?? 0.002, (part) => part * (fault.factor ?? 1e6));
    case 'clipping':
      return spoil(1, (part, rms) => Math.sign(part) * Math.min(Math.abs(part), (fault.level ?? 1.5) * rms));
    case 'shuffle': {
      // One cycle through a random order, so that no listed sensor keeps its channel.
      const order = random.choose(sensors.length).map((k) => sensors[k]);
      return {
        rewire(values, width) {
          const before = values.slice();
          order.forEach((i, k) => {
            const from = order[(k + 1) % order.length];
            values.set(before.subarray(width * from, width * (from + 1)), width * i);
          });
        },
      };
    }
    case 'off-by-one':
      return {
        rewire: (values, width) => void values.copyWithin(width, 0),
        readings: (readings) => void readings.fill(Number.NaN, 0, 2),
      };
    case 'offsets': {
      const { re, im } = gaussianVector(random, sensors.length, amplitudeOfDb(fault.db ?? 0));
      return {
        readings: (readings, rms) =>
          sensors.forEach((i, k) => {
            readings[2 * i] += rms * re[k];
            readings[2 * i + 1] += rms * im[k];
          }),
      };
    }
    case 'rubbish': {
      const noise = spoil(1, (_, rms) => (fault.factor ?? 10) * rms * Math.SQRT1_2 * random.gaussian());
      return {
        readings: (...snapshot) => void (random.uniform() < (fault.share ?? 0.03) && noise.readings?.(...snapshot)),
      };
    }
    case 'walk':
      return {
        sources(_, age) {
          const place = random.fork(`${Math.floor(age / fault.every)} ${random.integer(fault.places ?? 4)}`);
          return [{ location: scene.place(place), level: 1 }];
        },
      };
    case 'fixed-source': {
      const only = { location: fault.location ?? scene.draw(random)[0].location, level: 1 };
      return { sources: () => [only] };
    }
    case 'reference': {
      const beacon = { location: fault.location, level: amplitudeOfDb(fault.db ?? 10), steady: true };
      return { sources: (sources, age) => (age % (fault.every ?? 1) === 0 ? [...sources, beacon] : sources) };
    }
  }
}
