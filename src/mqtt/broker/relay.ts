import type { Client } from 'aedes';
import { filter, type Subscription } from 'rxjs';
import { connect, openLink } from '../connection.js';
import { type Endpoint, type Link, toBuffer, type Will } from '../link.js';
import type { Backend } from './embedded.js';
import { createGuardedBroker, type GuardOptions } from './guarded-broker.js';

interface Visit {
  readonly link: Link;
  readonly subscriptions: Map<string, Subscription>;
}

/**
 * Joins an external broker, and relays WebSocket clients to it under the same roles as the embedded one.
 * Each visitor has a connection of their own, so that retained messages and outages reach them as they are.
 */
export async function joinExternalBroker(endpoint: Endpoint, options: GuardOptions, will?: Will): Promise<Backend> {
  const visits = new WeakMap<Client, Visit>();
  const quieter = options.logger.isLevelEnabled('info') ? 'warn' : options.logger.level;
  const relay = await createGuardedBroker({
    ...options,
    async admit(client, { upstream = endpoint }) {
      // Nothing is queued upstream while a visitor is away, so a session cannot persist.
      (client as { clean: boolean }).clean = true;
      const link = await connect({
        ...upstream,
        logger: options.logger.child({ client: client.id }, { level: quieter }),
      });
      if (client.conn.destroyed) return link.close();
      visits.set(client, { link, subscriptions: new Map() });
      client.conn.once('close', () => setImmediate(() => link.close()));
      link.state$.pipe(filter(({ connected }) => !connected)).subscribe(() => client.close());
    },
    onPublish(client, packet) {
      const { topic, payload, qos, retain } = packet;
      visits.get(client)?.link.publish(topic, toBuffer(payload), { qos: qos ? 1 : 0, retain });
      packet.retain = false;
    },
    // What a visitor publishes comes back from the external broker, so the local copy is dropped.
    forwards: (packet) => !('clientId' in packet),
  });

  relay.aedes.on('subscribe', (requests, client) => {
    const visit = visits.get(client);
    if (!visit) return;
    for (const request of requests.filter(({ qos }) => qos <= 2)) {
      const qos = request.qos ? 1 : 0;
      visit.subscriptions.get(request.topic)?.unsubscribe();
      const subscription = visit.link
        .messages(request.topic, qos)
        .subscribe(({ topic, payload, retained }) =>
          client.publish({ cmd: 'publish', topic, payload, qos, retain: retained, dup: false }, () => {}),
        );
      visit.subscriptions.set(request.topic, subscription);
    }
  });
  relay.aedes.on('unsubscribe', (filters, client) => {
    const subscriptions = visits.get(client)?.subscriptions;
    for (const topicFilter of filters) {
      subscriptions?.get(topicFilter)?.unsubscribe();
      subscriptions?.delete(topicFilter);
    }
  });

  const link = openLink({ ...endpoint, will, logger: options.logger });
  // Lets the link see a stale will, and answer it.
  if (will) link.messages(will.topic).subscribe();
  return {
    ...relay,
    link,
    url: endpoint.url,
    async close() {
      await link.close();
      await relay.close();
    },
  };
}
