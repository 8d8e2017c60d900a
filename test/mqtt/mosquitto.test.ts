import { expect, vi } from 'vitest';
import { LIMITS } from '../../src/limits.js';
import {
  collect,
  connectClient,
  connectLink,
  loginOf,
  startBroker,
  startHttp,
  until,
  usersOfEveryRole,
} from '../support/broker.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';

const GAINS = 'gainlock/roof/gains';
const SNAPSHOTS = 'gainlock/roof/snapshots/n1';
const REQUEST = 'gainlock/roof/request/freeze';

mosquittoTest('an oversize message from the broker is dropped and acknowledged, and costs no other', async () => {
  const { url } = await startMosquitto({ settings: ['max_inflight_messages 1'] });
  const broker = await startBroker({ url });
  const arrived = await collect(broker.link, SNAPSHOTS);
  const node = await connectLink(url);
  for (const payload of ['before', Buffer.alloc(2 * LIMITS.packetBytes), 'after']) {
    await node.publish(SNAPSHOTS, payload, { qos: 1 });
  }
  await until(() => arrived.length === 2);
  expect(arrived.map(({ payload }) => `${payload}`)).toEqual(['before', 'after']);
  expect(broker.log()).toMatch(/snapshots\/n1.*dropped a message of over/);
  expect(broker.log()).not.toContain('lost the connection');
});

mosquittoTest('the page reaches it over WebSocket, and is told when it is away', async () => {
  const mosquitto = await startMosquitto();
  const broker = await startBroker({ url: mosquitto.url });
  const http = await startHttp(broker);
  const requests = await collect(broker.link, REQUEST);
  broker.link.retain(GAINS, 'gains');
  const page = await connectClient(http.webSocketUrl);
  await page.subscribeAsync('gainlock/#', { qos: 1 });
  await until(() => page.received.length > 0);
  await page.publishAsync(REQUEST, 'freeze', { qos: 1 });
  await until(() => requests.length > 0 && page.received.length > 1);
  expect(page.texts()).toEqual(['gains', 'freeze']);

  await mosquitto.kill();
  await until(() => !page.connected && !broker.link.state().connected);
  await expect(connectClient(http.webSocketUrl)).rejects.toMatchObject({ code: 3 });
  expect((await fetch(`${http.url}/healthz`)).status).toBe(503);

  await mosquitto.start();
  const restored = await collect(await connectLink(http.webSocketUrl), GAINS);
  await until(() => restored.length > 0);
  expect((await fetch(`${http.url}/healthz`)).status).toBe(200);
});

mosquittoTest("with no users of ours, a visitor needs the broker's own login and gets only its rights", async () => {
  const acl = 'user daemon\ntopic readwrite gainlock/#\nuser viewer\ntopic read gainlock/+/gains\n';
  const { url } = await startMosquitto({ users: ['daemon', 'viewer'], acl });
  usersOfEveryRole();
  const broker = await startBroker({ url, username: 'daemon', password: { env: 'TEST_PASSWORD_daemon' } });
  const http = await startHttp(broker);
  const requests = await collect(broker.link, REQUEST);
  await expect(connectLink(http.webSocketUrl)).rejects.toThrow(/needs a login/);
  await expect(connectLink(http.webSocketUrl, { username: 'viewer', password: 'x' })).rejects.toThrow(/refused/);
  const metrics = (login) => fetch(`${http.url}/metrics`, { headers: { authorization: `Basic ${btoa(login)}` } });
  expect([(await metrics('viewer:x')).status, (await metrics('viewer:viewer-secret')).status]).toEqual([401, 200]);

  const viewer = await connectLink(http.webSocketUrl, loginOf('viewer'));
  await viewer.publish(REQUEST, 'from the viewer', { qos: 1 });
  broker.link.retain(GAINS, 'gains');
  const gains = await collect(viewer, GAINS);
  await until(() => gains.length > 0);
  await broker.link.publish(REQUEST, 'from the daemon', { qos: 1 });
  await until(() => requests.length > 0);
  expect(requests.map(({ payload }) => `${payload}`)).toEqual(['from the daemon']);
});

mosquittoTest('its refusal of a password is reported in plain words', async () => {
  const { url } = await startMosquitto({ users: ['daemon'] });
  usersOfEveryRole();
  vi.stubEnv('TEST_PASSWORD_daemon', 'mistyped');
  const broker = await startBroker({ url, username: 'daemon', password: { env: 'TEST_PASSWORD_daemon' } });
  await until(() => broker.log());
  expect(broker.link.state().problem).toBe(`the broker at ${url} refused the username or password of "daemon"`);
});

mosquittoTest('a burst of retained messages, one for each of 1,500 arrays, is restored whole', async () => {
  const mosquitto = await startMosquitto({ stopped: true });
  const broker = await startBroker({ url: mosquitto.url });
  for (let index = 0; index < 1500; index++) broker.link.retain(`gainlock/a${index}/gains`, 'gains');
  await mosquitto.start();
  const arrived = await collect(await connectLink(mosquitto.url), 'gainlock/+/gains', 0);
  await until(() => arrived.length >= 1500);
  expect(new Set(arrived.map(({ topic }) => topic)).size).toBe(1500);
});
