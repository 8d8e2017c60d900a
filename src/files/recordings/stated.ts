import { InputError } from '../../errors.js';
import type { SampleSource } from '../samples/source.js';
import type { Warn } from '../text.js';
import type { RecordingFile } from './types.js';

/** A flag's value wins over a file's, but never quietly. */
export function preferFlag(
  name: string,
  flag: '--sample-rate' | '--centre',
  { given, stated }: { given?: number; stated?: number },
  warn?: Warn,
): number | undefined {
  if (given !== undefined && stated !== undefined && given !== stated)
    warn?.(`${name} states ${stated} Hz, but ${flag} says ${given} Hz, which is used.`);
  return given ?? stated;
}

export function requireRate(name: string, sampleRate?: number): number {
  if (sampleRate === undefined) throw new InputError(`${name} does not state its sample rate. Give --sample-rate.`);
  return sampleRate;
}

/** A recording whose header says everything. */
export function fileOfSamples(samples: SampleSource, files: readonly string[]): RecordingFile {
  const { complex, sampleRate, centreHz } = samples;
  return { files, audioRate: complex ? undefined : sampleRate, centreHz, read: async () => samples };
}
