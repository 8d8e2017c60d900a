import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { BrokerConfig } from '../../config/broker-schema.js';
import { InputError } from '../../errors.js';
import { connect } from '../connection.js';
import { readSecret } from '../credentials.js';
import type { Endpoint } from '../link.js';
import { type Rights, type Role, rightsOf } from './roles.js';

export interface Identity {
  /** Empty without a login. */
  readonly name: string;
  readonly role: Role;
  readonly rights: Rights;
  /** How this client's traffic reaches the external broker, if there is one. */
  readonly upstream?: Endpoint;
}

/** Decides who a client is, alike over TCP, WebSocket and HTTP. */
export interface Logins {
  /** Whether a client without a login is turned away. */
  readonly required: boolean;
  /** Undefined for a refusal. Rejects if the external broker has to be asked and is away. */
  identify(username?: string, password?: string): Promise<Identity | undefined>;
}

export function createLogins(config: BrokerConfig, prefix: string, upstream?: Endpoint): Logins {
  const users = new Map(
    config.users.map((user) => {
      const identity = { name: user.name, role: user.role, rights: rightsOf(user, prefix), upstream };
      return [user.name, { identity, digest: digestOf(readSecret(user.password, `The password of ${user.name}`)) }];
    }),
  );
  const guardedUpstream = upstream?.username || upstream?.tls?.cert ? upstream : undefined;
  const role = config.anonymous ?? (users.size > 0 || guardedUpstream ? 'none' : 'all');
  const anonymous = role === 'none' ? undefined : { name: '', role, rights: rightsOf({ role }, prefix), upstream };
  const decoy = randomBytes(32);

  return {
    required: !anonymous,
    async identify(username, password = '') {
      if (!username) return anonymous;
      if (users.size === 0) return guardedUpstream ? askBroker(guardedUpstream, username, password, prefix) : anonymous;
      const user = users.get(username);
      return timingSafeEqual(digestOf(password), user?.digest ?? decoy) ? user?.identity : undefined;
    },
  };
}

/** With no users of our own, a visitor goes to a guarded broker under their own login, never under the daemon's. */
async function askBroker(
  { url, tls }: Endpoint,
  username: string,
  password: string,
  prefix: string,
): Promise<Identity | undefined> {
  const upstream = { url, username, password, tls: tls && { ca: tls.ca } };
  try {
    await (await connect(upstream)).close();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
  return { name: username, role: 'operator', rights: rightsOf({ role: 'operator' }, prefix), upstream };
}

/** Digests are of one length, which a comparison in constant time needs. */
function digestOf(password: string): Buffer {
  return createHash('sha256').update(password).digest();
}
