import { z } from 'zod';
import type { ControlRequest } from '../calibration/types.js';
import { bandsHearing } from '../config/bearings.js';
import { referenceKeys, toReference } from '../config/reference-schema.js';
import { skyKeys, toSky } from '../config/sky-schema.js';
import type { ArrayConfig } from '../config/types.js';
import { suggest, validate } from '../config/validate.js';
import { InputError, messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import { createLogThrottle } from '../logging.js';
import type { Message } from '../mqtt/link.js';
import { REQUEST_NAMES, type ResponseMessage } from '../wire/messages.js';
import type { ArrayContext } from './context.js';

const commonKeys = {
  transaction: z.union([z.string(), z.number()], { error: 'must be text or a number' }).nullish(),
  band: z.int().min(0).optional(),
};
const plainSchema = z.strictObject(commonKeys);
const anchorSchema = z.strictObject({ ...commonKeys, ...referenceKeys });
const skySchema = z.strictObject({ ...commonKeys, ...skyKeys });

export interface OperatorRequest {
  readonly request: ControlRequest;
  readonly bands: readonly number[];
}

/** Returns a handler that answers every request once: when `execute` has finished, or with what is wrong. */
export function createRequestHandler(
  context: ArrayContext,
  execute: (command: OperatorRequest) => Promise<void>,
): (message: Message) => Promise<void> {
  const { array, logger, send } = context;
  const nameStart = context.topic('request', '').length;
  const mayLog = createLogThrottle();
  let pending = 0;

  return async ({ topic, payload, retained }) => {
    const name = topic.slice(nameStart);
    // A request that was retained by mistake would be followed again on every connect. An empty payload that clears one
    // cannot be told from a request, which is why a request is never empty.
    if (retained || name.length > LIMITS.nameLength) return;
    const respond = (response: ResponseMessage): void => send('response', JSON.stringify(response), name);
    let transaction: ResponseMessage['transaction'] = null;
    pending++;
    try {
      const body = parseBody(payload);
      transaction = commonKeys.transaction.safeParse(body.transaction).data ?? null;
      if (pending > LIMITS.pendingRequests) throw new InputError('Too many requests are waiting. Try again shortly.');
      const command = parseCommand(name, body, array);
      await execute(command);
      logger.info({ bands: command.bands }, `followed a ${name} request`);
      respond({ transaction, status: 'ok' });
    } catch (error) {
      if (mayLog('refusal')) logger.warn({ request: name, cause: messageOf(error) }, 'refused a request');
      respond({ transaction, status: 'error', error: messageOf(error) });
    } finally {
      pending--;
    }
  };
}

function parseBody(payload: Buffer): Record<string, unknown> {
  if (payload.length > LIMITS.requestBytes) throw new InputError(`A request has at most ${LIMITS.requestBytes} bytes.`);
  try {
    const body = JSON.parse(payload.toString());
    if (typeof body === 'object' && body !== null && !Array.isArray(body)) return body;
  } catch {
    // The message below says all there is to say.
  }
  throw new InputError('A request is a JSON object, such as {} or {"transaction":"a1"}.');
}

function parseCommand(name: string, body: unknown, array: ArrayConfig): OperatorRequest {
  const known = REQUEST_NAMES.find((each) => each === name);
  if (!known) throw new InputError(`There is no request ${JSON.stringify(name)}. ${suggest(name, REQUEST_NAMES)}`);
  const sky = known === 'sky' ? validate(skySchema, body, known) : undefined;
  const { band } = sky ?? validate(known === 'anchor' ? anchorSchema : plainSchema, body, known);
  if (band !== undefined && band >= array.bands.length) {
    throw new InputError(`There is no band ${band}: bands run from 0 to ${array.bands.length - 1}.`);
  }
  const bands = band === undefined ? [...array.bands.keys()] : [band];
  if (known === 'sky') return { request: { name: known, sources: toSky(sky?.sources ?? []) }, bands };
  if (known !== 'anchor') return { request: { name: known }, bands };
  const { transaction: _, band: __, ...reference } = validate(anchorSchema, body, known);
  return {
    request: { name: known, reference: toReference(reference, array.bands[0].model.type) },
    bands: band === undefined ? bandsHearing(array.bands, reference.frequency) : bands,
  };
}
