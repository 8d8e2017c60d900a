import { chooseFrequencies } from '../audio/bands.js';
import { InputError } from '../errors.js';
import { checkGeometry, readGeometry } from '../files/geometry/read.js';
import { agreedUnit } from '../files/geometry/units.js';
import { openNpy, readNpyMatrix } from '../files/npy/reader.js';
import { numberedIds } from '../files/sensor-ids.js';
import type { Warn } from '../files/text.js';
import { LIMITS } from '../limits.js';
import { rowOf } from '../linalg/complex.js';
import { frequencyOf, type ModelSpec, type Point } from '../models/spec.js';
import { withBearings } from './bearings.js';
import type { ArraySettings } from './schema.js';
import type { ArrayConfig, LoadOptions } from './types.js';

/** Below this rate a recording is of infrasound, or of the ground, where arrays are large. */
const SLOWEST_AUDIO_HZ = 8000;

type WaveSettings = Exclude<ArraySettings['model'], { type: 'matrix' }>;

interface Models extends Pick<ArrayConfig, 'sensorIds' | 'sampleRate' | 'centreHz' | 'bandsChosen' | 'unitsKnown'> {
  readonly models: readonly ModelSpec[];
}

async function matrixModel(path: string, warn: Warn): Promise<Models> {
  const [sensors, atoms] = (await openNpy(path)).shape;
  if (sensors > LIMITS.sensors || atoms > LIMITS.dictionaryAtoms) {
    throw new InputError(
      `${path} is ${sensors} x ${atoms}, over the limit of ${LIMITS.sensors} sensors (rows) by ${LIMITS.dictionaryAtoms} atoms (columns). Transpose it if its columns are the sensors.`,
    );
  }
  const matrix = await readNpyMatrix(path, warn);
  if (sensors < 2) throw new InputError(`${path} has 1 row, but an array needs at least 2 sensors: one row each.`);
  const isZero = (value: number): boolean => value === 0;
  const sensorIds = numberedIds(sensors);
  const deaf = sensorIds.findIndex(
    (_, row) => rowOf(matrix, row).re.every(isZero) && rowOf(matrix, row).im.every(isZero),
  );
  if (deaf >= 0) throw new InputError(`${path}: row ${deaf} is all zero, so that sensor sees nothing. Remove it.`);
  return { sensorIds, models: [{ type: 'matrix', matrix }] };
}

function frequenciesOf(model: WaveSettings, positions: readonly Point[], options: LoadOptions, warn: Warn): number[] {
  if (model.frequencies) return model.frequencies;
  if (model.centre) return [model.centre];
  const { sampleRate: audioRate, centreHz, forDaemon } = options;
  if (centreHz && !(forDaemon && model.sampleRate)) return [centreHz];
  const sampleRate = model.sampleRate ?? audioRate;
  if (!sampleRate) {
    throw new InputError(
      'model.frequencies is required unless the recording is audio, or has a centre frequency. List them in hertz, or set model.sampleRate to have them chosen as for audio at that rate.',
    );
  }
  const chosen = chooseFrequencies({ positions, speed: model.speed, sampleRate });
  if (!audioRate || Math.max(...chosen) < audioRate / 2) return chosen;
  const problem = `model.sampleRate is ${sampleRate} Hz, whose bands do not fit audio at ${audioRate} Hz`;
  if (forDaemon) throw new InputError(`${problem}. Set it to ${audioRate}, and restart the daemon.`);
  warn(`${problem}, so others were chosen. For a daemon to have these, set it to ${audioRate}.`);
  return chooseFrequencies({ positions, speed: model.speed, sampleRate: audioRate });
}

async function waveModels(model: WaveSettings, options: LoadOptions, warn: Warn): Promise<Models> {
  if (options.geometry) agreedUnit(model.geometry, 'm', model.units);
  const { sensorIds, positions, unitStated } = options.geometry
    ? checkGeometry(model.geometry, options.geometry, warn)
    : await readGeometry(model.geometry, model.units, warn);
  const { speed, sampleRate } = model;
  const frequencies = frequenciesOf(model, positions, options, warn);
  const isRadio = (model.centre ?? options.centreHz) !== undefined;
  const isSlow = Math.min(sampleRate ?? Infinity, options.sampleRate ?? Infinity) < SLOWEST_AUDIO_HZ;
  const top = Math.max(...frequencies);
  if (sampleRate && !isRadio && top >= sampleRate / 2) {
    throw new InputError(
      `model.frequencies has ${top} Hz, but audio sampled at ${sampleRate} Hz only holds what is below its Nyquist frequency, ${sampleRate / 2} Hz. Remove that frequency, or record at a higher rate.`,
    );
  }
  const kind = model.type === 'near-field' ? { type: model.type, region: model.region } : { type: model.type };
  return {
    sensorIds,
    sampleRate,
    centreHz: model.centre,
    bandsChosen: !model.frequencies && !isRadio,
    unitsKnown: unitStated || model.units !== undefined || (isSlow && !model.frequencies),
    models: frequencies.map((frequencyHz) => ({ ...kind, positions, speed, frequencyHz })),
  };
}

/** The files that an array's settings name. */
export function filesOf({ model, nominal, sky }: ArraySettings): string[] {
  return [model.type === 'matrix' ? model.file : model.geometry, nominal, sky].filter(
    (path) => typeof path === 'string',
  );
}

/** Reads an array's files, and makes what each band's calibrator is told. */
export async function resolveArray(settings: ArraySettings, options: LoadOptions, warn: Warn): Promise<ArrayConfig> {
  const { id, model, frameMs, solver, corrected, sources } = settings;
  const batch = { ...settings.batch, size: options.batchSize ?? settings.batch.size };
  const { sensorIds, models, ...audio } =
    model.type === 'matrix' ? await matrixModel(model.file, warn) : await waveModels(model, options, warn);
  const longestBatch = Math.floor(LIMITS.batchReadings / (sensorIds.length * models.length));
  if (batch.size > longestBatch)
    throw new InputError(`batch.size must be at most ${longestBatch} for this many sensors and bands.`);
  const nominal =
    settings.nominal &&
    (await (await import('./nominal.js')).nominalGains(settings.nominal, sensorIds, models.map(frequencyOf), warn));
  if (settings.sky && (model.type !== 'far-field' || sensorIds.length > LIMITS.covarianceSensors))
    throw new InputError(`sky needs a far-field model of up to ${LIMITS.covarianceSensors} sensors. Remove it.`);
  const sky = settings.sky && (await (await import('../files/sky.js')).readSky(settings.sky, warn));
  const bands = models.map((spec, band) => ({
    model: spec,
    solver,
    ...(sky && { sky }),
    nominal: nominal ? nominal[band] : undefined,
  }));
  return { id, sensorIds, bands: withBearings(bands, settings), batch, corrected, sources, frameMs, ...audio };
}
