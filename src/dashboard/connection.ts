import mqtt, { type MqttClient } from 'mqtt';
import { fetchJson, type Login, type PageSession } from './session.js';

const RETRY_MS = 1500;
const KEEPALIVE_SECONDS = 10;

export type ConnectionState = 'connecting' | 'connected' | 'disconnected' | 'refused';

export interface ConnectionEvents {
  /** Everything to subscribe to, asked on every connect. */
  filters(prefix: string): string[];
  onMessage(topic: string, payload: Uint8Array, retained: boolean): void;
  onChange(): void;
}

/** The page's MQTT client. It asks the daemon for the prefix and its role before every connect, as both may change. */
export class PageConnection {
  state: ConnectionState = 'connecting';
  session?: PageSession;
  /** Kept in memory only. */
  login?: Login;
  readonly #events: ConnectionEvents;
  #client?: MqttClient;
  #attempt = 0;

  constructor(events: ConnectionEvents) {
    this.#events = events;
  }

  get prefix(): string {
    return this.session?.prefix ?? '';
  }

  /** The broker hangs up on a viewer who publishes. */
  get mayPublish(): boolean {
    return this.state === 'connected' && this.session?.role === 'operator';
  }

  open(login?: Login): void {
    const attempt = ++this.#attempt;
    this.login = login;
    this.#client?.removeAllListeners('message').end(true);
    this.#setState('connecting');
    this.#connect(attempt);
  }

  publish(topic: string, message: object): void {
    if (this.mayPublish) this.#client?.publish(topic, JSON.stringify(message), { qos: 1 });
  }

  /** Adds a subscription until the returned function is called, or the connection ends. */
  listen(filter: string): () => void {
    const client = this.#client?.subscribe(filter, () => {});
    return () => client?.connected && client.unsubscribe(filter, () => {});
  }

  #setState(state: ConnectionState): void {
    this.state = state;
    this.#events.onChange();
  }

  async #connect(attempt: number): Promise<void> {
    const retry = (): void => {
      if (attempt !== this.#attempt) return;
      this.#setState('disconnected');
      setTimeout(() => attempt === this.#attempt && this.#connect(attempt), RETRY_MS);
    };
    const session = await fetchJson<PageSession>('session', this.login).catch(() => undefined);
    if (!session || attempt !== this.#attempt) return retry();
    this.session = session;
    if (session.role !== 'viewer' && session.role !== 'operator') return this.#setState('refused');

    const url = new URL('mqtt', location.href).href.replace(/^http/, 'ws');
    const timing = { reconnectPeriod: 0, keepalive: KEEPALIVE_SECONDS, connectTimeout: 1000 * KEEPALIVE_SECONDS };
    const client = mqtt.connect(url, { ...this.login, ...timing });
    this.#client = client;
    client.on('connect', () =>
      client.subscribe(this.#events.filters(session.prefix), { qos: 1 }, (error) => {
        if (error || attempt !== this.#attempt) client.end(true);
        else this.#setState('connected');
      }),
    );
    client.on('message', (topic, payload, { retain }) => this.#events.onMessage(topic, payload, retain));
    client.on('error', () => client.end(true));
    client.once('close', () => {
      client.end(true);
      retry();
    });
  }
}
