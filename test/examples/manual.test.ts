import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { brokerSchema, httpSchema } from '../../src/config/broker-schema.js';
import { LIMITS } from '../../src/limits.js';
import { packagePath } from '../../src/package-root.js';
import { blocksIn, runDaemon } from './site.js';

const operating = readFileSync(packagePath('docs/operating.md'), 'utf8');

test('the table of limits has every limit, at its value', () => {
  const rows = operating.split('## Limits')[1].matchAll(/^\|[^|]+\| ([\d,]+)( MiB)? \|/gm);
  const stated = [...rows].map(([, digits, mebibytes]) => digits.replaceAll(',', '') * (mebibytes ? 2 ** 20 : 1));
  expect(stated.toSorted()).toEqual(Object.values(LIMITS).toSorted());
});

test('the tables of metrics name just those that the daemon serves', async () => {
  const { httpUrl } = await runDaemon({ embedded: { port: 0 } });
  const served = (await (await fetch(`${httpUrl}/metrics`)).text()).match(/(?<=^# TYPE )gainlock_\w+/gm);
  expect(new Set(operating.match(/\bgainlock_\w+/g))).toEqual(new Set(served));
});

test('the configs on the access page are valid', () => {
  const configs = blocksIn('access.md', 'yaml').map((block) => parse(block));
  const errors = configs.flatMap(({ broker, http }) => [brokerSchema.safeParse(broker), httpSchema.safeParse(http)]);
  expect(errors.map(({ error }) => error)).toEqual([undefined, undefined, undefined, undefined]);
});

test('the Node-RED function passes on the healthy sensors of locked bands', () => {
  const sensors = [
    { id: 'a', re: 0, im: 10, health: 'ok' },
    { id: 'b', re: 1, im: 0, health: 'dead' },
  ];
  const bands = ['locked', 'acquiring'].map((state) => ({ frequencyHz: 2000, state, sensors }));
  const [code] = blocksIn('subscribing.md', 'js');
  const [points] = runInNewContext(`(() => {${code}})()`, { msg: { payload: { array: 'roof', bands } } });
  expect(points).toEqual([{ topic: 'roof/2000/a', payload: { db: 20, degrees: 90 } }]);
  const stale = { array: 'roof', bands, staleAfterUnixNano: '1700000000000000000' };
  expect(runInNewContext(`(() => {${code}})()`, { msg: { payload: stale } })).toBeNull();
});
