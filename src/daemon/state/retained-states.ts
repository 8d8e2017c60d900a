import { messageOf } from '../../errors.js';
import { TOPICS } from '../../wire/topics.js';
import type { ArrayContext } from '../context.js';
import { type ArrayState, decodeState, encodeState } from './format.js';
import { isWorthKeeping, modelName, surplusOf } from './resume.js';

/**
 * Waits for the broker, then reads the states that earlier daemons left there for this array. If the current one is of
 * another model, it is copied to a topic of its own before this daemon can replace it.
 */
export async function readRetainedStates(context: ArrayContext, fingerprint: string): Promise<ArrayState[]> {
  const { link, topic } = context;
  const shelfOf = (model: string): string => topic('shelvedState', modelName(model));
  const [current] = await readStates(context, topic('state'));
  if (!current || current.fingerprint === fingerprint) return current ? [current] : [];

  if (isWorthKeeping(current))
    await link.publish(shelfOf(current.fingerprint), encodeState(current), TOPICS.shelvedState);
  // By its own topic, since some brokers give no retained messages to a wildcard.
  const ours = await readStates(context, shelfOf(fingerprint));
  for (const surplus of surplusOf(await readStates(context, topic('shelvedState')), fingerprint)) {
    link.publish(shelfOf(surplus.fingerprint), '', TOPICS.shelvedState);
  }
  return [current, ...ours];
}

/** The newest of each topic. */
async function readStates({ link, logger }: ArrayContext, filter: string): Promise<ArrayState[]> {
  const messages = await link.readRetained(filter, ({ topic }) => topic === filter);
  if (!messages && link.state().connected)
    logger.warn(`the broker refuses the subscription to ${filter}: let this login read it`);
  return [...new Map(messages?.map(({ topic, payload }) => [topic, payload]))].flatMap(([topic, payload]) => {
    try {
      return payload.length > 0 ? decodeState(payload.toString()) : [];
    } catch (error) {
      logger.warn({ topic }, `the broker's retained state is not used: ${messageOf(error)}`);
      return [];
    }
  });
}
