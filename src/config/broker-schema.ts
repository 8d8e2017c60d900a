import { isIPv4 } from 'node:net';
import { z } from 'zod';
import { filePath } from './file-path.js';

const LOOPBACK = '127.0.0.1';

const text = z.string().min(1);
const port = z.int().min(0).max(65535);
const topicLevel = text.regex(/^[^/+#\0]+$/, 'must not contain /, + or #');

const secret = z.union([z.strictObject({ env: text }), z.strictObject({ file: filePath })], {
  error: 'keep secrets out of the config: write { env: VARIABLE } or { file: path }',
});

const serverTls = z.strictObject({ cert: filePath, key: filePath });

const clientTls = z
  .strictObject({ ca: filePath.optional(), cert: filePath.optional(), key: filePath.optional() })
  .refine((tls) => !tls.cert === !tls.key, 'a client certificate needs both cert and key');

const user = z
  .strictObject({
    name: topicLevel.regex(/^[^:*]*$/, 'must not contain : or *'),
    role: z.enum(['node', 'viewer', 'operator', 'daemon']),
    password: secret,
    arrays: z.array(topicLevel).min(1).optional(),
    nodes: z.array(topicLevel).min(1).optional(),
  })
  .refine((entry) => entry.role === 'node' || !(entry.arrays || entry.nodes), 'only a node takes arrays and nodes');

const brokerUrl = text.superRefine((url, context) => {
  const message = brokerUrlProblem(url);
  if (message) context.addIssue({ code: 'custom', message });
});

const origin = z
  .url({ protocol: /^https?$/, error: 'write an origin such as https://gains.example.org' })
  .transform((url) => new URL(url).origin);

const embedded = z.strictObject({ host: text.default(LOOPBACK), port: port.default(1883), tls: serverTls.optional() });

export const DEFAULT_EMBEDDED: EmbeddedConfig = embedded.parse({});

export const brokerSchema = z
  .strictObject({
    embedded: embedded.optional(),
    url: brokerUrl.optional(),
    username: text.optional(),
    password: secret.optional(),
    tls: clientTls.optional(),
    wildcards: z.boolean().optional(),
    users: z.array(user).default([]),
    anonymous: z.enum(['none', 'viewer', 'all']).optional(),
  })
  .superRefine((broker, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (broker.url && broker.embedded) refuse('url', 'give either url or embedded, not both');
    if (broker.password && !broker.username) refuse('password', 'a password needs a username');
    if (!broker.url && broker.username)
      refuse('username', 'is the login to broker.url; the embedded broker takes users');
    if (!broker.url && broker.tls) refuse('tls', 'is for broker.url; the embedded broker takes embedded.tls');
    if (broker.url && broker.tls && !isEncrypted(broker.url)) refuse('tls', 'needs an mqtts:// or wss:// url');
    const names = broker.users.map(({ name }) => name);
    const twice = names.find((name, index) => names.indexOf(name) !== index);
    if (twice) refuse('users', `${JSON.stringify(twice)} is listed twice`);
    const exposed = exposureProblem(broker.embedded?.host ?? LOOPBACK, broker);
    if (exposed) context.addIssue({ code: 'custom', path: ['embedded', 'host'], message: exposed });
  })
  .prefault({});

export const httpSchema = z
  .strictObject({
    host: text.default(LOOPBACK),
    port: port.default(8080),
    tls: serverTls.optional(),
    origins: z.array(origin).default([]),
  })
  .prefault({});

export type BrokerConfig = z.output<typeof brokerSchema>;
export type EmbeddedConfig = z.output<typeof embedded>;
export type HttpConfig = z.output<typeof httpSchema>;
export type UserConfig = z.output<typeof user>;
export type Secret = z.output<typeof secret>;

export interface NetworkConfig {
  readonly broker: BrokerConfig;
  readonly http: HttpConfig;
}

/** Why the daemon may not listen on this address, if it may not. */
export function exposureProblem(
  host: string,
  broker: { readonly users: readonly unknown[]; readonly anonymous?: string },
): string | undefined {
  if (isLoopback(host) || broker.users.length > 0 || broker.anonymous) return undefined;
  return (
    `${host} is open to other machines, and no login is set up: add broker.users, ` +
    'or opt in with broker.anonymous: viewer (anyone may read) or all (anyone may also publish)'
  );
}

/** The URL is never echoed, as it may hold a password. */
export function brokerUrlProblem(url: string): string | undefined {
  if (!/^(mqtts?|wss?):\/\/[^/]/.test(url) || !URL.canParse(url)) {
    return 'write the address as mqtt://host:1883, or with mqtts://, ws:// or wss://';
  }
  const { username, password } = new URL(url);
  return username || password ? 'must not hold a login: give the username and password separately' : undefined;
}

export function isEncrypted(url: string): boolean {
  return /^(mqtts|wss):/.test(url);
}

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}
