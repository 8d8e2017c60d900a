import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { ArrayConfig } from '../config/types.js';
import type { Recording } from '../files/recordings/types.js';
import type { Link } from '../mqtt/link.js';
import { encodeSnapshotBlock } from '../wire/snapshot-block.js';
import { TOPICS } from '../wire/topics.js';
import { createProgress } from './progress.js';

/** The pace of a recording that has no clock of its own. */
export const BATCHES_PER_SECOND = 2;
const MESSAGES_PER_SECOND = 20;
const MESSAGE_BYTES = 2 ** 18;

interface Plan {
  readonly topic: string;
  /** Snapshots a second. */
  readonly rate?: number;
  readonly loop?: boolean;
}

/** Returns the number of snapshots that the broker took in each band. */
export async function publishSnapshots(
  link: Link,
  recording: Recording,
  { sensorIds, bands: setups, batch }: ArrayConfig,
  { topic, loop, rate = recording.rate ?? BATCHES_PER_SECOND * batch.size }: Plan,
): Promise<number> {
  const sensors = sensorIds.length;
  const size = Math.ceil(
    Math.min(rate / MESSAGES_PER_SECOND, batch.size, MESSAGE_BYTES / (8 * sensors * setups.length)),
  );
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
