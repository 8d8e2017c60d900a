import type { FileHandle } from 'node:fs/promises';
import { stringify } from 'csv-stringify/sync';
import { InputError } from '../errors.js';
import type { Samples } from '../files/npy/header.js';
import { openNpy } from '../files/npy/reader.js';
import { writeNpy } from '../files/npy/writer.js';
import { writeOutput } from '../files/output.js';
import { openSnapshots, recordingFormat } from '../files/recordings/formats.js';
import type { ComplexVector } from '../linalg/complex.js';
import { divideInPlace } from './divide.js';
import { type GainCurve, hasSignal } from './gain-curve.js';
import {
  type CorrectionJob,
  curveThrough,
  listSensors,
  neverLocked,
  requireLocked,
  sensorIdsOf,
  usableBands,
} from './job.js';

const BLOCK_READINGS = 2 ** 16;

/** The gains of each band of the recording: the file's own bands, or those at the given frequencies. */
function gainsFor(job: CorrectionJob, frequencies?: readonly number[]): ComplexVector[] {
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

/** The reader's own advice on a wrong shape speaks of a config, and there is none here. */
async function checkShape({ recording, gainFile }: CorrectionJob, bands: number, sensors: number): Promise<void> {
  if ((await recordingFormat(recording)).name !== 'npy') return;
  const { shape, complex } = await openNpy(recording);
  if (shape.length < 2 || shape.length > 3) return;
  const [held, columns] = shape.length === 3 ? shape.slice(1) : [1, shape[1]];
  if (columns === sensors && held !== bands) {
    throw new InputError(
      `${recording} holds ${held} band${held === 1 ? '' : 's'}, but there are gains for ${bands}. ` +
        'List the frequency of each band of the recording with --frequencies.',
    );
  }
  if (complex && !shape.includes(sensors)) {
    throw new InputError(
      `${recording} has ${columns} channels, but ${gainFile} has gains for ${sensors} sensors. Use this array's own gain file.`,
    );
  }
}

/** One row for each band of each snapshot, in the layout that `calibrate` reads. */
async function writeCsv(
  file: FileHandle,
  layout: { sensorIds: readonly string[]; bands: number; delimiter: string },
  blocks: AsyncIterable<Samples>,
): Promise<void> {
  const { sensorIds, bands, delimiter } = layout;
  const names = sensorIds.flatMap((id) => [`${id}_re`, `${id}_im`]);
  await file.writeFile(stringify([bands > 1 ? ['band', ...names] : names], { delimiter, escape_formulas: true }));
  for await (const block of blocks) {
    const rows = Array.from({ length: block.length / names.length }, (_, row) => {
      const readings = block.subarray(row * names.length, (row + 1) * names.length).join(delimiter);
      return bands > 1 ? `${row % bands}${delimiter}${readings}\n` : `${readings}\n`;
    });
    await file.writeFile(rows.join(''));
  }
}

/** Divides a .npy or CSV recording by the gains, in its own shape, units and precision. Returns what was written. */
export async function correctSnapshots(job: CorrectionJob, frequencies?: readonly number[]): Promise<string> {
  const { recording, table, out, warn } = job;
  if (/\.wav$/i.test(out)) {
    throw new InputError(`${recording} holds snapshots, not audio. Give --out a name that ends in .npy or .csv.`);
  }
  const sensorIds = sensorIdsOf(table);
  const gains = gainsFor(job, frequencies);
  const bands = gains.length;
  await checkShape(job, bands, sensorIds.length);
  const stated = table.bands.flatMap((band) => band.frequencyHz ?? []);
  const source = await openSnapshots(recording, { sensorIds, bands, frequencies: frequencies ?? stated }, warn);
  const silent = listSensors(table, (sensor) => table.bands.some((band) => !hasSignal(band, sensor)));
  if (silent) warn(`These sensors had no signal when calibrated, so their corrected readings mean little: ${silent}.`);

  // A snapshot's bands lie side by side, so their gains do too.
  const joined = (part: 're' | 'im'): Float64Array => Float64Array.from(gains.flatMap((band) => [...band[part]]));
  const row = { re: joined('re'), im: joined('im') };
  let written = 0;
  async function* corrected(): AsyncGenerator<Samples> {
    for await (const block of source.blocks(Math.ceil(BLOCK_READINGS / row.re.length))) {
      divideInPlace(block, row);
      written += block.length / (2 * row.re.length);
      job.progress(written, source.snapshots);
      yield block;
    }
  }
  await writeOutput(out, [recording, job.gainFile], async (file) => {
    const delimiter = /\.tsv$/i.test(out) ? '\t' : ',';
    if (/\.[ct]sv$/i.test(out)) await writeCsv(file, { sensorIds, bands, delimiter }, corrected());
    else await writeNpy(file, source, corrected());
  });
  return `${written} snapshots of ${sensorIds.length} sensors${bands > 1 ? ` in ${bands} bands` : ''}`;
}
