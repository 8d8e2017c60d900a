import type { Duplex } from 'node:stream';
import { Aedes, type AedesPublishPacket, type AuthenticateError, type Client, type PublishPacket } from 'aedes';
import { messageOf } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { createLogThrottle, type Logger } from '../../logging.js';
import {
  deliverAtGrantedQos,
  isRepeat,
  keepOvertakenMessages,
  keepsUp,
  limitPacketSize,
  neverStallPublishers,
} from './client-guards.js';
import { GrantedQos } from './granted-qos.js';
import type { Identity, Logins } from './logins.js';
import { limitOfflineQueues } from './offline-queues.js';

const LOGIN_TIMEOUT_MS = 10_000;
const LONGEST_FILTER = 1024;
/** A client need not wait for its CONNACK. This is one full read from a socket, in the shortest packets there are. */
const PACKETS_BEFORE_CONNACK = 2 ** 15;
const HUNG_UP = /ECONNRESET|EPIPE|ERR_STREAM_|connection closed|WebSocket is not open/;
const UNAVAILABLE = 3;
const BAD_LOGIN = 4;

export type Refusal = 'login' | 'publish' | 'subscribe' | 'connection' | 'slow' | 'offline';

export interface GuardOptions {
  readonly logins: Logins;
  readonly logger: Logger;
  onRefusal(kind: Refusal): void;
  /** Runs after a good login. A rejection tells the client that the server is unavailable. */
  admit?(client: Client, identity: Identity): Promise<void>;
  /** Sees each publish that was allowed. */
  onPublish?(client: Client, packet: PublishPacket): void;
  /** A further test of each message on its way to a client. */
  forwards?(packet: AedesPublishPacket): boolean;
}

export interface GuardedBroker {
  readonly aedes: Aedes;
  /** Speaks MQTT on a socket or a WebSocket's stream. */
  accept(stream: Duplex): void;
  close(): Promise<void>;
}

/** An aedes broker with logins, roles and limits, and no port of its own. */
export async function createGuardedBroker(options: GuardOptions): Promise<GuardedBroker> {
  const identities = new WeakMap<Client, Identity>();
  const subscriptions = new WeakMap<Client, GrantedQos>();
  const explained = new WeakSet<Client>();
  const mayLog = createLogThrottle();

  function refuse(kind: Refusal, clientId: string | undefined, message: string): void {
    options.onRefusal(kind);
    if (mayLog(`${kind} ${message}`)) options.logger.warn({ client: clientId?.slice(0, 100) }, message);
  }

  function describe(client: Client): string {
    const identity = identities.get(client);
    return identity?.name ? `${identity.role} ${quote(identity.name)}` : 'a client without a login';
  }

  async function logIn(client: Client, username?: string, password?: string): Promise<boolean> {
    const identity = await options.logins.identify(username, password);
    if (!identity) {
      const why = username ? `a wrong username or password for ${quote(username)}` : 'a client without a login';
      refuse('login', client.id, `refused ${why}`);
      return false;
    }
    identities.set(client, identity);
    // Each user has client ids of their own, so that nobody can evict another or take over their session.
    (client as { id: string }).id = `${identity.name}/${client.id}`;
    await options.admit?.(client, identity);
    return true;
  }

  function turnAway(client: Client, returnCode: number): AuthenticateError {
    explained.add(client);
    return Object.assign(new Error(), { returnCode }) as AuthenticateError;
  }

  const aedes = await Aedes.createBroker({
    // No delivery is waited for, so there is nothing to queue behind.
    concurrency: 0,
    connectTimeout: LOGIN_TIMEOUT_MS,
    queueLimit: PACKETS_BEFORE_CONNACK,
    authenticate(client, username, password, done) {
      logIn(client, username, password?.toString()).then(
        (admitted) => done(admitted ? null : turnAway(client, BAD_LOGIN), admitted),
        () => done(turnAway(client, UNAVAILABLE), false),
      );
    },
    authorizePublish(client, packet, done) {
      const identity = client && identities.get(client);
      if (!client || !identity) return done(new Error('not logged in'));
      if (!identity.rights.mayPublish(packet.topic)) {
        explained.add(client);
        refuse('publish', client.id, `${describe(client)} may not publish to ${quote(packet.topic)}`);
        return done(new Error('not authorised'));
      }
      // A retained snapshot or request would be acted on again, and retained topics would have no bound.
      if (identity.role !== 'daemon') packet.retain = false;
      options.onPublish?.(client, packet);
      done();
    },
    authorizeSubscribe(client, subscription, done) {
      if (subscription.topic.length > LONGEST_FILTER) return done(new Error('its topic filter is too long'));
      const filters = subscriptions.get(client);
      const routed = filters?.add(subscription);
      if (!filters || filters.size > LIMITS.subscriptions)
        return done(new Error(`it has over ${LIMITS.subscriptions} subscriptions`));
      if (identities.get(client)?.rights.maySubscribe(subscription.topic)) return done(null, routed);
      refuse('subscribe', client.id, `${describe(client)} may not subscribe to ${quote(subscription.topic)}`);
      done(null, null);
    },
    // Rights are tested again for each message: a filter may ask for more than is granted, and aedes stores even
    // the refused filters of a persistent session.
    authorizeForward(client, packet) {
      if (isRepeat(client, packet) || options.forwards?.(packet) === false) return null;
      if (!identities.get(client)?.rights.mayRead(packet.topic)) return null;
      if (keepsUp(client, packet)) return packet;
      refuse('slow', client.id, `${describe(client)} reads too slowly, and loses messages`);
      return null;
    },
  });

  aedes.on('unsubscribe', (filters, client) => {
    for (const filter of filters) subscriptions.get(client)?.remove(filter);
  });
  limitOfflineQueues(aedes, (id) => refuse('offline', id, 'a persistent session is full, and loses messages'));

  function onClientError(client: Client, error: NodeJS.ErrnoException): void {
    const hungUp = HUNG_UP.test(`${error.code} ${error.message}`);
    if (hungUp || explained.has(client)) return;
    explained.add(client);
    const hint = error.message === 'unacceptable protocol version' ? '; connect with MQTT 3.1.1, not 5' : '';
    refuse('connection', client.id, `dropped ${describe(client)}: ${messageOf(error)}${hint}`);
  }
  aedes.on('clientError', onClientError);
  aedes.on('connectionError', onClientError);

  return {
    aedes,
    accept(stream) {
      const client = aedes.handle(stream);
      const granted = new GrantedQos();
      subscriptions.set(client, granted);
      deliverAtGrantedQos(client, granted);
      limitPacketSize(client);
      neverStallPublishers(client);
      keepOvertakenMessages(client);
    },
    close: () => new Promise((resolve) => aedes.close(resolve)),
  };
}

function quote(text: string): string {
  return JSON.stringify(text.slice(0, 200));
}
