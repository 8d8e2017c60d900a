import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { Aedes } from 'aedes';
import type { EmbeddedConfig } from '../../config/broker-schema.js';
import { createLogThrottle } from '../../logging.js';
import { readTls } from '../credentials.js';
import type { Link, Will } from '../link.js';
import { listen } from '../listen.js';
import { createDirectLink } from './direct-link.js';
import { createGuardedBroker, type GuardedBroker, type GuardOptions } from './guarded-broker.js';

export interface Backend extends GuardedBroker {
  readonly link: Link;
  readonly url: string;
}

export async function startEmbeddedBroker(
  { host, port, tls }: EmbeddedConfig,
  options: GuardOptions,
  will?: Will,
): Promise<Backend> {
  const { logger } = options;
  const material = tls && readTls(tls, 'broker.embedded.tls');
  const retained = new Map<string, Buffer>();
  const broker = await createGuardedBroker({
    ...options,
    // A replay that a newer message has overtaken would take the subscriber back in time.
    forwards: (packet) => !packet.retain || !isReplaced(packet.topic, packet.payload),
  });
  const isReplaced = (topic: string, payload: unknown): boolean => retained.get(topic) !== payload;
  mirrorRetained(broker.aedes, retained);

  const accept = (socket: Socket): void => broker.accept(socket.setNoDelay(true));
  const server = material ? createTlsServer(material, accept) : createServer(accept);
  const mayLog = createLogThrottle();
  server.on('tlsClientError', ({ code }: NodeJS.ErrnoException) => {
    if (mayLog(`${code}`)) logger.warn(`a client failed to set up TLS (${code}): it needs mqtts:// and our CA`);
  });
  const listening = await listen(server, { host, port, key: 'broker.embedded', flag: '--mqtt-port', logger }).catch(
    async (error) => {
      await broker.close();
      throw error;
    },
  );

  const link = createDirectLink(broker.aedes, retained, will);
  return {
    ...broker,
    link,
    url: `${tls ? 'mqtts' : 'mqtt'}://${listening.authority}`,
    async close() {
      await link.close();
      await broker.close();
      await listening.close();
    },
  };
}

function mirrorRetained(aedes: Aedes, retained: Map<string, Buffer>): void {
  type Store = { storeRetained(packet: { topic: string; payload: Buffer }): Promise<void> };
  const store = (aedes as unknown as { persistence: Store }).persistence;
  const storeRetained = store.storeRetained.bind(store);
  store.storeRetained = (packet) => {
    if (packet.payload.length > 0) retained.set(packet.topic, packet.payload);
    else retained.delete(packet.topic);
    return storeRetained(packet);
  };
}
