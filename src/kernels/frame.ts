import { kernels } from './instance.js';
import { reserve, upload, view, withScratch } from './memory.js';
import { strideOf } from './planes.js';

const LANES = 4;

interface FrameShape {
  readonly channels: number;
  readonly sampleRate: number;
  readonly frequencies: readonly number[];
  readonly frameLength: number;
  readonly clipLevel?: number;
  readonly marksClipping?: boolean;
}

/** Writes one frame's Hann-windowed Fourier coefficients to a row of each band's snapshots. */
export type FrameAnalyser = (frame: Float32Array, snapshots: readonly Float32Array[], row: number) => void;

export function createFrameAnalyser(shape: FrameShape): FrameAnalyser {
  const { channels, clipLevel = Infinity } = shape;
  const [hop, bands] = [shape.frameLength / 2, shape.frequencies.length];
  const outRow = 2 * strideOf(channels, LANES);
  const weights = weightsFor(shape);
  return (frame, snapshots, row) =>
    withScratch(() => {
      const [folded, out] = [reserve(2 * LANES * hop), reserve(outRow * strideOf(bands, LANES))];
      kernels.analyseFrame(upload(frame), hop, channels, clipLevel, upload(weights), bands, folded, out);
      if (shape.marksClipping) markClipped(view(out, outRow * bands), outRow, frame, channels);
      for (const [band, samples] of snapshots.entries()) {
        samples.set(view(out + 4 * band * outRow, 2 * channels), 2 * channels * row);
      }
    });
}

/** The kernel gives NaN for a channel that clipped, and for one with a sample that is not a number. */
function markClipped(coefficients: Float32Array, outRow: number, frame: Float32Array, channels: number): void {
  for (let channel = 0; channel < channels; channel++) {
    if (!Number.isNaN(coefficients[2 * channel])) continue;
    let absent = false;
    for (let at = channel; at < frame.length && !absent; at += channels) absent = !Number.isFinite(frame[at]);
    if (!absent)
      for (let at = 2 * channel; at < coefficients.length; at += outRow) coefficients.fill(Infinity, at, at + 2);
  }
}

/** In the order that wasm/frame.ts reads them. */
function weightsFor({ sampleRate, frequencies, frameLength }: FrameShape): Float32Array {
  const hop = frameLength / 2;
  const weights = new Float32Array(2 * hop * strideOf(frequencies.length, LANES));
  frequencies.forEach((frequency, band) => {
    const lane = band % LANES;
    for (let k = 0, at = 2 * (hop * (band - lane) + lane); k < hop; k++, at += 2 * LANES) {
      const weight = (1 + Math.cos((Math.PI * (k + 0.5)) / hop)) / hop;
      const angle = (2 * Math.PI * frequency * (k + 0.5)) / sampleRate;
      weights[at] = weight * Math.cos(angle);
      weights[at + 1] = -weight * Math.sin(angle);
    }
  });
  return weights;
}
