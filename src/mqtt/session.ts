import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import mqtt, { type IClientOptions, type MqttClient } from 'mqtt';
import { LIMITS } from '../limits.js';
import { explainFailure, explainLoss, isSilence } from './failures.js';
import type { Endpoint, Message, PublishOptions, Qos, Will } from './link.js';
import { truncateOversizePackets } from './packet-size.js';
import type { Unconfirmed } from './size-limit.js';

const KEEPALIVE_SECONDS = 15;
const CONNECT_TIMEOUT_MS = 10_000;
const GOODBYE_MS = 2000;
/** A broker must answer an UNSUBSCRIBE, even for a filter that it does not hold. */
const NO_FILTER = 'gainlock-round-trip';

export interface SessionOptions extends Endpoint {
  readonly clientId: string;
  readonly will?: Will;
  onMessage(message: Message): void;
}

/** Unique, as two clients of one id evict each other. */
export function newClientId(): string {
  return `gainlock-${randomBytes(7).toString('hex')}`;
}

/** For one connection, which is never reopened. */
export function clientOptions({ tls, username, password }: Endpoint, clientId: string): IClientOptions {
  const timing = { keepalive: KEEPALIVE_SECONDS, connectTimeout: CONNECT_TIMEOUT_MS, reconnectPeriod: 0 };
  return { ...tls, clientId, username, password, ...timing, resubscribe: false, queueQoSZero: false, log: () => {} };
}

/**
 * One network connection, never reopened. MQTT.js left to reconnect queues without bound, hides a refused
 * resubscription and resends a refused publish for ever; a fresh client for each attempt does none of that.
 */
export class Session {
  /** Whether the broker accepted the login. */
  readonly opened: Promise<boolean>;
  /** Why the connection ended or never opened. */
  readonly ended: Promise<Error>;
  readonly #client: MqttClient;
  readonly #will?: Will;
  readonly #waiting = new Set<(done: boolean) => void>();
  readonly #unsent = new Set<Promise<boolean>>();
  #unsentBytes = 0;
  #lastTopic?: string;
  #largestSent = { topic: '', bytes: 0 };
  #largestTakenBytes = 0;

  constructor(options: SessionOptions) {
    const client = mqtt.connect(options.url, {
      ...clientOptions(options, options.clientId),
      will: options.will && { topic: options.will.topic, payload: options.will.payload, qos: 1, retain: true },
      manualConnect: true,
    });
    this.#client = client;
    this.#will = options.will;
    let cause: Error | undefined;
    let wasOpen = false;
    client.on('error', (error) => {
      cause ??= error;
      client.stream.destroy();
    });
    client.on('message', (topic, payload, { retain }) => options.onMessage({ topic, payload, retained: retain }));
    this.ended = new Promise((resolve) =>
      client.once('close', () => {
        // A broker that has fallen silent has refused nothing.
        if (isSilence(cause)) this.#largestTakenBytes = this.#largestSent.bytes;
        const lost = (): Error => explainLoss(cause, options, this.#lastTopic, this.unconfirmed);
        resolve(wasOpen ? lost() : explainFailure(cause, options));
        for (const settle of this.#waiting) settle(false);
        client.end(true);
      }),
    );
    this.opened = this.#untilEnded((settle) =>
      client.once('connect', () => {
        wasOpen = true;
        // With Nagle's algorithm, each QoS 1 exchange takes 44 ms. A WebSocket has it off already.
        (client.stream as Partial<Socket>).setNoDelay?.(true);
        settle(true);
      }),
    );
    truncateOversizePackets(client);
    client.connect();
    // Each unsent QoS 0 message waits for 'drain'; their number is bounded here.
    client.stream.setMaxListeners(0);
  }

  get connected(): boolean {
    return this.#client.connected && !this.#client.disconnecting;
  }

  /** Whether so much is unsent that a publish would be dropped. */
  get congested(): boolean {
    return this.#unsent.size >= LIMITS.unsentMessages || this.#unsentBytes >= LIMITS.unsentBytes;
  }

  /** The largest message that was sent, unless the broker is known to have taken one as large. */
  get unconfirmed(): Unconfirmed | undefined {
    const takenBytes = this.#largestTakenBytes;
    return this.#largestSent.bytes > takenBytes ? { ...this.#largestSent, takenBytes } : undefined;
  }

  /** Whether the broker granted it. One filter a packet, so that a refusal names its filter. */
  async subscribe(filter: string, qos: Qos): Promise<boolean> {
    if (!this.connected) return false;
    return this.#untilEnded((settle) => this.#client.subscribe(filter, { qos }, (error) => settle(!error)));
  }

  unsubscribe(filter: string): void {
    if (this.connected) this.#client.unsubscribe(filter);
  }

  /** Resolves true once all that the broker had sent before this call has arrived. */
  async roundTrip(): Promise<boolean> {
    if (!this.connected) return false;
    return this.#untilEnded((settle) => this.#client.unsubscribe(NO_FILTER, (error) => settle(!error)));
  }

  async publish(topic: string, payload: Buffer, { qos = 0, retain = false }: PublishOptions): Promise<boolean> {
    if (!this.connected || this.congested) return false;
    this.#lastTopic = topic;
    if (payload.length > this.#largestSent.bytes) this.#largestSent = { topic, bytes: payload.length };
    const largestSoFar = this.#largestSent.bytes;
    const sent = this.#untilEnded((settle) =>
      this.#client.publish(topic, payload, { qos, retain }, (error) => settle(!error)),
    );
    this.#unsent.add(sent);
    this.#unsentBytes += payload.length;
    const delivered = await sent;
    this.#unsent.delete(sent);
    this.#unsentBytes -= payload.length;
    if (!delivered || qos === 0) return delivered;
    // An acknowledgement vouches for all that went before it.
    this.#largestTakenBytes = Math.max(this.#largestTakenBytes, largestSoFar);
    if (this.#unsent.size === 0) this.#lastTopic = undefined;
    return true;
  }

  async close(): Promise<void> {
    const giveUp = setTimeout(() => this.#client.stream.destroy(), this.connected ? GOODBYE_MS : 0);
    await Promise.all(this.#unsent);
    // A broker discards the will of a client that says goodbye.
    if (this.#will) await this.publish(this.#will.topic, Buffer.from(this.#will.payload), { qos: 1, retain: true });
    if (this.connected) this.#client.end();
    await this.ended;
    clearTimeout(giveUp);
  }

  /** MQTT.js leaves callbacks pending when the connection ends; here they settle as false. */
  #untilEnded(start: (settle: (done: boolean) => void) => void): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (done: boolean): void => {
        this.#waiting.delete(settle);
        resolve(done);
      };
      this.#waiting.add(settle);
      start(settle);
    });
  }
}
