import {
  type ComplexVector,
  conjugate,
  normalised,
  over,
  powers,
  projection,
  scaled,
  squaredNorm,
  times,
  zeroVector,
} from '../../../../linalg/complex.js';
import { atMost, multiple, shifted } from '../../../../linalg/entrywise.js';
import { addOuter, applyPairs } from '../../../../linalg/pairs.js';
import { dot } from '../../../../linalg/real.js';
import { mean, quantile, sum } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import type { Cell, RoughnessSample, SceneView } from '../../../scene/view.js';
import { bendsAt, offsetsOf, squaredRadii } from '../../../scene/wavefronts.js';
import { MANY_SENSORS } from '../data/coherences.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { medianVariance, misfitOf, varietyOf } from './assess.js';
import { alternate, costOf, type Fit, modelOf, residualOf, sizeOf, whitenerOf } from './fit.js';
import type { PointFit } from './grow.js';
import { Information } from './information.js';
import { FEW_SOURCES, type Solution } from './solution.js';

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
    cells: () => (points ? cellsOf(layout, points) : []),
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
function cellsOf(layout: Layout, whole: PointFit): Cell[] {
  const { field, model } = layout;
  const ranked = whole.sky.sources.toSorted((a, b) => b.power - a.power).slice(0, FEW_SOURCES);
  const clear = ranked.filter(({ power }) => power > FAINT * (ranked[1]?.power ?? 0));
  const fit =
    clear.length < whole.sky.sources.length ? alternate({ ...whole, sky: new PointSky(field, clear) }, ROUNDS) : whole;
  const { sources } = fit.sky;
  const waves = sources.map(({ place }) => times(fit.gains, model.atom(place)));
  const say = atMost(multiple(fit.weights, 1 / quantile(fit.weights, 0.75)), 1);
  const errorsIn = (residual: ComplexVector): ComplexVector[] =>
    sources.map(({ power }, k) => {
      const own = apartFrom(waves.toSpliced(k, 1), waves[k]);
      return scaled(
        over(apartFrom(waves, applyPairs(scaled(residual, say), own)), waves[k]),
        1 / (power * squaredNorm(own)),
      );
    });
  const bends = model.sensors <= MANY_SENSORS ? bentResiduals(layout, fit, waves).map(errorsIn) : undefined;
  const freedom = Math.max(1, model.sensors - sources.length - model.sensors / sources.length);
  // The errors themselves are the surest guide to their noise.
  return errorsIn(residualOf(fit))
    .map((error, k): Cell => {
      const { place: parameters } = sources[k];
      return {
        parameters,
        atom: normalised(model.atom(parameters)),
        error,
        noise: squaredNorm(error) / freedom,
        bends: bends?.map((each) => each[k]),
      };
    })
    .filter(({ noise }) => noise > 0 && Number.isFinite(noise));
}

/** What the fit would leave of each way to bend the waves. On a small array its gains and places take up most. */
function bentResiduals(layout: Layout, fit: PointFit, waves: readonly ComplexVector[]): ComplexVector[] {
  const { sources } = fit.sky;
  const information = new Information(fit, layout.hiddenBy(fit.sky));
  const offsets = offsetsOf(
    layout.model,
    sources.map(({ place }) => place),
    sources.map(({ power }) => power),
  );
  const patterns = offsets.map((offset) => bendsAt(layout.model, offset));
  const whitener = whitenerOf(fit);
  const inverse = scaled(
    conjugate(whitener),
    powers(whitener).map((power) => power && 1 / power),
  );
  return patterns[0].map((_, b) => {
    const change = zeroVector(fit.data.pairs.count);
    for (const [k, wave] of waves.entries()) {
      const bent = scaled(times(wave, patterns[k][b]), sources[k].power);
      addOuter(addOuter(change, bent, wave), wave, bent);
    }
    return times(information.leftOf(change, information.respond(change)), inverse);
  });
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
