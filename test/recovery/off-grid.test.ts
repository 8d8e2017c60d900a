import { describe, expect, it } from 'vitest';
import { addNoise, recoveryProblem, relativeError } from '../../experiments/problems.js';
import { SPECTRUM_SNRS, spectrumBound, spectrumTrial } from '../../experiments/spectrum-trial.js';
import { createRandom, gaussianVector } from '../../simulators/index.js';
import { fromPolar, inner, magnitudes, squaredNorm, times, zeroVector } from '../../src/linalg/complex.js';
import { applyAdjoint } from '../../src/linalg/dense.js';
import { combine } from '../../src/linalg/real.js';
import { mean, range, tabulate } from '../../src/linalg/statistics.js';
import { plusMultiple, supportOf } from '../../src/linalg/vectors.js';
import { createLasso } from '../../src/recovery/l1/lasso.js';
import { forwardBackwardForNoise } from '../../src/recovery/off-grid/automatic.js';
import { huberError, squaredError } from '../../src/recovery/off-grid/data-term.js';
import { type AtomFamily, fixedDictionary, linearise } from '../../src/recovery/off-grid/dictionary.js';
import { forwardBackward } from '../../src/recovery/off-grid/forward-backward.js';

/** Cisoids at 60 positions of unit variance, so that offsets are in the frequencies' own units; 4 points an axis. */
function cisoids(parameters: number): AtomFamily {
  const random = createRandom(parameters);
  const axes = range(parameters).map(() => {
    const half = tabulate(30, () => random.gaussian());
    return Float64Array.of(...half, ...half.map((x) => -x)).map((x) => x / Math.sqrt(mean(half.map((y) => y * y))));
  });
  const atom = (point: Float64Array) => fromPolar(combine(axes, point, 60));
  return {
    points: range(4 ** parameters).map((n) => tabulate(parameters, (k) => 2 * (Math.floor(n / 4 ** k) % 4))),
    atom,
    slopes: (point) => axes.map((im) => times(atom(point), { re: new Float64Array(60), im })),
  };
}

describe('forward-backward', () => {
  it.each([1, 2, 3])('finds an atom and its offset in %i parameters', (parameters) => {
    const family = cisoids(parameters);
    const offset = [0.08, -0.05, 0.03].slice(0, parameters);
    const snapshot = family.atom(family.points[2].map((value, k) => value + offset[k]));
    const { estimate, stopReason } = forwardBackward(linearise(family, 0.3), snapshot, { lambda: 2 });
    expect(stopReason).toBe('converged');
    expect([...estimate.offsets.keys()]).toEqual([2]);
    for (const [k, value] of offset.entries()) expect(estimate.offsets.get(2)?.[k]).toBeCloseTo(value, 2);
  });

  it('never raises the cost, and keeps offsets within the radius', () => {
    const family = cisoids(2);
    const dictionary = linearise(family, 0.1);
    const snapshot = plusMultiple(family.atom(Float64Array.of(2.4, 3.7)), family.atom(Float64Array.of(0.2, 0)), 2);
    const fits = range(40).map(
      (maxIterations) => forwardBackward(dictionary, snapshot, { lambda: 1, epsilon: 0.1, maxIterations }).estimate,
    );
    for (let k = 1; k < fits.length; k++) expect(fits[k].cost).toBeLessThanOrEqual(fits[k - 1].cost);
    expect(fits[39].cost).toBeLessThan(fits[0].cost / 4);
    expect(Math.max(...[...fits[39].offsets.values()].map((offset) => Math.hypot(...offset)))).toBeCloseTo(0.1, 9);
  });

  it('withstands an outlier given a robust data term', () => {
    const { matrix, signal, snapshot } = recoveryProblem(1, 40, 60, 2);
    snapshot.re[7] += 1.5;
    const [plain, robust] = [squaredError, huberError(0.01)].map((dataTerm) => {
      const { estimate } = forwardBackward(fixedDictionary(matrix), snapshot, {
        lambda: 0.002,
        dataTerm,
        start: signal,
      });
      return relativeError(estimate.coefficients, signal);
    });
    expect(robust).toBeLessThan(0.02);
    expect(plain).toBeGreaterThan(0.2);
  });

  it.each([squaredError, huberError(0.8)])('has data terms whose gradients match finite differences', (term) => {
    const [residual, direction] = [1, 2].map((seed) => gaussianVector(createRandom(seed), 20));
    const at = (t: number) => term.value(plusMultiple(residual, direction, t));
    expect(inner(term.gradient(residual), direction)[0]).toBeCloseTo((at(1e-6) - at(-1e-6)) / 2e-6, 6);
  });
});

describe('the choice of lambda', () => {
  const { random, matrix, signal, snapshot } = recoveryProblem(2, 50, 80, 3);
  const { noisy, noiseVariance } = addNoise(random, snapshot, 30);
  const l1 = createLasso(matrix).solveForNoise(noisy, noiseVariance).estimate;

  it("leaves the noise's power in the l1 residual, at a point that meets the optimality conditions", () => {
    expect(squaredNorm(l1.residual) / (50 * noiseVariance)).toBeGreaterThan(0.8);
    expect(squaredNorm(l1.residual) / (50 * noiseVariance)).toBeLessThanOrEqual(1);
    const slopes = magnitudes(applyAdjoint(matrix, l1.residual)).map((size) => (2 * size) / l1.lambda);
    expect(Math.max(...slopes)).toBeLessThan(1.03);
    for (const atom of supportOf(l1.coefficients)) expect(slopes[atom]).toBeGreaterThan(0.97);
  });

  it('gives hard thresholding the true support', () => {
    const options = { noiseVariance: 1.3 * noiseVariance, start: l1.coefficients };
    const { estimate } = forwardBackwardForNoise(fixedDictionary(matrix), noisy, options);
    expect(supportOf(estimate.coefficients)).toEqual(supportOf(signal));
  });

  it('shares one budget between all its solves', () => {
    const result = forwardBackwardForNoise(fixedDictionary(matrix), noisy, { noiseVariance, maxIterations: 90 });
    expect(result).toMatchObject({ iterations: 90, stopReason: 'max-iterations' });
  });

  it('finds nothing in silence', () => {
    const { estimate } = forwardBackwardForNoise(fixedDictionary(matrix), zeroVector(50), { noiseVariance: 1 });
    expect(estimate.offsets.size).toBe(0);
  });
});

describe("the paper's spectrum example", () => {
  it('beats both baselines at all four SNRs, and nears the bound once refined', () => {
    const excess = SPECTRUM_SNRS.map((snrDb) => {
      const { l1, l0, proposed, refined } = spectrumTrial(snrDb, snrDb);
      expect(proposed).toBeLessThan(Math.min(l1, l0));
      return (refined / spectrumBound(snrDb)) ** 2;
    });
    expect(10 * Math.log10(mean(excess))).toBeLessThan(2);
  });
});
