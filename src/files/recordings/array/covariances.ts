import { InputError } from '../../../errors.js';
import { LIMITS } from '../../../limits.js';
import { describeShape, product, readWhole } from '../../arrays/shape.js';
import type { NamedArray, Samples } from '../../arrays/types.js';
import type { CovarianceFile, SnapshotLayout } from '../types.js';

/** The entries may differ from their mirror images by this share of their power, as rounding makes them. */
const ASYMMETRY = 1e-6;
const BLOCK_NUMBERS = 2 ** 18;
const SHAPES = 'sensors x sensors, times x sensors x sensors, or times x bands x sensors x sensors';

/** `blank` has nothing to tell by. `lopsided` has the real diagonal of a covariance, and is not Hermitian. */
type Form = 'hermitian' | 'lopsided' | 'other' | 'blank';

function formOf(matrix: Samples, size: number): Form {
  let [power, difference, diagonal, imaginary, phased] = [0, 0, 0, 0, 0];
  for (let i = 0; i < size; i++) {
    for (let j = i; j < size; j++) {
      const [upper, lower] = [2 * (i * size + j), 2 * (j * size + i)];
      const [re, im, mirrorRe, mirrorIm] = [matrix[upper], matrix[upper + 1], matrix[lower], matrix[lower + 1]];
      if (!Number.isFinite(re + im + mirrorRe + mirrorIm)) continue;
      if (i === j) [diagonal, imaginary] = [diagonal + re * re, imaginary + im * im];
      else {
        power += re * re + im * im + mirrorRe * mirrorRe + mirrorIm * mirrorIm;
        phased += im * im + mirrorIm * mirrorIm;
        difference += (re - mirrorRe) ** 2 + (im + mirrorIm) ** 2;
      }
    }
  }
  if (power + diagonal + imaginary === 0) return 'blank';
  if (imaginary > ASYMMETRY * diagonal) return 'other';
  if (difference <= ASYMMETRY * (power + ASYMMETRY * diagonal)) return 'hermitian';
  return phased > 0 ? 'lopsided' : 'other';
}

async function* matricesOf(array: NamedArray): AsyncGenerator<Samples> {
  const { shape } = array;
  const length = 2 * shape[shape.length - 1] ** 2;
  const count = Math.ceil(BLOCK_NUMBERS / (2 * product(shape.slice(1))));
  for await (const block of shape.length === 2 ? [await readWhole(array)] : array.blocks(count))
    for (let at = 0; at < block.length; at += length) yield block.subarray(at, at + length);
}

async function firstForm(array: NamedArray, size: number): Promise<Form> {
  for await (const matrix of matricesOf(array)) {
    const form = formOf(matrix, size);
    if (form !== 'blank') return form;
  }
  return 'blank';
}

function notHermitian(what: string): InputError {
  return new InputError(
    `${what} is not Hermitian, as a covariance must be: R[j, i] is the conjugate of R[i, j], the mean of z_i conj(z_j). If only the upper triangle is filled, save R + numpy.triu(R, 1).conj().T.`,
  );
}

/** Undefined if the array is something else. `channels` are those that are the sensors, from 1. */
export async function openCovariances(
  name: string,
  array: NamedArray,
  { sensorIds, bands, matrix, gainFile }: SnapshotLayout,
  channels?: readonly number[],
): Promise<CovarianceFile | undefined> {
  const { shape, precision } = array;
  const size = shape[shape.length - 1];
  const square = shape.length >= 2 && shape.length <= 4 && shape[shape.length - 2] === size && size > 1;
  if (!square || size > LIMITS.sensors || product(shape.slice(1)) > LIMITS.batchReadings) return undefined;
  if ((matrix && !array.complex) || (array.onlyAxis ?? 0) !== 0) return undefined;
  const form = await firstForm(array, size);
  const mayBeSnapshots = shape.length === 2 || (shape.length === 3 && [size, shape[0]].includes(bands));
  if (form !== 'hermitian') {
    if (form === 'blank' ? shape.length < 4 : mayBeSnapshots ? form === 'other' || matrix : size !== sensorIds.length)
      return undefined;
    if (form !== 'blank') throw notHermitian(`${name}, which is ${describeShape(shape)},`);
  }

  const sensors = sensorIds.length;
  const title = `${name} holds covariances of ${size} channels`;
  if (matrix)
    throw new InputError(`${title}, which need a far-field or near-field model. Give a matrix model snapshots.`);
  if (channels?.some((channel) => channel > size))
    throw new InputError(`${title}, and --channels names more. Count from 1.`);
  if ((channels?.length ?? size) !== sensors) {
    const has = `${channels ? `--channels lists ${channels.length}, and ` : ''}${gainFile ? `${gainFile} has gains for` : 'the geometry has'}`;
    throw new InputError(
      `${title}, but ${has} ${sensors} sensors. Give each sensor one row and one column, or pick them with --channels.`,
    );
  }
  const heldBands = shape.length === 4 ? shape[1] : shape.length === 3 && shape[0] === bands ? bands : 1;
  if (heldBands !== bands) {
    throw new InputError(
      `${name} is ${describeShape(shape)}, which is covariances of ${heldBands} band${heldBands > 1 ? 's' : ''}, but there ${bands > 1 ? `are ${bands}` : 'is 1'}. List one frequency for each band. The axes are ${SHAPES}.`,
    );
  }
  const picked = channels?.map((channel) => channel - 1);
  return {
    ...{ holds: 'covariances', name, precision, sensors, bands },
    shape: [...shape.slice(0, -2), sensors, sensors],
    times: product(shape.slice(0, -2)) / bands,
    async *matrices() {
      let index = 0;
      for await (const values of matricesOf(array)) {
        if (!['hermitian', 'blank'].includes(formOf(values, size)))
          throw notHermitian(`${name}: the matrix of time ${Math.floor(index / bands)}, band ${index % bands},`);
        index++;
        yield picked ? submatrix(values, size, picked) : values;
      }
    },
  };
}

function submatrix(matrix: Samples, size: number, picked: readonly number[]): Samples {
  const Values = matrix instanceof Float32Array ? Float32Array : Float64Array;
  return Values.from(
    picked.flatMap((i) => picked.flatMap((j) => [matrix[2 * (i * size + j)], matrix[2 * (i * size + j) + 1]])),
  );
}
