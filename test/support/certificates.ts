import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './cli.js';
import { testNeeding } from './mosquitto.js';

export const tlsTest = testNeeding('openssl', !spawnSync('openssl', ['version']).error);

/** A fresh self-signed certificate, which is its own authority: its files, and their text. */
export function makeCertificate(name = 'IP:127.0.0.1') {
  const folder = scratchFolder();
  const files = { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test'.split(' ');
  const output = ['-addext', `subjectAltName=${name}`, '-out', files.cert, '-keyout', files.key];
  execFileSync('openssl', [...request, ...output], { stdio: 'ignore' });
  return { files, cert: readFileSync(files.cert, 'utf8'), key: readFileSync(files.key, 'utf8') };
}
