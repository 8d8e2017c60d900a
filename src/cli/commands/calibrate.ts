import type { Command } from 'commander';
import { frameWarning } from '../../audio/bands.js';
import { NO_CLOCK } from '../../calibration/evidence/reference.js';
import { unitWarning } from '../../config/assess-waves.js';
import { InputError } from '../../errors.js';
import { integrationsOf } from '../../files/recordings/integrations.js';
import { snapshotsOf } from '../../files/recordings/recording.js';
import type { Warn } from '../../files/text.js';
import { calibrateCovariances } from '../../pipeline/calibrate-covariances.js';
import { calibrateRecording } from '../../pipeline/calibrate-recording.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { addBearingFlags } from '../bearing-flags.js';
import { LineWriter } from '../line-writer.js';
import { addArrayFlags, addModelFlags } from '../model-flags.js';
import { createProgress } from '../progress.js';
import { addRecordingFlags } from '../recording-flags.js';
import { openRecordingInput, type RecordingFlags, type RecordingInput } from '../recording-input.js';
import type { Report } from '../report/report.js';
import { createWarn } from '../warn.js';

const EXIT_NEVER_LOCKED = 3;

interface Flags extends RecordingFlags {
  readonly json?: boolean;
  readonly out?: string;
  readonly report?: string;
}

interface Outcome {
  readonly last?: GainUpdate;
  readonly everLocked: boolean;
}

/** The updates that a recording gives, and what is counted meanwhile. */
interface Run {
  readonly name: string;
  readonly updates: AsyncIterable<GainUpdate>;
  readonly counted: 'Snapshots' | 'Covariances';
  readonly total?: number;
  readonly frameSeconds?: number;
  readonly seconds?: number;
}

async function runOf({ array, covariances, read }: RecordingInput, warn: Warn, report?: Report): Promise<Run> {
  if (array.bands[0].sky?.some(({ clock }) => clock === 'unix'))
    warn('The sky file has times, and a recording has no clock. Give a sequence column in their place.');
  const file = await covariances();
  const reference = array.bands.find((band) => band.reference)?.reference;
  if (file) {
    if (reference) warn('A reference needs snapshots or samples, so it is not used. List the source in a sky file.');
    const integrations = integrationsOf(file, warn);
    const updates = calibrateCovariances(array, report?.watch(integrations, 'covariances') ?? integrations);
    return { name: file.name, updates, counted: 'Covariances', total: file.times };
  }
  const readings = await read();
  if (reference?.seconds && readings.holds === 'snapshots')
    throw new InputError(`${readings.name}: ${NO_CLOCK}, as with --reference-snapshots 0-255.`);
  const { blocks, spectrum, snapshots, frameSeconds } = snapshotsOf(readings, array, warn);
  const batches = blocks(array.batch.size, { reuse: true, heedSpectrum: true });
  const updates = calibrateRecording(array, report?.watch(batches, 'snapshots') ?? batches, spectrum);
  const seconds = readings.holds === 'samples' && readings.length ? readings.length / readings.sampleRate : undefined;
  return { name: readings.name, updates, counted: 'Snapshots', total: snapshots, frameSeconds, seconds };
}

async function follow({ updates, counted, total }: Run, json = false): Promise<Outcome> {
  const progress = json ? undefined : createProgress(`${counted} calibrated`, total);
  const lines = new LineWriter();
  let outcome: Outcome = { everLocked: false };
  progress?.update(0);
  try {
    for await (const update of updates) {
      const locked = update.bands.filter(({ state }) => state === 'locked').length;
      outcome = { last: update, everLocked: outcome.everLocked || locked > 0 };
      const [{ lastSequence, state }] = update.bands;
      progress?.update(
        Number(lastSequence) + 1,
        update.bands.length > 1 ? `${locked} of ${update.bands.length} bands locked` : state,
      );
      if (json) await lines.write(JSON.stringify(gainUpdateToJson(update)));
    }
  } finally {
    lines.flush();
    progress?.finish();
  }
  return outcome;
}

/** A live stream may yet reach a reference's span, and a recording that has ended will not. */
function lateReference({ array }: RecordingInput, { name, seconds }: Run, last: GainUpdate): string | undefined {
  const { span, seconds: [from] = [0] } = array.bands.find((band) => band.reference)?.reference ?? {};
  const isLate = span ? span.first > last.bands[0].lastSequence : from > (seconds ?? Infinity);
  return isLate ? `${name} ends before the reference begins, so that is not used. Check its span.` : undefined;
}

/** Positions that lead to a lock were in the right units, however far apart they are. */
async function calibrateInput(
  input: RecordingInput,
  warn: Warn,
  json?: boolean,
  report?: Report,
): Promise<Required<Outcome>> {
  let doubt = unitWarning(input.array);
  try {
    const run = await runOf(input, warn, report);
    const { last, everLocked } = await follow(run, json);
    if (!last) throw new InputError(`${run.name} holds no ${run.counted.toLowerCase()}.`);
    if (everLocked) doubt = undefined;
    // The spectrum's own frames are lined up across recorders.
    const framed = last.bands.some(({ evidence }) => evidence !== 'spectrum');
    const warning = framed && run.frameSeconds && frameWarning(last.responses, run.frameSeconds);
    if (warning) warn(warning);
    const late = lateReference(input, run, last);
    if (late) warn(late);
    return { last, everLocked };
  } finally {
    if (doubt) warn(doubt);
  }
}

async function calibrate(paths: string[], flags: Flags): Promise<void> {
  const warn = createWarn();
  const input = await openRecordingInput(paths, flags, warn);
  const origin = { recording: input.files, options: flags, array: input.array, inputs: input.config.inputs };
  // The writers and the table are loaded only when they are needed, to keep the start quick.
  const save =
    flags.out === undefined
      ? undefined
      : await (await import('../../files/gains/writer.js')).prepareGainFile(flags.out, origin, warn);
  const report =
    flags.report === undefined
      ? undefined
      : await (await import('../report/report.js')).prepareReport(flags.report, input, flags.out);

  const { last, everLocked } = await calibrateInput(input, warn, flags.json, report);
  // First, so that a reader who closes the pipe early still gets the files.
  await save?.(last);
  await report?.write(last, everLocked);
  if (!flags.json) {
    const { renderGains, renderVerdict } = await import('../gain-report.js');
    process.stdout.write(`${renderGains(last)}\n\n${renderVerdict(last, everLocked)}\n`);
  } else if (!everLocked) {
    process.stderr.write(`gainlock: never locked: ${last.bands[0].reason}\n`);
  }
  for (const path of [flags.out, flags.report]) if (path !== undefined) process.stderr.write(`Wrote ${path}\n`);
  if (!everLocked) process.exitCode = EXIT_NEVER_LOCKED;
}

export function register(program: Command): void {
  const command = program
    .command('calibrate')
    .summary("find each sensor's gain from a recording")
    .description("Runs the daemon's pipeline on a file, skipping nothing. Exits with 3 if no band ever locked.");
  addArrayFlags(command)
    .option('--json', 'print one update a batch as a line of JSON, in place of the table')
    .option('--out <file>', 'write the final gains as .json, .csv, .npy or Acoular .xml')
    .option('--report <file>', 'write one .html page with the verdict, charts and what to do next');
  addBearingFlags(addModelFlags(addRecordingFlags(command)))
    .addHelpText(
      'after',
      `
Examples:
  gainlock calibrate room.wav --out gains.json
  gainlock calibrate room.wav --geometry microphones.csv --out gains.json --report room.html
  gainlock calibrate board.flac --channels 2-5 --geometry board.cfg
  gainlock calibrate rx0.cu8 rx1.cu8 rx2.cu8 rx3.cu8 --format cu8 --sample-rate 2.4M --centre 433.92M --geometry ring.csv
  gainlock calibrate take.sigmf-meta --geometry ring.csv --horizon --reference-bearing 40 --reference-frequency 98.3M
  gainlock calibrate snapshots.npy --config gainlock.yaml --json
  gainlock calibrate covariances.npy --geometry station.csv --speed 299792458 --frequencies 68.36e6`,
    )
    .action(calibrate);
}
