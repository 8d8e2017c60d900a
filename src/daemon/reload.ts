import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/types.js';

/** What holds a port, a connection, a lock or a thread. */
const FIXED_KEYS = ['broker', 'http', 'prefix', 'name', 'workers'] as const;

/** The new config as far as a running daemon can follow it, and the keys in which it cannot. */
export function reloadable(running: Config, loaded: Config): { config: Config; needRestart: string[] } {
  const { broker, http, prefix, name, workers } = running;
  const { directory } = running.state;
  return {
    config: { ...loaded, broker, http, prefix, name, workers, state: { ...loaded.state, directory } },
    needRestart: [
      ...FIXED_KEYS.filter((key) => !isDeepStrictEqual(running[key], loaded[key])),
      ...(directory === loaded.state.directory ? [] : ['state.directory']),
    ],
  };
}
