import type { ArrayConfig, Config } from '../config/types.js';
import type { Logger } from '../logging.js';
import type { Link, Payload } from '../mqtt/link.js';
import type { ArrayCounters } from '../wire/messages.js';
import { TOPICS, type TopicKind, topicOf } from '../wire/topics.js';
import type { Inbox } from './inbox.js';
import { NodeRoster } from './nodes/roster.js';
import { Problems } from './problems.js';
import type { LocalFeed } from './samples/local-feed.js';

/** What all of a daemon's arrays share. */
export interface DaemonContext {
  readonly config: Config;
  readonly name: string;
  /** Differs for every start. */
  readonly instance: string;
  readonly link: Link;
  readonly inbox: Inbox;
  readonly logger: Logger;
  readonly feed?: LocalFeed;
}

/** What the parts that serve one array share. */
export interface ArrayContext extends DaemonContext {
  readonly array: ArrayConfig;
  readonly counters: ArrayCounters;
  readonly nodes: NodeRoster;
  readonly problems: Problems;
  /** How long a node or a band is quiet before it counts as silent. */
  readonly silenceMs: number;
  /** Without a name, a topic that takes one comes out as a filter. */
  topic(kind: TopicKind, name?: string): string;
  /** Sends as `TOPICS` says, and never waits. */
  send(kind: TopicKind, payload: Payload, name?: string): void;
  /** Each topic without a name that has been sent to. */
  readonly sentTopics: ReadonlyMap<TopicKind, string>;
}

export function createArrayContext(daemon: DaemonContext, array: ArrayConfig): ArrayContext {
  const { config, link } = daemon;
  const logger = daemon.logger.child({ array: array.id });
  // Longer than any pause that windowing or a wait for nodes can put into a stream that is still flowing.
  const silenceMs = Math.max(2 * array.batch.maxWaitMs, 4 * config.nodeWaitMs);
  const topic = (kind: TopicKind, name?: string): string => topicOf(config.prefix, kind, { array: array.id, name });
  const sentTopics = new Map<TopicKind, string>();
  return {
    ...daemon,
    logger,
    array,
    counters: zeroCounters(),
    nodes: new NodeRoster(silenceMs),
    problems: new Problems(logger),
    silenceMs,
    topic,
    sentTopics,
    send(kind, payload, name): void {
      const { qos, retain } = TOPICS[kind];
      const target = sentTopics.get(kind) ?? topic(kind, name);
      if (name === undefined) sentTopics.set(kind, target);
      if (retain) link.retain(target, payload);
      else link.publish(target, payload, { qos });
    },
  };
}

export function zeroCounters(): ArrayCounters {
  return {
    messages: 0,
    invalidMessages: 0,
    duplicateBlocks: 0,
    lateBlocks: 0,
    strayBlocks: 0,
    clockRestarts: 0,
    snapshots: 0,
    incompleteSnapshots: 0,
    lostSnapshots: 0,
    samples: 0,
    incompleteSamples: 0,
    lostSamples: 0,
    skippedSamples: 0,
    batches: 0,
    skippedBatches: 0,
    skippedSnapshots: 0,
    startupSkippedBatches: 0,
    updates: 0,
  };
}
