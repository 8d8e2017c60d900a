import { existsSync } from 'node:fs';
import { InputError } from '../errors.js';

export const DEFAULT_CONFIG = 'gainlock.yaml';
/** For the help of `--config`. */
export const BY_DEFAULT = `(default: ${DEFAULT_CONFIG})`;

/** The config that was named, or else the one in this folder, if there is one. */
export function findConfig(named?: string): string | undefined {
  return named ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
}

/** `otherWay` is what the command can take in place of a config. */
export function requireConfig(named?: string, otherWay?: string): string {
  const path = findConfig(named);
  if (path !== undefined) return path;
  throw new InputError(
    `There is no ${DEFAULT_CONFIG} here. Name a config with --config FILE, ${otherWay ? `give ${otherWay}, ` : ''}or write one with gainlock init.`,
  );
}
