import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Registry } from 'prom-client';
import type { Identity } from '../../mqtt/broker/logins.js';
import type { Broker } from '../../mqtt/open-broker.js';

export const WEBSOCKET_PATH = '/mqtt';

export interface Reply {
  /** 200 if absent. */
  readonly status?: number;
  /** JSON if absent. */
  readonly contentType?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** An iterable is streamed. */
  readonly body: string | Iterable<string> | AsyncIterable<string>;
}

/** Answers a GET from someone who may read. An InputError becomes a 400 with its message. */
export type DataRoute = (query: URLSearchParams) => Reply | Promise<Reply>;

export interface RouteOptions {
  readonly broker: Broker;
  /** What is wrong, in plain words; empty when all is well. The broker's own problem is added to it. */
  health(): readonly string[];
  readonly registry: Registry;
  /** By exact path, such as `/history`. */
  readonly routes?: Readonly<Record<string, DataRoute>>;
}

type Route = (request: IncomingMessage, query: URLSearchParams) => Promise<Reply>;

export function json(value: unknown, status = 200): Reply {
  return { status, body: `${JSON.stringify(value)}\n` };
}

export function createRoutes({ broker, health, registry, routes }: RouteOptions): Map<string, Route> {
  function identify({ headers }: IncomingMessage): Promise<Identity | undefined> {
    const encoded = /^Basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    const [username, ...password] = Buffer.from(encoded, 'base64').toString().split(':');
    return broker.logins.identify(username, password.join(':'));
  }

  const forReaders =
    (route: DataRoute): Route =>
    async (request, query) => {
      const identity = await identify(request);
      if (identity?.role === 'node') return json({ error: 'A node may not read this. Log in as a viewer.' }, 403);
      if (identity) return route(query);
      // A challenge to the page's own request would make the browser open its login box over the page.
      const fromScript = request.headers['sec-fetch-dest'] === 'empty';
      const headers = fromScript ? undefined : { 'WWW-Authenticate': 'Basic realm="gainlock", charset="UTF-8"' };
      return { ...json({ error: 'Log in with a username and password of the broker.' }, 401), headers };
    };

  /** Open to any probe, but the problems name arrays and addresses, and only a reader sees them. */
  const healthz: Route = async (request) => {
    const problems = [broker.link.state().problem ?? [], health()].flat();
    const identity = await identify(request).catch(() => undefined);
    const details = identity && identity.role !== 'node' ? { problems } : {};
    return problems.length === 0 ? json({ status: 'ok', ...details }) : json({ status: 'degraded', ...details }, 503);
  };

  const session: Route = async (request) => {
    const identity = await identify(request);
    const role = identity?.role === 'all' || identity?.role === 'daemon' ? 'operator' : (identity?.role ?? null);
    const { prefix, logins, config } = broker;
    return json({
      prefix,
      loginRequired: logins.required,
      loginOffered: logins.required || config.users.length > 0,
      role,
    });
  };

  const metrics: DataRoute = async () => ({ contentType: registry.contentType, body: await registry.metrics() });

  return new Map([
    ...Object.entries({ ...routes, '/metrics': metrics }).map(([path, route]) => [path, forReaders(route)] as const),
    ['/healthz', healthz],
    ['/session', session],
  ]);
}

export async function send(response: ServerResponse, reply: Reply): Promise<void> {
  response.writeHead(reply.status ?? 200, {
    'Content-Type': reply.contentType ?? 'application/json; charset=utf-8',
    'Cache-Control': 'no-store',
    ...reply.headers,
  });
  if (typeof reply.body === 'string') response.end(reply.body);
  else await pipeline(Readable.from(reply.body), response);
}
