import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { type BrokerConfig, exposureProblem, type NetworkConfig, type Secret } from '../config/broker-schema.js';
import { InputError, messageOf } from '../errors.js';
import type { Endpoint, TlsMaterial } from './link.js';

/** `setting` names the key or flag in an error. */
export function readSecret(secret: Secret, setting: string): string {
  if ('env' in secret) {
    const value = process.env[secret.env];
    if (!value) throw new InputError(`${setting}: set the environment variable ${secret.env} to the password.`);
    return value;
  }
  const value = readText(secret.file, setting).replace(/^\uFEFF|[\r\n]+$/g, '');
  if (!value) throw new InputError(`${setting}: ${secret.file} is empty; put the password in it.`);
  return value;
}

/** Reads PEM files, and checks that the certificate and key belong together. */
export function readTls(paths: TlsMaterial, setting: string): TlsMaterial {
  const read = (path?: string): string | undefined => (path === undefined ? undefined : readText(path, setting));
  const material = { ca: read(paths.ca), cert: read(paths.cert), key: read(paths.key) };
  if (material.ca !== undefined && !material.ca.includes('CERTIFICATE-----')) {
    throw new InputError(`${setting}: ${paths.ca} holds no certificate; give the authority's PEM file.`);
  }
  try {
    createSecureContext(material);
  } catch (error) {
    throw new InputError(`${setting}: give a PEM certificate and its own unencrypted key (${messageOf(error)}).`);
  }
  return material;
}

/** The external broker at `url`, with the daemon's login and certificates. */
export function externalEndpoint(url: string, broker: BrokerConfig): Endpoint {
  return {
    url,
    username: broker.username,
    password: broker.password && readSecret(broker.password, 'broker.password'),
    tls: broker.tls && readTls(broker.tls, 'broker.tls'),
  };
}

/** Throws the InputError that the daemon would meet on account of its secrets, certificates or addresses. */
export function checkNetwork({ broker, http }: NetworkConfig): void {
  const exposed = exposureProblem(http.host, broker);
  if (exposed) throw new InputError(`http.host: ${exposed}.`);
  if (broker.url) externalEndpoint(broker.url, broker);
  if (broker.embedded?.tls) readTls(broker.embedded.tls, 'broker.embedded.tls');
  if (http.tls) readTls(http.tls, 'http.tls');
  for (const { name, password } of broker.users) readSecret(password, `The password of ${name}`);
}

function readText(path: string, setting: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    throw new InputError(`${setting}: cannot read ${path} (${(error as NodeJS.ErrnoException).code}); check the path.`);
  }
}
