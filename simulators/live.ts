import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../src/errors.js';
import { createLogThrottle, type Logger } from '../src/logging.js';
import { connect } from '../src/mqtt/connection.js';
import type { Endpoint, Link } from '../src/mqtt/link.js';
import { encodeCovarianceBlock } from '../src/wire/covariance-block.js';
import { decodeGainUpdate, type GainUpdate } from '../src/wire/gain-update.js';
import { encodeSnapshotBlock } from '../src/wire/snapshot-block.js';
import { TOPICS, topicOf } from '../src/wire/topics.js';
import { unixNanoOf } from '../src/wire/uint64.js';
import type { SimulatedBlock } from './array.js';
import { Correlator } from './correlator.js';
import { createJudge, type Truth, uncorrectedScore } from './judge.js';
import { createLiveFaults } from './live-faults.js';
import { type ErrorPoint, type Score, simulatorTopic, type TruthMessage } from './messages.js';
import type { SentMessage } from './network.js';
import { type Scenario, startScenario } from './scenario.js';

const TRUTH_INTERVAL_MS = 500;
const ERROR_POINTS = 240;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface LiveOptions {
  readonly endpoint: Endpoint;
  readonly prefix: string;
  readonly logger: Logger;
  /** Ends the simulation before its last snapshot. */
  readonly signal?: AbortSignal;
  /** So many snapshots go out at once, as if the nodes had been recording already. */
  readonly headStart?: number;
  /** Hears the true error in each band: first of the uncorrected array, then of each update from the daemon. */
  readonly onScore?: (score: Score, update?: GainUpdate) => void;
}

export interface LiveTotals {
  readonly snapshots: number;
  /** Messages that could not be sent, because the broker was away or too slow. */
  readonly unsent: number;
}

/** Plays a scenario in real time, with one MQTT client for each node and one for the truth. */
export async function runLive(scenario: Scenario, options: LiveOptions): Promise<LiveTotals> {
  const links: Link[] = [];
  try {
    // Every link shares the same outages, so the first alone reports them.
    links.push(await connect({ ...options.endpoint, logger: options.logger }));
    while (links.length <= scenario.network.nodes) links.push(await connect(options.endpoint));
    return await play(scenario, links, options);
  } finally {
    await Promise.all(links.map((link) => link.close()));
  }
}

async function play(scenario: Scenario, [observer, ...nodes]: Link[], options: LiveOptions): Promise<LiveTotals> {
  const { id, rate, snapshots = Infinity } = scenario;
  const { prefix, logger, signal, headStart = 0 } = options;
  const { array, network } = startScenario(scenario);
  const { models, sensors } = array.scene;
  const judge = createJudge(models, sensors);
  const faults = createLiveFaults(array, rate);
  const mayLog = createLogThrottle();
  // A new run tells a daemon that heard an earlier simulation that this clock starts from 0.
  const firstRun = randomInt(1, 2 ** 31);
  const correlators = scenario.correlator ? models.map(() => new Correlator(sensors)) : [];
  const errors: ErrorPoint[] = [];
  let unsent = 0;
  let truthDueAt = 0;

  function record(score: Score, update?: GainUpdate): void {
    if (errors.push({ timeUnixNano: String(unixNanoOf(Date.now())), ...score }) > ERROR_POINTS) errors.shift();
    options.onScore?.(score, update);
  }

  function listen(topic: string, handle: (payload: Buffer) => void): void {
    observer.messages(topic).subscribe(({ payload, retained }) => {
      try {
        if (!retained) handle(payload);
      } catch (error) {
        if (mayLog(topic)) logger.warn({ topic }, `ignored a message: ${messageOf(error)}`);
      }
    });
  }

  async function send(messages: readonly SentMessage[]): Promise<void> {
    const sent = messages.map((message) => {
      const topic = topicOf(prefix, 'snapshots', { array: id, name: `node-${message.node}` });
      const payload = encodeSnapshotBlock({ ...message, run: firstRun + message.run });
      return nodes[message.node].publish(topic, payload, TOPICS.snapshots);
    });
    unsent += (await Promise.all(sent)).filter((delivered) => !delivered).length;
  }

  async function correlate(blocks: readonly SimulatedBlock[]): Promise<void> {
    const topic = topicOf(prefix, 'covariances', { array: id, name: 'correlator' });
    for (const [band, correlator] of correlators.entries()) {
      if (correlator.add(blocks[band]).snapshots < scenario.batch && array.position() < snapshots) continue;
      const payload = encodeCovarianceBlock({ ...correlator.take(), band, run: firstRun });
      unsent += Number(!(await nodes[0].publish(topic, payload, TOPICS.covariances)));
    }
  }

  function publishTruth({ last, gains }: Truth): void {
    const bands = gains.map(({ re, im }) => ({ re: [...re], im: [...im] }));
    const message: TruthMessage = { sequence: String(last), gains: bands, faults: faults.active(), errors };
    observer.publish(simulatorTopic(prefix, id, 'truth'), JSON.stringify(message));
    truthDueAt = performance.now() + TRUTH_INTERVAL_MS;
  }

  listen(simulatorTopic(prefix, id, 'fault'), (payload) => {
    logger.info(faults.apply(payload.toString()), 'switched a fault');
    truthDueAt = 0;
  });
  listen(topicOf(prefix, 'gains', { array: id }), (payload) => {
    const update = decodeGainUpdate(payload);
    record(judge.score(update), update);
  });
  await observer.ready();

  let dueAt = performance.now();
  while (array.position() < snapshots && !signal?.aborted) {
    const count = Math.min(scenario.network.block, snapshots - array.position());
    const blocks = array.next(count);
    const messages = scenario.correlator ? [] : network.disorder(network.split(blocks));
    const first = network.sequenceOf(blocks[0].sequences[0]);
    const truth = { first, last: first + BigInt(count - 1), gains: blocks.map((block) => block.truth) };
    judge.remember(truth);
    if (errors.length === 0) record(uncorrectedScore(models, truth.gains));
    await (scenario.correlator ? correlate(blocks) : send(messages));
    if (performance.now() >= truthDueAt || array.position() === snapshots) publishTruth(truth);
    if (array.position() < headStart) continue;
    // After a stall, carry on at the usual rate rather than in a burst.
    dueAt = Math.max(dueAt + (1000 * count) / rate, performance.now() - TRUTH_INTERVAL_MS);
    const waitMs = Math.min(Math.max(0, dueAt - performance.now()), LONGEST_TIMER_MS);
    await sleep(waitMs, undefined, { signal }).catch(() => {});
  }
  await send(network.disorder([]));
  return { snapshots: array.position(), unsent };
}
