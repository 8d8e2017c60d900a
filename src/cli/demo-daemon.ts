import { DEFAULT_EMBEDDED } from '../config/broker-schema.js';
import type { Config } from '../config/types.js';
import { type Daemon, type DaemonOptions, startDaemon } from '../daemon/daemon.js';
import { PortTakenError } from '../mqtt/listen.js';

export interface PortFlags {
  readonly mqttPort?: number;
  readonly httpPort?: number;
}

/** A port that a flag names is insisted on. Otherwise the config's is tried first, and then a free one. */
export async function startOnFreePorts(config: Config, flags: PortFlags, options: DaemonOptions): Promise<Daemon> {
  const embedded = config.broker.embedded ?? DEFAULT_EMBEDDED;
  const choices = (given: number | undefined, usual: number): number[] => (given === undefined ? [usual, 0] : [given]);
  let refusal: unknown;
  for (const httpPort of choices(flags.httpPort, config.http.port)) {
    for (const mqttPort of choices(flags.mqttPort, embedded.port)) {
      const broker = { ...config.broker, embedded: { ...embedded, port: mqttPort } };
      try {
        return await startDaemon({ ...config, broker, http: { ...config.http, port: httpPort } }, options);
      } catch (error) {
        if (!(error instanceof PortTakenError)) throw error;
        refusal = error;
      }
    }
  }
  throw refusal;
}
