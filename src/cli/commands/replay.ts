import type { Command } from 'commander';
import { unitWarning } from '../../config/assess-waves.js';
import type { ArrayConfig } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { openRecordingFiles } from '../../files/recordings/open.js';
import { snapshotsOf } from '../../files/recordings/recording.js';
import type { CovarianceFile, Readings, Recording, RecordingOptions } from '../../files/recordings/types.js';
import type { SampleSource } from '../../files/samples/source.js';
import { createLogger } from '../../logging.js';
import { connect } from '../../mqtt/connection.js';
import type { Link } from '../../mqtt/link.js';
import { type TopicKind, topicOf } from '../../wire/topics.js';
import { addConnectionFlags, type Connection, type ConnectionFlags, resolveConnection } from '../connection.js';
import { BY_DEFAULT, findConfig } from '../default-config.js';
import { parsePositive } from '../flag-values.js';
import { addRecordingFlags } from '../recording-flags.js';
import { openRecordingInput } from '../recording-input.js';
import { publishCovariances } from '../replay-covariances.js';
import { publishSamples, type SampleIntake, whyNotTaken } from '../replay-samples.js';
import { BATCHES_PER_SECOND, publishSnapshots } from '../replay-snapshots.js';
import { readServedArray } from '../served-array.js';
import { warnIfUnserved } from '../survey.js';
import { createWarn } from '../warn.js';

interface Flags extends ConnectionFlags, RecordingOptions {
  readonly array?: string;
  readonly rate?: number;
  readonly node?: string;
  readonly loop?: boolean;
  readonly samples?: boolean;
}

function nodeTopic({ endpoint, prefix }: Connection, kind: TopicKind, array: string, flags: Flags): string {
  const name = flags.node ?? endpoint.username ?? 'replay';
  if (!/^[^/+#\p{Cc}]{1,128}$/u.test(name)) throw new InputError('Give --node a name without /, + or #.');
  return topicOf(prefix, kind, { array, name });
}

/** `publish` says what it has published. */
async function asNode(connection: Connection, array: string, publish: (link: Link) => Promise<string>): Promise<void> {
  await warnIfUnserved(connection, array);
  const link = await connect({ ...connection.endpoint, logger: createLogger({ level: 'warn' }) });
  const summary = await publish(link).finally(() => link.close());
  process.stdout.write(`Published ${summary}\n`);
}

function replaySamples(connection: Connection, array: string, source: SampleSource, flags: Flags): Promise<void> {
  const plan = { ...flags, topic: nodeTopic(connection, 'samples', array, flags), warn: createWarn() };
  return asNode(
    connection,
    array,
    async (link) => `${await publishSamples(link, source, plan)} samples to ${plan.topic}`,
  );
}

function replayCovariances(connection: Connection, array: string, file: CovarianceFile, flags: Flags): Promise<void> {
  if (flags.samples) throw new InputError(`${file.name} holds covariances. Leave out --samples.`);
  const plan = { ...flags, topic: nodeTopic(connection, 'covariances', array, flags), warn: createWarn() };
  return asNode(
    connection,
    array,
    async (link) => `${await publishCovariances(link, file, plan)} covariances to ${plan.topic}`,
  );
}

function replaySnapshots(
  connection: Connection,
  array: ArrayConfig,
  recording: Recording,
  flags: Flags,
): Promise<void> {
  const topic = nodeTopic(connection, 'snapshots', array.id, flags);
  const bands = array.bands.length > 1 ? ` in ${array.bands.length} bands` : '';
  return asNode(
    connection,
    array.id,
    async (link) =>
      `${await publishSnapshots(link, recording, array, { ...flags, topic })} snapshots${bands} to ${topic}`,
  );
}

function checkLoop(readings: Readings, { loop }: Flags): void {
  if (loop && readings.holds === 'samples' && !readings.repeatable)
    throw new InputError('A pipe can be read only once. Leave out --loop, or save the recording as a file.');
}

function requireTaken(readings: Readings, intake: SampleIntake): SampleSource {
  if (readings.holds === 'snapshots')
    throw new InputError(`${readings.name} holds snapshots. Give the daemon's config with --config, and no --samples.`);
  const refusal = whyNotTaken(readings, intake);
  if (refusal) throw new InputError(refusal);
  return readings;
}

/** Samples and covariances need no geometry, so the daemon's own description of the array will do. */
async function replayWithoutConfig(paths: string[], flags: Flags): Promise<void> {
  const connection = resolveConnection(flags);
  const recording = await openRecordingFiles(paths, flags, createWarn());
  const served = await readServedArray(connection, flags.array);
  const layout = { sensorIds: served.sensorIds, bands: served.frequenciesHz.length };
  const file = await recording.covariances?.(layout);
  if (file) return replayCovariances(connection, served.array, file, flags);
  const readings = await recording.read(layout);
  checkLoop(readings, flags);
  return replaySamples(connection, served.array, requireTaken(readings, served), flags);
}

async function replay(paths: string[], flags: Flags): Promise<void> {
  if (!findConfig(flags.config) && (flags.url ?? flags.array) !== undefined) return replayWithoutConfig(paths, flags);
  const warn = createWarn();
  const { config, array, covariances, read } = await openRecordingInput(paths, flags, warn, { forDaemon: true });
  const doubt = unitWarning(array);
  if (doubt) warn(doubt);
  const file = await covariances();
  if (file) return replayCovariances(resolveConnection(flags, config), array.id, file, flags);
  const readings = await read();
  const connection = resolveConnection(flags, config);
  const isStream = readings.holds === 'samples' && !readings.repeatable;
  checkLoop(readings, flags);
  const refusal = isStream && !flags.samples ? whyNotTaken(readings, array) : undefined;
  if (refusal) warn(`${refusal} Snapshots are sent instead.`);
  else if (isStream || flags.samples) return replaySamples(connection, array.id, requireTaken(readings, array), flags);
  return replaySnapshots(connection, array, snapshotsOf(readings, array, warn), flags);
}

export function register(program: Command): void {
  const command = program
    .command('replay')
    .summary('publish a recording or a stream as a node would')
    .description(
      'Publishes a recording over MQTT for a running daemon, with sequence numbers from 0. Piped samples are sent raw, and need no config if --url or --array is given.',
    )
    .option('--config <file>', `the daemon's config ${BY_DEFAULT}`)
    .option('--array <id>', 'which array, if the config has several')
    .option(
      '--rate <count>',
      `snapshots, raw samples or covariances a second (default: real time for samples, 1 covariance, else ${BATCHES_PER_SECOND} batches)`,
      parsePositive,
    )
    .option('--node <name>', 'the node to publish as (default: the username, or "replay")')
    .option('--samples', "send a file's samples raw too, for the daemon to make the snapshots")
    .option('--loop', 'go round again at the end, until interrupted');
  addConnectionFlags(addRecordingFlags(command))
    .addHelpText(
      'after',
      '\nExamples:\n  gainlock replay snapshots.npy --config gainlock.yaml --rate 1000\n  arecord -f S16_LE -r 48000 -c 8 | gainlock replay - --url mqtt://hub:1883 --array roof',
    )
    .action(replay);
}
