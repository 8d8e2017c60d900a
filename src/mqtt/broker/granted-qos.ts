import type { AedesPublishPacket, Subscription } from 'aedes';
import { createFilterIndex } from '../filters.js';

type QosLevel = AedesPublishPacket['qos'];

/**
 * One client's subscriptions. A message must reach it at the highest QoS that any matching filter was granted, and at
 * no more than its own (MQTT-3.3.5-1 and MQTT-3.8.4-6). aedes takes whichever filter it meets first, and for a retained
 * message none.
 */
export class GrantedQos {
  readonly #levels = new Map<string, QosLevel>();
  readonly #index = createFilterIndex<string>();

  get size(): number {
    return this.#levels.size;
  }

  /** Returns what aedes is to route by: a subscription that lowers no message. The SUBACK is not made from it. */
  add(subscription: Subscription): Subscription {
    this.#levels.set(subscription.topic, subscription.qos);
    this.#index.add(subscription.topic, subscription.topic);
    return { ...subscription, qos: 2 };
  }

  remove(filter: string): void {
    if (this.#levels.delete(filter)) this.#index.remove(filter);
  }

  levelFor({ topic, qos }: AedesPublishPacket): QosLevel {
    if (qos === 0) return 0;
    const granted = [...this.#index.match(topic)].map((filter) => this.#levels.get(filter) ?? 0);
    return Math.min(qos, Math.max(0, ...granted)) as QosLevel;
  }
}
