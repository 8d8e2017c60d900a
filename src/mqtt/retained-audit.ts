import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from './link.js';

const PAUSE_MS = 20;
const SECOND_LOOK_MS = 1000;
const LATER_LOOK_MS = 10_000;
const NOTHING = Buffer.alloc(0);

export interface AuditedLink {
  /** Undefined if the broker may not be asked, or has gone. */
  read(topic: string): Promise<Message[] | undefined>;
  resend(topic: string): void;
}

interface Miss {
  /** What the broker held instead. */
  readonly held: Buffer;
  readonly sentBytes: number;
  /** It held the same at two looks, so neither a slow store nor another publisher explains it. */
  readonly isCertain: boolean;
}

/**
 * Reads back one connection's retained messages, since a broker may acknowledge one and then drop it. It looks at each
 * topic once, and again whenever a message is larger than any that was kept.
 */
export class RetainedAudit {
  readonly #sent = new Map<string, Buffer>();
  readonly #due = new Set<string>();
  readonly #misses = new Map<string, Miss>();
  #largestKept = 0;

  constructor(private readonly link: AuditedLink) {}

  noteSent(topic: string, payload: Buffer): void {
    const isDue = !this.#sent.has(topic) || (payload.length > this.#largestKept && !this.#misses.has(topic));
    this.#sent.set(topic, payload);
    if (!isDue || this.#due.has(topic)) return;
    if (this.#due.add(topic).size === 1) this.#work();
  }

  forget(topic: string): void {
    this.#sent.delete(topic);
    this.#misses.delete(topic);
  }

  whyNotKept(topic: string): string | undefined {
    const miss = this.#misses.get(topic);
    if (!miss?.isCertain) return undefined;
    const rights = 'check that this login may write and read the topic';
    if (this.#largestKept === 0) return `the broker keeps no retained messages: allow them there, or ${rights}`;
    if (miss.sentBytes <= this.#largestKept) return `the broker acknowledges it, but does not keep it: ${rights}`;
    return `the broker acknowledges its ${miss.sentBytes} bytes, but drops them, and the most that it has kept is ${this.#largestKept}: raise its limit (message_size_limit in Mosquitto), or else ${rights}`;
  }

  async #work(): Promise<void> {
    for (const topic of this.#due) {
      await sleep(PAUSE_MS, undefined, { ref: false });
      await this.#look(topic);
      this.#due.delete(topic);
      // From here on, a new topic starts another round.
      if (this.#due.size === 0) return;
    }
  }

  async #look(topic: string): Promise<void> {
    const sent = this.#sent.get(topic);
    const messages = sent && (await this.link.read(topic));
    if (!messages || !this.#sent.has(topic)) return;
    const held = messages.find(({ retained }) => retained)?.payload ?? NOTHING;
    if (held.equals(sent)) {
      this.#largestKept = Math.max(this.#largestKept, sent.length);
      this.#misses.delete(topic);
      // A larger one may have been sent during the look.
      if ((this.#sent.get(topic)?.length ?? 0) > this.#largestKept) this.#lookAgain(topic, SECOND_LOOK_MS);
      return;
    }
    const before = this.#misses.get(topic);
    const isCertain = !!before?.held.equals(held) && messages.every(({ retained }) => retained);
    this.#misses.set(topic, { held, sentBytes: sent.length, isCertain });
    this.#lookAgain(topic, before ? LATER_LOOK_MS : SECOND_LOOK_MS);
  }

  #lookAgain(topic: string, afterMs: number): void {
    setTimeout(() => this.#sent.delete(topic) && this.link.resend(topic), afterMs).unref();
  }
}
