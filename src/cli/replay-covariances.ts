import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { integrationsOf } from '../files/recordings/integrations.js';
import type { CovarianceFile } from '../files/recordings/types.js';
import type { Link } from '../mqtt/link.js';
import { encodeCovarianceBlock } from '../wire/covariance-block.js';
import { TOPICS } from '../wire/topics.js';
import type { SamplePlan } from './replay-samples.js';

const TIMES_PER_SECOND = 1;

/** Publishes the file as CovarianceBlocks, whose sequence numbers count its times, and returns how many times were sent. */
export async function publishCovariances(link: Link, file: CovarianceFile, plan: SamplePlan): Promise<number> {
  const { topic, loop, warn, rate = TIMES_PER_SECOND } = plan;
  const [run, started] = [randomInt(1, 2 ** 32), performance.now()];
  let sent = 0;
  do {
    for await (const bands of integrationsOf(file, warn)) {
      await setTimeout(Math.max(0, started + (1000 * sent) / rate - performance.now()));
      const firstSequence = BigInt(sent);
      const payloads = bands.map((upperTriangle, band) =>
        encodeCovarianceBlock({ firstSequence, upperTriangle, band, run }),
      );
      const taken = await Promise.all(payloads.map((payload) => link.publish(topic, payload, TOPICS.covariances)));
      if (taken.includes(false)) {
        throw new Error(
          `The broker hung up after ${sent} covariances. Check that it is running, and that this login may publish to ${topic}.`,
        );
      }
      sent++;
    }
  } while (loop && sent > 0);
  return sent;
}
