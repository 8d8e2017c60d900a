import { BehaviorSubject, filter, firstValueFrom, Observable, Subject, takeUntil } from 'rxjs';
import { LIMITS } from '../limits.js';
import { createLogThrottle, type Logger, silentLogger } from '../logging.js';
import { HungUpError } from './failures.js';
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
import { Listeners } from './listeners.js';
import { findMissingFeatures } from './missing-features.js';
import { Outbox } from './outbox.js';
import { readRetained } from './read-retained.js';
import { newClientId, Session } from './session.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;
/** A connection that ends sooner does not reset the backoff, or a refused publish would cause a storm of logins. */
const STEADY_MS = 2000;

export interface LinkOptions extends Endpoint {
  readonly will?: Will;
  readonly logger?: Logger;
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
  /** Constant, so that a reconnect evicts its own dead session. */
  readonly #clientId = newClientId();
  readonly #listeners = new Listeners((unused) => this.#closing || this.#session.unsubscribe(unused));
  readonly #outbox = new Outbox(this.#listeners, (topic) => this.#turnOf(topic));
  readonly #subscribing = new Set<Promise<void>>();
  readonly #closed = new Subject<void>();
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
    return new Observable<Message>((subscriber) => {
      if (this.#closing) return subscriber.complete();
      const remove = this.#listeners.add({ filter: topicFilter, qos, onMessage: (each) => subscriber.next(each) });
      if (this.state().connected) this.#subscribe(topicFilter);
      return remove;
    }).pipe(takeUntil(this.#closed));
  }

  async ready(): Promise<void> {
    do {
      await this.#untilConnected();
      await Promise.all(this.#subscribing);
    } while (!this.#closing && !this.state().connected);
  }

  async readRetained(topicFilter: string, isEnough?: (message: Message) => boolean): Promise<Message[] | undefined> {
    for (await this.#untilConnected(); !this.#closing; await this.#untilConnected()) {
      const session = this.#session;
      const messages = await readRetained(session, this.#listeners, topicFilter, isEnough);
      if (session.connected) return messages;
      await session.ended;
    }
    return undefined;
  }

  publish(topic: string, payload: Payload, options: PublishOptions = {}): Promise<boolean> {
    return this.#outbox.publish(topic, toBuffer(payload), options);
  }

  retain(topic: string, payload: Payload): void {
    if (!this.#closing) this.#outbox.retain(topic, toBuffer(payload));
  }

  release(topic: string): void {
    this.#outbox.release(topic);
  }

  whyUndelivered(topic: string): string | undefined {
    return this.#outbox.whyUndelivered(topic);
  }

  close(): Promise<void> {
    this.#closing ??= Promise.resolve().then(async () => {
      clearTimeout(this.#retry);
      this.#closed.next();
      await this.#session.close();
      this.#state.next({ connected: false });
      this.#state.complete();
    });
    return this.#closing;
  }

  async #untilConnected(): Promise<void> {
    await firstValueFrom(this.#state.pipe(filter(({ connected }) => connected)), { defaultValue: undefined });
  }

  async #attempt(failures: number, giveUp?: (error: Error) => void): Promise<void> {
    const { will } = this.#options;
    const session = new Session({
      ...this.#options,
      clientId: this.#clientId,
      onMessage: (message) => this.#deliver(message),
    });
    this.#session = session;
    const opened = await session.opened;
    const openedAt = performance.now();
    if (opened && !this.#closing) this.#restore();
    let error = await session.ended;
    if (will && error instanceof HungUpError && !this.#closing) {
      error = (await findMissingFeatures(this.#options, will)) ?? error;
    }
    if (this.#closing) return;
    if (giveUp && !opened) return giveUp(error);
    // Only a daemon has its messages acknowledged often enough to tell which one was the last straw.
    if (will && opened) this.#outbox.sizeLimit.noteLoss(session.unconfirmed);
    this.#report({ connected: false, problem: error.message });
    const streak = performance.now() - openedAt >= STEADY_MS ? 0 : failures;
    this.#retry = setTimeout(() => this.#attempt(streak + 1), retryDelayMs(streak));
  }

  #restore(): void {
    this.#logger.info(`connected to ${this.#options.url}`);
    for (const topicFilter of this.#listeners.filters()) this.#subscribe(topicFilter);
    this.#outbox.attach(this.#session);
    this.#state.next({ connected: true });
    this.#outbox.flush();
  }

  #subscribe(topicFilter: string): void {
    const session = this.#session;
    const answered = session.subscribe(topicFilter, this.#listeners.qosOf(topicFilter)).then((granted) => {
      this.#subscribing.delete(answered);
      if (!granted && session.connected) {
        const problem = `the broker refused the subscription to ${topicFilter}: give this login the right to read it`;
        this.#report({ connected: true, problem });
      }
      this.#outbox.flush();
    });
    this.#subscribing.add(answered);
  }

  #turnOf(topic: string): 'now' | 'later' | 'stop' {
    if (this.#subscribing.size > 0 || !this.state().connected) return 'stop';
    // A daemon that may not listen, or is leaving, must not say that it is online.
    return topic === this.#options.will?.topic && (this.state().problem || this.#closing) ? 'later' : 'now';
  }

  #deliver(message: Message): void {
    const { topic, payload } = message;
    if (payload.length > LIMITS.packetBytes) {
      if (this.#mayLog(topic)) this.#logger.warn({ topic }, `dropped a message of over ${LIMITS.packetBytes} bytes`);
      return;
    }
    // After a power cut, the will of the dead process can fire when its successor is already online.
    const { will } = this.#options;
    const isWill = topic === will?.topic && !message.retained && `${payload}` === will.payload;
    if (isWill && `${this.#outbox.standing(topic)}` !== will.payload) this.#outbox.resend(topic);
    this.#listeners.deliver(message);
  }

  #report(state: Required<LinkState>): void {
    if (this.state().connected && !state.connected) this.#logger.warn(state.problem);
    else if (this.#mayLog(state.problem)) this.#logger.warn(state.problem);
    if (state.problem !== this.state().problem) this.#state.next(state);
  }
}
