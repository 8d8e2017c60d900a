import { type Command, InvalidArgumentError } from 'commander';
import { correctCovariances } from '../../correction/correct-covariances.js';
import { correctorFor, correctSamples, type SampleOutput } from '../../correction/correct-samples.js';
import { correctSnapshots } from '../../correction/correct-snapshots.js';
import { type CorrectionJob, sensorIdsOf } from '../../correction/job.js';
import { InputError } from '../../errors.js';
import { readGainTable } from '../../files/gains/read.js';
import type { GainTable } from '../../files/gains/table.js';
import { checkOutput } from '../../files/output.js';
import { openRecordingFiles } from '../../files/recordings/open.js';
import type { RecordingFile, RecordingOptions, SnapshotLayout } from '../../files/recordings/types.js';
import type { LiveFlags } from '../apply-live.js';
import { addConnectionFlags } from '../connection.js';
import { createProgress, type Progress } from '../progress.js';
import { addRecordingFlags } from '../recording-flags.js';
import { createWarn } from '../warn.js';

interface Flags extends RecordingOptions, LiveFlags {
  readonly gains?: string;
  readonly out: string;
  readonly force?: boolean;
  readonly frequencies?: number[];
}

const HELP = `
Audio is filtered at every frequency, following each sensor's delay between and beyond the calibrated bands.
Complex samples are divided by the gains at their centre frequency. Both keep their format, unless --out names another.
Snapshots are divided band by band, and written as .npy, or as CSV if --out ends in .csv or .tsv.
Each entry of a covariance is divided by one gain and the other's conjugate, and written as .npy.
With --array, --url or --config in place of --gains, samples are corrected with a running daemon's gains, as they change.

Examples:
  gainlock calibrate take.wav --config array.yaml --out gains.json
  gainlock apply take.wav --gains gains.json --out corrected.wav
  arecord -f S16_LE -r 48000 -c 8 | gainlock apply - --array roof --out - | aplay`;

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

async function applyFile(
  recording: RecordingFile,
  gainFile: string,
  flags: Flags,
  output: SampleOutput,
): Promise<string> {
  const { force = false, frequencies } = flags;
  const table = await readGainTable(gainFile, output.warn);
  if (table.channels && !flags.channels)
    output.warn(
      `${gainFile} was made with --channels ${table.channels}. If this recording has the same layout, give that too.`,
    );
  const job: CorrectionJob = { ...output, gainFile, table, force };
  const covariances = await recording.covariances?.(layoutFor(table, flags));
  if (covariances) return correctCovariances(job, covariances, frequencies);
  const readings = await recording.read(layoutFor(table, flags));
  if (readings.holds === 'snapshots') return correctSnapshots(job, readings, frequencies);
  if (frequencies) throw new InputError('--frequencies is for snapshots, and these are samples. Leave it out.');
  return correctSamples(job, readings, correctorFor(job, readings, job.out));
}

function checkGainFlags(flags: Flags): void {
  const live = (['array', 'url', 'config'] as const).find((flag) => flags[flag] !== undefined);
  if (flags.gains !== undefined && live)
    throw new InputError(`--${live} is for a daemon's live gains, and --gains for a file's. Give one of them.`);
  if (flags.gains !== undefined) return;
  if (!live) throw new InputError("Give a file of gains with --gains, or follow a running daemon's with --array.");
  if (flags.force || flags.frequencies) throw new InputError('--force and --frequencies need --gains. Leave them out.');
}

async function apply(paths: string[], flags: Flags): Promise<void> {
  const { gains, out } = flags;
  checkGainFlags(flags);
  const warn = createWarn();
  const recording = await openRecordingFiles(paths, flags, warn);
  const inputs = [...recording.files, ...(gains === undefined ? [] : [gains])];
  if (out !== '-') await checkOutput(out, inputs);
  let meter: Progress | undefined;
  const progress = (done: number, total?: number): void => {
    meter ??= createProgress('Corrected', total);
    meter.update(done);
  };
  const output = { warn, out, inputs, progress };
  const work =
    gains === undefined
      ? (await import('../apply-live.js')).applyLive(recording, flags, output)
      : applyFile(recording, gains, flags, output);
  const summary = await work.finally(() => meter?.finish());
  if (out === '-') process.stderr.write(`Wrote ${summary}.\n`);
  else process.stdout.write(`Wrote ${out}: ${summary}.\n`);
}

export function register(program: Command): void {
  const command = program
    .command('apply')
    .description('Write a recording with the gains divided out')
    .option('--gains <file>', 'a JSON, CSV, .npy or XML gain file, such as calibrate --out writes')
    .requiredOption('--out <file>', 'where to write the corrected recording; - for standard output')
    .option(
      '--frequencies <hertz,...>',
      "the bands of a recording of snapshots, if they are not the gain file's",
      parseFrequencies,
    )
    .option('--force', 'use gains that never locked')
    .option('--array <id>', "follow a running daemon's gains for this array, in place of --gains");
  addConnectionFlags(addRecordingFlags(command)).addHelpText('after', HELP).action(apply);
}
