import { InputError } from '../errors.js';
import { createFrameAnalyser, type FrameAnalyser } from '../kernels/frame.js';

export interface FramerOptions {
  readonly channels: number;
  readonly sampleRate: number;
  /** Hertz. Each is analysed exactly, not at the nearest bin. */
  readonly frequencies: readonly number[];
  /** Samples in a frame: even, and long against the array's transit time and the sensors' delays. */
  readonly frameLength: number;
  /** A sample whose magnitude is from this level up to 1, which is full scale, has clipped. By default none has. */
  readonly clipLevel?: number;
  /** Write Infinity, and not NaN, for a frame that has clipped, so that the calibrator can name the cause. */
  readonly marksClipping?: boolean;
}

const MAX_FRAME_LENGTH = 2 ** 18;
/** Samples of all channels in one frame. */
const MAX_FRAME_SAMPLES = 2 ** 26;

export function checkFraming({ channels, sampleRate, frequencies, frameLength }: FramerOptions): void {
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
  if (frameLength * channels > MAX_FRAME_SAMPLES) {
    throw new InputError(`Frames of ${frameLength} samples in ${channels} channels are too large. Use shorter frames.`);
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
  readonly #analyse: FrameAnalyser;
  /** The frame being filled, channels interleaved. */
  readonly #frame: Float32Array;
  #filled = 0;

  constructor(options: FramerOptions) {
    checkFraming(options);
    this.#channels = options.channels;
    this.#bands = options.frequencies.length;
    this.#frame = new Float32Array(options.frameLength * options.channels);
    this.#analyse = createFrameAnalyser(options);
  }

  /**
   * Takes the next samples, channels interleaved, in pieces of any size. Returns for each frequency the snapshots
   * that they complete, perhaps none, laid out as a SnapshotBlock's samples.
   */
  push(audio: ArrayLike<number>): Float32Array[] {
    const samples = audio instanceof Float32Array ? audio : Float32Array.from(audio);
    const frame = this.#frame;
    const step = frame.length / 2;
    const count = Math.max(0, Math.floor((this.#filled + samples.length) / step) - 1);
    const snapshots = Array.from({ length: this.#bands }, () => new Float32Array(2 * this.#channels * count));
    for (let taken = 0, row = 0; taken < samples.length; ) {
      const piece = samples.subarray(taken, taken + frame.length - this.#filled);
      frame.set(piece, this.#filled);
      taken += piece.length;
      this.#filled += piece.length;
      if (this.#filled < frame.length) break;
      this.#analyse(frame, snapshots, row++);
      frame.copyWithin(0, step);
      this.#filled = step;
    }
    return snapshots;
  }
}
