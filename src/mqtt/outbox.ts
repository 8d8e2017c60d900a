import type { PublishOptions } from './link.js';
import type { Listeners } from './listeners.js';
import { readRetained } from './read-retained.js';
import { RetainedAudit } from './retained-audit.js';
import type { Session } from './session.js';
import { SizeLimit } from './size-limit.js';

/** What a link sends: the newest of each retained topic on every connection, and nothing that would end one. */
export class Outbox {
  readonly sizeLimit = new SizeLimit();
  readonly #retained = new Map<string, Buffer>();
  readonly #unsent = new Set<string>();
  #session: Session | undefined;
  #audit: RetainedAudit | undefined;

  constructor(
    private readonly listeners: Listeners,
    /** Whether a retained message may go now, later, or (with the others behind it) not yet. */
    private readonly turnOf: (topic: string) => 'now' | 'later' | 'stop',
  ) {}

  /** Call this when a connection has opened, and then `flush`. */
  attach(session: Session): void {
    this.#session = session;
    this.#audit = new RetainedAudit({
      read: (topic) => readRetained(session, this.listeners, topic, ({ retained }) => retained),
      resend: (topic) => session.connected && this.resend(topic),
    });
    for (const topic of this.#retained.keys()) this.#unsent.add(topic);
  }

  async publish(topic: string, payload: Buffer, options: PublishOptions): Promise<boolean> {
    if (!this.#session || !this.sizeLimit.admits(topic, payload.length)) return false;
    const delivered = await this.#session.publish(topic, payload, options);
    // This may have made room for retained messages that were held back.
    this.flush();
    return delivered;
  }

  standing(topic: string): Buffer | undefined {
    return this.#retained.get(topic);
  }

  retain(topic: string, payload: Buffer): void {
    this.#retained.set(topic, payload);
    this.resend(topic);
  }

  resend(topic: string): void {
    if (this.#retained.has(topic)) this.#unsent.add(topic);
    this.flush();
  }

  /** Its last message goes now, if the connection can take it, or never. */
  release(topic: string): void {
    const payload = this.#retained.get(topic);
    this.#retained.delete(topic);
    this.#audit?.forget(topic);
    if (this.#unsent.delete(topic) && payload) this.publish(topic, payload, { qos: 1, retain: true });
  }

  whyUndelivered(topic: string): string | undefined {
    return this.sizeLimit.whyWithheld(topic) ?? this.#audit?.whyNotKept(topic);
  }

  flush(): void {
    for (const topic of this.#unsent) {
      const turn = this.turnOf(topic);
      if (turn === 'stop' || !this.#session?.connected || this.#session.congested) return;
      if (turn === 'later') continue;
      const payload = this.#retained.get(topic) as Buffer;
      this.#unsent.delete(topic);
      if (!this.sizeLimit.admits(topic, payload.length)) continue;
      this.publish(topic, payload, { qos: 1, retain: true });
      this.#audit?.noteSent(topic, payload);
    }
  }
}
