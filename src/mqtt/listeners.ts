import { createFilterIndex } from './filters.js';
import type { Message, Qos } from './link.js';

export interface Listener {
  readonly filter: string;
  readonly qos: Qos;
  onMessage(message: Message): void;
}

/** Who listens to what on one link. Listeners to the same filter share one subscription at the broker. */
export class Listeners {
  readonly #byFilter = new Map<string, Set<Listener>>();
  readonly #index = createFilterIndex<Listener>();

  constructor(private readonly onUnused: (filter: string) => void) {}

  /** Returns the function that removes it. */
  add(listener: Listener): () => void {
    const { filter } = listener;
    const sharing = this.#byFilter.get(filter) ?? new Set();
    this.#byFilter.set(filter, sharing.add(listener));
    this.#index.add(filter, listener);
    return () => {
      this.#index.remove(filter, listener);
      sharing.delete(listener);
      if (sharing.size > 0) return;
      this.#byFilter.delete(filter);
      this.onUnused(filter);
    };
  }

  filters(): Iterable<string> {
    return this.#byFilter.keys();
  }

  qosOf(filter: string): Qos {
    return [...(this.#byFilter.get(filter) ?? [])].some(({ qos }) => qos === 1) ? 1 : 0;
  }

  deliver(message: Message): void {
    for (const listener of this.#index.match(message.topic)) listener.onMessage(message);
  }
}
