import { randomBytes } from 'node:crypto';
import { BehaviorSubject, filter, firstValueFrom, Observable, type Subscriber } from 'rxjs';
import { LIMITS } from '../limits.js';
import { createLogThrottle, type Logger, silentLogger } from '../logging.js';
import { cacheByTopic, overlaps } from './filters.js';
import {
  type Endpoint,
  type Link,
  type LinkState,
  type Message,
  type Payload,
  type PublishOptions,
  type Qos,
  toBuffer,
  type Will,
} from './link.js';
import { Session } from './session.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;
/** A connection that ends sooner does not reset the backoff, or a refused publish would cause a storm of logins. */
const STEADY_MS = 2000;

export interface LinkOptions extends Endpoint {
  readonly will?: Will;
  readonly logger?: Logger;
}

interface Listener {
  readonly filter: string;
  readonly qos: Qos;
  readonly subscriber: Subscriber<Message>;
}

/** Returns at once, and keeps trying to connect until it is closed: the broker need not be up yet. */
export function openLink(options: LinkOptions): Link {
  return new ReconnectingLink(options);
}

/** Resolves once connected, and reconnects from then on. If the first attempt fails, rejects in plain words. */
export function connect(options: LinkOptions): Promise<Link> {
  return new Promise((resolve, reject) => {
    const link: Link = new ReconnectingLink(options, reject);
    link.ready().then(() => resolve(link));
  });
}

/** Doubles up to a ceiling. The jitter keeps a site's clients from all returning at the same instant. */
export function retryDelayMs(failures: number): number {
  return Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** failures) * (1 - Math.random() / 4);
}

class ReconnectingLink implements Link {
  readonly #state = new BehaviorSubject<LinkState>({ connected: false, problem: 'not yet connected to the broker' });
  readonly state$ = this.#state.asObservable();
  readonly #options: LinkOptions;
  readonly #logger: Logger;
  readonly #mayLog = createLogThrottle(60_000);
  /** Unique, as two clients of one id evict each other; constant, so that a reconnect evicts its own dead session. */
  readonly #clientId = `gainlock-${randomBytes(7).toString('hex')}`;
  readonly #listeners = new Set<Listener>();
  readonly #subscribing = new Set<Promise<void>>();
  readonly #retained = new Map<string, Buffer>();
  readonly #unsentRetained = new Set<string>();
  #listenersOf?: (topic: string) => Listener[];
  #session!: Session;
  #retry?: NodeJS.Timeout;
  #closing?: Promise<void>;

  constructor(options: LinkOptions, onFirstFailure?: (error: Error) => void) {
    this.#options = options;
    this.#logger = options.logger ?? silentLogger;
    this.#attempt(0, onFirstFailure);
  }

  state(): LinkState {
    return this.#state.value;
  }

  messages(topicFilter: string, qos: Qos = 1): Observable<Message> {
    return new Observable((subscriber) => {
      if (this.#closing) return subscriber.complete();
      const listener = { filter: topicFilter, qos, subscriber };
      this.#listeners.add(listener);
      this.#listenersOf = undefined;
      if (this.state().connected) this.#subscribe(listener);
      return () => {
        this.#listeners.delete(listener);
        this.#listenersOf = undefined;
        const needed = this.#closing || [...this.#listeners].some((other) => other.filter === topicFilter);
        if (!needed) this.#session.unsubscribe(topicFilter);
      };
    });
  }

  async ready(): Promise<void> {
    do {
      await firstValueFrom(this.#state.pipe(filter(({ connected }) => connected)), { defaultValue: undefined });
      await Promise.all(this.#subscribing);
    } while (!this.#closing && !this.state().connected);
  }

  async publish(topic: string, payload: Payload, options: PublishOptions = {}): Promise<boolean> {
    const delivered = await this.#session.publish(topic, toBuffer(payload), options);
    // This may have made room for retained messages that were held back.
    this.#sendRetained();
    return delivered;
  }

  retain(topic: string, payload: Payload): void {
    if (this.#closing) return;
    this.#retained.set(topic, toBuffer(payload));
    this.#unsentRetained.add(topic);
    this.#sendRetained();
  }

  close(): Promise<void> {
    this.#closing ??= Promise.resolve().then(async () => {
      clearTimeout(this.#retry);
      for (const { subscriber } of this.#listeners) subscriber.complete();
      if (this.#options.will) this.#unsentRetained.delete(this.#options.will.topic);
      await this.#session.close();
      this.#state.next({ connected: false });
      this.#state.complete();
    });
    return this.#closing;
  }

  async #attempt(failures: number, giveUp?: (error: Error) => void): Promise<void> {
    const session = new Session({
      ...this.#options,
      clientId: this.#clientId,
      onMessage: (message) => this.#deliver(message),
    });
    this.#session = session;
    const opened = await session.opened;
    const openedAt = performance.now();
    if (opened && !this.#closing) this.#restore();
    const error = await session.ended;
    if (this.#closing) return;
    if (giveUp && !opened) return giveUp(error);
    this.#report({ connected: false, problem: error.message });
    const streak = performance.now() - openedAt >= STEADY_MS ? 0 : failures;
    this.#retry = setTimeout(() => this.#attempt(streak + 1), retryDelayMs(streak));
  }

  #restore(): void {
    this.#logger.info(`connected to ${this.#options.url}`);
    for (const listener of this.#listeners) this.#subscribe(listener);
    for (const topic of this.#retained.keys()) this.#unsentRetained.add(topic);
    this.#state.next({ connected: true });
    this.#sendRetained();
  }

  #subscribe({ filter: topicFilter, qos }: Listener): void {
    const session = this.#session;
    if (!session.connected) return;
    const answered = session.subscribe(topicFilter, qos).then((granted) => {
      this.#subscribing.delete(answered);
      if (!granted && session.connected) {
        const problem = `the broker refused the subscription to ${topicFilter}: give this login the right to read it`;
        this.#report({ connected: true, problem });
      }
      this.#sendRetained();
    });
    this.#subscribing.add(answered);
  }

  #sendRetained(): void {
    const session = this.#session;
    if (this.#subscribing.size > 0 || !this.state().connected) return;
    for (const topic of this.#unsentRetained) {
      if (!session.connected || session.congested) return;
      // A daemon that may not listen must not say that it is online.
      if (topic === this.#options.will?.topic && this.state().problem) continue;
      this.#unsentRetained.delete(topic);
      this.publish(topic, this.#retained.get(topic) as Buffer, { qos: 1, retain: true });
    }
  }

  #deliver(message: Message): void {
    const { topic, payload } = message;
    if (payload.length > LIMITS.packetBytes) {
      if (this.#mayLog(topic)) this.#logger.warn({ topic }, `dropped a message of over ${LIMITS.packetBytes} bytes`);
      return;
    }
    // After a power cut, the will of the dead process can fire when its successor is already online.
    const { will } = this.#options;
    const standing = topic === will?.topic && !message.retained && this.#retained.get(topic);
    if (standing && `${payload}` === will.payload && `${standing}` !== will.payload) this.retain(topic, standing);
    this.#listenersOf ??= cacheByTopic((name) => [...this.#listeners].filter((each) => overlaps(each.filter, name)));
    for (const { subscriber } of this.#listenersOf(topic)) subscriber.next(message);
  }

  #report(state: Required<LinkState>): void {
    if (this.state().connected && !state.connected) this.#logger.warn(state.problem);
    else if (this.#mayLog(state.problem)) this.#logger.warn(state.problem);
    if (state.problem !== this.state().problem) this.#state.next(state);
  }
}
