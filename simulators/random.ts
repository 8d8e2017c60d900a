/** A seeded stream of random numbers: the same seed gives the same numbers. */
export interface Random {
  /** In [low, high); [0, 1) by default. */
  uniform(low?: number, high?: number): number;
  /** One of 0 to count - 1. */
  integer(count: number): number;
  /** Mean 0, variance 1. */
  gaussian(): number;
  /** `size` distinct numbers from 0 to count - 1 in random order; all of them by default. */
  choose(count: number, size?: number): number[];
  /** An independent stream that depends only on the seed and the label, not on what has been drawn. */
  fork(label: string | number): Random;
}

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

function hash(text: string, salt: number): number {
  let word = salt;
  for (let i = 0; i < text.length; i++) word = rotate(Math.imul(word ^ text.charCodeAt(i), 0x9e3779b1), 13);
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** Blackman and Vigna's xoshiro128** generator, with Marsaglia's polar method for Gaussians. */
export function createRandom(seed: number | string): Random {
  const state = Int32Array.from([1, 2, 3, 4], (salt) => hash(String(seed), Math.imul(salt, 0x632be5ab)));
  let spare = Number.NaN;

  function unit(): number {
    const word = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return (word >>> 0) / 2 ** 32;
  }

  function gaussian(): number {
    if (!Number.isNaN(spare)) {
      const value = spare;
      spare = Number.NaN;
      return value;
    }
    for (;;) {
      const x = 2 * unit() - 1;
      const y = 2 * unit() - 1;
      const squared = x * x + y * y;
      if (squared >= 1 || squared === 0) continue;
      const scale = Math.sqrt((-2 * Math.log(squared)) / squared);
      spare = y * scale;
      return x * scale;
    }
  }

  const integer = (count: number): number => Math.floor(unit() * count);

  // Fisher-Yates, storing only the entries that have moved.
  function choose(count: number, size = count): number[] {
    const moved = new Map<number, number>();
    return Array.from({ length: Math.min(size, count) }, (_, i) => {
      const j = i + integer(count - i);
      const chosen = moved.get(j) ?? j;
      moved.set(j, moved.get(i) ?? i);
      return chosen;
    });
  }

  return {
    uniform: (low = 0, high = 1) => low + (high - low) * unit(),
    integer,
    gaussian,
    choose,
    fork: (label) => createRandom(`${seed}/${label}`),
  };
}
