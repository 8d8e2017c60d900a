import { type ComplexVector, zeroVector } from './complex.js';

/** The pairs i < j, row by row. A Hermitian matrix with no diagonal is held as one value for each. */
export interface Pairs {
  readonly sensors: number;
  readonly count: number;
  readonly first: Uint16Array;
  readonly second: Uint16Array;
}

const built = new Map<number, Pairs>();

export function pairsOf(sensors: number): Pairs {
  const known = built.get(sensors);
  if (known) return known;
  const count = (sensors * (sensors - 1)) / 2;
  const pairs = { sensors, count, first: new Uint16Array(count), second: new Uint16Array(count) };
  for (let i = 0, p = 0; i < sensors; i++) {
    pairs.first.fill(i, p, p + sensors - i - 1);
    for (let j = i + 1; j < sensors; j++) pairs.second[p++] = j;
  }
  built.set(sensors, pairs);
  return pairs;
}

/** The index of the pair of two different sensors, in either order. */
export function pairIndex(sensors: number, a: number, b: number): number {
  const i = Math.min(a, b);
  return (i * (2 * sensors - i - 1)) / 2 + Math.max(a, b) - i - 1;
}

/** Adds factor a_i conj(b_j) to each pair. */
export function addOuter(total: ComplexVector, a: ComplexVector, b: ComplexVector, factor = 1): ComplexVector {
  const [{ re, im }, { re: bRe, im: bIm }] = [total, b];
  for (let i = 0, p = 0; i < bRe.length; i++) {
    const aRe = factor * a.re[i];
    const aIm = factor * a.im[i];
    for (let j = i + 1; j < bRe.length; j++, p++) {
      re[p] += aRe * bRe[j] + aIm * bIm[j];
      im[p] += aIm * bRe[j] - aRe * bIm[j];
    }
  }
  return total;
}

/** a_i conj(a_j) for each pair. */
export function outer(a: ComplexVector): ComplexVector {
  return addOuter(zeroVector(pairsOf(a.re.length).count), a, a);
}

/** The Hermitian matrix times a vector. */
export function applyPairs(
  { re, im }: ComplexVector,
  { re: xRe, im: xIm }: ComplexVector,
  product = zeroVector(xRe.length),
): ComplexVector {
  const [yRe, yIm] = [product.re.fill(0), product.im.fill(0)];
  for (let i = 0, p = 0; i < xRe.length; i++) {
    const ownRe = xRe[i];
    const ownIm = xIm[i];
    let sumRe = 0;
    let sumIm = 0;
    for (let j = i + 1; j < xRe.length; j++, p++) {
      sumRe += re[p] * xRe[j] - im[p] * xIm[j];
      sumIm += re[p] * xIm[j] + im[p] * xRe[j];
      yRe[j] += re[p] * ownRe + im[p] * ownIm;
      yIm[j] += re[p] * ownIm - im[p] * ownRe;
    }
    yRe[i] += sumRe;
    yIm[i] += sumIm;
  }
  return product;
}

/** For each sensor, the sum of its pairs' values. */
export function rowSums({ sensors, count, first, second }: Pairs, values: Float64Array): Float64Array {
  const sums = new Float64Array(sensors);
  for (let p = 0; p < count; p++) {
    sums[first[p]] += values[p];
    sums[second[p]] += values[p];
  }
  return sums;
}

/** f_i f_j for each pair. */
export function pairProducts(factors: Float64Array): Float64Array {
  const { count, first, second } = pairsOf(factors.length);
  const products = new Float64Array(count);
  for (let p = 0; p < count; p++) products[p] = factors[first[p]] * factors[second[p]];
  return products;
}
