import { mean, range, sum } from '../linalg/statistics.js';
import { crossSums, type Spectra } from './spectra.js';

/** A channel this far below its mirror about the centre may be only that one's image, which is no plane wave. */
const IMAGE_POWER = 0.01;
/** A channel this far below its neighbour holds only the edge of that one's signal. */
const EDGE_POWER = 0.25;

/** What the receivers have in common, channel by channel. */
export interface Survey {
  /** Runs of adjacent channels that hold a signal, the clearest first. */
  readonly transmitters: readonly (readonly number[])[];
  /** Of each channel: the mean squared coherence between receivers. */
  readonly coherence: Float64Array;
  /** Of each receiver: its squared coherence with others, summed over the transmitters' channels. */
  readonly agreement: Float64Array;
  /** No channel differs from the rest, so there is nothing to gain by splitting the band. */
  readonly isFlat: boolean;
  /** The mean squared coherence over the whole band. */
  readonly flatCoherence: number;
}

/** Each receiver with the next two, so that the work grows as the receivers do. */
function pairsOf(receivers: number): [number, number][] {
  const steps = [1, 2].filter((step) => 2 * step <= receivers);
  return steps.flatMap((step) =>
    range(2 * step === receivers ? step : receivers).map((i): [number, number] => [i, (i + step) % receivers]),
  );
}

/**
 * Finds the channels in which the receivers agree. Unlike power, that needs no noise floor, and passes over a spur in
 * one receiver. For noise, n times the sum of P pairs' squared coherences is Gamma(P), and passes the limit once in 1e8.
 */
export function survey({ bins, channels, width, density }: Spectra): Survey {
  const pairs = pairsOf(bins.length);
  const limit = (pairs.length + 6 * Math.sqrt(pairs.length) + 12) / (pairs.length * width * density);
  const [coherence, oddness, power] = [0, 1, 2].map(() => new Float64Array(channels));
  let flatCoherence = 0;
  const squares = pairs.map(([i, j]) => {
    const sums = crossSums(bins[i], bins[j], 0, width, channels);
    const [re, im] = [sums.re, sums.im].map((part) => part.map((value, k) => value / Math.sqrt(sums.powers[k]) || 0));
    const [usualRe, usualIm] = [mean(re), mean(im)];
    flatCoherence += (usualRe ** 2 + usualIm ** 2) / pairs.length;
    const squared = re.map((_, k) => re[k] ** 2 + im[k] ** 2);
    for (let k = 0; k < channels; k++) {
      coherence[k] += squared[k] / pairs.length;
      oddness[k] += ((re[k] - usualRe) ** 2 + (im[k] - usualIm) ** 2) / pairs.length;
      power[k] += Math.hypot(sums.re[k], sums.im[k]);
    }
    return squared;
  });

  const heard = range(channels).filter(
    (k) =>
      coherence[k] > limit &&
      power[k] > IMAGE_POWER * power[channels - 1 - k] &&
      power[k] > EDGE_POWER * Math.max(power[k - 1] ?? 0, power[k + 1] ?? 0),
  );
  const transmitters: number[][] = [];
  for (const [index, k] of heard.entries()) {
    if (heard[index - 1] === k - 1) transmitters[transmitters.length - 1].push(k);
    else transmitters.push([k]);
  }
  const clarity = (run: readonly number[]): number => Math.max(...run.map((k) => coherence[k]));
  const agreement = new Float64Array(bins.length);
  for (const [p, pair] of pairs.entries()) for (const i of pair) agreement[i] += sum(heard.map((k) => squares[p][k]));
  return {
    transmitters: transmitters.sort((a, b) => clarity(b) - clarity(a)),
    coherence,
    agreement,
    isFlat: oddness.every((value) => value < limit),
    flatCoherence,
  };
}
