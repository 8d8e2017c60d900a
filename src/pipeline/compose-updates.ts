import { defer, map, type OperatorFunction } from 'rxjs';
import { ArrayCalibration } from '../calibration/array/calibration.js';
import type { BandEstimate } from '../calibration/types.js';
import { frequencyOf } from '../models/spec.js';
import { type BandGains, findingsOf, type GainUpdate } from '../wire/gain-update.js';
import { withDelays } from './fronts/with-delays.js';
import type { SampleEvidence } from './sound-front.js';
import type { BandResult, Calibration, PipelineArray } from './types.js';

export type Stamp = Pick<GainUpdate, 'revision' | 'timeUnixNano'>;

/** What an array resumes from. */
export type Resumed = Pick<Calibration, 'memories' | 'whole'>;

/** Judges each round's bands together, and makes them an update. `stamp` is called once for each. */
export function composeUpdates(
  array: PipelineArray,
  stamp: () => Stamp,
  resumed?: Resumed,
  samples?: SampleEvidence,
): OperatorFunction<readonly BandResult[], Calibration> {
  return (rounds) =>
    defer(() => {
      const calibration = new ArrayCalibration(array.bands, resumed?.memories.map(Boolean) ?? [], resumed?.whole);
      return rounds.pipe(
        map((round) => {
          const { bands, responses } = calibration.update(
            round.map(({ report }) => report),
            samples?.findings(),
          );
          const update: GainUpdate = {
            array: array.id,
            ...stamp(),
            bands: bands.map((estimate, band) => bandGains(array, band, estimate)),
            responses: responses.map((response, sensor) => ({ id: array.sensorIds[sensor], ...response })),
          };
          // Gains that were withheld must not come back as held ones after a restart.
          const memories = round.map(({ memory }, band) => (bands[band].state === 'acquiring' ? undefined : memory));
          const { value } = calibration;
          return {
            update: withDelays(update, value.delays),
            memories,
            whole: memories.some(Boolean) ? value : undefined,
          };
        }),
      );
    });
}

function bandGains(array: PipelineArray, band: number, estimate: BandEstimate): BandGains {
  const { state, reason, lastSequence, explained, anchored, frozen, offsets } = estimate;
  const plain = array.sensorIds.map((id, sensor) => ({
    id,
    re: estimate.gains.re[sensor],
    im: estimate.gains.im[sensor],
    amplitudeSigmaDb: estimate.amplitudeSigmaDb[sensor],
    phaseSigmaDeg: estimate.phaseSigmaDeg[sensor],
    health: estimate.health[sensor],
  }));
  const sensors = offsets
    ? plain.map((gain, sensor) => ({ ...gain, offset: { re: offsets.re[sensor], im: offsets.im[sensor] } }))
    : plain;
  const frequencyHz = frequencyOf(array.bands[band].model);
  return { frequencyHz, state, reason, lastSequence, explained, anchored, frozen, ...findingsOf(estimate), sensors };
}
