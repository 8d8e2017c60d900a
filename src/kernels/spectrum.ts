import { kernels } from './instance.js';
import { download, reserve, upload, uploadShorts, view, withScratch } from './memory.js';
import { type Planes, strideOf } from './planes.js';

const LANES = 4;

/** One vector of bins for each channel, and the size of its largest sample, which is infinite if one was not finite. */
export type FrameTransform = (frame: Float32Array) => { spectra: Planes; peaks: Float32Array };

/** Hann-windowed spectra of frames of interleaved channels. The length is a power of two. */
export function createFrameTransform(channels: number, length: number, firstBin: number, bins: number): FrameTransform {
  const [stride, padded] = [strideOf(bins, LANES), strideOf(channels, 2 * LANES)];
  const tables = new Float32Array(3 * length);
  for (let t = 0; t < length; t++) {
    const angle = (2 * Math.PI * (t >> 1)) / length;
    tables[t] = Math.sin((Math.PI * (t + 0.5)) / length) ** 2 / 2;
    tables[length + t] = t % 2 ? -Math.sin(angle) : Math.cos(angle);
    tables[2 * length + t] = (tables[2 * length + (t >> 1)] >> 1) + ((t % 2) * length) / 2;
  }
  return (frame) =>
    withScratch(() => {
      const [work, out, peaks] = [reserve(8 * length), reserve(2 * stride * padded), reserve(padded)];
      const samples = upload(frame);
      // Lanes past the last channel are read too, and share a transform with real ones.
      view(samples + 4 * frame.length, LANES).fill(0);
      view(out, 2 * stride * padded).fill(0);
      kernels.transformFrame(samples, length, channels, upload(tables), firstBin, bins, 4 * stride, work, out, peaks);
      const spectra = { values: download(out, 2 * stride * channels), stride, length: bins, count: channels };
      return { spectra, peaks: download(peaks, channels) };
    });
}

/** For each pair i, j in `pairs`, the sum over frames of factor z_i conj(z_j) in every bin: a plane of re, and one of im. */
export function crossSpectra(
  frames: readonly { readonly spectra: Planes; readonly factors: Float64Array }[],
  pairs: Int16Array,
  bins: number,
): Planes {
  const [stride, count] = [strideOf(bins, LANES), pairs.length / 2];
  return withScratch(() => {
    const [out, indices] = [reserve(2 * stride * count), uploadShorts(pairs)];
    view(out, 2 * stride * count).fill(0);
    for (const { spectra, factors } of frames) {
      withScratch(() =>
        kernels.addCrossSpectra(upload(spectra.values), upload(factors), 4 * stride, indices, count, out),
      );
    }
    return { values: download(out, 2 * stride * count), stride, length: bins, count };
  });
}
