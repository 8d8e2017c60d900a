/** Hang-ups in a row before they are put down to a message's size, and not to the network. */
const STRIKES = 3;
/** No broker's limit is lower. */
const LEAST_BYTES = 1024;
/** The messages of one topic vary in size, and each that is let through costs a connection. */
const MARGIN = 0.9;
const RETRY_MS = 300_000;

/** What was under way when a connection ended. */
export interface Unconfirmed {
  readonly topic: string;
  readonly bytes: number;
  /** The largest message that this connection is known to have carried, which was smaller. */
  readonly takenBytes: number;
}

/** Learns from its hang-ups that a broker limits the size of a packet, which MQTT 3.1.1 has no way to say. */
export class SizeLimit {
  readonly #withheld = new Map<string, number>();
  #strikes = 0;
  #limit: { readonly bytes: number; readonly refusedBytes: number; readonly until: number } | undefined;

  /** A loss with no suspect may be a restart of the broker, with another limit. */
  noteLoss(suspect: Unconfirmed | undefined): void {
    if (!suspect || suspect.bytes <= LEAST_BYTES) {
      this.#strikes = 0;
      this.#limit = undefined;
    } else if (++this.#strikes >= STRIKES) {
      const bytes = Math.max(suspect.takenBytes, MARGIN * suspect.bytes);
      this.#limit = { bytes, refusedBytes: suspect.bytes, until: performance.now() + RETRY_MS };
    }
  }

  admits(topic: string, bytes: number): boolean {
    const limit = this.#limit;
    const isAdmitted = !limit || bytes <= limit.bytes || performance.now() > limit.until;
    if (isAdmitted) this.#withheld.delete(topic);
    else this.#withheld.set(topic, bytes);
    return isAdmitted;
  }

  whyWithheld(topic: string): string | undefined {
    const bytes = this.#withheld.get(topic);
    if (bytes === undefined || !this.#limit) return undefined;
    return `its ${bytes} bytes are held back, since the broker hangs up on ${this.#limit.refusedBytes}: raise its limit (max_packet_size in Mosquitto)`;
  }
}
