import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cloudArray, createRandom, gridArray, lineArray, spiralArray } from '../../../simulators/index.js';
import { createBandAligner } from '../../../src/calibration/array/aligner.js';
import { angles, magnitudes, over } from '../../../src/linalg/complex.js';
import { sum } from '../../../src/linalg/statistics.js';
import {
  delayErrors,
  estimatesOf,
  gaugeSpreadDeg,
  type Hardware,
  largest,
  largestChange,
  NO_GAUGE,
  randomGauges,
  setupsOf,
  trueGains,
  UNEVEN,
} from '../../support/band-estimates.js';

function hardwareOf(positions = spiralArray(16, 0.15), microseconds = 600, more: Partial<Hardware> = {}): Hardware {
  const random = createRandom(7);
  const delays = positions.map(() => random.uniform(-microseconds, microseconds) / 1e6);
  const levelsDb = positions.map(() => random.uniform(-3, 3));
  return { positions, frequencies: UNEVEN, delays, levelsDb, reversed: [2], ...more };
}

const GAUGES = randomGauges(1, 8);
const alignOnce = (hardware, estimates) => createBandAligner(setupsOf(hardware)).align(estimates);

function expectRight(hardware: Hardware, { bands, responses }) {
  expect(largest(delayErrors(hardware, responses))).toBeLessThan(3);
  expect(gaugeSpreadDeg(hardware, bands, responses)).toBeLessThan(2.5);
  expect(responses.flatMap(({ polarity }, i) => (polarity < 0 ? [i] : []))).toEqual(hardware.reversed);
}

/** How far the aligner's own part of each band's gains moved between two calls. */
function movement(before, rawBefore, after, rawAfter) {
  const gauge = (aligned, raw) => over(aligned.gains, raw.gains);
  return before.bands.map((band, b) => largestChange(gauge(band, rawBefore[b]), gauge(after.bands[b], rawAfter[b])));
}

const acquiring = (estimate) => ({ ...estimate, state: 'acquiring', epoch: 0 });
const lockedOnly = (estimates, bands) => estimates.map((one, band) => (bands.includes(band) ? one : acquiring(one)));

describe('at first lock', () => {
  test('one band passes through untouched', () => {
    const hardware = hardwareOf(undefined, 600, { frequencies: [2000] });
    const estimates = estimatesOf(hardware, GAUGES);
    const aligner = createBandAligner(setupsOf(hardware));
    expect(aligner.align(estimates).bands).toBe(estimates);
    expect(aligner.align(estimates).responses).toEqual([]);
    expect(aligner.memory()).toBeUndefined();
  });

  test.each([
    ['a line', lineArray(12, 0.04), 1000],
    ['a grid', gridArray(4, 4, 0.04), 1000],
    ['a spiral', spiralArray(16, 0.15), 50],
    ['a spiral, with delays that wrap between the closest bands', spiralArray(16, 0.15), 2500],
    ['a cloud', cloudArray(createRandom(1), 14, 0.1), 500],
  ])('bands in any gauges are aligned on %s', (_, positions, microseconds) => {
    const hardware = hardwareOf(positions, microseconds);
    const alignment = alignOnce(hardware, estimatesOf(hardware, GAUGES));
    expectRight(hardware, alignment);
    expect(largest(alignment.responses.map(({ levelDb }, i) => levelDb - hardware.levelsDb[i]))).toBeLessThan(1e-6);
  });

  test('nearly half of the sensors may be reversed', () => {
    const hardware = hardwareOf(undefined, 600, { reversed: [0, 3, 4, 7, 9, 10, 15] });
    expectRight(hardware, alignOnce(hardware, estimatesOf(hardware, GAUGES)));
  });

  test.each([1.3e-3, 3e-3, 4e-3])(
    'a second recorder that runs %d s late is not taken for a tilt of the sky',
    (late) => {
      const positions = lineArray(12, 0.04);
      const hardware = hardwareOf(positions, 0, { delays: positions.map((_, i) => (i < 8 ? 0 : late)) });
      const { responses } = alignOnce(hardware, estimatesOf(hardware, GAUGES));
      expect(largest(responses.map(({ delaySeconds }, i) => delaySeconds - hardware.delays[i]))).toBeLessThan(3e-6);
    },
  );

  test('bands that already agree keep their gains and their product, whatever the phases', () => {
    const random = createRandom(3);
    const hardware = hardwareOf(undefined, 0, { offsets: Array.from({ length: 16 }, () => random.uniform(-1.5, 1.5)) });
    const estimates = estimatesOf(hardware, [], { sigmaDeg: 0.3 });
    const { bands, responses } = alignOnce(hardware, estimates);
    for (const [index, { gains }] of bands.entries()) {
      expect(largestChange(gains, estimates[index].gains)).toBeLessThan(0.01);
      expect(sum(angles(over(gains, estimates[index].gains)))).toBeCloseTo(0, 9);
    }
    expect(largest(responses.map((response) => response.delaySeconds))).toBeLessThan(1e-6);
  });

  test('delays are found beside phases that are the same in every band', () => {
    const random = createRandom(3);
    const hardware = hardwareOf(undefined, 400, { offsets: Array.from({ length: 16 }, () => random.uniform(-3, 3)) });
    const { responses } = alignOnce(hardware, estimatesOf(hardware, GAUGES));
    expect(largest(delayErrors(hardware, responses))).toBeLessThan(3);
  });

  test.each([8, 24])('%i such sensors in four bands are not mistaken for reversed ones', (sensors) => {
    for (let seed = 0; seed < 4; seed++) {
      const random = createRandom(seed);
      const offsets = Array.from({ length: sensors }, () => random.uniform(-1, 1));
      const more = { offsets, reversed: [], frequencies: [1500, 2000, 2500, 3000] };
      const hardware = hardwareOf(spiralArray(sensors, 0.2), 60, more);
      const { responses } = alignOnce(hardware, estimatesOf(hardware, [], { seed, sigmaDeg: 0.5 }));
      expect(responses.filter(({ polarity }) => polarity < 0)).toEqual([]);
      expect(largest(delayErrors(hardware, responses))).toBeLessThan(5);
    }
  });

  test('phases that follow no delay are left alone, and get no responses', () => {
    const hardware = hardwareOf(lineArray(16, 0.04));
    const estimates = estimatesOf(hardware, [], { sigmaDeg: 500 }).map((estimate) => ({
      ...estimate,
      phaseSigmaDeg: new Float64Array(16).fill(1),
    }));
    expect(alignOnce(hardware, estimates)).toEqual({ bands: estimates, responses: [] });
  });

  test.each([1, 4])('band %i, which is nonsense, is left out', (bad) => {
    const hardware = hardwareOf(lineArray(16, 0.04));
    const estimates = estimatesOf(hardware, GAUGES);
    estimates[bad] = { ...estimates[bad], gains: estimatesOf(hardware, [], { sigmaDeg: 500 })[bad].gains };
    const { bands, responses } = alignOnce(hardware, estimates);
    expect(bands[bad].gains).toEqual(estimates[bad].gains);
    expect(largest(delayErrors(hardware, responses))).toBeLessThan(3);
  });

  test('unhealthy sensors have no say, and finite responses', () => {
    const hardware = hardwareOf();
    const estimates = estimatesOf(hardware, GAUGES).map((estimate, band) => {
      for (const i of [0, 5, 9]) estimate.gains.im[i] = 1e-3 * Math.sin(band * band + i);
      return { ...estimate, health: estimate.health.with(0, 'dead').with(5, 'missing').with(9, 'noisy') };
    });
    const { responses } = alignOnce(hardware, estimates);
    expect(largest(delayErrors(hardware, responses, [0, 5, 9]))).toBeLessThan(3);
    expect(responses.flatMap(Object.values).every(Number.isFinite)).toBe(true);
    expect(responses[0].delaySigmaSeconds).toBeGreaterThan(1e-3);
  });

  test('the gauge is the one closest to the nominal gains', () => {
    const positions = spiralArray(16, 0.15);
    const hardware = hardwareOf(positions, 0, { delays: positions.map(([x], i) => 2e-3 * x + 1e-4 * (i % 3)) });
    const setups = setupsOf(hardware).map((setup, band) => ({ ...setup, nominal: trueGains(hardware, UNEVEN[band]) }));
    const { bands, responses } = createBandAligner(setups).align(estimatesOf(hardware, GAUGES));
    expect(largest(bands.map((band, b) => largestChange(band.gains, setups[b].nominal)))).toBeLessThan(0.1);
    expect(largest(responses.map(({ delaySeconds }, i) => delaySeconds - hardware.delays[i]))).toBeLessThan(3e-6);
    expect(responses[2].polarity).toBe(-1);
  });
});

describe('over time', () => {
  const hardware = hardwareOf();
  const first = estimatesOf(hardware, GAUGES);

  test('bands that lock one by one move none before them', () => {
    const aligner = createBandAligner(setupsOf(hardware));
    const order = [3, 4, 0, 7, 1, 6, 2, 5];
    const steps = order.map((_, count) => aligner.align(lockedOnly(first, order.slice(0, count + 1))));
    expect(steps[0].responses).toEqual([]);
    expectRight(hardware, steps[7]);
    for (const [count, band] of order.entries())
      expect(steps[7].bands[band].gains).toEqual(steps[count].bands[band].gains);
  });

  test("one sensor's step, death and return move no other gain", () => {
    const aligner = createBandAligner(setupsOf(hardware));
    const before = aligner.align(first);
    const stepped = { ...hardware, delays: hardware.delays.with(0, 3e-3), reversed: [0, 2] };
    for (let seed = 2; seed < 20; seed++) {
      const estimates = estimatesOf(stepped, GAUGES, { seed }).map((estimate, band) => {
        if (seed < 4 && band % 2 === 0) return estimatesOf(hardware, GAUGES, { seed })[band];
        return seed > 8 && seed < 19 ? { ...estimate, health: estimate.health.with(0, 'dead') } : estimate;
      });
      const after = aligner.align(estimates);
      expect(largest(movement(before, first, after, estimates))).toBeLessThan(1e-12);
      if (seed === 5 || seed === 19) expectRight(stepped, after);
    }
  });

  test('a band that is acquired afresh returns to its old gains', () => {
    const aligner = createBandAligner(setupsOf(hardware));
    const before = aligner.align(first);
    const again = estimatesOf(hardware, randomGauges(2, 8))[5];
    const gains = { re: again.gains.re.map((v) => 1.2 * v), im: again.gains.im.map((v) => 1.2 * v) };
    const after = aligner.align(first.with(5, { ...again, gains, epoch: 2 }));
    expect(after.bands.with(5, before.bands[5])).toEqual(before.bands);
    expect(largestChange(after.bands[5].gains, before.bands[5].gains)).toBeLessThan(0.03);
  });

  test('a restart publishes the same gains', () => {
    const aligner = createBandAligner(setupsOf(hardware));
    aligner.align(lockedOnly(first, [6]));
    const before = aligner.align(first);
    const memory = JSON.parse(JSON.stringify(aligner.memory()));
    const restarted = createBandAligner(setupsOf(hardware), memory);
    expect(restarted.memory()).toEqual(memory);
    const after = restarted.align(first.map((estimate) => ({ ...estimate, state: 'holding' })));
    expect(after.bands.map((band) => band.gains)).toEqual(before.bands.map((band) => band.gains));
    expectRight(hardware, after);
  });

  test('when the whole array changes, the bands come together again as they lock', () => {
    const aligner = createBandAligner(setupsOf(hardware));
    aligner.align(first);
    const changed = { ...hardware, delays: hardware.delays.toReversed() };
    const fresh = estimatesOf(changed, randomGauges(3, 8)).map((estimate) => ({ ...estimate, epoch: 2 }));
    const held = first.map((estimate) => ({ ...estimate, state: 'holding' }));
    const steps = [1, 3, 5, 8].map((count) => aligner.align([...fresh.slice(0, count), ...held.slice(count)]));
    expectRight(changed, steps[3]);
  });

  test.each([[[3]], [[0, 1, 2, 3, 4, 5, 6, 7]]])('anchoring bands %j gives every band the true ramp', (anchored) => {
    const aligner = createBandAligner(setupsOf(hardware));
    aligner.align(first);
    const truthful = estimatesOf(
      hardware,
      GAUGES.map(({ phase }) => ({ ...NO_GAUGE, phase })),
    );
    const after = aligner.align(
      first.map((estimate, band) =>
        anchored.includes(band) ? { ...truthful[band], anchored: true, epoch: 2 } : estimate,
      ),
    );
    expectRight(hardware, after);
    const errors = after.responses.map(({ delaySeconds }, i) => delaySeconds - hardware.delays[i]);
    expect(Math.max(...errors) - Math.min(...errors)).toBeLessThan(6e-6);
  });

  test('near-field bands that each claim the true ramp are brought to their consensus, and kept there', () => {
    const line = hardwareOf(lineArray(16, 0.04), 100);
    const region = { x: [-0.6, 0.6], y: [0.5, 1.5], z: [0, 0] };
    const aligner = createBandAligner(
      setupsOf(line).map(({ model }) => ({ model: { ...model, type: 'near-field', region } })),
    );
    const claiming = (band: number, seed: number) => {
      const gauges = UNEVEN.map(() => NO_GAUGE).with(band, { shift: [0.1, 0, 0], phase: 0 });
      return estimatesOf(line, gauges, { seed }).map((estimate) => ({ ...estimate, anchored: true }));
    };
    for (const estimates of [claiming(0, 1), claiming(1, 2)]) {
      const { bands } = aligner.align(estimates);
      expect(largest(bands.map((band, b) => largestChange(band.gains, trueGains(line, UNEVEN[b]))))).toBeLessThan(0.15);
    }
  });

  test("a band's wandering gauge is taken up by small steps, unless it is frozen", () => {
    const [live, frozen] = [false, true].map((isFrozen) => {
      const aligner = createBandAligner(setupsOf(hardware));
      const start = aligner.align(first);
      let [last, lastRaw] = [start, first];
      const wandered = GAUGES.with(2, { ...GAUGES[2], phase: GAUGES[2].phase + 0.1 });
      for (let seed = 2; seed < 200; seed++) {
        const raw = estimatesOf(hardware, wandered, { seed, sigmaDeg: 0.1 }).map((one) => ({
          ...one,
          frozen: isFrozen,
        }));
        const next = aligner.align(raw);
        expect(largest(movement(last, lastRaw, next, raw))).toBeLessThan(0.003);
        [last, lastRaw] = [next, raw];
      }
      return movement(start, first, last, lastRaw)[2];
    });
    expect(live).toBeGreaterThan(0.04);
    expect(frozen).toBeLessThan(1e-12);
  });
});

test('any states, healths and gains, on arrays however small, give finite results', () => {
  const sizes = [fc.integer({ min: 1, max: 7 }), fc.integer({ min: 2, max: 5 })] as const;
  const property = fc.property(fc.nat(), ...sizes, (seed, sensors, count) => {
    const random = createRandom(seed);
    const pick = (...options) => options[random.integer(options.length)];
    const hardware = hardwareOf(lineArray(sensors, 0.04), 300, { frequencies: UNEVEN.slice(0, count) });
    const aligner = createBandAligner(setupsOf(hardware));
    for (let update = 0; update < 5; update++) {
      const { bands, responses } = aligner.align(
        estimatesOf(hardware, GAUGES, { seed: update, sigmaDeg: pick(0, 1, 1, 200) }).map((estimate) => ({
          ...estimate,
          state: pick('locked', 'locked', 'holding', 'acquiring'),
          epoch: pick(1, 1, 1, 2),
          anchored: pick(false, false, true),
          health: estimate.health.map(() => pick('ok', 'ok', 'ok', 'ok', 'noisy', 'dead')),
        })),
      );
      const sizes = bands.flatMap(({ gains }) => [...magnitudes(gains)].map(Math.log));
      expect([...sizes, ...responses.flatMap(Object.values)].every(Number.isFinite)).toBe(true);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 60 });
});
