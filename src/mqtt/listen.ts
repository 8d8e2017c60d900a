import { once } from 'node:events';
import { type AddressInfo, isIPv6, type Server, type Socket } from 'node:net';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { Logger } from '../logging.js';

/** Not an InputError, on which a supervisor would give up: the port may be free at the next start. */
export class PortTakenError extends Error {}

export interface ListenOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** The config key that holds host and port, and the flag that overrides the port. */
  readonly key: string;
  readonly flag: string;
  readonly logger: Logger;
}

export interface Listening {
  readonly port: number;
  /** host:port, as a client on this machine reaches it. */
  readonly authority: string;
  /** Drops the connections too. */
  close(): Promise<void>;
}

export async function listen(server: Server, { host, port, key, flag, logger }: ListenOptions): Promise<Listening> {
  const sockets = new Set<Socket>();
  server.maxConnections = LIMITS.connections;
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const mend = `choose another with ${flag}, or with ${key}.port in the config (0 picks a free one)`;
    if (code === 'EADDRINUSE') throw new PortTakenError(`Port ${port} on ${host} is already in use: ${mend}.`);
    if (code === 'EACCES') throw new InputError(`This user may not listen on port ${port}: ${mend}.`);
    throw new Error(
      `Cannot listen on ${host} (${code}): wait for the network, or set ${key}.host to an address of this machine.`,
    );
  }
  server.on('error', (error) => logger.error(`cannot accept a connection: ${error.message}`));
  const bound = (server.address() as AddressInfo).port;
  return {
    port: bound,
    authority: localAuthority(host, bound),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        for (const socket of sockets) socket.destroy();
      }),
  };
}

export function localAuthority(host: string, port: number): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
