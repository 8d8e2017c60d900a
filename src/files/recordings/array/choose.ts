import { InputError } from '../../../errors.js';
import { describeShape, listContents } from '../../arrays/shape.js';
import type { Container, NamedArray } from '../../arrays/types.js';
import { quote } from '../../text.js';
import type { SnapshotLayout } from '../types.js';

/** Positions, gains and the like fit the sensors too, but are no longer than this. */
const LONGEST_SIDE_TABLE = 3;

/** An array that can be read as the recording. */
export interface Fit {
  readonly array: NamedArray;
  /** The axis of time. */
  readonly axis: number;
  /** [channels] or [bands, channels]. */
  readonly rowShape: readonly number[];
}

/** Time is the first axis or the last. The others are the channels, perhaps after the bands. */
function fitsOf(array: NamedArray, { sensorIds, bands, leastChannels }: SnapshotLayout): Fit[] {
  const { shape, onlyAxis } = array;
  if (shape.length === 0 || shape.length > 3) return [];
  const fits = [...new Set(onlyAxis === undefined ? [0, shape.length - 1] : [onlyAxis])]
    .map((axis) => ({ array, axis, rowShape: shape.length === 1 ? [1] : shape.toSpliced(axis, 1) }))
    .filter(({ axis, rowShape }) => {
      const [heldBands, channels] = rowShape.length === 2 ? rowShape : [1, ...rowShape];
      if (heldBands !== bands) return false;
      if (!leastChannels) return channels === sensorIds.length;
      return channels >= leastChannels && (axis === 0 || shape[axis] > channels);
    });
  return fits.sort((a, b) => shape[b.axis] - shape[a.axis]);
}

function mendFor({ shape, complex, onlyAxis }: NamedArray, { sensorIds, bands, gainFile }: SnapshotLayout): string {
  const [sensors, columns] = [sensorIds.length, shape[shape.length - 1]];
  const listBands = 'List the frequency of each band of the recording with --frequencies.';
  if (shape.length === 2 && bands > 1 && shape.includes(sensors)) {
    return gainFile
      ? `It holds one band. ${listBands}`
      : 'It holds one band: list only that frequency, or join the bands with numpy.stack(bands, axis=1). If it is samples in time, give --sample-rate.';
  }
  if (onlyAxis !== undefined && shape[0] === sensors) return 'It was saved a sensor at a time: save one array instead.';
  if (shape.length === 3 && shape.includes(bands) && shape.includes(sensors))
    return 'Its axes look transposed: reorder them with numpy.transpose.';
  if (!complex && (columns === 2 * sensors || (columns === 2 && shape.includes(sensors)))) {
    return 'If it holds pairs of re and im, join them into complex numbers: z[..., 0::2] + 1j * z[..., 1::2].';
  }
  if (shape.length === 3 && columns === sensors)
    return gainFile ? listBands : 'List one frequency in the config for each of its bands.';
  if (shape.length < 2 || shape.length > 3) return 'Reshape it to one row a snapshot.';
  const mend = gainFile ? "use this array's own gain file" : 'give each channel one row of the geometry or matrix';
  return `It has ${columns} channels for ${sensors} sensors: ${mend}, or pick the sensors with --channels.`;
}

/** Those that `--variable` names, by the whole name or by its last part; without it, all. */
export function namedArrays(name: string, container: Container, variable?: string): readonly NamedArray[] {
  const { arrays } = container;
  if (variable === undefined) return arrays;
  const exact = arrays.filter((array) => array.name === variable.replace(/^\//, ''));
  const named = exact.length > 0 ? exact : arrays.filter((array) => array.name.split(/[/.]/).at(-1) === variable);
  if (named.length > 0) return named;
  if (arrays[0]?.name === '') throw new InputError(`${name} holds one array, with no name. Leave out --variable.`);
  throw new InputError(`${name} has no numeric array ${quote(variable)}. It holds ${listContents(container)}.`);
}

/** The one array that fits the sensors, either way round. `layoutFor` says what each would have to hold. */
export function chooseArray(
  name: string,
  container: Container,
  layout: SnapshotLayout,
  layoutFor: (array: NamedArray) => SnapshotLayout,
): Fit {
  const fits = container.arrays.flatMap((array) =>
    [array, ...(array.alternatives ?? [])].flatMap((one) => fitsOf(one, layoutFor(one))).slice(0, 1),
  );
  const long = fits.filter(({ array, axis }) => array.shape[axis] > LONGEST_SIDE_TABLE);
  const isAlone = container.arrays.filter(({ shape }) => shape.some((size) => size > 1)).length <= 1;
  const likely = isAlone ? fits : long;
  if (likely.length === 1) return likely[0];
  if (likely.length > 1) {
    const listed = listContents({ arrays: likely.map(({ array }) => array), others: [] });
    throw new InputError(`${name} holds ${likely.length} arrays that fit: ${listed}. Pick one with --variable.`);
  }
  const wanted = ({ bands, sensorIds, leastChannels }: SnapshotLayout): string =>
    `snapshots x ${bands > 1 ? `${bands} bands x ` : ''}${leastChannels ? `at least ${leastChannels} channels` : `${sensorIds.length} sensors`}`;
  const [only, second] = container.arrays;
  if (!only || second) {
    throw new InputError(
      `${name} holds no recording of ${wanted(layout)}, either way round. It holds ${listContents(container)}. Name one with --variable, or pick the sensors with --channels.`,
    );
  }
  const title = only.name ? `${name}: ${quote(only.name)}` : name;
  throw new InputError(
    `${title} is ${describeShape(only.shape)}, but must be ${wanted(layoutFor(only))}. ${mendFor(only, layoutFor(only))}`,
  );
}
