import type { Planes } from './planes.js';

/** Past this size a result does not stay in the cache anyway. */
const MOST_FLOATS = 2 ** 17;

/**
 * Holds a kernel's latest large result. Most are read only by the next kernel, and copying each to fresh memory costs
 * about 5% of a tracked batch. So the copy is made when `values` is first read: from the shelf, or, if a later result
 * has taken its place, by computing it again. No caller ever holds the shelf's own buffer.
 */
export class Shelf {
  private buffer = new Float32Array(0);
  private turn = 0;

  /** `remake` gives a copy of the same values. */
  put(shape: Omit<Planes, 'values'>, values: Float32Array, remake: () => Float32Array): Planes {
    const { count, length, stride } = shape;
    if (values.length > MOST_FLOATS) return { count, length, stride, values: new Float32Array(values) };
    if (this.buffer.length < values.length) this.buffer = new Float32Array(values.length);
    this.buffer.set(values);
    const [turn, floats] = [++this.turn, values.length];
    const shelved = (): Float32Array | undefined => (turn === this.turn ? this.buffer.subarray(0, floats) : undefined);
    return new ShelvedPlanes(count, length, stride, shelved, remake);
  }
}

class ShelvedPlanes implements Planes {
  // Truly private, so that a spread takes the shape alone.
  #source: Float32Array | { shelved(): Float32Array | undefined; remake(): Float32Array };

  constructor(
    readonly count: number,
    readonly length: number,
    readonly stride: number,
    shelved: () => Float32Array | undefined,
    remake: () => Float32Array,
  ) {
    this.#source = { shelved, remake };
  }

  get values(): Float32Array {
    if (this.#source instanceof Float32Array) return this.#source;
    const shelved = this.#source.shelved();
    this.#source = shelved ? new Float32Array(shelved) : this.#source.remake();
    return this.#source;
  }

  peek(): Float32Array {
    return (this.#source instanceof Float32Array ? undefined : this.#source.shelved()) ?? this.values;
  }
}
