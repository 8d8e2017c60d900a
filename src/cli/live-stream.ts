import { setTimeout } from 'node:timers/promises';
import type { SampleSource } from '../files/samples/source.js';

const PIECES_PER_SECOND = 20;

/** The numbers in one sample of every channel. */
export function numbersPerSample({ channels, complex }: SampleSource): number {
  return channels * (complex ? 2 : 1);
}

/** The source's blocks in pieces of at most `longest` samples, and no faster than `rate` samples a second. */
export async function* paced(source: SampleSource, rate: number, longest = Infinity): AsyncGenerator<Float32Array> {
  const width = numbersPerSample(source);
  const step = width * Math.ceil(Math.min(longest, rate / PIECES_PER_SECOND));
  let [started, numbers] = [Number.NaN, 0];
  for await (const block of source.blocks()) {
    started ||= performance.now();
    const { length } = block;
    for (let at = 0; at < length; at += step) {
      const piece = length > step ? block.slice(at, at + step) : block;
      numbers += piece.length;
      yield piece;
      const early = started + (1000 * numbers) / width / rate - performance.now();
      if (early > 0) await setTimeout(early);
    }
  }
}

/** Ends the blocks as soon as the signal is given, even while the next is awaited. */
export async function* untilAborted<Block>(blocks: AsyncGenerator<Block>, signal: AbortSignal): AsyncGenerator<Block> {
  // A race against one lasting promise would keep every block alive.
  let interrupt = (): void => {};
  signal.addEventListener('abort', () => interrupt());
  while (!signal.aborted) {
    const next = await new Promise<IteratorResult<Block> | undefined>((resolve, reject) => {
      interrupt = () => resolve(undefined);
      blocks.next().then(resolve, reject);
    });
    if (!next || next.done) return;
    yield next.value;
  }
}
