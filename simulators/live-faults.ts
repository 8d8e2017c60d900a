import { z } from 'zod';
import { validate } from '../src/config/validate.js';
import type { SimulatedArray } from './array.js';
import type { Fault } from './faults.js';
import { type FaultMessage, LIVE_FAULTS, type LiveFault, type TruthMessage } from './messages.js';

const SLIDE_SECONDS = 20;

export interface LiveFaults {
  /** Throws for text that is not a `FaultMessage` for this array. */
  apply(text: string): FaultMessage;
  active(): TruthMessage['faults'];
}

/** The faults behind the dashboard's buttons. `rate` is in snapshots a second. */
export function createLiveFaults(array: SimulatedArray, rate: number): LiveFaults {
  const sensor = z.int().min(0).lt(array.scene.sensors);
  const schema = z.strictObject({ sensor, fault: z.enum(LIVE_FAULTS), on: z.boolean() });
  const kinds: Record<LiveFault, Fault> = {
    kill: { type: 'dead' },
    reverse: { type: 'polarity' },
    drift: { type: 'gain-slide', db: 4, degrees: 90, over: SLIDE_SECONDS * rate },
  };
  const active = new Map<string, { message: FaultMessage; remove: () => void }>();

  return {
    apply(text) {
      const message = validate(schema, JSON.parse(text), 'The fault message');
      const key = `${message.sensor} ${message.fault}`;
      if (!message.on) {
        active.get(key)?.remove();
        active.delete(key);
      } else if (!active.has(key)) {
        const remove = array.inject({ ...kinds[message.fault], sensors: [message.sensor], from: array.position() });
        active.set(key, { message, remove });
      }
      return message;
    },
    active: () => [...active.values()].map(({ message }) => ({ sensor: message.sensor, fault: message.fault })),
  };
}
