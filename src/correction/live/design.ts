import { InputError } from '../../errors.js';
import type { GainTable } from '../../files/gains/table.js';
import type { Warn } from '../../files/text.js';
import { type GainUpdate, gainsOf } from '../../wire/gain-update.js';
import type { GainJob } from '../job.js';
import { audioCurve, radioCorrection } from '../sample-gains.js';
import { isTrustworthy } from '../subscriber.js';
import { designAudio, filterShapeFor } from './audio.js';
import type { Correction, StreamFormat } from './types.js';

function tableOf({ bands, responses }: GainUpdate): GainTable {
  return {
    sensorIds: bands[0].sensors.map(({ id }) => id),
    bands: bands.map(({ frequencyHz, state, sensors }) => ({
      frequencyHz,
      state,
      gains: gainsOf({ sensors }),
      health: sensors.map(({ health }) => health),
      phaseSigmaDeg: Float64Array.from(sensors, ({ phaseSigmaDeg }) => phaseSigmaDeg),
    })),
    responses: responses.length > 0 ? responses : undefined,
  };
}

/**
 * What `apply` would divide this stream by, given the update as a file. Undefined while its gains are not to be applied,
 * as when only some bands of audio have locked, and no delays say what lies between them.
 */
function designCorrection(update: GainUpdate, stream: StreamFormat, warn: Warn): Correction | undefined {
  const trusted = update.bands.filter(isTrustworthy);
  if (trusted.length === 0) return undefined;
  const table = tableOf({ ...update, bands: trusted });
  const job: GainJob = { gainFile: `the array ${update.array}`, table, force: false, warn };
  const source = { ...stream, name: 'the stream' };
  if (stream.complex) return radioCorrection(job, source);
  if (trusted.length < update.bands.length && update.responses.length === 0) return undefined;
  const correction = designAudio(audioCurve(job, source), stream.sampleRate);
  if (!correction) {
    const milliseconds = Math.floor((1000 * filterShapeFor(stream.sampleRate).block) / stream.sampleRate);
    warn(
      `A channel is over ${milliseconds} ms early or late, so live audio is not corrected. Record it, and use apply.`,
    );
  }
  return correction;
}

/** Designs each update's correction; none if it does not fit the stream. A warning is not repeated while it stands. */
export function createDesigner(stream: StreamFormat, warn: Warn): (update: GainUpdate) => Correction | undefined {
  let said = new Set<string>();
  return (update) => {
    const warnings = new Set<string>();
    try {
      return designCorrection(update, stream, (text) => warnings.add(text));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warnings.add(error.message);
      return undefined;
    } finally {
      for (const text of warnings) if (!said.has(text)) warn(text);
      said = warnings;
    }
  };
}
