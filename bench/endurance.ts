import { sampleMemory } from './memory.js';
import { median, megabytes } from './support/figures.js';

/** Medians, as the collector makes single samples jump; from the second fifth on, as the heap first finds its size. */
export default async function* (context) {
  const seconds = context.quick ? 10 : 600;
  const { samples, row } = await sampleMemory(context, seconds);
  yield row;
  const fifth = seconds / 5;
  const levels = [1, 2, 3, 4].map((part) => median(samples.slice(part * fifth, (part + 1) * fifth)));
  yield {
    what: 'The same, in each fifth of the run after the first',
    result: levels.map(megabytes).join(', '),
    target: 'Flat: the last within 5% of the first',
    met: levels[3] <= 1.05 * levels[0],
  };
}
