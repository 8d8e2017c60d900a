import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { basename, extname, resolve } from 'node:path';
import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { packagePath } from '../../package-root.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { STDIN_PATH } from '../bytes/pipe.js';
import { checkOutput, writeOutput } from '../output.js';
import type { RecordingOptions } from '../recordings/types.js';
import type { Warn } from '../text.js';
import { gainsToCsv } from './csv-writer.js';
import { gainsToJson } from './json.js';
import { writeNpyGains } from './npy.js';

/** What a set of gains was made from. */
export interface Origin {
  /** Its files. */
  readonly recording: readonly string[];
  readonly options?: RecordingOptions;
  readonly array: ArrayConfig;
  /** The config and the files that it names. */
  readonly inputs: readonly string[];
}

/** A pipe cannot be read again, so it has only a name. */
async function fingerprint(path: string): Promise<{ name: string; sha256?: string }> {
  if (path === STDIN_PATH || !(await stat(path)).isFile()) return { name: basename(path) };
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return { name: basename(path), sha256: hash.digest('hex') };
}

/** It has no date and no folder names, so the same inputs always give the same file. */
async function provenanceOf({ recording: [first, ...rest], options = {}, array, inputs }: Origin): Promise<object> {
  const { version }: { version: string } = JSON.parse(await readFile(packagePath('package.json'), 'utf8'));
  const { channels, channelCount, format, sampleRate, centre, variable } = options;
  const { model, solver } = array.bands[0];
  // An input of another array in the config need not exist here.
  const files = await Promise.all(
    [...rest, ...inputs.filter((path) => resolve(first) !== path)].map((path) => fingerprint(path).catch(() => [])),
  );
  return {
    program: `gainlock ${version}`,
    recording: await fingerprint(first),
    ...{ channels, channelCount, format, sampleRate, centre, variable },
    inputs: files.flat(),
    model: { ...model, matrix: undefined, frequencyHz: undefined },
    solver,
    batchSize: array.batch.size,
  };
}

/** Refuses a bad path at once, and returns a function that writes the gains in the format that its extension names. */
export async function prepareGainFile(
  path: string,
  origin: Origin,
  warn?: Warn,
): Promise<(update: GainUpdate) => Promise<void>> {
  const inputs = [...origin.recording, ...origin.inputs];
  await checkOutput(path, inputs);
  const format = extname(path).toLowerCase();
  if (!['.json', '.csv', '.npy', '.xml'].includes(format))
    throw new InputError(`Cannot tell which format ${path} should have. End its name in .json, .csv, .npy or .xml.`);
  if (format === '.xml')
    warn?.(`Acoular's format holds only levels and polarities, so ${path} will have no phases or delays.`);
  return (update) =>
    writeOutput(path, inputs, async (file) => {
      if (format === '.csv') return file.writeFile(gainsToCsv(update));
      if (format === '.xml') return file.writeFile((await import('./xml.js')).gainsToXml(update));
      const provenance = await provenanceOf(origin);
      return format === '.npy'
        ? writeNpyGains(file, update, provenance)
        : file.writeFile(gainsToJson(update, provenance));
    });
}
