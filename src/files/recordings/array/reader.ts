import { InputError } from '../../../errors.js';
import { describeShape, product, readWhole } from '../../arrays/shape.js';
import type { Container, NamedArray } from '../../arrays/types.js';
import type { FileBytes } from '../../bytes/source.js';
import { quote, type Warn } from '../../text.js';
import { preferFlag } from '../stated.js';
import type {
  CovarianceFile,
  Readings,
  RecordingFile,
  RecordingOptions,
  SnapshotFile,
  SnapshotLayout,
} from '../types.js';
import { isSampled, rowsAsSamples } from './as-samples.js';
import { chooseArray, namedArrays } from './choose.js';
import { openCovariances } from './covariances.js';

const RATE_NAME = /(?:^|[/.])(?:f_?s|sr|rate|sampl(?:e|ing)[ _]?(?:rate|freq|frequency))(?:_?hz)?$/i;
/** Far more than any real array has, and few enough for a row of them to be held. */
const MAX_CHANNELS = 2 ** 16;

/** From the array's attributes, or a single number beside it. Undefined unless they agree. */
async function statedRate(array: NamedArray, { arrays }: Container): Promise<number | undefined> {
  const rates = Object.entries(array.attributes?.() ?? {}).flatMap(([key, value]) =>
    RATE_NAME.test(key) ? value : [],
  );
  for (const other of rates.length > 0 ? [] : arrays)
    if (RATE_NAME.test(other.name) && product(other.shape) === 1) rates.push((await readWhole(other))[0]);
  return new Set(rates).size === 1 && rates[0] > 0 && rates[0] < Infinity ? rates[0] : undefined;
}

/** A recording in a .npy, .npz, MATLAB or HDF5 file: snapshots, covariances, or with a sample rate, samples in time. */
export async function openArrayRecording(
  { name, path }: FileBytes,
  container: Container,
  options: RecordingOptions,
  warn?: Warn,
): Promise<RecordingFile> {
  const arrays = namedArrays(name, container, options.variable);
  const [largest] = arrays.toSorted((a, b) => product(b.shape) - product(a.shape));
  const stated = largest && (await statedRate(largest, container));
  const sampleRate = preferFlag(name, '--sample-rate', { given: options.sampleRate, stated }, warn);

  async function covariances(layout: SnapshotLayout): Promise<CovarianceFile | undefined> {
    const title = largest?.name ? `${name}: ${quote(largest.name)}` : name;
    return largest && openCovariances(title, largest, layout, options.channels);
  }

  async function read(layout: SnapshotLayout): Promise<Readings> {
    const inTime = (array: NamedArray): boolean =>
      array.shape.length < 3 && isSampled(array, layout, options, sampleRate);
    const layoutFor = (array: NamedArray): SnapshotLayout => (inTime(array) ? { ...layout, bands: 1 } : layout);
    const { array, axis, rowShape } = chooseArray(name, { ...container, arrays }, layout, layoutFor);
    const { shape, complex, precision, integerBytes } = array;
    if (shape[axis] === 0) throw new InputError(`${name} holds no snapshots. Record some, one a row.`);
    if (rowShape[rowShape.length - 1] > MAX_CHANNELS)
      throw new InputError(`${name} is ${describeShape(shape)}, which is over ${MAX_CHANNELS} channels either way.`);
    const title = array.name ? `${name}: ${quote(array.name)}` : name;
    if (axis > 0 && !array.name)
      warn?.(`${title} is ${describeShape(shape)}, so its last axis is taken as time, and not its first.`);
    else if (array.name && shape.length === 2 && shape[0] === shape[1])
      warn?.(`${title} is square, so its rows are taken as time and its columns as the sensors.`);
    const rows: SnapshotFile = {
      ...{ holds: 'snapshots', name, snapshots: shape[axis], rowShape, complex, precision },
      blocks: (size, how) => array.blocks(size, { ...how, axis }),
    };
    return sampleRate && inTime(array)
      ? rowsAsSamples(rows, { sampleRate, centreHz: options.centre, integerBytes })
      : rows;
  }
  return {
    files: [path],
    audioRate: largest?.complex ? undefined : sampleRate,
    centreHz: options.centre,
    covariances,
    read,
  };
}
