import { type Command, InvalidArgumentError } from 'commander';
import { correctSamples } from '../../correction/correct-samples.js';
import { correctSnapshots } from '../../correction/correct-snapshots.js';
import { type CorrectionJob, sensorIdsOf } from '../../correction/job.js';
import { InputError } from '../../errors.js';
import { readGainTable } from '../../files/gains/read.js';
import type { GainTable } from '../../files/gains/table.js';
import { checkOutput } from '../../files/output.js';
import { openRecordingFiles } from '../../files/recordings/open.js';
import type { RecordingOptions, SnapshotLayout } from '../../files/recordings/types.js';
import { createProgress, type Progress } from '../progress.js';
import { addRecordingFlags } from '../recording-flags.js';
import { createWarn } from '../warn.js';

interface Flags extends RecordingOptions {
  readonly gains: string;
  readonly out: string;
  readonly force?: boolean;
  readonly frequencies?: number[];
}

const HELP = `
Audio is filtered at every frequency, following each sensor's delay between and beyond the calibrated bands.
Complex samples are divided by the gains at their centre frequency. Both keep their format, unless --out names another.
Snapshots are divided band by band, and written as .npy, or as CSV if --out ends in .csv or .tsv.

Example:
  gainlock calibrate take.wav --config array.yaml --out gains.json
  gainlock apply take.wav --gains gains.json --out corrected.wav`;

function parseFrequencies(text: string): number[] {
  const frequencies = text.split(',').map(Number);
  if (frequencies.every((frequency) => frequency > 0 && frequency < Infinity)) return frequencies;
  throw new InvalidArgumentError('Give hertz, separated by commas, such as 2000,2500.');
}

function layoutFor(table: GainTable, { gains, frequencies }: Flags): SnapshotLayout {
  return {
    sensorIds: sensorIdsOf(table),
    bands: frequencies?.length ?? table.bands.length,
    frequencies: frequencies ?? table.bands.flatMap((band) => band.frequencyHz ?? []),
    matrix: table.bands[0].frequencyHz === 0,
    gainFile: gains,
  };
}

async function apply(paths: string[], flags: Flags): Promise<void> {
  const { gains: gainFile, out, force = false, frequencies } = flags;
  const warn = createWarn();
  const recording = await openRecordingFiles(paths, flags, warn);
  const inputs = [...recording.files, gainFile];
  if (out !== '-') await checkOutput(out, inputs);
  const table = await readGainTable(gainFile, warn);
  if (table.channels && !flags.channels)
    warn(
      `${gainFile} was made with --channels ${table.channels}. If this recording has the same layout, give that too.`,
    );
  const readings = await recording.read(layoutFor(table, flags));
  if (readings.holds === 'samples' && frequencies)
    throw new InputError('--frequencies is for snapshots, and these are samples. Leave it out.');
  let meter: Progress | undefined;
  const progress = (done: number, total?: number): void => {
    meter ??= createProgress(`Correcting ${readings.holds}`, total);
    meter.update(done);
  };
  const job: CorrectionJob = { gainFile, table, force, warn, out, inputs, progress };
  const work =
    readings.holds === 'samples' ? correctSamples(job, readings) : correctSnapshots(job, readings, frequencies);
  const summary = await work.finally(() => meter?.finish());
  if (out === '-') process.stderr.write(`Wrote ${summary}.\n`);
  else process.stdout.write(`Wrote ${out}: ${summary}.\n`);
}

export function register(program: Command): void {
  const command = program
    .command('apply')
    .description('Write a recording with the gains divided out')
    .requiredOption('--gains <file>', 'a JSON, CSV, .npy or XML gain file, such as calibrate --out writes')
    .requiredOption('--out <file>', 'where to write the corrected recording; - for standard output')
    .option(
      '--frequencies <hertz,...>',
      "the bands of a recording of snapshots, if they are not the gain file's",
      parseFrequencies,
    )
    .option('--force', 'use gains that never locked');
  addRecordingFlags(command).addHelpText('after', HELP).action(apply);
}
