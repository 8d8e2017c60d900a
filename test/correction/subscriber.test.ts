import { expect, onTestFinished, test } from 'vitest';
import { subscribeToGains } from '../../src/correction/subscriber.js';
import { encodeGainUpdate } from '../../src/wire/gain-update.js';
import { unixNanoOf } from '../../src/wire/uint64.js';
import { freePort, startBroker, until } from '../support/broker.js';
import { sampleUpdate } from '../support/updates.js';

function update(revision: number, states: string[], re: number, frequencyHz = 2000) {
  const sensor = { im: 0, amplitudeSigmaDb: 0.1, phaseSigmaDeg: 1, health: 'ok' };
  const sensors = [1, re].map((value, i) => ({ ...sensor, id: `m${i}`, re: value }));
  const band = { frequencyHz, reason: '', lastSequence: 0n, explained: 1, anchored: false, frozen: false, sensors };
  const bands = states.map((state) => ({ ...band, state }));
  return encodeGainUpdate({ array: 'roof', revision: BigInt(revision), timeUnixNano: 0n, bands, responses: [] });
}

async function follow(url: string, options = {}) {
  const subscriber = await subscribeToGains({ url, array: 'roof', ...options });
  onTestFinished(() => subscriber.close());
  return subscriber;
}

test('keeps the latest trustworthy gains of each band', async () => {
  const broker = await startBroker();
  const publish = (payload) => broker.link.publish('gainlock/roof/gains', payload, { qos: 1, retain: true });
  await publish(update(1, ['locked', 'acquiring'], 2));
  const subscriber = await follow(broker.url);
  const corrected = (band = 0) => subscriber.correct({ samples: [8, 4], sensors: [1], band })?.join();
  const send = async (revision: number, ...rest: [string[], number, number?]) => {
    await publish(update(revision, ...rest));
    await until(() => subscriber.latest()?.revision === BigInt(revision));
  };

  expect((await subscriber.ready()).state).toBe('locked');
  expect([corrected(0), corrected(1)]).toEqual(['4,2', undefined]);

  await publish(Uint8Array.of(255, 255, 255));
  await publish('');
  await send(2, ['acquiring', 'holding'], 4);
  expect([corrected(0), corrected(1)]).toEqual(['4,2', '2,1']);

  await send(3, ['locked', 'locked'], 0);
  expect([corrected(0), corrected(1)]).toEqual(['4,2', '2,1']);

  await send(4, ['acquiring'], 1, 3000);
  expect([corrected(0), corrected(1)]).toEqual([undefined, undefined]);
});

test('closing ends a wait for the lock', async () => {
  const subscriber = await follow((await startBroker()).url);
  const waiting = expect(subscriber.ready()).rejects.toThrow(/closed before band 0 of roof locked/);
  await subscriber.close();
  await waiting;
});

test('a broker that is not there, or a wildcard for an array, is refused', async () => {
  const url = `mqtt://127.0.0.1:${await freePort()}`;
  await expect(subscribeToGains({ url, array: 'roof' })).rejects.toThrow(/127\.0\.0\.1/);
  await expect(subscribeToGains({ url, array: '+' })).rejects.toThrow(/one array/);
});

test('stale gains are no longer locked, or on request are not given, until a live update comes', async () => {
  const broker = await startBroker();
  const publish = (revision, ageMs) => {
    const timeUnixNano = unixNanoOf(Date.now() - ageMs);
    const payload = encodeGainUpdate(
      sampleUpdate({ revision, timeUnixNano, staleAfterUnixNano: timeUnixNano + unixNanoOf(600e3) }),
    );
    return broker.link.publish('gainlock/roof/gains', payload, { qos: 1, retain: true });
  };
  await publish(1n, 3600e3);
  const [keeping, dropping] = [await follow(broker.url), await follow(broker.url, { dropStale: true })];
  const block = { samples: [1, 0, 1, 0] };
  expect(await keeping.ready()).toMatchObject({ state: 'holding', reason: expect.stringContaining('not renewed') });
  expect([keeping.isStale(), keeping.latest().bands[0].state, keeping.correct(block).length]).toEqual([
    true,
    'holding',
    4,
  ]);
  await until(() => dropping.latest());
  expect([dropping.gains(), dropping.correct(block)]).toEqual([undefined, undefined]);

  // One that is published just now is fresh, however slow its daemon's clock.
  await publish(2n, 3600e3);
  expect([(await dropping.ready()).state, dropping.isStale()]).toEqual(['locked', false]);
});
