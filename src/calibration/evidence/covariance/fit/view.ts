import type { ComplexVector } from '../../../../linalg/complex.js';
import { normalised, over, powers, projection, scaled, squaredNorm, times } from '../../../../linalg/complex.js';
import { atMost, multiple, shifted } from '../../../../linalg/entrywise.js';
import { dot } from '../../../../linalg/real.js';
import { mean, quantile, sum } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import { squaredRadii } from '../../../scene/range.js';
import type { Cell, RoughnessSample, SceneView } from '../../../scene/view.js';
import { applyPairs } from '../data/pairs.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { medianVariance, misfitOf, varietyOf } from './assess.js';
import type { Fit } from './fit.js';
import { alternate, costOf, modelOf, residualOf, sizeOf, whitenerOf } from './fit.js';
import type { PointFit } from './grow.js';
import type { Solution } from './solution.js';
import { FEW_SOURCES } from './solution.js';

/** Sources under this share of the second strongest may only be fitting the others' errors, so cells are made without them. */
const FAINT = 0.2;
const ROUNDS = 6;
const TESTED_GROUPS = 4;

/** What a solve shows of the scene. `gains` are its own, as published. */
export function viewOf(
  layout: Layout,
  { fit, errors, points, measurement }: Solution,
  gains: ComplexVector,
): SceneView {
  // With no diagonal, even one source leaves a share of 1 / sensors beside its own vector.
  const least = 1 / fit.data.pairs.sensors;
  const variety = (varietyOf(fit) - least) / (1 - least);
  return {
    gains,
    noise: medianVariance(measurement),
    concentration: () => 1 - variety,
    cells: () => (points ? cellsOf(points) : []),
    roughness() {
      // The gains take on the strongest source's own errors. The others' leave about 3 v of their energy as misfit.
      const scale = 3 * dot(fit.weights, powers(modelOf(fit)));
      const { energy, sigma } = errors.surplus ?? { energy: misfitOf(fit), sigma: Math.sqrt(sizeOf(fit).numbers) };

      return {
        misfit: { total: energy / scale, variance: (sigma / scale) ** 2, exposure: variety, novelty: variety },
        bending: bendingOf(layout, fit),
      };
    },
  };
}

/**
 * A source whose wave a has errors e leaves power (a e) a^H and its conjugate in the residual. The vector that picks out
 * a from the other sources gives a e, but for what lies along the sources themselves.
 */
function cellsOf(whole: PointFit): Cell[] {
  const { field } = whole.sky;
  const { model } = field;
  const ranked = whole.sky.sources.toSorted((a, b) => b.power - a.power).slice(0, FEW_SOURCES);
  const clear = ranked.filter(({ power }) => power > FAINT * (ranked[1]?.power ?? 0));
  const fit =
    clear.length < whole.sky.sources.length ? alternate({ ...whole, sky: new PointSky(field, clear) }, ROUNDS) : whole;
  const { sources } = fit.sky;
  const waves = sources.map(({ place }) => times(fit.gains, model.atom(place)));
  const usual = quantile(fit.weights, 0.75);
  const residual = scaled(residualOf(fit), atMost(multiple(fit.weights, 1 / usual), 1));
  return sources
    .map(({ place, power }, k): Cell => {
      const own = apartFrom(waves.toSpliced(k, 1), waves[k]);
      const heard = apartFrom(waves, applyPairs(residual, own));
      const error = scaled(over(heard, waves[k]), 1 / (power * squaredNorm(own)));
      // The errors themselves are the surest guide to their noise.
      const noise = squaredNorm(error) / (model.sensors - sources.length);
      return { parameters: place, atom: normalised(model.atom(place)), error, noise };
    })
    .filter(({ noise }) => noise > 0 && Number.isFinite(noise));
}

/** The vector less its part in the others' span. */
function apartFrom(others: readonly ComplexVector[], vector: ComplexVector): ComplexVector {
  const basis: ComplexVector[] = [];
  for (const next of [...others, vector])
    basis.push(basis.reduce((rest, unit) => plusMultiple(rest, projection(rest, unit), -1), next));
  return basis[others.length];
}

/** Under near sources, equal baselines b differ in proportion to b.c, where c is a pair's midpoint. This is the share of the signal that does. */
function bendingOf({ model, baselines }: Layout, fit: Fit): RoughnessSample | undefined {
  if (fit.sky instanceof PointSky || !baselines.groups) return undefined;
  const { first, second } = fit.data.pairs;
  const radii = squaredRadii(model);
  const { re, im } = times(residualOf(fit), whitenerOf(fit));
  const slopes = baselines.groups.map(({ pairs, signs }) => {
    const raw = Float64Array.from(pairs, (p, k) => signs[k] * (radii[first[p]] - radii[second[p]]));
    const lever = shifted(raw, -mean(raw));
    const along = (part: (p: number, k: number) => number): number => dot(lever, Float64Array.from(pairs, part));
    const size = dot(lever, lever);
    return { size, energy: (along((p) => re[p]) ** 2 + along((p, k) => signs[k] * im[p]) ** 2) / size || 0 };
  });
  const tested = slopes.sort((a, b) => b.size - a.size).slice(0, TESTED_GROUPS);
  const { numbers, parameters } = sizeOf(fit);
  const signal = 2 * dot(fit.weights, powers(modelOf(fit)));
  const chance = (2 * costOf(fit)) / (numbers - parameters) / signal;
  const total = sum(tested.map(({ energy }) => energy / signal - chance));
  return { total, variance: tested.length * chance ** 2, exposure: 1, novelty: 1 };
}
