import { loadConfig, pickArray } from '../config/load.js';
import type { ArrayConfig, Config, LoadOptions } from '../config/types.js';
import { InputError } from '../errors.js';
import type { Geometry } from '../files/geometry/types.js';
import { openRecordingFiles } from '../files/recordings/open.js';
import { layoutOf } from '../files/recordings/recording.js';
import type { CovarianceFile, Readings, RecordingFile, RecordingOptions } from '../files/recordings/types.js';
import type { SampleSource } from '../files/samples/source.js';
import type { Warn } from '../files/text.js';
import { type BearingFlags, withBearingFlags } from './bearing-flags.js';
import { findConfig, requireConfig } from './default-config.js';
import { audioOf } from './layout/listen-for.js';
import { surveyFirst } from './layout/unlisted.js';
import { configFromFlags, type ModelFlags } from './model-flags.js';

export interface RecordingFlags extends ModelFlags, BearingFlags, RecordingOptions {
  readonly config?: string;
  readonly geometry?: string;
  readonly array?: string;
}

/** A recording, and the array that it is of. */
export interface RecordingInput {
  readonly config: Config;
  readonly array: ArrayConfig;
  /** False if the array was described by flags, or by the recording. */
  readonly hasConfigFile: boolean;
  /** The recording's own files. */
  readonly files: readonly string[];
  /** Undefined unless it holds covariances. */
  covariances(): Promise<CovarianceFile | undefined>;
  /** Checks the recording against the array. */
  read(): Promise<Readings>;
}

/** The flags come first, then gainlock.yaml, then the positions that the recording states. */
async function configOf(
  flags: RecordingFlags,
  recording: RecordingFile,
  forDaemon: boolean,
): Promise<{ config: Config; path?: string }> {
  const { audioRate: sampleRate, centreHz, geometry, files } = recording;
  const options: LoadOptions = { sampleRate, centreHz, batchSize: flags.batch, forDaemon };
  if (flags.geometry !== undefined) return configFromFlags(flags.geometry, flags, options);
  const described = (['units', 'speed', 'frequencies', 'region'] as const).find((flag) => flags[flag] !== undefined);
  if (geometry && !forDaemon && (described || !findConfig(flags.config)))
    return configFromFlags(files[0], flags, { ...options, geometry });
  if (described)
    throw new InputError(`--${described} describes an array beside its positions. Give --geometry FILE too.`);
  const path = requireConfig(flags.config, forDaemon ? undefined : 'the positions with --geometry FILE');
  const arrays = flags.array === undefined ? undefined : [flags.array];
  return { path, config: await loadConfig(path, { ...options, arrays }) };
}

/** Whether it is audio that nothing gives positions for. */
export function needsSurvey({ audioRate, geometry }: RecordingFile, flags: RecordingFlags): boolean {
  const isDescribed = geometry || flags.units || flags.region;
  return audioRate !== undefined && !isDescribed && flags.geometry === undefined && !findConfig(flags.config);
}

/** The array that a survey has found, with the samples that are still to be read. */
export async function surveyedInput(
  recording: RecordingFile,
  flags: RecordingFlags,
  { geometry, source }: { geometry: Geometry; source: SampleSource },
  warn: Warn,
): Promise<RecordingInput> {
  return { ...(await inputOf({ ...recording, geometry }, flags, warn)), read: async () => source };
}

/** Opens a recording and the array that it is of. `forDaemon` says that the bands must be a running daemon's. */
export async function openRecordingInput(
  paths: readonly string[],
  flags: RecordingFlags,
  warn: Warn,
  { forDaemon = false } = {},
): Promise<RecordingInput> {
  const recording = await openRecordingFiles(paths, flags, warn);
  return inputOf(recording, flags, warn, forDaemon);
}

/** The same for one that is open. Audio that has no positions is surveyed first. */
export async function inputOf(
  recording: RecordingFile,
  flags: RecordingFlags,
  warn: Warn,
  forDaemon = false,
): Promise<RecordingInput> {
  if (!forDaemon && needsSurvey(recording, flags))
    return surveyedInput(recording, flags, await surveyFirst(await audioOf(recording, flags), flags, warn), warn);
  const { config, path } = await configOf(flags, recording, forDaemon);
  const array = withBearingFlags(pickArray(config, flags.array), flags);
  for (const warning of config.warnings) warn(warning);
  return {
    config,
    array,
    hasConfigFile: path !== undefined,
    files: recording.files,
    covariances: async () => recording.covariances?.(layoutOf(array)),
    read: () => recording.read(layoutOf(array)),
  };
}
