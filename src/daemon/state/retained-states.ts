import { messageOf } from '../../errors.js';
import type { Message } from '../../mqtt/link.js';
import { TOPICS } from '../../wire/topics.js';
import type { ArrayContext } from '../context.js';
import { type ArrayState, decodeState, encodeState } from './format.js';
import { isWorthKeeping, modelName, surplusOf } from './resume.js';

/**
 * Waits for the broker, then reads the states that earlier daemons left there for this array. If the current one is of
 * another model, it is copied to a topic of its own before this daemon can replace it.
 */
export async function readRetainedStates(context: ArrayContext, fingerprint: string): Promise<ArrayState[]> {
  const { link, logger, topic } = context;
  const isOurs = (message: Message): boolean =>
    message.topic === topic('state') && message.payload.includes(fingerprint);
  const messages = await link.readRetained(`${topic('state')}/#`, isOurs);
  if (!messages && link.state().connected) {
    logger.warn(`the broker refused to give its retained state: let this login read ${topic('state')}/#`);
  }

  const states = new Map<string, ArrayState>();
  for (const message of messages ?? []) {
    try {
      if (message.payload.length > 0) states.set(message.topic, decodeState(message.payload.toString()));
    } catch (error) {
      logger.warn({ topic: message.topic }, `the broker's retained state is not used: ${messageOf(error)}`);
    }
  }

  const found = [...states.values()];
  const shelfOf = (state: ArrayState): string => topic('shelvedState', modelName(state));
  const current = states.get(topic('state'));
  states.delete(topic('state'));
  if (current && current.fingerprint !== fingerprint && isWorthKeeping(current)) {
    states.set(shelfOf(current), current);
    await link.publish(shelfOf(current), encodeState(current), TOPICS.shelvedState);
  }
  for (const state of surplusOf(states.values(), fingerprint)) link.publish(shelfOf(state), '', TOPICS.shelvedState);
  return found;
}
