import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  createRandom,
  direction,
  type Fault,
  lineArray,
  matrixScene,
  nearFieldScene,
  planeWaveScene,
  type SimulatedBlock,
  simulateArray,
  spiralArray,
  WAVELENGTH,
} from '../../simulators/index.js';

const ones = (length: number) => ({ re: new Float64Array(length).fill(1), im: new Float64Array(length) });
const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Sensor i's reading over sensor 0's, in the first snapshot. */
function relative({ samples }: SimulatedBlock, i: number) {
  const [a, b, c, d] = [samples[2 * i], samples[2 * i + 1], samples[0], samples[1]];
  return { size: Math.hypot(a, b) / Math.hypot(c, d), angle: Math.atan2(b * c - a * d, a * c + b * d) };
}

describe('random numbers', () => {
  test('have the stated moments', () => {
    const random = createRandom(1);
    const gaussians = Array.from({ length: 100_000 }, random.gaussian);
    expect(mean(gaussians)).toBeCloseTo(0, 1);
    expect(mean(gaussians.map((x) => x * x))).toBeCloseTo(1, 1);
    expect(mean(gaussians.map((x) => x ** 4))).toBeCloseTo(3, 0);
    expect(mean(Array.from({ length: 100_000 }, () => random.uniform(2, 4)))).toBeCloseTo(3, 1);
  });

  test('choose distinct numbers in range', () => {
    fc.assert(
      fc.property(fc.nat(), fc.nat(40), fc.nat(40), (seed, count, size) => {
        const chosen = createRandom(seed).choose(count, size);
        expect(new Set(chosen.filter((n) => n >= 0 && n < count)).size).toBe(Math.min(count, size));
      }),
      { seed: 1 },
    );
  });
});

describe('scenes', () => {
  const clean = { seed: 1, snrDb: 200, gains: ones(2) };

  test('a plane wave leads at the sensor nearer its source, and a delay lags', () => {
    const scene = planeWaveScene({ positions: lineArray(2), locations: [direction(0.5)], frequencies: [2000, 1000] });
    const [high, low] = simulateArray({ ...clean, scene }).next(1);
    expect(relative(high, 1).angle).toBeCloseTo(Math.PI / 2, 5);
    expect(relative(low, 1).angle).toBeCloseTo(Math.PI / 4, 5);
    const delayed = simulateArray({ ...clean, scene, delays: [0, 1 / 8000] }).next(1);
    for (const block of delayed) expect(relative(block, 1).angle).toBeCloseTo(0, 5);
  });

  test('a near source lags and fades with distance', () => {
    const positions = lineArray(2, WAVELENGTH / 4);
    const region = { x: [0, 1], y: [0, 0], z: [0, 0] } as const;
    const scene = nearFieldScene({ positions, region, locations: [[(-3 * WAVELENGTH) / 8, 0, 0]] });
    const { size, angle } = relative(simulateArray({ ...clean, scene }).next(1)[0], 1);
    expect(size).toBeCloseTo(0.5, 5);
    expect(angle).toBeCloseTo(-Math.PI / 2, 5);
  });

  test.each([
    ['matrix', matrixScene(createRandom(1), { sensors: 24, atoms: 60, sparsity: 4 })],
    ['plane-wave', planeWaveScene({ positions: spiralArray(24) })],
  ])('a %s scene has the SNR asked for', (_, scene) => {
    const power = (faults: Fault[]) =>
      mean([...simulateArray({ scene, seed: 2, snrDb: 15, faults }).next(2000)[0].samples].map((x) => x * x));
    expect(Math.abs(10 * Math.log10(power([]) / power([{ type: 'silence' }]) - 1) - 15)).toBeLessThan(0.5);
  });
});

describe('a simulated array', () => {
  const scene = planeWaveScene({ positions: spiralArray(8) });

  test('gives the same stream however it is cut, and another for another seed', () => {
    const options = { scene, seed: 3, drift: { step: 0.01, every: 7 }, faults: [{ type: 'nan', from: 5 } as const] };
    const [whole] = simulateArray(options).next(50);
    const array = simulateArray(options);
    const parts = [13, 1, 36].map((count) => array.next(count)[0]);
    expect(parts.flatMap((part) => [...part.samples])).toEqual([...whole.samples]);
    expect(parts[2].truth).toEqual(whole.truth);
    expect(simulateArray({ ...options, seed: 4 }).next(50)[0].samples).not.toEqual(whole.samples);
  });

  test('drifts at the stated rate', () => {
    const wide = planeWaveScene({ positions: spiralArray(400) });
    const options = { scene: wide, seed: 1, gains: ones(400), drift: { step: 0.01, every: 2 } };
    const { truth } = simulateArray(options).next(201)[0];
    const phases = [...truth.re].map((re, i) => Math.atan2(truth.im[i], re));
    expect(Math.sqrt(mean(phases.map((phase) => phase ** 2)))).toBeCloseTo(0.1, 1.7);
  });

  test.each<Fault>([
    { type: 'dead' },
    { type: 'noisy' },
    { type: 'unequal-noise' },
    { type: 'missing' },
    { type: 'polarity' },
    { type: 'shuffle' },
    { type: 'gain-step', db: 6 },
    { type: 'restart' },
    { type: 'nan', share: 1 },
    { type: 'infinity', share: 1 },
    { type: 'spikes', share: 1 },
    { type: 'clipping', level: 0.001 },
  ])('$type changes its own sensors and snapshots, and no others', (fault) => {
    const faults = [{ ...fault, sensors: [2, 5], from: 3, until: 5 }];
    const [healthy, faulty] = [[], faults].map((list) => simulateArray({ scene, seed: 1, faults: list }).next(8)[0]);
    const changed = [...Array(64).keys()].filter((k) => faulty.samples[2 * k] !== healthy.samples[2 * k]);
    expect(changed).toEqual([3 * 8 + 2, 3 * 8 + 5, 4 * 8 + 2, 4 * 8 + 5]);
  });

  test('a live fault shows in the truth until it is removed', () => {
    const array = simulateArray({ scene, seed: 1, gains: ones(8) });
    const remove = array.inject({ type: 'gain-slide', sensors: [1], db: 40, over: 10 });
    expect(array.next(6)[0].truth.re[1]).toBeCloseTo(10);
    expect(array.next(20)[0].truth.re[1]).toBeCloseTo(100);
    remove();
    expect(array.next(1)[0].truth.re[1]).toBe(1);
  });
});
