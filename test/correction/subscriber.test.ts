import { expect, onTestFinished, test } from 'vitest';
import { subscribeToGains } from '../../src/correction/subscriber.js';
import { encodeGainUpdate } from '../../src/wire/gain-update.js';
import { freePort, startBroker, until } from '../support/broker.js';

function update(revision: number, states: string[], re: number, frequencyHz = 2000) {
  const sensor = { im: 0, amplitudeSigmaDb: 0.1, phaseSigmaDeg: 1, health: 'ok' };
  const sensors = [1, re].map((value, i) => ({ ...sensor, id: `m${i}`, re: value }));
  const band = { frequencyHz, reason: '', lastSequence: 0n, explained: 1, anchored: false, frozen: false, sensors };
  const bands = states.map((state) => ({ ...band, state }));
  return encodeGainUpdate({ array: 'roof', revision: BigInt(revision), timeUnixNano: 0n, bands, responses: [] });
}

async function follow(url: string) {
  const subscriber = await subscribeToGains({ url, array: 'roof' });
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
