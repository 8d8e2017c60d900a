import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { unitWarning } from '../../config/assess-waves.js';
import { correctSamples } from '../../correction/correct-samples.js';
import { createLiveCorrector } from '../../correction/live/corrector.js';
import type { Correction, LiveCorrector } from '../../correction/live/types.js';
import { InputError } from '../../errors.js';
import { checkOutput } from '../../files/output.js';
import { openRecordingFiles } from '../../files/recordings/open.js';
import type { SampleSource } from '../../files/samples/source.js';
import type { SampleFacts } from '../../pipeline/fronts/setup.js';
import { addBearingFlags } from '../bearing-flags.js';
import type { DaemonFlags } from '../daemon-flags.js';
import { parsePort } from '../flag-values.js';
import { abortOnInterrupt } from '../interrupt.js';
import { audioOf } from '../layout/listen-for.js';
import { StreamSurvey } from '../layout/unlisted.js';
import { listenConfig } from '../listen/config.js';
import { type DaemonThread, startDaemonThread } from '../listen/daemon-thread.js';
import { paced, untilAborted } from '../live-stream.js';
import { addArrayFlags, addModelFlags } from '../model-flags.js';
import { addRecordingFlags } from '../recording-flags.js';
import { inputOf, needsSurvey, type RecordingFlags, type RecordingInput, surveyedInput } from '../recording-input.js';
import { createWarn } from '../warn.js';

interface Flags extends RecordingFlags, DaemonFlags {
  readonly out?: string;
}

/** A daemon waits for its broker, and the stream cannot wait for ever. */
const STORED_GAINS_WAIT_MS = 10_000;

const HELP = `
The output has the input's format and every sample, with no shift. It is unchanged until there are gains.
Stored gains apply from the first sample.
A file is played in real time. The command ends with its input, or at Ctrl-C.

Examples:
  arecord -D hw:1 -f S16_LE -r 48000 -c 8 | gainlock listen - --out - | aplay
  gainlock listen rx0 rx1 rx2 rx3 rx4 --format cu8 --sample-rate 2.4M --centre 433.92M --geometry ring.csv
  gainlock listen kraken://kraken.local --geometry ring.csv --horizon`;

async function samplesOf({ read }: RecordingInput): Promise<SampleSource> {
  const readings = await read();
  if (readings.holds === 'samples') return readings;
  throw new InputError(
    `${readings.name} holds snapshots, and listen takes samples in time. Give --sample-rate if they are that, or use gainlock run and gainlock replay.`,
  );
}

/** Starts the daemon for a stream, which hands each new correction to `use`. */
function serve(
  input: RecordingInput,
  source: SampleSource,
  flags: Flags,
  use: (correction: Correction | undefined) => void,
): DaemonThread {
  const { name, sampleRate, complex, centreHz = input.array.centreHz, clipLevel } = source;
  const facts: SampleFacts = { name, sampleRate, complex, centreHz, clipLevel };
  const ports = input.hasConfigFile ? undefined : { mqttPort: flags.mqttPort, httpPort: flags.httpPort };
  return startDaemonThread(
    { config: listenConfig(input, facts, flags), facts, ports, corrects: flags.out !== undefined },
    use,
  );
}

async function listen(paths: string[], flags: Flags): Promise<void> {
  const warn = createWarn();
  const { out } = flags;
  const recording = await openRecordingFiles(paths.length > 0 ? paths : ['-'], flags, warn);
  // Without positions there is no array yet, and the stream cannot wait for one.
  const input = needsSurvey(recording, flags) ? undefined : await inputOf(recording, flags, warn);
  const inputs = [...recording.files, ...(input?.config.inputs ?? [])];
  if (out !== undefined && out !== '-') await checkOutput(out, inputs);
  const doubt = input && unitWarning(input.array);
  if (doubt) warn(doubt);
  const source = input ? await samplesOf(input) : await audioOf(recording, flags);
  const survey = input ? undefined : new StreamSurvey(source, flags, warn);

  const interrupt = abortOnInterrupt();
  let stored: Correction | undefined;
  let corrector: LiveCorrector | undefined;
  function start(described: RecordingInput): DaemonThread {
    const started = serve(described, source, flags, (correction) => {
      if (corrector) corrector.use(correction);
      else stored = correction;
    });
    started.ended.catch(() => interrupt.abort());
    return started;
  }
  let daemon = input && start(input);
  if (daemon && out !== undefined && (input?.hasConfigFile || flags.stateDirectory !== undefined)) {
    const patience = sleep(STORED_GAINS_WAIT_MS, true, { signal: interrupt.signal, ref: false }).catch(() => false);
    if ((await Promise.race([daemon.started, patience])) === true)
      warn('The daemon has not started yet, so the stream passes uncorrected until it has. Check the broker.');
  }
  const live = createLiveCorrector(source, stored);
  corrector = live;

  async function* blocks(): AsyncGenerator<Float32Array> {
    const stream = source.repeatable ? paced(source, source.sampleRate) : source.blocks();
    for await (const samples of untilAborted(stream, interrupt.signal)) {
      // The corrector has copied them by the time that the next are asked for.
      if (out !== undefined) yield samples;
      const geometry = daemon ? undefined : survey?.hear(samples);
      if (geometry) daemon = start(await surveyedInput(recording, flags, { geometry, source }, warn));
      daemon?.feed(samples);
    }
  }
  try {
    const heard = { ...source, length: undefined, repeatable: false, blocks };
    // With no output nothing is yielded, so the first step runs to the end.
    if (out === undefined) await blocks().next();
    else await correctSamples({ out, inputs, warn, progress() {} }, heard, () => live);
  } finally {
    await daemon?.stop();
  }
  // The input is still open, and may be silent.
  if (interrupt.signal.aborted) process.stdout.write('', () => process.exit(0));
  else if (!daemon) survey?.finish();
}

export function register(program: Command): void {
  const command = program
    .command('listen')
    .summary('calibrate a live stream, and pass it on corrected')
    .description('Runs the daemon, its broker and the dashboard on a stream of audio or complex samples.');
  addArrayFlags(command)
    .option('--out <file>', 'where to write the corrected stream; - for standard output')
    .option('--state-directory <folder>', "where gains are kept for the next start (default: the config's, or nowhere)")
    .option('--mqtt-port <port>', "the embedded broker's port; 0 picks a free one", parsePort)
    .option('--http-port <port>', "the dashboard's port; 0 picks a free one", parsePort);
  addBearingFlags(addModelFlags(addRecordingFlags(command, { optional: true })))
    .addHelpText('after', HELP)
    .action(listen);
}
