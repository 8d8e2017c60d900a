import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { messageSizes } from '../../src/daemon/message-sizes.js';
import { encodeGainUpdate } from '../../src/wire/gain-update.js';
import { connectLink, until } from '../support/broker.js';
import { joinArray, newSite, runDaemon, servedSite } from '../support/daemon.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';

async function onMosquitto(settings, config = {}) {
  const mosquitto = await startMosquitto({ settings });
  const site = newSite();
  const path = site.writeConfig({ broker: { url: mosquitto.url }, nodeWaitMs: 300, ...config });
  const daemon = await runDaemon(path);
  const problems = async () => (await (await daemon.get('/healthz')).json()).problems;
  const problem = (pattern) => until(async () => (await problems()).find((text) => pattern.test(text)));
  return { mosquitto, site, path, daemon, problems, problem };
}

// The array's JSON has about 2,100 bytes before it locks, and 2,700 after. Its state has less than either.
const LIMIT = 2500;

mosquittoTest('a message that the broker hangs up on is named and held back, and the gains go on', async () => {
  const { mosquitto, site, problems, problem } = await onMosquitto([`max_packet_size ${LIMIT}`], {
    publish: { state: false },
  });
  const peer = await joinArray(mosquitto.url);
  await peer.online();
  await site.publish(peer.link, 128);
  expect(await problem(/held back/)).toMatch(/gains\/json: its \d+ bytes .*max_packet_size.* publish\.json/s);
  await until(async () => (await problems()).length === 1);
  const connections = () => mosquitto.log().match(/New client connected/g).length;
  const before = connections();
  expect((await peer.feed(site, 2)).bands[0].state).toBe('locked');
  expect(connections()).toBe(before);
});

mosquittoTest('a retained message that the broker acknowledges and drops is noticed', async () => {
  const { mosquitto, site, problems, problem } = await onMosquitto([`message_size_limit ${LIMIT}`], {
    publish: { state: false },
  });
  const peer = await joinArray(mosquitto.url);
  await peer.feed(site, 2);
  expect(await problem(/drops them/)).toMatch(/gains\/json: .*message_size_limit.* publish\.json/);
  expect(await problems()).toHaveLength(1);
});

for (const [what, acl, cause] of [
  [
    'one that its access rules forbid',
    'topic readwrite gainlock/#\ntopic deny gainlock/roof/gains\n',
    /roof\/gains: .*may write and read/,
  ],
  ['a broker that keeps none', 'topic read gainlock/#\n', /keeps no retained messages/],
]) {
  mosquittoTest(`so is ${what}`, async () => {
    const daemon = await runDaemon(newSite().writeConfig({ broker: { url: (await startMosquitto({ acl })).url } }));
    await until(() => cause.test(daemon.log()));
    expect((await daemon.get('/healthz')).status).toBe(503);
  });
}

for (const [setting, named, unnamed] of [
  ['retain_available false', /allow retained messages/, /QoS 1/],
  ['max_qos 0', /allow QoS 1/, /retained/],
]) {
  mosquittoTest(`a broker with ${setting} is named as such`, async () => {
    expect(await (await onMosquitto([setting])).problem(named)).not.toMatch(unnamed);
  });
}

mosquittoTest('the JSON and the state can be switched off, which clears the JSON that was retained', async () => {
  const mosquitto = await startMosquitto();
  const link = await connectLink(mosquitto.url);
  await link.publish('gainlock/roof/gains/json', '{}', { qos: 1, retain: true });
  const site = newSite();
  await runDaemon(
    site.writeConfig({ broker: { url: mosquitto.url }, nodeWaitMs: 300, publish: { json: false, state: false } }),
  );
  await (await joinArray(mosquitto.url)).feed(site, 2);
  const retained = (await link.readRetained('gainlock/roof/#')).filter((message) => message.retained);
  expect(retained.map(({ topic }) => topic.split('roof/')[1]).sort()).toEqual(['description', 'gains', 'status']);
});

mosquittoTest('80 arrays take fewer than 50 subscriptions, and a shard asks only for its own snapshots', async () => {
  const more = Array.from({ length: 79 }, (_, index) => `a${index}`);
  const { mosquitto, path, daemon, problems } = await onMosquitto(['log_type all'], { more });
  await until(async () => (await problems()).length === 0);
  await daemon.stop();
  const held = new Set();
  let most = 0;
  for (const [, isSubscribe, filter] of mosquitto.log().matchAll(/^\d+: gainlock-\w+ ([01] )?(gainlock\/\S+)$/gm)) {
    held[isSubscribe ? 'add' : 'delete'](filter);
    most = Math.max(most, held.size);
  }
  expect(most).toBeGreaterThan(3);
  expect(most).toBeLessThan(50);

  const from = mosquitto.log().length;
  const config = await loadConfig(path, { shard: { index: 0, count: 20 } });
  const shard = await startDaemon(config);
  const asked = () =>
    new Set(
      mosquitto
        .log()
        .slice(from)
        .match(/(?<= 0 gainlock\/)\S+(?=\/snapshots)/g),
    );
  await until(() => asked().size >= config.arrays.length).finally(() => shard.stop());
  expect(asked()).toEqual(new Set(config.arrays.map(({ id }) => id)));
});

test('the sizes that check gives are near those of a locked array, and none is passed', async () => {
  const { site, daemon, peer } = await servedSite({}, { frequencies: [1500, 2000] });
  const update = await peer.feed(site, 3);
  await daemon.stop();
  const { usual, most } = messageSizes((await loadConfig(site.writeConfig())).arrays[0]);
  const sizes = {
    gains: encodeGainUpdate(update).length,
    gainsJson: peer.all('gains/json').at(-1).length,
    state: peer.all('state').at(-1).length,
  };
  for (const [kind, bytes] of Object.entries(sizes)) {
    expect(bytes).toBeGreaterThan(0.7 * usual[kind]);
    expect(bytes).toBeLessThan(most[kind]);
  }
});
