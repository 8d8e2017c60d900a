import { filter, map, type OperatorFunction, pipe } from 'rxjs';
import { LIMITS } from '../../limits.js';
import { createLogThrottle } from '../../logging.js';
import type { Message } from '../../mqtt/link.js';
import type { NodeMessage } from '../../pipeline/decode-blocks.js';
import type { TopicKind } from '../../wire/topics.js';
import type { ArrayContext } from '../context.js';

type InvalidNoter = (node: string, cause: string) => void;

/** Counts a message that is dropped, and names its node. */
export function createInvalidNoter({ counters, nodes, logger }: ArrayContext): InvalidNoter {
  const mayLog = createLogThrottle(10_000, 20);
  return (node, cause) => {
    counters.invalidMessages++;
    nodes.noteInvalid(node);
    const name = node.slice(0, LIMITS.nameLength);
    if (mayLog(name)) logger.warn({ node: name, cause }, 'dropped a message');
  };
}

/** Counts the messages of one kind, and passes on those of the nodes that the roster has room for. */
export function admitNodes(
  context: ArrayContext,
  kind: TopicKind,
  onInvalid: InvalidNoter,
): OperatorFunction<Message, NodeMessage> {
  const nodeStart = context.topic(kind, '').length;
  function isAdmitted({ node }: NodeMessage): boolean {
    context.counters.messages++;
    const refusal = context.nodes.admit(node, Date.now());
    if (refusal) onInvalid(node, refusal);
    return !refusal;
  }
  return pipe(
    // A block that a node retained by mistake would come again, stale, on every connect.
    filter((message) => !message.retained),
    map(({ topic, payload }) => ({ node: topic.slice(nodeStart), payload })),
    filter(isAdmitted),
  );
}
