import { describe, expect, it } from 'vitest';
import {
  cloudArray,
  createRandom,
  FREQUENCY,
  lineArray,
  SPEED,
  spiralArray,
  WAVELENGTH,
} from '../../simulators/index.js';
import { gaugeOf } from '../../src/calibration/gauge/gauge.js';
import { bestRamp } from '../../src/calibration/gauge/ramp-search.js';
import { InputError } from '../../src/errors.js';
import { fromPolar, inner, normalised } from '../../src/linalg/complex.js';
import { combine } from '../../src/linalg/real.js';
import { createModel } from '../../src/models/model.js';

const wave = { speed: SPEED, frequencyHz: FREQUENCY };
const tilted = spiralArray(9).map(([x, y]) => [x + 5, 0.6 * y, 0.8 * y]);
const region = { x: [-0.5, 0.5], y: [0.3, 1.2], z: [0.1, 0.1] };
const far = (positions) => ({ type: 'far-field', positions, ...wave });
const near = (positions, box = region) => ({ type: 'near-field', positions, region: box, ...wave });

function contractAtom(spec, place) {
  const k = (2 * Math.PI) / WAVELENGTH;
  if (spec.type === 'far-field')
    return fromPolar(Float64Array.from(spec.positions, (p) => k * p.reduce((sum, v, a) => sum + v * place[a], 0)));
  const r = Float64Array.from(spec.positions, (p) => Math.hypot(...p.map((v, a) => v - place[a])));
  return fromPolar(
    r.map((v) => -k * v),
    r.map((v) => 1 / v),
  );
}

const likeness = (a, b) => Math.hypot(...inner(normalised(a), normalised(b))) ** 2;

describe.each([
  ['a line', far(lineArray(7)), 1, [0.6, 0, 0.8]],
  ['a tilted plane', far(tilted), 2, [0.36, 0.48, 0.8]],
  ['a volume', far(cloudArray(createRandom(1), 11)), 3, [0.36, -0.48, 0.8]],
  ['the near field', near(lineArray(13)), 2, [0.21, 0.44, 0.1]],
])('%s', (_, spec, dimensions, place) => {
  const model = createModel(spec);
  const parameters = model.parametersOf(place);

  it("has the contract's atoms", () => {
    expect(model.dimensions).toBe(dimensions);
    expect(likeness(model.atom(parameters), contractAtom(spec, place))).toBeCloseTo(1, 9);
    expect(likeness(contractAtom(spec, model.locate(parameters)), contractAtom(spec, place))).toBeCloseTo(1, 9);
  });

  it('has slopes that match finite differences', () => {
    const h = 1e-6;
    for (const [k, slope] of model.slopes(parameters).entries()) {
      const [before, after] = [-h, h].map((step) => model.atom(parameters.with(k, parameters[k] + step)));
      for (const part of ['re', 'im']) {
        for (let i = 0; i < model.sensors; i++)
          expect(slope[part][i]).toBeCloseTo((after[part][i] - before[part][i]) / (2 * h), 5);
      }
    }
  });

  it('has a grid point close to the source', () => {
    const best = Math.max(
      ...model
        .grid()
        .points()
        .map((point) => likeness(model.atom(point), model.atom(parameters))),
    );
    expect(best).toBeGreaterThan(0.6);
  });
});

it('finds a ramp through many wraps', () => {
  const model = createModel(far(spiralArray(20)));
  const phases = combine(model.ambiguities, [1.37, -0.81], 20).map((phase) => phase + 2);
  const { coefficients, coherence } = bestRamp(gaugeOf(model), fromPolar(phases), 2);
  expect(coefficients[0]).toBeCloseTo(1.37, 6);
  expect(coefficients[1]).toBeCloseTo(-0.81, 6);
  expect(coherence).toBeCloseTo(1, 9);
});

it('lists a ramp and a curvature as ambiguous for distant sources, and no ramp if they cannot move sideways', () => {
  expect(createModel(near(lineArray(16), { x: [-1, 1], y: [3, 6], z: [0, 0] })).ambiguities).toHaveLength(2);
  expect(createModel(near(lineArray(16), { x: [0, 0], y: [3, 6], z: [0, 0] })).ambiguities).toHaveLength(1);
});

it('refuses positions in millimetres at once', () => {
  const spec = far(spiralArray(24).map((point) => point.map((value) => 1000 * value)));
  expect(createModel(spec).unsearchable).toBeInstanceOf(InputError);
  expect(() => createModel(spec).grid().points()).toThrow(InputError);
  expect(createModel(spec).unsearchable.message).toMatch(/in metres/);
});
