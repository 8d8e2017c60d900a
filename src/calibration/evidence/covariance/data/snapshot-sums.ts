import { vectorAt } from '../../../../kernels/planes.js';
import { gramOf } from '../../../../kernels/products.js';
import { rowOf, zeroMatrix } from '../../../../linalg/complex.js';
import { range } from '../../../../linalg/statistics.js';
import type { Readings } from '../../readings.js';
import { type Sums, zeroSums } from './sums.js';

/** A mean of fewer readings than this is mostly signal, and is left in. */
const LEAST_FOR_MEAN = 16;

/** Each channel's mean is taken out: an offset too weak to show in a batch would outlast the noise in the sums. */
export function sumsOfReadings({ snapshots, scale, delivered }: Readings): Sums {
  const { count, length: sensors, stride, values } = snapshots;
  const [histories, present] = [zeroMatrix(sensors, count), zeroMatrix(sensors, count)];
  let missing = 0;
  for (let i = 0; i < sensors; i++) {
    const [{ re, im }, mask] = [rowOf(histories, i), rowOf(present, i).re];
    let [sumRe, sumIm, kept] = [0, 0, 0];
    for (let t = 0; t < count; t++) {
      re[t] = values[2 * stride * t + i];
      im[t] = values[2 * stride * t + stride + i];
      mask[t] = re[t] === 0 && im[t] === 0 ? 0 : 1;
      sumRe += re[t];
      sumIm += im[t];
      kept += mask[t];
    }
    missing += count - kept;
    for (let t = 0; t < count && kept >= LEAST_FOR_MEAN; t++) {
      re[t] -= (mask[t] * sumRe) / kept;
      im[t] -= (mask[t] * sumIm) / kept;
    }
  }
  const products = gramOf(range(sensors).map((i) => rowOf(histories, i)));
  const overlaps = missing > 0 ? gramOf(range(sensors).map((i) => rowOf(present, i))) : undefined;
  const sums = { ...zeroSums(sensors), delivered, snapshots: count, counted: true };
  for (let i = 0, p = 0; i < sensors; i++) {
    const [{ re, im }, shared] = [vectorAt(products, i), overlaps && vectorAt(overlaps, i).re];
    sums.energy[i] = re[i] / scale ** 2;
    sums.energyCounts[i] = shared?.[i] ?? count;
    for (let j = i + 1; j < sensors; j++, p++) {
      sums.cross.re[p] = re[j] / scale ** 2;
      sums.cross.im[p] = im[j] / scale ** 2;
      sums.counts[p] = shared?.[j] ?? count;
    }
  }
  return sums;
}
