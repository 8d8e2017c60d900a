import FFT from 'fft.js';
import type { GainCurve } from './gain-curve.js';

const MIN_TAPS = 2 ** 10;
const MAX_TAPS = 2 ** 14;
/** Enough to follow the curve from band to band, and to hold the longest delay that the bands can show. */
const TAPS_PER_BAND_GAP = 32;

/** Enough to hold the tail of a capsule's high-pass filter. */
const LEAST_SECONDS = 0.08;

/** The length of filter that resolves these bands. */
export function tapsFor(frequencies: readonly number[], sampleRate: number): number {
  const ascending = frequencies.toSorted((a, b) => a - b);
  const gap = Math.min(...ascending.map((frequency, band) => frequency - (ascending[band - 1] ?? 0)));
  const seconds = Math.max(LEAST_SECONDS, TAPS_PER_BAND_GAP / gap);
  return Math.max(MIN_TAPS, Math.min(MAX_TAPS, 2 ** Math.ceil(Math.log2(seconds * sampleRate))));
}

/** Each channel's impulse response for 1 / gain, centred on tap `taps / 2` and `tapered` over its outer quarters. */
export function inverseResponses(curve: GainCurve, sampleRate: number, taps: number, tapered = true): Float64Array[] {
  const fft = new FFT(taps);
  const gains = Array.from({ length: taps / 2 + 1 }, (_, bin) => curve((bin * sampleRate) / taps));
  const spectrum = new Float64Array(2 * taps);
  const response = new Float64Array(2 * taps);
  return Array.from(gains[0].re, (_, channel) => {
    gains.forEach(({ re, im }, bin) => {
      const scale = (bin % 2 === 0 ? 1 : -1) / (re[channel] ** 2 + im[channel] ** 2);
      spectrum[2 * bin] = re[channel] * scale;
      spectrum[2 * bin + 1] = -im[channel] * scale;
    });
    fft.completeSpectrum(spectrum);
    fft.inverseTransform(response, spectrum);
    return Float64Array.from({ length: taps }, (_, tap) => {
      const fromEdge = Math.min(tap, taps - tap) / taps;
      return response[2 * tap] * (tapered && fromEdge < 0.25 ? Math.sin(2 * Math.PI * fromEdge) ** 2 : 1);
    });
  });
}

/**
 * Divides interleaved audio by a gain curve, by overlap-add convolution. The output has the input's length and timing.
 * Non-finite samples count as silence and come out as they went in.
 */
export class AudioFilter {
  readonly #taps: number;
  readonly #channels: number;
  readonly #fft: FFT;
  readonly #spectra: Float64Array[];
  /** For each channel, the half of the last convolution that belongs to the next block. */
  readonly #tails: Float64Array[];
  /** Half a block of history, which the filter's latency makes the output start in, and then the block being filled. */
  readonly #input: Float32Array;
  readonly #padded: Float64Array;
  readonly #product: Float64Array;
  readonly #convolved: Float64Array;
  #filled: number;
  #owed = 0;
  #started = false;

  constructor(curve: GainCurve, sampleRate: number, taps: number) {
    this.#taps = taps;
    this.#fft = new FFT(2 * taps);
    this.#padded = new Float64Array(2 * taps);
    this.#product = new Float64Array(4 * taps);
    this.#convolved = new Float64Array(4 * taps);
    this.#spectra = inverseResponses(curve, sampleRate, taps).map((response) => {
      this.#padded.set(response);
      this.#fft.realTransform(this.#product, this.#padded);
      return this.#product.slice(0, 2 * taps + 2);
    });
    this.#channels = this.#spectra.length;
    this.#tails = this.#spectra.map(() => new Float64Array(taps));
    this.#input = new Float32Array(1.5 * taps * this.#channels);
    this.#filled = this.#input.length / 3;
  }

  /** Takes the next samples, and yields whatever output they complete. */
  *push(audio: Float32Array): Generator<Float32Array> {
    this.#owed += audio.length;
    for (let taken = 0; taken < audio.length; ) {
      const piece = audio.subarray(taken, taken + this.#input.length - this.#filled);
      this.#input.set(piece, this.#filled);
      this.#filled += piece.length;
      taken += piece.length;
      if (this.#filled === this.#input.length) yield this.#nextBlock();
    }
  }

  /** Yields the rest of the output. */
  *flush(): Generator<Float32Array> {
    while (this.#owed > 0) {
      this.#input.fill(0, this.#filled);
      yield this.#nextBlock();
    }
  }

  #nextBlock(): Float32Array {
    const latency = this.#input.length / 3;
    const output = new Float32Array(2 * latency);
    for (let channel = 0; channel < this.#channels; channel++) this.#convolve(channel, output);
    this.#input.copyWithin(0, 2 * latency);
    this.#filled = latency;
    const due = output.subarray(this.#started ? 0 : latency).subarray(0, this.#owed);
    this.#started = true;
    this.#owed -= due.length;
    return due;
  }

  #convolve(channel: number, output: Float32Array): void {
    const [taps, channels, input] = [this.#taps, this.#channels, this.#input];
    const [padded, product, convolved] = [this.#padded, this.#product, this.#convolved];
    const [spectrum, tail] = [this.#spectra[channel], this.#tails[channel]];
    for (let t = 0, at = input.length / 3 + channel; t < taps; t++, at += channels) {
      padded[t] = Number.isFinite(input[at]) ? input[at] : 0;
    }
    this.#fft.realTransform(product, padded);
    for (let k = 0; k < spectrum.length; k += 2) {
      const re = product[k];
      product[k] = re * spectrum[k] - product[k + 1] * spectrum[k + 1];
      product[k + 1] = re * spectrum[k + 1] + product[k + 1] * spectrum[k];
    }
    this.#fft.completeSpectrum(product);
    this.#fft.inverseTransform(convolved, product);
    for (let t = 0, at = channel; t < taps; t++, at += channels) {
      output[at] = Number.isFinite(input[at]) ? convolved[2 * t] + tail[t] : input[at];
      tail[t] = convolved[2 * (t + taps)];
    }
  }
}
