import { range } from '../../linalg/statistics.js';
import type { SampleSource } from '../samples/source.js';

const HEARD_SECONDS = 2;
/** Close microphones agree from the first of these frequencies to the second, whatever the sound. */
const BAND_HZ = [100, 500];
/** The chosen channels must each agree this well with another, and this much better than any that is left out. */
const CLEAR = { agreement: 0.5, margin: 0.1 };

/** Counted from 1, as `--channels` takes them, with runs shortened: 1,3,9-16. */
export function listChannels(channels: readonly number[]): string {
  const starts = range(channels.length).filter((k) => channels[k] !== channels[k - 1] + 1);
  const runs = starts.map((start, k) => channels.slice(start, starts[k + 1]));
  return runs.map((run) => (run.length > 2 ? `${run[0]}-${run.at(-1)}` : run.join(','))).join(',');
}

/**
 * The `count` channels, from 1, that sound like neighbouring microphones; undefined if that is not plain. A silent
 * channel agrees with none, and a processed one is late. It reads the start of the source.
 */
export async function likelyMicrophones(source: SampleSource, count: number): Promise<number[] | undefined> {
  const { channels, sampleRate } = source;
  const [slow, quick] = BAND_HZ.map((hertz) => 1 - Math.exp((-2 * Math.PI * hertz) / sampleRate));
  const [below, first, second] = range(3).map(() => new Float64Array(channels));
  const products = range(channels).map(() => new Float64Array(channels));
  const every = Math.ceil(sampleRate / 2000);
  let heard = 0;
  for await (const samples of source.blocks()) {
    for (let at = 0; at < samples.length; at += channels) {
      for (let i = 0; i < channels; i++) {
        below[i] += slow * ((samples[at + i] || 0) - below[i]);
        first[i] += quick * ((samples[at + i] || 0) - below[i] - first[i]);
        second[i] += quick * (first[i] - second[i]);
      }
      if (heard++ % every === 0)
        for (const [i, row] of products.entries()) for (let j = 0; j < channels; j++) row[j] += second[i] * second[j];
    }
    if (heard > HEARD_SECONDS * sampleRate) break;
  }
  const best = products.map((row, i) =>
    Math.max(...row.map((product, j) => (j === i ? 0 : Math.abs(product) / Math.sqrt(row[i] * products[j][j]) || 0))),
  );
  const ranked = range(channels).sort((a, b) => best[b] - best[a]);
  const [last, next] = [best[ranked[count - 1]], best[ranked[count]]];
  return last > CLEAR.agreement && last - next > CLEAR.margin
    ? ranked
        .slice(0, count)
        .map((i) => i + 1)
        .sort((a, b) => a - b)
    : undefined;
}
