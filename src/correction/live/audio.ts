import FFT from 'fft.js';
import { inverseResponses } from '../audio-filter.js';
import type { GainCurve } from '../gain-curve.js';
import type { AudioCorrection, LiveCorrector } from './types.js';

const LONGEST_LATENCY_SECONDS = 0.08;
const SHORTEST_TRANSFORM = 256;
/** The share of an impulse response's energy that a filter may leave out. */
const MOST_LOST = 0.01;

interface FilterShape {
  readonly size: number;
  /** Taps on each side of the centre. Output waits for so many later samples. */
  readonly reach: number;
  /** Samples that one transform completes. */
  readonly block: number;
}

/** Overlap-save with size = 2 reach + block, and so a latency of up to reach + block = 5/8 of the size. */
export function filterShapeFor(sampleRate: number): FilterShape {
  const size = Math.max(SHORTEST_TRANSFORM, 2 ** Math.floor(Math.log2(1.6 * LONGEST_LATENCY_SECONDS * sampleRate)));
  return { size, reach: (3 * size) / 8, block: size / 4 };
}

/** Filters for 1 / gain, tapered over the outer third of their reach. Undefined if a delay is too long for them. */
export function designAudio(curve: GainCurve, sampleRate: number): AudioCorrection | undefined {
  const { size, reach } = filterShapeFor(sampleRate);
  const fft = new FFT(size);
  const [taps, spectrum] = [new Float64Array(size), new Float64Array(2 * size)];
  const energyOf = (values: Float64Array): number => values.reduce((total, value) => total + value * value, 0);
  const spectra: Float64Array[] = [];
  for (const response of inverseResponses(curve, sampleRate, 2 * size, false)) {
    for (let lag = 1 - reach; lag < reach; lag++) {
      const taper = Math.sin((Math.PI / 2) * Math.min(1, 3 - (3 * Math.abs(lag)) / reach)) ** 2;
      taps[(lag + size) % size] = taper * response[size + lag];
    }
    if (!(energyOf(taps) >= (1 - MOST_LOST) * energyOf(response))) return undefined;
    fft.realTransform(spectrum, taps);
    spectra.push(spectrum.slice(0, size + 2));
  }
  return { spectra };
}

/** Filters live audio with a short delay. A change of gains is a raised-cosine fade from one output to the other. */
export class LiveAudioFilter implements LiveCorrector<AudioCorrection> {
  private readonly shape: FilterShape;
  private readonly fft: FFT;
  /** The block that is due, with `reach` samples on each side; channels interleaved. */
  private readonly input: Float32Array;
  private readonly pair: Float64Array;
  private readonly spectrum: Float64Array;
  private readonly product: Float64Array;
  private readonly fade: Float32Array;
  private filled: number;
  private owed = 0;
  private wanted: AudioCorrection | undefined;

  constructor(
    private readonly channels: number,
    sampleRate: number,
    private current?: AudioCorrection,
  ) {
    this.shape = filterShapeFor(sampleRate);
    const { size, reach, block } = this.shape;
    this.fft = new FFT(size);
    this.input = new Float32Array(size * channels);
    [this.pair, this.spectrum, this.product] = [0, 1, 2].map(() => new Float64Array(2 * size));
    this.fade = Float32Array.from({ length: block }, (_, t) => Math.sin((Math.PI * (t + 0.5)) / (2 * block)) ** 2);
    this.filled = reach * channels;
    this.wanted = current;
  }

  use(correction: AudioCorrection | undefined): void {
    this.wanted = correction;
  }

  *push(audio: Float32Array): Generator<Float32Array> {
    this.owed += audio.length;
    for (let taken = 0; taken < audio.length; ) {
      const piece = audio.subarray(taken, taken + this.input.length - this.filled);
      this.input.set(piece, this.filled);
      this.filled += piece.length;
      taken += piece.length;
      if (this.filled === this.input.length) yield this.nextBlock();
    }
  }

  *flush(): Generator<Float32Array> {
    while (this.owed > 0) {
      this.input.fill(0, this.filled);
      yield this.nextBlock();
    }
  }

  private nextBlock(): Float32Array {
    const { channels, fade, input, wanted } = this;
    const output = this.filtered(this.current);
    if (wanted !== this.current) {
      const next = this.filtered(wanted);
      for (let at = 0; at < output.length; at++) {
        if (next[at] !== output[at]) output[at] += fade[Math.floor(at / channels)] * (next[at] - output[at]);
      }
      this.current = wanted;
    }
    input.copyWithin(0, output.length);
    this.filled = input.length - output.length;
    const due = output.subarray(0, this.owed);
    this.owed -= due.length;
    return due;
  }

  /** Two real channels share each complex transform, as its real and imaginary parts. */
  private filtered(correction: AudioCorrection | undefined): Float32Array {
    const { channels, input, pair, fft } = this;
    const { size, reach, block } = this.shape;
    const output = input.slice(reach * channels, (reach + block) * channels);
    for (let first = 0; correction && first < channels; first += 2) {
      const second = Math.min(first + 1, channels - 1);
      for (let t = 0, row = 0; t < size; t++, row += channels) {
        pair[2 * t] = Number.isFinite(input[row + first]) ? input[row + first] : 0;
        pair[2 * t + 1] = Number.isFinite(input[row + second]) ? input[row + second] : 0;
      }
      fft.transform(this.spectrum, pair);
      multiplyPair(this.product, this.spectrum, correction.spectra[first], correction.spectra[second]);
      fft.inverseTransform(pair, this.product);
      for (let t = reach, row = 0; row < output.length; t++, row += channels) {
        if (Number.isFinite(output[row + first])) output[row + first] = pair[2 * t];
        if (Number.isFinite(output[row + second])) output[row + second] = pair[2 * t + 1];
      }
    }
    return output;
  }
}

/** With Z = X + jY for real x and y: X = (Z[k] + conj Z[-k]) / 2, and the product is F X + j G Y. */
function multiplyPair(product: Float64Array, z: Float64Array, f: Float64Array, g: Float64Array): void {
  for (let k = 0; k < f.length; k += 2) {
    const mirror = k === 0 ? 0 : z.length - k;
    const xRe = (z[k] + z[mirror]) / 2;
    const xIm = (z[k + 1] - z[mirror + 1]) / 2;
    const yRe = (z[k + 1] + z[mirror + 1]) / 2;
    const yIm = (z[mirror] - z[k]) / 2;
    const aRe = f[k] * xRe - f[k + 1] * xIm;
    const aIm = f[k] * xIm + f[k + 1] * xRe;
    const bRe = g[k] * yRe - g[k + 1] * yIm;
    const bIm = g[k] * yIm + g[k + 1] * yRe;
    product[mirror] = aRe + bIm;
    product[mirror + 1] = bRe - aIm;
    product[k] = aRe - bIm;
    product[k + 1] = aIm + bRe;
  }
}
