import { add, addInto, addMultiple, clear, copy, mul, power, realDot, sub, weigh } from '../core/vector';
import { plane, residualOf, target, weights } from '../pursuit/pursuit-task';
import { scaleFloats } from './screen';

/** A vector with less of its squared length left than this share lies in the span of the others. */
const DEPENDENT: f32 = 1e-7;

/** The two real directions in which an amplitude moves the loaded snapshot's weighted atom. */
export function writeAtomMoves(atom: usize, out: usize): void {
  weigh(out, weights, atom, plane);
  clear(out + 2 * plane, 2 * plane);
  addMultiple(out + 2 * plane, 0, 1, out, plane);
}

/**
 * Leaves the columns of B^T Q in `vectors`, and returns where they end.
 * Complex vectors count as real ones of twice the length. Q spans `vectors`, and B multiplies by the loaded snapshot's
 * weighted `wave`, times `scale`; both are overwritten. Three planes of `sums` get the wave's power, and conj(wave)
 * times the residual off Q.
 */
export function projectMoves(vectors: usize, count: i32, wave: usize, scale: f32, sums: usize): usize {
  const end = orthonormalise(vectors, count);
  residualOf(wave, target);
  for (let unit = vectors; unit < end; unit += 2 * plane)
    addMultiple(target, -realDot(unit, target, plane), 0, unit, plane);
  scaleFloats(target, 2 * plane, scale);
  weigh(wave, weights, wave, plane);
  scaleFloats(wave, 2 * plane, scale);
  for (let vector = vectors; vector < end; vector += 2 * plane) timesConjugate(vector, wave);
  timesConjugate(target, wave);
  addMultiple(sums + plane, 1, 0, target, plane);
  for (let at: usize = 0; at < plane; at += 16)
    addInto(sums + at, power(v128.load(wave + at), v128.load(wave + plane + at)));
  return end;
}

function timesConjugate(vector: usize, other: usize): void {
  for (let at: usize = 0; at < plane; at += 16) {
    const qr = v128.load(vector + at);
    const qi = v128.load(vector + plane + at);
    const br = v128.load(other + at);
    const bi = v128.load(other + plane + at);
    v128.store(vector + at, add(mul(br, qr), mul(bi, qi)));
    v128.store(vector + plane + at, sub(mul(br, qi), mul(bi, qr)));
  }
}

/**
 * From the lower triangle of a real matrix whose rows are `rowBytes` apart, a multiple of 64. It goes sixteen entries
 * at a time; those past the diagonal are never read.
 */
export function subtractOuterProducts(matrix: usize, rowBytes: usize, vectors: usize, end: usize): void {
  const size: usize = 2 * plane;
  for (let i: usize = 0, row = matrix; i < size; i += 4, row += rowBytes) {
    for (let at: usize = 0; at <= i; at += 64) {
      let a = v128.load(row + at);
      let b = v128.load(row + at, 16);
      let c = v128.load(row + at, 32);
      let d = v128.load(row + at, 48);
      for (let vector = vectors; vector < end; vector += size) {
        const entry = v128.load32_splat(vector + i);
        a = sub(a, mul(entry, v128.load(vector + at)));
        b = sub(b, mul(entry, v128.load(vector + at, 16)));
        c = sub(c, mul(entry, v128.load(vector + at, 32)));
        d = sub(d, mul(entry, v128.load(vector + at, 48)));
      }
      v128.store(row + at, a);
      v128.store(row + at, b, 16);
      v128.store(row + at, c, 32);
      v128.store(row + at, d, 48);
    }
  }
}

/** Gram-Schmidt in place; returns the end of the independent vectors. */
function orthonormalise(vectors: usize, count: i32): usize {
  let end = vectors;
  for (let k: usize = 0; k < usize(count); k++) {
    copy(end, vectors + k * 2 * plane, 2 * plane);
    const before = realDot(end, end, plane);
    let after = before;
    // A second sweep restores the orthogonality that cancellation cost the first.
    for (let sweep = 0; sweep === 0 || (sweep === 1 && after < 0.1 * before); sweep++) {
      for (let unit = vectors; unit < end; unit += 2 * plane)
        addMultiple(end, -realDot(unit, end, plane), 0, unit, plane);
      after = realDot(end, end, plane);
    }
    if (!(after > DEPENDENT * before)) continue;
    scaleFloats(end, 2 * plane, 1 / sqrt(after));
    end += 2 * plane;
  }
  return end;
}
