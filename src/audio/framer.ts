import { InputError } from '../errors.js';

export interface FramerOptions {
  readonly channels: number;
  readonly sampleRate: number;
  /** Hertz. Each is analysed exactly, not at the nearest bin. */
  readonly frequencies: readonly number[];
  /** Samples in a frame: even, and long against the array's transit time and the sensors' delays. */
  readonly frameLength: number;
  /** A sample whose magnitude is from this level up to 1, which is full scale, has clipped. By default none has. */
  readonly clipLevel?: number;
}

const MAX_FRAME_LENGTH = 2 ** 18;

function check({ channels, sampleRate, frequencies, frameLength }: FramerOptions): void {
  if (!Number.isInteger(channels) || channels < 1) throw new InputError(`Cannot frame ${channels} channels.`);
  if (!(sampleRate > 0 && sampleRate < Infinity)) throw new InputError(`Cannot frame audio at ${sampleRate} Hz.`);
  for (const frequency of frequencies) {
    if (frequency > 0 && frequency < sampleRate / 2) continue;
    throw new InputError(
      `${frequency} Hz is not between 0 and ${sampleRate / 2} Hz, the Nyquist frequency of audio sampled at ` +
        `${sampleRate} Hz. Remove it from the frequencies, or record at a higher sample rate.`,
    );
  }
  if (!(frameLength >= 4 && frameLength <= MAX_FRAME_LENGTH && frameLength % 2 === 0)) {
    throw new InputError(`A frame needs an even number of samples from 4 to ${MAX_FRAME_LENGTH}, not ${frameLength}.`);
  }
}

/**
 * Turns multichannel audio into snapshots: the Hann-windowed Fourier coefficient, sum of w(t) s(t) exp(-j 2 pi f t),
 * of every channel at every frequency. A tone of amplitude 1 reads 1, and a channel that hears it earlier leads in phase.
 * Frames overlap by half, so snapshot n starts at sample n * frameLength / 2 and its noise is nearly its own.
 * A clipped or non-finite sample makes that channel's readings NaN in the two frames that hold it.
 */
export class Framer {
  readonly #channels: number;
  readonly #bands: number;
  readonly #hop: number;
  readonly #clipLevel: number;
  /** For each pair of bands and each distance from the frame's centre: w cos and -w sin of one band, then the other. */
  readonly #weights: Float64Array;
  /** The frame being filled, channels interleaved. */
  readonly #frame: Float32Array;
  /** For two channels and each distance from the centre: the sum and the difference of the samples on either side. */
  readonly #folded: Float64Array;
  #filled = 0;

  constructor(options: FramerOptions) {
    check(options);
    const { channels, sampleRate, frequencies, frameLength } = options;
    const hop = frameLength / 2;
    this.#channels = channels;
    this.#bands = frequencies.length;
    this.#hop = hop;
    this.#clipLevel = options.clipLevel ?? Infinity;
    this.#frame = new Float32Array(frameLength * channels);
    this.#folded = new Float64Array(4 * hop);
    this.#weights = new Float64Array(4 * hop * Math.ceil(frequencies.length / 2));
    frequencies.forEach((frequency, band) => {
      for (let k = 0, at = 4 * hop * (band >> 1) + 2 * (band & 1); k < hop; k++, at += 4) {
        const weight = (1 + Math.cos((Math.PI * (k + 0.5)) / hop)) / hop;
        const angle = (2 * Math.PI * frequency * (k + 0.5)) / sampleRate;
        this.#weights[at] = weight * Math.cos(angle);
        this.#weights[at + 1] = -weight * Math.sin(angle);
      }
    });
  }

  /**
   * Takes the next samples, channels interleaved, in pieces of any size. Returns for each frequency the snapshots
   * that they complete, perhaps none, laid out as a SnapshotBlock's samples.
   */
  push(audio: ArrayLike<number>): Float32Array[] {
    const frame = this.#frame;
    const step = frame.length / 2;
    const clipLevel = this.#clipLevel;
    const count = Math.max(0, Math.floor((this.#filled + audio.length) / step) - 1);
    const snapshots = Array.from({ length: this.#bands }, () => new Float32Array(2 * this.#channels * count));
    for (let taken = 0, made = 0; taken < audio.length; ) {
      const end = Math.min(frame.length, this.#filled + audio.length - taken);
      for (let at = this.#filled; at < end; at++) {
        const sample = audio[taken++];
        const size = Math.abs(sample);
        frame[at] = (size >= clipLevel && size <= 1) || size === Infinity ? Number.NaN : sample;
      }
      this.#filled = end;
      if (end < frame.length) break;
      for (let channel = 0; channel < this.#channels; channel += 2) this.#analysePair(channel, snapshots, made);
      made++;
      frame.copyWithin(0, step);
      this.#filled = step;
    }
    return snapshots;
  }

  /** The window is symmetric, so folding halves the products; two channels by two bands keep the sums in registers. */
  #analysePair(first: number, snapshots: Float32Array[], row: number): void {
    const channels = this.#channels;
    const frame = this.#frame;
    const folded = this.#folded;
    const weights = this.#weights;
    const next = first + 1 < channels ? 1 : 0;
    let late = this.#hop * channels + first;
    for (let k = 0, early = late - channels; k < folded.length; k += 4, late += channels, early -= channels) {
      folded[k] = frame[late] + frame[early];
      folded[k + 1] = frame[late] - frame[early];
      folded[k + 2] = frame[late + next] + frame[early + next];
      folded[k + 3] = frame[late + next] - frame[early + next];
    }
    const at = 2 * (row * channels + first);
    const store = (band: Float32Array, re: number, im: number, nextRe: number, nextIm: number): void => {
      band[at] = re;
      band[at + 1] = im;
      band[at + 2 * next] = nextRe;
      band[at + 2 * next + 1] = nextIm;
    };
    for (let band = 0, w = 0; band < this.#bands; band += 2) {
      let re00 = 0;
      let im00 = 0;
      let re01 = 0;
      let im01 = 0;
      let re10 = 0;
      let im10 = 0;
      let re11 = 0;
      let im11 = 0;
      for (let k = 0; k < folded.length; k += 4, w += 4) {
        re00 += weights[w] * folded[k];
        re01 += weights[w] * folded[k + 2];
        re10 += weights[w + 2] * folded[k];
        re11 += weights[w + 2] * folded[k + 2];
        im00 += weights[w + 1] * folded[k + 1];
        im01 += weights[w + 1] * folded[k + 3];
        im10 += weights[w + 3] * folded[k + 1];
        im11 += weights[w + 3] * folded[k + 3];
      }
      store(snapshots[band], re00, im00, re01, im01);
      if (band + 1 < this.#bands) store(snapshots[band + 1], re10, im10, re11, im11);
    }
  }
}
