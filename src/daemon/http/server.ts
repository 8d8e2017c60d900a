import { existsSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import type { Duplex } from 'node:stream';
import sirv from 'sirv';
import { createWebSocketStream, WebSocketServer } from 'ws';
import { exposureProblem, type HttpConfig } from '../../config/broker-schema.js';
import { InputError, messageOf } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { createLogThrottle, type Logger } from '../../logging.js';
import { readTls } from '../../mqtt/credentials.js';
import { listen } from '../../mqtt/listen.js';
import { packagePath } from '../../package-root.js';
import { createOriginCheck } from './origin.js';
import { createRoutes, json, type RouteOptions, send, WEBSOCKET_PATH } from './routes.js';

/** MQTT.js keeps its timers in a blob worker, where a background tab does not slow them. */
const CONTENT_POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; worker-src 'self' blob:; " +
  "base-uri 'none'; frame-ancestors 'self'";

export interface HttpOptions extends RouteOptions {
  readonly logger: Logger;
}

export interface HttpServer {
  /** The dashboard's address, with the port that was picked. */
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the dashboard, MQTT over WebSocket, health, metrics and the given data routes on one port. */
export async function startHttpServer(config: HttpConfig, options: HttpOptions): Promise<HttpServer> {
  const { broker, logger } = options;
  const exposed = exposureProblem(config.host, broker.config);
  if (exposed) throw new InputError(`http.host: ${exposed}.`);
  const routes = createRoutes(options);
  const page = packagePath('dist/dashboard');
  const serveFile = existsSync(page) ? sirv(page, { etag: true, maxAge: 0 }) : undefined;
  const checkOrigin = createOriginCheck(config);
  const mayLog = createLogThrottle();

  function whyForeign(request: IncomingMessage): string | undefined {
    const problem = checkOrigin(request);
    if (problem && mayLog(problem))
      logger.warn({ host: request.headers.host, origin: request.headers.origin }, problem);
    return problem;
  }

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('X-Content-Type-Options', 'nosniff');
    response.setHeader('Content-Security-Policy', [CONTENT_POLICY, ...config.origins].join(' '));
    const foreign = whyForeign(request);
    if (foreign) return send(response, json({ error: foreign }, 403));
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return send(response, { ...json({ error: 'Only GET is served.' }, 405), headers: { Allow: 'GET, HEAD' } });
    }
    const [path, ...query] = (request.url ?? '').split('?');
    const route = routes.get(path);
    if (route) return send(response, await route(request, new URLSearchParams(query.join('?'))));
    const notFound = (): Promise<void> => send(response, json({ error: 'There is no such page.' }, 404));
    return serveFile ? serveFile(request, response, notFound) : notFound();
  }

  function onRequest(request: IncomingMessage, response: ServerResponse): void {
    respond(request, response).catch((error) => {
      if (response.headersSent) return void response.destroy();
      if (error instanceof InputError) return send(response, json({ error: error.message }, 400));
      if (mayLog('failure')) logger.error(`cannot answer an HTTP request: ${messageOf(error)}`);
      return send(response, json({ error: 'The daemon cannot answer now; its log says why.' }, 503));
    });
  }

  const webSockets = new WebSocketServer({ noServer: true, maxPayload: LIMITS.packetBytes + 1024 });
  function onUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const path = request.url?.split('?')[0];
    const refusal = whyForeign(request) ? '403 Forbidden' : path !== WEBSOCKET_PATH && path !== '/' && '404 Not Found';
    if (refusal)
      socket.on('error', () => {}).end(`HTTP/1.1 ${refusal}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
    else webSockets.handleUpgrade(request, socket, head, (client) => broker.accept(createWebSocketStream(client)));
  }

  const server = config.tls ? createHttpsServer(readTls(config.tls, 'http.tls'), onRequest) : createServer(onRequest);
  server.on('upgrade', onUpgrade);
  const { authority, close } = await listen(server, { ...config, key: 'http', flag: '--http-port', logger });
  return { url: `${config.tls ? 'https' : 'http'}://${authority}`, close };
}
