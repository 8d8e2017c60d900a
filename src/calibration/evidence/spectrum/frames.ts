import FFT from 'fft.js';
import { range, tabulate } from '../../../linalg/statistics.js';
import type { Layout } from './layout.js';

/** Every channel's spectrum: re, im for each bin of the first sensor, then of the next. */
export interface Frame {
  readonly spectra: Float32Array;
  /** 1 for a channel with a sample that clipped, and 2 for one that was not a number. Its spectrum is then zero. */
  readonly spoilt: Uint8Array;
}

/** Hann frames that overlap by half. Each channel can be held back by whole samples, to wait for one that is late. */
export class FrameCutter {
  readonly longestLag: number;
  lags: readonly number[];
  private readonly fft: FFT;
  private readonly window: Float64Array;
  /** The frame being filled, after `longestLag` earlier samples; channels interleaved. */
  private readonly samples: Float32Array;
  private readonly input: Float64Array;
  private readonly output: Float64Array;
  private filled: number;

  constructor(
    private readonly layout: Layout,
    private readonly clipLevel = Infinity,
  ) {
    const { frameLength, sensors } = layout;
    this.longestLag = frameLength / 2;
    this.lags = range(sensors).fill(0);
    this.fft = new FFT(frameLength);
    this.window = tabulate(frameLength, (t) => Math.sin((Math.PI * (t + 0.5)) / frameLength) ** 2);
    this.samples = new Float32Array((this.longestLag + frameLength) * sensors);
    this.filled = this.longestLag * sensors;
    [this.input, this.output] = [new Float64Array(frameLength), new Float64Array(2 * frameLength)];
  }

  *push(audio: Float32Array): Generator<Frame> {
    const hop = (this.layout.frameLength / 2) * this.layout.sensors;
    for (let taken = 0; taken < audio.length; ) {
      const piece = audio.subarray(taken, taken + this.samples.length - this.filled);
      this.samples.set(piece, this.filled);
      taken += piece.length;
      this.filled += piece.length;
      if (this.filled < this.samples.length) return;
      const frame = this.analyse();
      this.samples.copyWithin(0, hop);
      this.filled -= hop;
      yield frame;
    }
  }

  private analyse(): Frame {
    const { sensors, frameLength, firstBin, hertz } = this.layout;
    const { samples, window, input, output, clipLevel } = this;
    const spectra = new Float32Array(2 * sensors * hertz.length);
    const spoilt = new Uint8Array(sensors);
    for (let i = 0; i < sensors; i++) {
      let [peak, total] = [0, 0];
      for (let t = 0, at = (this.longestLag - this.lags[i]) * sensors + i; t < frameLength; t++, at += sensors) {
        const size = Math.abs(samples[at]);
        if (size > peak) peak = size;
        total += size;
        input[t] = window[t] * samples[at];
      }
      spoilt[i] = !Number.isFinite(total) ? 2 : Number(peak >= clipLevel && peak <= 1);
      if (spoilt[i]) continue;
      this.fft.realTransform(output, input);
      spectra.set(output.subarray(2 * firstBin, 2 * (firstBin + hertz.length)), 2 * i * hertz.length);
    }
    return { spectra, spoilt };
  }
}
