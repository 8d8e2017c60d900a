import { responseGains } from '../calibration/array/response-curve.js';
import { hasSignal } from '../calibration/fusion/health.js';
import { InputError } from '../errors.js';
import type { GainTable, TableBand } from '../files/gains/table.js';
import { numberedIds } from '../files/sensor-ids.js';
import { quote, type Warn } from '../files/text.js';
import type { ComplexVector } from '../linalg/complex.js';
import { createGainCurve, type GainCurve, type MeasuredBand, strayBands } from './gain-curve.js';

/** Gains to correct with. */
export interface GainJob {
  readonly gainFile: string;
  readonly table: GainTable;
  /** Whether gains that never locked may be used. */
  readonly force: boolean;
  readonly warn: Warn;
}

/** The same, and where the corrected recording goes. */
export interface CorrectionJob extends GainJob {
  readonly out: string;
  /** Every file that is read. */
  readonly inputs: readonly string[];
  /** Told how many snapshots or samples are written, and of how many if that is known. */
  readonly progress: (done: number, total?: number) => void;
}

export function sensorIdsOf(table: GainTable): readonly string[] {
  return table.sensorIds ?? numberedIds(table.bands[0].gains.re.length);
}

/** Names the sensors that pass a test; empty if none does. */
export function listSensors(table: GainTable, test: (sensor: number) => boolean): string {
  const ids = sensorIdsOf(table).filter((_, sensor) => test(sensor));
  return ids.slice(0, 8).map(quote).join(', ') + (ids.length > 8 ? ` and ${ids.length - 8} more` : '');
}

export function warnOfSilent({ table, warn }: GainJob): void {
  const silent = listSensors(table, (sensor) => table.bands.some((band) => !hasSignal(band.health?.[sensor])));
  if (silent) warn(`These sensors had no signal when calibrated, so their corrected readings mean little: ${silent}.`);
}

/** People's own gain files have no state, and are taken at their word. */
function neverLocked(band: TableBand): boolean {
  return band.state === 'acquiring';
}

function describe(bands: readonly TableBand[]): string {
  const frequencies = bands.flatMap((band) => band.frequencyHz || []);
  return frequencies.length > 0 ? `The gains at ${frequencies.join(', ')} Hz` : 'The gains';
}

/** Refuses bands that never locked, unless forced. */
function requireLocked({ gainFile, force, warn }: GainJob, bands: readonly TableBand[], mend = ''): void {
  const unlocked = bands.filter(neverLocked);
  if (unlocked.length === 0) return;
  const problem = `${describe(unlocked)} in ${gainFile} never locked, so they may well be wrong`;
  if (!force) {
    throw new InputError(
      `${problem}. Calibrate on a longer recording with sources in more places${mend}, or add --force to use them anyway.`,
    );
  }
  warn(`${problem}.`);
}

/** The bands that locked, or if there are none and the job is forced, all of them. */
export function usableBands(job: GainJob): readonly TableBand[] {
  const { bands } = job.table;
  if (bands.every(neverLocked)) {
    requireLocked(job, bands);
    return bands;
  }
  if (bands.some(neverLocked)) job.warn(`${describe(bands.filter(neverLocked))} never locked, and are left out.`);
  return bands.filter((band) => !neverLocked(band));
}

function hasFrequency(band: TableBand): band is TableBand & MeasuredBand {
  return (band.frequencyHz ?? 0) > 0;
}

/** The gains at any frequency. A lone band that names no frequency serves for all. */
export function curveThrough({ gainFile, table, warn }: GainJob, bands: readonly TableBand[]): GainCurve {
  const { responses } = table;
  if (responses?.every(({ curve }) => curve)) return (hertz) => responseGains(responses, hertz);
  if (bands.length === 1 && !hasFrequency(bands[0])) return () => bands[0].gains;
  if (!bands.every(hasFrequency)) {
    throw new InputError(
      `${gainFile} does not say which frequency each of its ${bands.length} bands is at. ` +
        'Use a file from gainlock calibrate --out, or a CSV file with a frequency_hz column.',
    );
  }
  if (bands.length === 1) {
    warn(`The gains are known only at ${bands[0].frequencyHz} Hz, so the correction is a guess at other frequencies.`);
  } else if (bands[0].state && !table.responses?.length) {
    warn(`No delays were found that fit the bands in ${gainFile}, so the correction is a guess between them.`);
  }
  // A calibration keeps a band that it could not align in a gauge of its own, which would spoil its neighbours.
  const strays = bands[0].state ? strayBands(bands) : [];
  if (strays.length > 0) warn(`${describe(strays)} disagree with the other bands, and are left out.`);
  return createGainCurve(bands.filter((band) => !strays.includes(band)));
}

/** The gains of each band of the recording: the file's own bands, or those at the given frequencies. */
export function gainsFor(job: GainJob, frequencies?: readonly number[]): ComplexVector[] {
  const { bands } = job.table;
  if (!frequencies) {
    requireLocked(
      job,
      bands,
      bands.every(neverLocked) ? '' : ', give --frequencies to fill them in from the other bands',
    );
    return bands.map((band) => band.gains);
  }
  const usable = usableBands(job);
  let curve: GainCurve | undefined;
  return frequencies.map((frequencyHz) => {
    const measured = usable.find((band) => band.frequencyHz === frequencyHz);
    if (measured) return measured.gains;
    curve ??= curveThrough(job, usable);
    return curve(frequencyHz);
  });
}
