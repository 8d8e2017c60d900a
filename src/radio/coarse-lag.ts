import { fftOf, type Spectra } from './spectra.js';

/** A slice's normalised correlation is exponential with mean 1 for noise. Only what it has above this counts. */
const FLOOR = 4;
/** How far the sum must pass that of noise, and twice that of no lag. */
const MARGIN = 40;

/**
 * How late a receiver is against another, to about half as many samples as there are channels; undefined if they share
 * no signal within `reach`. Transmitters lie in different directions, so their correlations have different phases: the
 * whitened cross-spectrum is correlated in slices of two channels, whose powers are added.
 */
export function coarseLag(spectra: Spectra, receiver: number, reference: number, reach: number): number | undefined {
  const { bins, size, density } = spectra;
  const [x, y] = [bins[receiver], bins[reference]];
  const width = Math.min(size, 2 * spectra.width);
  const [slice, correlation] = [new Float64Array(2 * width), new Float64Array(2 * width)];
  const scores = new Float64Array(width);
  for (let first = 0; first < 2 * size; first += 2 * width) {
    for (let k = 0, at = first; k < 2 * width; k += 2, at += 2) {
      const re = x[at] * y[at] + x[at + 1] * y[at + 1];
      const im = x[at] * y[at + 1] - x[at + 1] * y[at];
      const scale = 1 / (Math.sqrt(re * re + im * im) || 1);
      slice[k] = re * scale;
      slice[k + 1] = im * scale;
    }
    fftOf(width).transform(correlation, slice);
    for (let k = 0; k < width; k++) {
      const power = ((correlation[2 * k] ** 2 + correlation[2 * k + 1] ** 2) * density) / width;
      if (power > FLOOR) scores[k] += power - FLOOR;
    }
  }
  const step = size / width;
  let [best, lag]: [number, number | undefined] = [step * Math.exp(-FLOOR) + MARGIN, undefined];
  for (let k = -Math.round(reach / step); k <= Math.round(reach / step); k++) {
    if (scores[(k + width) % width] > best) [best, lag] = [scores[(k + width) % width], k * step];
  }
  // A narrow signal's peak is broad, and its top may lie anywhere.
  return lag !== undefined && best < 2 * scores[0] + MARGIN ? 0 : lag;
}
