import { type ComplexVector, powers, scaled, squaredNorm } from '../../../linalg/complex.js';
import type { SteeringModel } from '../../../models/steering.js';
import { locationOf } from '../../../recovery/methods/steering.js';
import type { LocatedSource } from '../../../recovery/sources.js';
import type { CovarianceBatch, SnapshotBatch } from '../../types.js';
import { screenReadings } from '../readings.js';
import { coherencesOf, withoutSensors } from './data/coherences.js';
import { sumsOfReadings } from './data/snapshot-sums.js';
import { sumsOfCovariance } from './data/sums.js';
import { evidenceOf, residualOf, targetOf, withBetterSky } from './fit/fit.js';
import { emptyFit, MOST_SOURCES } from './fit/grow.js';
import { reweighted } from './fit/weights.js';
import type { Layout } from './layout.js';
import { PointSky } from './sky/points.js';

const STEPS = 4;

/** The point sources in a batch's covariance, strongest first, for fixed gains. NaN is a sensor to leave out. */
export function locateSources(
  layout: Layout,
  batch: SnapshotBatch | CovarianceBatch,
  gains: ComplexVector,
): LocatedSource[] {
  const { model, field, bins } = layout;
  const sums =
    'samples' in batch
      ? sumsOfReadings(screenReadings(batch.samples, model.sensors))
      : sumsOfCovariance(batch, model.sensors);
  const left = Array.from(powers(gains), (power) => !(power > 0));
  const data = withoutSensors(coherencesOf(sums), left);
  const finite = { re: gains.re.map((value) => value || 0), im: gains.im.map((value) => value || 0) };
  let fit = {
    ...emptyFit(layout, data),
    gains: scaled(
      finite,
      data.power.map((power) => power && 1 / Math.sqrt(power)),
    ),
  };
  while (fit.sky.sources.length < MOST_SOURCES) {
    const peak = field.brightest(targetOf(fit, residualOf(fit)));
    if (!(peak.nats > 0)) break;
    let next = { ...fit, sky: new PointSky(field, [...fit.sky.sources, peak]) };
    for (let step = 0; step < STEPS; step++) next = withBetterSky(next);
    next = reweighted(next, bins);
    if (!(evidenceOf(next) > evidenceOf(fit)) || next.sky.sources.length <= fit.sky.sources.length) break;
    fit = next;
  }
  const nats = fit.sky.strengths(targetOf(fit).weights);
  return fit.sky.sources
    .map(({ place, power }, k) => ({ ...described(model, place, power), snr: nats[k] / model.sensors }))
    .sort((a, b) => b.power - a.power);
}

function described(model: SteeringModel, place: Float64Array, power: number): LocatedSource {
  return { location: locationOf(model, place), power: (power * squaredNorm(model.atom(place))) / model.sensors };
}
