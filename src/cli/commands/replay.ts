import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import { unitWarning } from '../../config/assess-waves.js';
import { InputError } from '../../errors.js';
import { snapshotsOf } from '../../files/recordings/recording.js';
import type { Recording, RecordingOptions } from '../../files/recordings/types.js';
import { createLogger } from '../../logging.js';
import { connect } from '../../mqtt/connection.js';
import type { Link } from '../../mqtt/link.js';
import { encodeSnapshotBlock } from '../../wire/snapshot-block.js';
import { TOPICS, topicOf } from '../../wire/topics.js';
import { addConnectionFlags, type ConnectionFlags, resolveConnection } from '../connection.js';
import { BY_DEFAULT } from '../default-config.js';
import { parsePositive } from '../flag-values.js';
import { createProgress } from '../progress.js';
import { addRecordingFlags } from '../recording-flags.js';
import { openRecordingInput } from '../recording-input.js';
import { warnIfUnserved } from '../survey.js';
import { createWarn } from '../warn.js';

/** The pace of a recording that has no clock of its own. */
const BATCHES_PER_SECOND = 2;
const MESSAGES_PER_SECOND = 20;
const MESSAGE_BYTES = 2 ** 18;

interface Flags extends ConnectionFlags, RecordingOptions {
  readonly array?: string;
  readonly rate?: number;
  readonly node?: string;
  readonly loop?: boolean;
}

interface Plan {
  readonly topic: string;
  readonly sensors: number;
  /** Snapshots a second, and in a message. */
  readonly rate: number;
  readonly size: number;
  readonly loop: boolean;
}

/** Returns the number of snapshots that the broker took in each band. */
async function publishAll(
  link: Link,
  recording: Recording,
  { topic, sensors, rate, size, loop }: Plan,
): Promise<number> {
  const progress = createProgress('Snapshots published', loop ? undefined : recording.snapshots);
  // A new run tells the daemon that the sequence numbers start again.
  const run = randomInt(1, 2 ** 32);
  const started = performance.now();
  let sent = 0;
  try {
    do {
      for await (const bands of recording.blocks(size, { reuse: true })) {
        const firstSequence = BigInt(sent);
        const payloads = bands.map((samples, band) => encodeSnapshotBlock({ firstSequence, samples, band, run }));
        const taken = await Promise.all(payloads.map((payload) => link.publish(topic, payload, TOPICS.snapshots)));
        if (taken.includes(false)) {
          throw new Error(
            `The broker hung up after ${sent} snapshots. Check that it is running, and that this login may publish to ${topic}.`,
          );
        }
        sent += bands[0].length / (2 * sensors);
        progress.update(sent);
        const early = started + (1000 * sent) / rate - performance.now();
        if (early > 0) await setTimeout(early);
      }
    } while (loop);
  } finally {
    progress.finish();
  }
  return sent;
}

async function replay(paths: string[], flags: Flags): Promise<void> {
  const warn = createWarn();
  const { config, array, read } = await openRecordingInput(paths, flags, warn, { forDaemon: true });
  const doubt = unitWarning(array);
  if (doubt) warn(doubt);
  const recording = snapshotsOf(await read(), array, warn);
  if (flags.loop && !recording.repeatable)
    throw new InputError('A pipe can be read only once. Leave out --loop, or save the recording as a file.');
  const { endpoint, prefix } = resolveConnection(flags, config);
  const name = flags.node ?? endpoint.username ?? 'replay';
  if (!/^[^/+#\p{Cc}]{1,128}$/u.test(name)) throw new InputError('Give --node a name without /, + or #.');
  const topic = topicOf(prefix, 'snapshots', { array: array.id, name });
  const sensors = array.sensorIds.length;
  const rate = flags.rate ?? recording.rate ?? BATCHES_PER_SECOND * array.batch.size;
  const size = Math.ceil(
    Math.min(rate / MESSAGES_PER_SECOND, array.batch.size, MESSAGE_BYTES / (8 * sensors * array.bands.length)),
  );
  await warnIfUnserved({ endpoint, prefix }, array.id);
  const link = await connect({ ...endpoint, logger: createLogger({ level: 'warn' }) });
  try {
    const sent = await publishAll(link, recording, { topic, sensors, rate, size, loop: flags.loop ?? false });
    process.stdout.write(
      `Published ${sent} snapshots${array.bands.length > 1 ? ` in ${array.bands.length} bands` : ''} to ${topic}\n`,
    );
  } finally {
    await link.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command('replay')
    .summary('publish a recording as a node would')
    .description('Publishes a recording over MQTT for a running daemon, with sequence numbers from 0.')
    .option('--config <file>', `the daemon's config ${BY_DEFAULT}`)
    .option('--array <id>', 'which array, if the config has several')
    .option(
      '--rate <snapshots>',
      `a second (default: real time for samples, else ${BATCHES_PER_SECOND} batches)`,
      parsePositive,
    )
    .option('--node <name>', 'the node to publish as (default: the username, or "replay")')
    .option('--loop', 'go round again at the end, until interrupted');
  addConnectionFlags(addRecordingFlags(command))
    .addHelpText('after', '\nExample:\n  gainlock replay snapshots.npy --config gainlock.yaml --rate 1000')
    .action(replay);
}
