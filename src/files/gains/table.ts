import type { LockState, SensorHealth, SensorResponse } from '../../calibration/types.js';
import { InputError } from '../../errors.js';
import type { ComplexVector } from '../../linalg/complex.js';
import { matchNames } from '../sensor-ids.js';
import type { Warn } from '../text.js';

/** What is optional here is absent from files that people make themselves. */
export interface TableBand {
  /** 0 for a matrix model. */
  readonly frequencyHz?: number;
  readonly state?: LockState;
  /** Finite, and never zero. */
  readonly gains: ComplexVector;
  readonly health?: readonly SensorHealth[];
  readonly phaseSigmaDeg?: Float64Array;
  readonly pointingSigmaDeg?: number;
}

/** The gains in a file, whatever its format. There is at least one band, and all have the same sensors. */
export interface GainTable {
  readonly sensorIds?: readonly string[];
  readonly bands: readonly TableBand[];
  readonly responses?: readonly SensorResponse[];
  /** The `--channels` that the gains were found with. */
  readonly channels?: readonly number[];
}

/** Each band's gains in the order of an array's sensors: by name if the file uses the same names, else as listed. */
export function inSensorOrder(path: string, table: GainTable, sensorIds: readonly string[], warn?: Warn): TableBand[] {
  const count = table.bands[0].gains.re.length;
  if (count !== sensorIds.length) {
    throw new InputError(
      `${path} has gains for ${count} sensors, but the array has ${sensorIds.length}. Use this array's own gain file.`,
    );
  }
  const refusal = (problem: string): Error => new InputError(`${path}: ${problem}`);
  const { places, doubt } = table.sensorIds ? matchNames(sensorIds, table.sensorIds, refusal) : {};
  if (doubt) warn?.(`${path}: ${doubt}`);
  if (!places) {
    if (table.sensorIds)
      warn?.(`${path} names its sensors differently from the array, so its gains are taken in the order listed.`);
    return [...table.bands];
  }
  const pick = (values: Float64Array): Float64Array => Float64Array.from(places, (place) => values[place]);
  return table.bands.map(({ gains, health, phaseSigmaDeg, ...band }) => ({
    ...band,
    gains: { re: pick(gains.re), im: pick(gains.im) },
    health: health && places.map((place) => health[place]),
    phaseSigmaDeg: phaseSigmaDeg && pick(phaseSigmaDeg),
  }));
}
