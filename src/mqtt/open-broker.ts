import type { Duplex } from 'node:stream';
import { Counter, Gauge, type Registry } from 'prom-client';
import { type BrokerConfig, DEFAULT_EMBEDDED } from '../config/broker-schema.js';
import type { Logger } from '../logging.js';
import { startEmbeddedBroker } from './broker/embedded.js';
import type { GuardOptions } from './broker/guarded-broker.js';
import { createLogins, type Logins } from './broker/logins.js';
import { joinExternalBroker } from './broker/relay.js';
import { externalEndpoint } from './credentials.js';
import type { Link, Will } from './link.js';

export interface BrokerOptions {
  readonly prefix: string;
  readonly logger: Logger;
  readonly will?: Will;
  /** Gains the broker's metrics. */
  readonly registry?: Registry;
}

/** The daemon's broker, embedded or external. */
export interface Broker {
  readonly link: Link;
  /** Where other clients connect, with the port that was picked. */
  readonly url: string;
  readonly config: BrokerConfig;
  readonly prefix: string;
  readonly logins: Logins;
  /** Speaks MQTT on a WebSocket's stream. */
  accept(stream: Duplex): void;
  /** Closes the link too. */
  close(): Promise<void>;
}

/** Starts the embedded broker, or starts to join the external one, which need not be up yet. */
export async function openBroker(config: BrokerConfig, options: BrokerOptions): Promise<Broker> {
  const { prefix, logger, will, registry } = options;
  const registers = registry ? [registry] : [];
  const refusals = new Counter({
    name: 'gainlock_broker_refusals_total',
    help: 'Logins, packets and deliveries that the embedded broker or the WebSocket relay refused',
    labelNames: ['kind'],
    registers,
  });
  const endpoint = config.url === undefined ? undefined : externalEndpoint(config.url, config);
  const logins = createLogins(config, prefix, endpoint);
  const guards: GuardOptions = { logins, logger, onRefusal: (kind) => refusals.inc({ kind }) };
  const { aedes, link, url, accept, close } = endpoint
    ? await joinExternalBroker(endpoint, guards, will)
    : await startEmbeddedBroker(config.embedded ?? DEFAULT_EMBEDDED, guards, will);

  const gauge = (name: string, help: string, read: () => number): void => {
    const metric: Gauge = new Gauge({ name, help, registers, collect: () => metric.set(read()) });
  };
  gauge('gainlock_broker_connected', '1 while the daemon is connected to its broker', () => +link.state().connected);
  gauge('gainlock_broker_clients', 'Clients of the embedded broker or the relay', () => aedes.connectedClients);
  return { link, url, config, prefix, logins, accept, close };
}
