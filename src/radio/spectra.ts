import FFT from 'fft.js';

/** The share of a window, at each end, over which it is tapered. */
export const TAPER = 1 / 32;
/** Bins on each side of zero frequency, where a receiver's own offset wanders. */
const NOTCH = 4;

/** The samples that all receivers share, once each is moved by its lag. */
export interface Overlap {
  /** The first row of the window that each receiver gives. */
  readonly starts: readonly number[];
  readonly length: number;
}

/** One transform of each receiver's whole window, which is then cut into channels of adjacent bins. */
export interface Spectra extends Overlap {
  /** For each receiver: re, im of each bin, from minus to plus half the sample rate. */
  readonly bins: readonly Float32Array[];
  readonly size: number;
  readonly channels: number;
  /** Bins in a channel. */
  readonly width: number;
  /** Independent values for each bin: below 1, because of the taper and the padding. */
  readonly density: number;
  /** Each receiver's mean, which was taken out. */
  readonly means: readonly (readonly [number, number])[];
}

const transforms = new Map<number, FFT>();

export function fftOf(size: number): FFT {
  if (!transforms.has(size)) transforms.set(size, new FFT(size));
  return transforms.get(size) as FFT;
}

export function overlapOf(rows: number, lags: readonly number[]): Overlap {
  const [least, most] = [Math.min(...lags), Math.max(...lags)];
  return { starts: lags.map((lag) => lag - least), length: Math.max(0, rows - (most - least)) };
}

/** The middle of a channel, in cycles a sample. */
export function channelCentre({ channels }: Spectra, channel: number): number {
  return (channel + 0.5) / channels - 0.5;
}

function meanOf(window: Float32Array, first: number, count: number, stride: number): [number, number] {
  let [re, im, finite] = [0, 0, 0];
  for (let t = 0, at = first; t < count; t++, at += stride) {
    if (!Number.isFinite(window[at] + window[at + 1])) continue;
    re += window[at];
    im += window[at + 1];
    finite++;
  }
  return [re / finite || 0, im / finite || 0];
}

/** Samples that are not finite count as zero. About as many channels as bins in each balances time against frequency. */
export function spectraOf(window: Float32Array, lags: readonly number[]): Spectra {
  const stride = 2 * lags.length;
  const rows = window.length / stride;
  const { starts, length } = overlapOf(rows, lags);
  const size = 2 ** Math.ceil(Math.log2(rows));
  const channels = 2 ** Math.floor(Math.log2(size) / 2);
  const [input, output] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  const [edge, scale] = [TAPER * length, 1 / Math.sqrt(size)];
  const means = starts.map((start, i) => meanOf(window, start * stride + 2 * i, length, stride));
  const bins = starts.map((start, i) => {
    const [meanRe, meanIm] = means[i];
    for (let t = 0, at = start * stride + 2 * i; t < length; t++, at += stride) {
      const fromEnd = Math.min(t + 0.5, length - t - 0.5);
      const taper = fromEnd < edge ? Math.sin((Math.PI * fromEnd) / (2 * edge)) ** 2 : 1;
      // Alternate signs put zero frequency in the middle.
      const weight = t & 1 ? -taper * scale : taper * scale;
      const isThere = Number.isFinite(window[at] + window[at + 1]);
      input[2 * t] = isThere ? weight * (window[at] - meanRe) : 0;
      input[2 * t + 1] = isThere ? weight * (window[at + 1] - meanIm) : 0;
    }
    fftOf(size).transform(output, input);
    const notch = Math.min(NOTCH, size / channels / 16) >> 0;
    return new Float32Array(output).fill(0, size - 2 * notch, size + 2 * notch + 2);
  });
  return {
    starts,
    length,
    bins,
    size,
    channels,
    width: size / channels,
    density: (length * (1 - TAPER)) / size,
    means,
  };
}

/** Sums over runs of bins, for one pair of receivers. */
export interface CrossSums {
  /** Of x conj(y). */
  readonly re: Float64Array;
  readonly im: Float64Array;
  /** The product of the sums of |x|^2 and of |y|^2. */
  readonly powers: Float64Array;
}

/** `count` runs of `width` bins each, from bin `first`. */
export function crossSums(x: Float32Array, y: Float32Array, first: number, width: number, count: number): CrossSums {
  const [re, im, powers] = [0, 1, 2].map(() => new Float64Array(count));
  for (let run = 0, at = 2 * first; run < count; run++) {
    let sumRe = 0;
    let sumIm = 0;
    let xPower = 0;
    let yPower = 0;
    for (const end = at + 2 * width; at < end; at += 2) {
      sumRe += x[at] * y[at] + x[at + 1] * y[at + 1];
      sumIm += x[at + 1] * y[at] - x[at] * y[at + 1];
      xPower += x[at] * x[at] + x[at + 1] * x[at + 1];
      yPower += y[at] * y[at] + y[at + 1] * y[at + 1];
    }
    re[run] = sumRe;
    im[run] = sumIm;
    powers[run] = xPower * yPower;
  }
  return { re, im, powers };
}
