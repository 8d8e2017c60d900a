import { unitWarning } from '../config/assess-waves.js';
import { loadConfig, pickArray } from '../config/load.js';
import type { ArrayConfig, Config } from '../config/types.js';
import { InputError } from '../errors.js';
import { openRecording, type Recording, sampleRateOf } from '../files/recordings/recording.js';
import { configFromFlags, type ModelFlags } from './model-flags.js';
import { createWarn } from './warn.js';

export interface RecordingFlags extends ModelFlags {
  readonly config?: string;
  readonly geometry?: string;
  readonly array?: string;
}

export interface RecordingInput {
  readonly config: Config;
  readonly array: ArrayConfig;
  readonly recording: Recording;
}

async function configOf(flags: RecordingFlags, sampleRate?: number): Promise<Config> {
  if (flags.config !== undefined)
    return loadConfig(flags.config, { sampleRate, arrays: flags.array === undefined ? undefined : [flags.array] });
  if (flags.geometry === undefined)
    throw new InputError('Describe the array with --config FILE, or with --geometry FILE.');
  return (await configFromFlags(flags.geometry, flags, sampleRate)).config;
}

/** Opens a recording and the array that it is of, and prints any warnings about their files. */
export async function openRecordingInput(path: string, flags: RecordingFlags): Promise<RecordingInput> {
  const warn = createWarn();
  const config = await configOf(flags, await sampleRateOf(path));
  const array = pickArray(config, flags.array);
  for (const warning of [...config.warnings, unitWarning(array)]) if (warning) warn(warning);
  return { config, array, recording: await openRecording(path, array, warn) };
}
