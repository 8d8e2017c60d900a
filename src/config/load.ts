import { realpath } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { InputError } from '../errors.js';
import { quote } from '../files/text.js';
import { applyOverrides, strayVariableWarnings } from './environment.js';
import { withBaseDirectory } from './file-path.js';
import { filesOf, resolveArray } from './resolve-array.js';
import { configSchema } from './schema.js';
import { shardOf } from './shard.js';
import type { ArrayConfig, Config, LoadOptions } from './types.js';
import { problemsIn, suggest, validate } from './validate.js';
import { readYaml } from './yaml.js';

/** Stands in for a recording's sample rate, where bands must be chosen and there is no recording. */
export const USUAL_SAMPLE_RATE = 48_000;

function unknownArray(id: string, arrays: readonly { id: string }[]): InputError {
  return new InputError(
    `The config has no array ${quote(id)}. ${suggest(
      id,
      arrays.map((array) => array.id),
    )}`,
  );
}

async function resolveDocument(
  document: unknown,
  directory: string,
  name: string,
  options: LoadOptions,
): Promise<Config> {
  const { env = process.env, arrays: named, shard } = options;
  const overrides = applyOverrides(document, env);
  const source = overrides.length > 0 ? `${name} (with ${overrides.join(', ')})` : name;
  const settings = withBaseDirectory(directory, () => validate(configSchema, document ?? {}, source));
  const unknown = named?.find((id) => !settings.arrays.some((array) => array.id === id));
  if (unknown !== undefined) throw unknownArray(unknown, settings.arrays);

  const wanted = settings.arrays.filter(
    ({ id }) => (named?.includes(id) ?? true) && (!shard || shardOf(id, shard.count) === shard.index),
  );
  const arrays: ArrayConfig[] = [];
  const problems: string[] = [];
  const warnings = new Set(strayVariableWarnings(settings, env));
  for (const array of wanted) {
    try {
      arrays.push(await resolveArray(array, options, (warning) => warnings.add(warning)));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push(`array "${array.id}": ${error.message}`);
    }
  }
  if (problems.length > 0) throw problemsIn(source, problems);
  return {
    ...settings,
    arrays,
    ...((named || shard) && { share: { arrays: named, shard } }),
    directory,
    inputs: [...new Set(settings.arrays.flatMap(filesOf))],
    warnings: [...warnings],
  };
}

/** Reads a YAML config and the files that it names. Throws one InputError that lists every problem. */
export async function loadConfig(path: string, options: LoadOptions = {}): Promise<Config> {
  const document = await readYaml(path);
  // `..` must mean what it does in a shell, even where the folder was reached through a link.
  const config = await resolveDocument(document, await realpath(dirname(path)), path, options);
  return { ...config, inputs: [resolve(path), ...config.inputs] };
}

/** The same for a config held in memory, whose paths are relative to `directory`. */
export function resolveConfig(document: unknown, directory: string, options: LoadOptions = {}): Promise<Config> {
  return resolveDocument(structuredClone(document), resolve(directory), 'The config', options);
}

/** The array with this id, or the only one. */
export function pickArray({ arrays }: Config, id?: string): ArrayConfig {
  if (id === undefined && arrays.length > 1) {
    throw new InputError(
      `The config has several arrays. Pick one with --array: ${arrays.map((array) => array.id).join(', ')}.`,
    );
  }
  const array = arrays.find((candidate) => id === undefined || candidate.id === id);
  if (!array) throw unknownArray(String(id), arrays);
  return array;
}
