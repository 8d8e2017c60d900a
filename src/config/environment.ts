import { z } from 'zod';
import { InputError } from '../errors.js';
import { configSchema, type Settings } from './schema.js';
import type { LoadOptions } from './types.js';
import { nearest } from './validate.js';
import { parseYaml } from './yaml.js';

type SettingsTree = Record<string, unknown>;

/** A top-level value, or a path of keys. Other variables, such as GAINLOCK_PASSWORD, are not the config's. */
const OVERRIDE =
  /^GAINLOCK_(PREFIX|NAME|WORKERS|NODE_WAIT_MS|STALE_AFTER_MS|[A-Z0-9]+(?:_[A-Z0-9]+)*(?:__[A-Z0-9]+(?:_[A-Z0-9]+)*)+)$/;

const OTHER_VARIABLES = ['GAINLOCK_LOG_LEVEL', 'GAINLOCK_LOG_FORMAT', 'GAINLOCK_USERNAME', 'GAINLOCK_PASSWORD'];

const isTree = (value: unknown): value is SettingsTree => typeof value === 'object' && value !== null;
const camelCase = (word: string): string => word.toLowerCase().replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const upperCase = (id: unknown): string =>
  String(id)
    .toUpperCase()
    .replace(/[^A-Z0-9]+/g, '_');

/** The variables that `{ env: NAME }` secrets name. They hold passwords, whatever they are called. */
function secretVariables(broker: unknown): unknown[] {
  if (!isTree(broker)) return [];
  const logins: unknown[] = [broker, ...(Array.isArray(broker.users) ? broker.users : [])];
  return logins.map((login) => isTree(login) && isTree(login.password) && login.password.env);
}

/** An entry of a list is named by its id, or else by its index. */
function keyIn(parent: SettingsTree, word: string, variable: string): string {
  if (!Array.isArray(parent)) return camelCase(word);
  const named = parent.findIndex((entry) => isTree(entry) && upperCase(entry.id) === word);
  if (named >= 0 || Number(word) < parent.length) return String(named >= 0 ? named : Number(word));
  throw new InputError(
    `${variable}: the config has no entry with the id or index ${word}. Correct or unset the variable.`,
  );
}

/**
 * Applies variables such as GAINLOCK_HTTP__PORT or GAINLOCK_ARRAYS__ROOF__BATCH__MAX_WAIT_MS to a config in place,
 * and returns their names. A value stays text, for the schema to convert, unless it is a YAML list or group.
 */
export function applyOverrides(config: unknown, env: NonNullable<LoadOptions['env']>): string[] {
  if (!isTree(config) || Array.isArray(config)) return [];
  const secrets = secretVariables(config.broker);
  const variables = Object.keys(env)
    .filter((name) => OVERRIDE.test(name) && env[name] && !secrets.includes(name))
    .sort();
  // Naming one kind of broker replaces the other.
  if (isTree(config.broker) && variables.includes('GAINLOCK_BROKER__URL')) delete config.broker.embedded;
  for (const variable of variables) {
    const words = variable.slice('GAINLOCK_'.length).split('__');
    let parent = config;
    for (const word of words.slice(0, -1)) {
      const key = keyIn(parent, word, variable);
      const child = Object.hasOwn(parent, key) ? parent[key] : undefined;
      // A copy, since a YAML alias shares its value with other places.
      parent = parent[key] = (Array.isArray(child) ? [...child] : { ...(isTree(child) ? child : {}) }) as SettingsTree;
    }
    const text = String(env[variable]);
    parent[keyIn(parent, words[words.length - 1], variable)] = /^(?:\[.*\]|\{.*\})$/s.test(text)
      ? parseYaml(text, variable)
      : text;
  }
  return variables;
}

/** The variable of each key that is not within a list. */
function variablesOf({ properties }: z.core.JSONSchema.JSONSchema, path: readonly string[] = []): string[] {
  if (!properties) return [`GAINLOCK_${path.map((key) => key.replace(/[A-Z]/g, '_$&').toUpperCase()).join('__')}`];
  return Object.entries(properties).flatMap(([key, child]) =>
    isTree(child) ? variablesOf(child, [...path, key]) : [],
  );
}

/** A `GAINLOCK_` variable that is neither an override nor read elsewhere is a slip that would otherwise go unseen. */
export function strayVariableWarnings({ broker }: Settings, env: NonNullable<LoadOptions['env']>): string[] {
  const read = [...OTHER_VARIABLES, ...secretVariables(broker)];
  const strays = Object.keys(env).filter(
    (name) => /^GAINLOCK_/i.test(name) && env[name] && !OVERRIDE.test(name) && !read.includes(name),
  );
  if (strays.length === 0) return [];
  const keys = variablesOf(z.toJSONSchema(configSchema, { io: 'input', unrepresentable: 'any' }));
  const tails = [...keys, ...OTHER_VARIABLES].map((name) => name.slice('GAINLOCK_'.length));
  return strays.sort().map((name) => {
    const meant = nearest(name.slice('GAINLOCK_'.length), tails);
    const mend = meant ? `Did you mean GAINLOCK_${meant}?` : 'Put two underscores between keys, or unset it.';
    return `The variable ${name} matches no key, and is ignored. ${mend}`;
  });
}
