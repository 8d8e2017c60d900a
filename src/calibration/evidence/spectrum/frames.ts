import type { Planes } from '../../../kernels/planes.js';
import { createFrameTransform, type FrameTransform } from '../../../kernels/spectrum.js';
import { range } from '../../../linalg/statistics.js';
import type { Layout } from './layout.js';

export interface Frame {
  readonly spectra: Planes;
  /** 1 for a channel with a sample that clipped, and 2 for one that was not a number. Its spectrum is then zero. */
  readonly spoilt: Uint8Array;
}

/** Hann frames that overlap by half. Each channel can be held back by whole samples, to wait for one that is late. */
export class FrameCutter {
  readonly longestLag: number;
  lags: readonly number[];
  private readonly transform: FrameTransform;
  /** The frame being filled, after `longestLag` earlier samples; channels interleaved. */
  private readonly samples: Float32Array;
  private filled: number;

  constructor(
    private readonly layout: Layout,
    private readonly clipLevel = Infinity,
  ) {
    const { frameLength, sensors } = layout;
    this.longestLag = frameLength / 2;
    this.lags = range(sensors).fill(0);
    this.transform = createFrameTransform(sensors, frameLength, layout.firstBin, layout.hertz.length);
    this.samples = new Float32Array((this.longestLag + frameLength) * sensors);
    this.filled = this.longestLag * sensors;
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
    const { spectra, peaks } = this.transform(this.aligned());
    const spoilt = Uint8Array.from(peaks, (peak) =>
      peak === Infinity ? 2 : Number(peak >= this.clipLevel && peak <= 1),
    );
    const row = 2 * spectra.stride;
    // A silent channel would otherwise have its partner's rounding errors.
    for (const [i, peak] of peaks.entries())
      if (spoilt[i] || peak === 0) spectra.values.fill(0, i * row, (i + 1) * row);
    return { spectra, spoilt };
  }

  private aligned(): Float32Array {
    const { samples, lags } = this;
    const start = this.longestLag * lags.length;
    if (!lags.some(Boolean)) return samples.subarray(start);
    const frame = new Float32Array(samples.length - start);
    for (const [i, lag] of lags.entries()) {
      const from = start - lag * lags.length;
      for (let at = i; at < frame.length; at += lags.length) frame[at] = samples[from + at];
    }
    return frame;
  }
}
