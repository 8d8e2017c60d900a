import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { HttpConfig } from '../../config/broker-schema.js';

/**
 * Returns a test that says why a request is foreign, if it is. Another site's page gives itself away by its
 * Origin. One that has pointed its own DNS name at this machine has a matching Origin, but a Host that is not ours.
 */
export function createOriginCheck(config: HttpConfig): (request: IncomingMessage) => string | undefined {
  const listed = config.origins.map((origin) => new URL(origin).hostname);
  const names = new Set(['localhost', hostname(), config.host, ...listed].map((name) => name.toLowerCase()));
  const scheme = config.tls ? 'https' : 'http';
  const parse = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

  return ({ headers: { host, origin } }) => {
    const own = parse(`${scheme}://${host}`);
    const name = own?.hostname ?? '';
    if (host !== undefined && !names.has(name) && !isIP(name.replace(/^\[|\]$/g, ''))) {
      return 'This server is not known by that host name. To use it, add its origin to http.origins.';
    }
    if (origin === undefined || config.origins.includes(origin)) return undefined;
    if (host !== undefined && origin === own?.origin) return undefined;
    return 'Pages from other sites may not use this server. To allow one, add its origin to http.origins.';
  };
}
