import fc from 'fast-check';
import { expect, test } from 'vitest';
import { direction } from '../../simulators/index.js';
import { createRequestHandler } from '../../src/daemon/requests.js';
import { LIMITS } from '../../src/limits.js';
import { silentLogger } from '../../src/logging.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { servedSite } from '../support/daemon.js';
import { BATCH } from '../support/site.js';

test('freeze, resume and reset reach one band or all, and the reply follows the update', async () => {
  const { site, peer } = await servedSite({}, { frequencies: [2000, 2400] });
  await peer.feed(site, 3);
  const current = (key) => peer.updates.at(-1).bands.map((band) => band[key]);

  expect(await peer.request('freeze', { transaction: 'a1', band: 1 })).toEqual({ transaction: 'a1', status: 'ok' });
  expect(current('frozen')).toEqual([false, true]);
  const before = peer.updates.at(-1).bands.map(gainsOf);
  const after = (await peer.feed(site, 1)).bands.map(gainsOf);
  expect(after[1]).toEqual(before[1]);
  expect(after[0]).not.toEqual(before[0]);

  expect(await peer.request('resume', { transaction: 7 })).toEqual({ transaction: 7, status: 'ok' });
  expect(current('frozen')).toEqual([false, false]);
  expect(await peer.request('reset')).toEqual({ transaction: null, status: 'ok' });
  expect(current('state')).toEqual(['acquiring', 'acquiring']);
  await peer.feed(site, 3);
  expect(current('state')).toEqual(['locked', 'locked']);
});

test('anchor fixes the ramp on a source at a known direction', async () => {
  const location = direction(0.3, -0.2);
  const faults = [{ type: 'reference', location, from: 3 * BATCH, until: 4 * BATCH, every: 1 }];
  const { site, peer } = await servedSite({}, { simulation: { faults } });
  const blind = await peer.feed(site, 3);
  expect(site.errorDb(blind, 0, { anchored: true })).toBeGreaterThan(-25);

  const span = { first: `${3 * BATCH}`, last: 4 * BATCH - 1 };
  expect(await peer.request('anchor', { direction: [0.3, -0.2], ...span })).toMatchObject({ status: 'ok' });
  const anchored = await peer.feed(site, 2);
  expect(anchored.bands[0].anchored).toBe(true);
  expect(site.errorDb(anchored, 0, { anchored: true })).toBeLessThan(-30);
});

test('an unknown or ill-formed request gets an error that names the cause', async () => {
  const { peer } = await servedSite();
  const refusals = [
    ['frezee', { transaction: 't' }, 't', /Did you mean "freeze"/],
    ['freeze', 'not json', null, /JSON object/],
    ['freeze', '', null, /JSON object/],
    ['freeze', '[1]', null, /JSON object/],
    ['freeze', { transaction: {} }, null, /transaction/],
    ['freeze', { transaction: 1, bnad: 0 }, 1, /Did you mean "band"/],
    ['reset', { transaction: 2, band: 1 }, 2, /no band 1/],
    ['anchor', { transaction: 3 }, 3, /needs a direction/],
    ['anchor', { transaction: 4, direction: [30, 45] }, 4, /direction cosines/],
    ['reset', `{"transaction":"${'x'.repeat(20_000)}"}`, null, /at most/],
  ];
  for (const [name, body, transaction, cause] of refusals) {
    expect(await peer.request(name, body)).toEqual({
      transaction,
      status: 'error',
      error: expect.stringMatching(cause),
    });
  }
  expect(peer.updates.at(-1).bands[0].frozen).toBe(false);
});

function handlerRig(execute) {
  const replies = [];
  const array = { bands: [{ model: { type: 'far-field' } }] };
  const context = { array, logger: silentLogger, topic: () => '', send: (_, text) => replies.push(JSON.parse(text)) };
  const handle = createRequestHandler(context, execute);
  return { replies, handle: (topic, payload) => handle({ topic, payload: Buffer.from(payload), retained: false }) };
}

test('any bytes get exactly one reply, and an anchor that is followed has a unit direction', async () => {
  const keys = ['transaction', 'band', 'direction', 'position', 'first', 'last', 'every', '__proto__'];
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.array(fc.double({ min: -1, max: 1 }), { maxLength: 3 }));
  const object = fc.dictionary(fc.constantFrom(...keys), value, { maxKeys: 2 }).map((body) => JSON.stringify(body));
  const request = [fc.constantFrom('anchor', 'reset', ''), fc.oneof(fc.uint8Array(), fc.json(), object)];
  const property = fc.asyncProperty(...request, async (name, payload) => {
    const followed = [];
    const { replies, handle } = handlerRig(async (command) => followed.push(command.request));
    await handle(name, payload);
    expect(replies.map(({ status }) => status)).toEqual([followed.length === 1 ? 'ok' : 'error']);
    if (followed[0]?.name === 'anchor') expect(Math.hypot(...followed[0].reference.location)).toBeCloseTo(1);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test('requests past the limit are refused at once', () => {
  const { replies, handle } = handlerRig(() => new Promise(() => {}));
  for (let transaction = 0; transaction <= LIMITS.pendingRequests; transaction++) {
    handle('freeze', JSON.stringify({ transaction }));
  }
  expect(replies).toMatchObject([{ transaction: LIMITS.pendingRequests, status: 'error' }]);
});
