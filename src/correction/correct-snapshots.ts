import type { FileHandle } from 'node:fs/promises';
import { stringify } from 'csv-stringify/sync';
import { InputError } from '../errors.js';
import type { Samples } from '../files/arrays/types.js';
import { checkOutputName } from '../files/known-formats.js';
import { writeNpy } from '../files/npy/writer.js';
import { writeOutput } from '../files/output.js';
import type { SnapshotFile } from '../files/recordings/types.js';
import { divideInPlace } from './divide.js';
import { type CorrectionJob, gainsFor, sensorIdsOf, warnOfSilent } from './job.js';

const BLOCK_READINGS = 2 ** 16;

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

/** Divides snapshots by the gains, in their own units and precision. Returns what was written. */
export async function correctSnapshots(
  job: CorrectionJob,
  source: SnapshotFile,
  frequencies?: readonly number[],
): Promise<string> {
  const { table, out } = job;
  if (out === '-') throw new InputError(`${source.name} holds snapshots, not samples. Give --out a .npy or .csv file.`);
  checkOutputName(out, 'Snapshots', ['.npy', '.csv', '.tsv']);
  const sensorIds = sensorIdsOf(table);
  const gains = gainsFor(job, frequencies);
  const bands = gains.length;
  warnOfSilent(job);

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
  await writeOutput(out, job.inputs, async (file) => {
    const delimiter = /\.tsv$/i.test(out) ? '\t' : ',';
    if (/\.[ct]sv$/i.test(out)) await writeCsv(file, { sensorIds, bands, delimiter }, corrected());
    else await writeNpy(file, source, corrected());
  });
  return `${written} snapshots of ${sensorIds.length} sensors${bands > 1 ? ` in ${bands} bands` : ''}`;
}
