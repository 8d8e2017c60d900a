import { type Command, InvalidArgumentError } from 'commander';
import { correctSnapshots } from '../../correction/correct-snapshots.js';
import { correctWav } from '../../correction/correct-wav.js';
import type { CorrectionJob } from '../../correction/job.js';
import { InputError } from '../../errors.js';
import { readGainTable } from '../../files/gains/read.js';
import { checkOutput } from '../../files/output.js';
import { recordingFormat } from '../../files/recordings/formats.js';
import { createProgress, type Progress } from '../progress.js';
import { createWarn } from '../warn.js';

interface Flags {
  readonly gains: string;
  readonly out: string;
  readonly force?: boolean;
  readonly frequencies?: number[];
}

const HELP = `
WAV is filtered at every frequency, following each sensor's delay between and beyond the calibrated bands.
A .npy or CSV recording is divided by the gains band by band, and written as CSV if --out ends in .csv or .tsv.

Example:
  gainlock calibrate take.wav --config array.yaml --out gains.json
  gainlock apply take.wav --gains gains.json --out corrected.wav`;

function parseFrequencies(text: string): number[] {
  const frequencies = text.split(',').map(Number);
  if (frequencies.every((frequency) => frequency > 0 && frequency < Infinity)) return frequencies;
  throw new InvalidArgumentError('Give hertz, separated by commas, such as 2000,2500.');
}

async function apply(recording: string, flags: Flags): Promise<void> {
  const { gains: gainFile, out, force = false, frequencies } = flags;
  const isAudio = (await recordingFormat(recording)).holds === 'samples';
  if (isAudio && frequencies) throw new InputError('Audio is corrected at every frequency. Leave out --frequencies.');
  await checkOutput(out, [recording, gainFile]);
  const warn = createWarn();
  let meter: Progress | undefined;
  const progress = (done: number, total?: number): void => {
    meter ??= createProgress(isAudio ? 'Correcting samples' : 'Correcting snapshots', total);
    meter.update(done);
  };
  const table = await readGainTable(gainFile, warn);
  const job: CorrectionJob = { recording, gainFile, table, out, force, warn, progress };
  const summary = await (isAudio ? correctWav(job) : correctSnapshots(job, frequencies)).finally(() => meter?.finish());
  process.stdout.write(`Wrote ${out}: ${summary}.\n`);
}

export function register(program: Command): void {
  program
    .command('apply')
    .description('Write a recording with the gains divided out')
    .argument('<recording>', 'a WAV, .npy or CSV file')
    .requiredOption('--gains <file>', 'a JSON, CSV or .npy gain file, such as calibrate --out writes')
    .requiredOption('--out <file>', 'where to write the corrected recording')
    .option(
      '--frequencies <hertz,...>',
      "the bands of a .npy or CSV recording, if they are not the gain file's",
      parseFrequencies,
    )
    .option('--force', 'use gains that never locked')
    .addHelpText('after', HELP)
    .action(apply);
}
