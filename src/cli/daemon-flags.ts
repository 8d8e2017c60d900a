import { resolve } from 'node:path';
import { DEFAULT_EMBEDDED } from '../config/broker-schema.js';
import type { Config } from '../config/types.js';
import { InputError } from '../errors.js';

/** The flags of the commands that start a daemon. */
export interface DaemonFlags {
  readonly name?: string;
  readonly stateDirectory?: string;
  readonly mqttPort?: number;
  readonly httpPort?: number;
}

export function withDaemonFlags(config: Config, { name, stateDirectory, mqttPort, httpPort }: DaemonFlags): Config {
  const { broker, http, state } = config;
  if (mqttPort !== undefined && broker.url) {
    throw new InputError('--mqtt-port is for the embedded broker, and this config joins another by broker.url.');
  }
  const embedded =
    mqttPort === undefined ? broker.embedded : { ...(broker.embedded ?? DEFAULT_EMBEDDED), port: mqttPort };
  return {
    ...config,
    name: name ?? config.name,
    broker: { ...broker, embedded },
    http: { ...http, port: httpPort ?? http.port },
    state: { ...state, directory: resolve(stateDirectory ?? state.directory) },
  };
}
