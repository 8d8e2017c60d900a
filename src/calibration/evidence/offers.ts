import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { Model } from '../../models/model.js';
import type { CovarianceBatch, SnapshotBatch } from '../types.js';
import { coherencesOf } from './covariance/data/coherences.js';
import { sumsOfCovariance } from './covariance/data/sums.js';
import { momentOf } from './covariance/known-sky.js';
import type { Offsets } from './offsets.js';
import type { LabelledBatch } from './reference.js';
import type { EvidenceRequest, Offer } from './route.js';
import type { BandSpectrum } from './spectrum/findings.js';

const TOO_MANY_SENSORS = `covariances are taken from up to ${LIMITS.covarianceSensors} sensors; calibrate the array in parts`;

/** A batch that was made from samples comes with what their whole spectrum says of its band. */
export interface HeardBatch extends LabelledBatch {
  readonly spectrum?: BandSpectrum;
}

/** The batch must not be empty. The offsets learn from it. */
export function offerOfSnapshots(batch: HeardBatch, offsets: Offsets): Offer {
  const { sequences, samples, timeUnixNano, spectrum } = batch;
  const snapshots = { ...offsets.remove(samples), batch };
  const moment = momentOf(sequences[0], sequences[sequences.length - 1], timeUnixNano);
  return { delivery: snapshots.readings, moment, snapshots, spectrum };
}

export function offerOfCovariance(batch: CovarianceBatch, last: bigint, sensors: number): Offer {
  const sums = sumsOfCovariance(batch, sensors);
  return { delivery: coherencesOf(sums), moment: momentOf(batch.firstSequence, last, batch.timeUnixNano), sums };
}

/** Throws an InputError if the batch does not suit the model. */
export function checkSnapshots({ sequences: { length }, samples }: SnapshotBatch, { sensors }: Model): void {
  if (samples.length !== 2 * length * sensors)
    throw new InputError(
      `${length} snapshots of ${sensors} sensors need ${2 * length * sensors} numbers, not ${samples.length}`,
    );
}

export function checkCovariance({ upperTriangle: { length } }: CovarianceBatch, model: Model): void {
  const { sensors, matrix } = model;
  if (matrix) throw new InputError('covariances need a far-field or near-field model; give a matrix model snapshots');
  if (sensors > LIMITS.covarianceSensors) throw new InputError(TOO_MANY_SENSORS);
  if (length !== sensors * (sensors + 1))
    throw new InputError(
      `the upper triangle of ${sensors} sensors, diagonal included, needs ${sensors * (sensors + 1)} numbers, not ${length}`,
    );
}

/** Throws an InputError if the model cannot follow the request. */
export function checkRequest({ name }: EvidenceRequest, model: Model): void {
  if (name === 'anchor') {
    if (model.matrix) throw new InputError('a matrix model has no directions, so it has no ramp to anchor');
    if (model.unsearchable) throw model.unsearchable;
  } else if (model.type !== 'far-field') throw new InputError('a sky lists directions, so it needs a far-field model');
  else if (model.sensors > LIMITS.covarianceSensors) throw new InputError(TOO_MANY_SENSORS);
}
