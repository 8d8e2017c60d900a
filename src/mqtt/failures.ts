import { InputError } from '../errors.js';
import type { Endpoint } from './link.js';
import type { Unconfirmed } from './size-limit.js';

const BAD_LOGIN = [4, 5];
const UNAVAILABLE = 3;

/** The broker closed the connection without answering the login. */
export class HungUpError extends Error {}

/** Puts a failure to connect into plain words. One that only the user can mend is an InputError. */
export function explainFailure(cause: (Error & { code?: string | number }) | undefined, endpoint: Endpoint): Error {
  const broker = `the broker at ${endpoint.url}`;
  const code = cause?.code ?? '';
  if (typeof code === 'number' && BAD_LOGIN.includes(code)) {
    return new InputError(
      endpoint.username === undefined
        ? `${broker} needs a login: give a username and password`
        : `${broker} refused the username or password of ${JSON.stringify(endpoint.username)}`,
    );
  }
  if (cause?.message === 'connack timeout') return new Error(`${broker} does not answer`);
  if (code === UNAVAILABLE) return new Error(`${broker} says that it is unavailable`);
  if (code === 'ECONNREFUSED') return new Error(`nothing is listening at ${endpoint.url}: is the broker running?`);
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return new Error(`cannot find the host of ${endpoint.url}`);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new InputError(`the certificate of ${broker} is for another name: connect by the name that it holds`);
  }
  if (/^ERR_SSL_.*(CERTIFICATE|UNKNOWN_CA)/.test(`${code}`)) {
    return new InputError(`${broker} wants a client certificate that it trusts: give one, with its key`);
  }
  if (/CERT|^UNABLE_TO_/.test(`${code}`)) {
    return new InputError(`cannot trust ${broker} (${cause?.message}): give its authority's certificate as the CA`);
  }
  if (cause && code !== 'ECONNRESET' && code !== 'EPIPE')
    return new Error(`cannot talk to ${broker}: ${cause.message}`);
  return new HungUpError(`${broker} hung up before the login: check the port, and whether it expects TLS (mqtts://)`);
}

export function isSilence(cause: Error | undefined): boolean {
  return cause?.message === 'Keepalive timeout';
}

/** MQTT 3.1.1 has no refusal of a publish: a broker can only hang up. */
export function explainLoss(cause: Error | undefined, { url }: Endpoint, topic?: string, largest?: Unconfirmed): Error {
  if (isSilence(cause)) return new Error(`the broker at ${url} has stopped answering`);
  if (topic === undefined) return new Error(`lost the connection to ${url}`);
  const size = largest
    ? `that the broker takes the ${largest.bytes} bytes on ${JSON.stringify(largest.topic)}, and `
    : '';
  const rights = `that this login may publish to ${JSON.stringify(topic)}`;
  return new Error(`lost the connection to ${url}; if this repeats, check ${size}${rights}`);
}
