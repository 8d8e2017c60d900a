import type { Observable } from 'rxjs';

export type Payload = Uint8Array | string;
export type Qos = 0 | 1;

export interface Message {
  readonly topic: string;
  readonly payload: Buffer;
  /** True when the broker replays it for a new subscription; false when it was published just now. */
  readonly retained: boolean;
}

export interface PublishOptions {
  /** 0 if absent. */
  readonly qos?: Qos;
  readonly retain?: boolean;
}

/** Retained when the link ends, by the broker if it ends badly. */
export interface Will {
  readonly topic: string;
  readonly payload: string;
}

export interface LinkState {
  readonly connected: boolean;
  /** In plain words: why the link is down, or which subscription was refused. */
  readonly problem?: string;
}

/** PEM text. */
export interface TlsMaterial {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** Where a broker is, and how to log in to it. */
export interface Endpoint {
  /** mqtt://, mqtts://, ws:// or wss://. */
  readonly url: string;
  readonly username?: string;
  readonly password?: string;
  readonly tls?: TlsMaterial;
}

/** A way to a broker that outlives outages. */
export interface Link {
  /** The current state, then every change. Completes on close. */
  readonly state$: Observable<LinkState>;
  state(): LinkState;
  /** Subscribes while observed (QoS 1 by default), and again on every connect. Never errors; completes on close. */
  messages(filter: string, qos?: Qos): Observable<Message>;
  /** Resolves once the link is up and the broker has answered every subscription made so far, or on close. */
  ready(): Promise<void>;
  /**
   * Sends once. Resolves true when written (QoS 0) or acknowledged (QoS 1), so awaiting it gives backpressure;
   * false when dropped because the link is down or too much is unsent. Never rejects, and nothing is queued.
   */
  publish(topic: string, payload: Payload, options?: PublishOptions): Promise<boolean>;
  /** Publishes retained at QoS 1. The newest payload of each topic is sent again on every connect, after subscribing. */
  retain(topic: string, payload: Payload): void;
  /** Stops sending a retained topic on connects, since another may now own it. The broker keeps what it has. */
  release(topic: string): void;
  /** In plain words, why the broker does not get or keep what is sent on this topic, if that has been noticed. */
  whyUndelivered(topic: string): string | undefined;
  /**
   * Waits for the link, then gives all that the broker retains under a filter, and any live message that came meanwhile.
   * `isEnough` spares the wait for a slow broker. Undefined if the broker refuses the subscription, or on close.
   */
  readRetained(filter: string, isEnough?: (message: Message) => boolean): Promise<Message[] | undefined>;
  /** Gives what is unsent a moment to leave, publishes the will and disconnects. Never hangs. */
  close(): Promise<void>;
}

/** Shares the bytes of a typed array. */
export function toBuffer(payload: Payload): Buffer {
  return typeof payload === 'string'
    ? Buffer.from(payload)
    : Buffer.from(payload.buffer, payload.byteOffset, payload.byteLength);
}
