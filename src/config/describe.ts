import { frequencyOf } from '../models/spec.js';
import type { ArrayDescription } from '../wire/messages.js';
import type { ArrayConfig } from './types.js';

export function describeArray({ id, sensorIds, bands, batch, sampleRate, centreHz }: ArrayConfig): ArrayDescription {
  const { model } = bands[0];
  return {
    array: id,
    model: model.type,
    sensorIds,
    positions: model.type === 'matrix' ? [] : model.positions,
    speed: model.type === 'matrix' ? 0 : model.speed,
    frequenciesHz: bands.map((band) => frequencyOf(band.model)),
    ...(model.type === 'near-field' && { region: model.region }),
    batchSize: batch.size,
    ...(sampleRate && { sampleRate, centreHz }),
  };
}
