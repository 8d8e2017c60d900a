import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createLogThrottle } from '../src/logging.js';
import { packagePath } from '../src/package-root.js';
import { recordingLogger } from './support/broker.js';

function logInChild(call, env) {
  const module = JSON.stringify(pathToFileURL(packagePath('dist/src/logging.js')));
  const script = `(await import(${module})).createLogger().${call}`;
  const settings = { env: { ...process.env, ...env }, encoding: 'utf8' };
  return spawnSync(process.execPath, ['--input-type=module', '-e', script], settings);
}

test('secrets are redacted, by key and inside URLs', () => {
  const { logger, log } = recordingLogger();
  const endpoint = { password: 'hunter2', tls: { key: 'hunter2' } };
  logger.info({ endpoint, headers: { authorization: 'hunter2' } }, 'at mqtt://ada:hunter2@host:1883/');
  expect(log()).not.toContain('hunter2');
  expect(JSON.parse(log()).msg).toBe('at mqtt://ada:[Redacted]@host:1883/');
});

test('off a terminal, logs are JSON lines on standard error', () => {
  const { stdout, stderr } = logInChild(`debug({ array: 'roof' }, 'locked')`, { GAINLOCK_LOG_LEVEL: 'debug' });
  expect([stdout, JSON.parse(stderr)]).toMatchObject(['', { array: 'roof', msg: 'locked' }]);
});

test('the readable form is one line, which names from the network cannot steer', () => {
  const { stderr } = logInChild(String.raw`warn('a\x1b[2J\x9b\r\nb C:\\new')`, { GAINLOCK_LOG_FORMAT: 'pretty' });
  expect(stderr).toMatch(/^\[[\d:]+\] WARN: a\?\[2J\?\? b C:\\new\n$/);
});

test('a misspelt level is refused with the choices', () => {
  expect(logInChild(`info('')`, { GAINLOCK_LOG_LEVEL: 'loud' }).stderr).toMatch(/"loud": set it to one of trace/);
});

test('the throttle passes each key once an interval, and only so many keys', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const mayLog = createLogThrottle(1000, 2);
  expect(['a', 'a', 'b', 'c'].map(mayLog)).toEqual([true, false, true, false]);
  vi.advanceTimersByTime(1000);
  expect(mayLog('a')).toBe(true);
});
