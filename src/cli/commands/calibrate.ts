import { once } from 'node:events';
import { type Command, Option } from 'commander';
import { frameWarning } from '../../audio/bands.js';
import { InputError } from '../../errors.js';
import { calibrateRecording } from '../../pipeline/calibrate-recording.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { addModelFlags } from '../model-flags.js';
import { createProgress } from '../progress.js';
import { openRecordingInput, type RecordingFlags, type RecordingInput } from '../recording-input.js';
import { createWarn } from '../warn.js';

const EXIT_NEVER_LOCKED = 3;

interface Flags extends RecordingFlags {
  readonly json?: boolean;
  readonly out?: string;
}

interface Outcome {
  readonly last?: GainUpdate;
  readonly everLocked: boolean;
}

async function follow({ array, recording }: RecordingInput, json = false): Promise<Outcome> {
  const progress = json ? undefined : createProgress('Snapshots calibrated', recording.snapshots);
  let outcome: Outcome = { everLocked: false };
  progress?.update(0);
  try {
    for await (const update of calibrateRecording(array, recording.blocks(array.batch.size, { reuse: true }))) {
      const locked = update.bands.filter(({ state }) => state === 'locked').length;
      outcome = { last: update, everLocked: outcome.everLocked || locked > 0 };
      const [{ lastSequence, state }] = update.bands;
      progress?.update(
        Number(lastSequence) + 1,
        update.bands.length > 1 ? `${locked} of ${update.bands.length} bands locked` : state,
      );
      if (json && !process.stdout.write(`${JSON.stringify(gainUpdateToJson(update))}\n`))
        await once(process.stdout, 'drain');
    }
  } finally {
    progress?.finish();
  }
  return outcome;
}

async function calibrate(path: string, flags: Flags): Promise<void> {
  const input = await openRecordingInput(path, flags);
  const origin = { recording: path, array: input.array, inputs: input.config.inputs };
  // The writers and the table are loaded only when they are needed, to keep the start quick.
  const save =
    flags.out === undefined
      ? undefined
      : await (await import('../../files/gains/writer.js')).prepareGainFile(flags.out, origin);
  const { last, everLocked } = await follow(input, flags.json);
  if (!last) throw new InputError(`${path} holds no snapshots.`);
  // Frames overlap by half.
  const warning = input.recording.rate && frameWarning(last.responses, 2 / input.recording.rate);
  if (warning) createWarn()(warning);
  // First, so that a reader who closes the pipe early still gets the file.
  await save?.(last);
  if (!flags.json) {
    const { renderGains, renderVerdict } = await import('../gain-report.js');
    process.stdout.write(`${renderGains(last)}\n\n${renderVerdict(last, everLocked)}\n`);
  } else if (!everLocked) {
    process.stderr.write(`gainlock: never locked: ${last.bands[0].reason}\n`);
  }
  if (save) process.stderr.write(`Wrote ${flags.out}\n`);
  if (!everLocked) process.exitCode = EXIT_NEVER_LOCKED;
}

export function register(program: Command): void {
  const command = program
    .command('calibrate')
    .summary("find each sensor's gain from a recording")
    .description("Runs the daemon's pipeline on a file, skipping nothing. Exits with 3 if no band ever locked.")
    .argument('<recording>', 'a multichannel WAV file, or snapshots as .npy or CSV')
    .option('--config <file>', 'the config that describes the array')
    .addOption(new Option('--geometry <file>', "the sensors' positions, in place of a config").conflicts('config'))
    .option('--array <id>', 'which array, if the config has several')
    .option('--json', 'print one update a batch as a line of JSON, in place of the table')
    .option('--out <file>', 'write the final gains as .json, .csv or .npy');
  addModelFlags(command)
    .addHelpText(
      'after',
      `
Examples:
  gainlock calibrate room.wav --geometry microphones.csv --out gains.json
  gainlock calibrate snapshots.npy --config gainlock.yaml --json`,
    )
    .action(calibrate);
}
