import { describe, expect, test } from 'vitest';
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

const TOPICS = {
  ownSnapshots: 'gainlock/roof/snapshots/n1',
  otherSnapshots: 'gainlock/roof/snapshots/n2',
  request: 'gainlock/roof/request/freeze',
  fault: 'gainlock/roof/simulator/fault',
  gains: 'gainlock/roof/gains',
  json: 'gainlock/roof/gains/json',
  state: 'gainlock/roof/state',
  response: 'gainlock/roof/response/freeze',
  presence: 'gainlock/_daemon/main',
  outside: 'other/roof/snapshots/n1',
  system: '$SYS/x/birth',
};
const EVERYTHING_OURS = Object.keys(TOPICS).slice(0, -2);

/** Each way in gives the address for clients, and the daemon's broker behind it. */
const ENTRANCES = {
  async TCP(config) {
    const broker = await startBroker(config);
    return { url: broker.url, broker };
  },
  async WebSocket(config) {
    const broker = await startBroker(config);
    return { url: (await startHttp(broker)).webSocketUrl, broker };
  },
  async 'WebSocket to an external broker'(config) {
    const external = await startBroker({ users: usersOfEveryRole() });
    const login = { username: 'daemon', password: { env: 'TEST_PASSWORD_daemon' } };
    const broker = await startBroker({
      url: external.url,
      ...login,
      anonymous: config.users ? undefined : 'all',
      ...config,
    });
    return { url: (await startHttp(broker)).webSocketUrl, broker };
  },
};

/** Which of the topics a login gets through to the daemon. */
async function publishable({ url, broker }, login, topics = TOPICS) {
  const arrived = await collect(broker.link, '#');
  const accepted = [];
  for (const [name, topic] of Object.entries(topics)) {
    const link = await connectLink(url, login);
    if (await link.publish(topic, name, { qos: 1 })) accepted.push(name);
    await link.close();
  }
  const names = () => arrived.map(({ payload }) => `${payload}`).filter((name) => name in topics);
  await until(() => names().length >= accepted.length);
  expect(names().sort()).toEqual(accepted.toSorted());
  return accepted;
}

describe.each(Object.entries(ENTRANCES))('over %s', (_name, enter) => {
  test.each([
    ['n1', ['ownSnapshots']],
    ['viewer', []],
    ['operator', ['request', 'fault']],
    ['daemon', EVERYTHING_OURS],
  ])('%s publishes only what its role allows', async (name, expected) => {
    const site = await enter({ users: usersOfEveryRole() });
    expect(await publishable(site, loginOf(name))).toEqual(expected);
    expect(site.broker.log()).toContain('may not publish to');
  });

  test('with no login set up, a client may do anything but speak for the daemon', async () => {
    expect(await publishable(await enter({}), {})).toEqual(['ownSnapshots', 'otherSnapshots', 'request', 'fault']);
  });

  test('anonymous viewers only read, beside users who may do more', async () => {
    const site = await enter({ users: usersOfEveryRole(), anonymous: 'viewer' });
    site.broker.link.retain(TOPICS.gains, 'kept');
    const messages = await collect(await connectLink(site.url), TOPICS.gains);
    await until(() => messages.length > 0);
    expect(await publishable(site, {}, { request: TOPICS.request })).toEqual([]);
    expect(await publishable(site, loginOf('operator'), { request: TOPICS.request })).toEqual(['request']);
  });

  test('a wrong password, an unknown user and no login are refused, and no password is logged', async () => {
    const { url, broker } = await enter({ users: usersOfEveryRole() });
    const refused = /refused the username or password of/;
    await expect(connectLink(url, { username: 'viewer', password: 'n1-secret' })).rejects.toThrow(refused);
    await expect(connectLink(url, { username: 'viewer' })).rejects.toThrow(refused);
    await expect(connectLink(url, loginOf('constructor'))).rejects.toThrow(refused);
    await expect(connectLink(url)).rejects.toThrow(/needs a login/);
    expect(broker.log()).toContain('wrong username or password');
    expect(broker.log()).not.toContain('secret');
  });

  test('a node that subscribes to everything gets the gains and nothing else', async () => {
    const { url, broker } = await enter({ users: usersOfEveryRole() });
    await broker.link.ready();
    await broker.link.publish(TOPICS.state, 'retained state', { qos: 1, retain: true });
    await broker.link.publish(TOPICS.json, 'retained gains', { qos: 1, retain: true });
    const node = await connectClient(url, loginOf('n1'));
    await node.subscribeAsync('#', { qos: 1 });
    await until(() => node.received.length > 0);
    await broker.link.publish(TOPICS.otherSnapshots, 'snapshots', { qos: 1 });
    await broker.link.publish(TOPICS.gains, 'gains', { qos: 1 });
    await until(() => node.texts().includes('gains'));
    expect(node.received.map(({ text, retain }) => [text, retain])).toEqual([
      ['retained gains', true],
      ['gains', false],
    ]);
    await expect(node.subscribeAsync(TOPICS.otherSnapshots)).rejects.toThrow();
  });
});

test('a node can be given several names, and be held to its arrays', async () => {
  const users = usersOfEveryRole({ name: 'rack', role: 'node', arrays: ['roof'], nodes: ['n1', 'n2'] });
  const topics = { ...TOPICS, third: 'gainlock/roof/snapshots/n3', lab: 'gainlock/lab/snapshots/n1' };
  const site = await ENTRANCES.TCP({ users });
  expect(await publishable(site, loginOf('rack'), topics)).toEqual(['ownSnapshots', 'otherSnapshots']);
});

test.each([TOPICS.gains, 'gainlock/#', 'gainlock/roof/+/n1'])(
  'a last will on %s is held to the role',
  async (topic) => {
    const broker = await startBroker({ users: usersOfEveryRole() });
    const arrived = await collect(broker.link, 'gainlock/#');
    const node = await connectClient(broker.url, {
      ...loginOf('n1'),
      will: { topic, payload: 'forged', retain: true },
    });
    node.stream.destroy();
    await until(() => broker.log().includes('may not publish'));
    expect(arrived).toEqual([]);
  },
);

test('only a daemon can retain a message', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const live = await collect(broker.link, 'gainlock/#');
  await (await connectLink(broker.url, loginOf('operator'))).publish(TOPICS.request, '{}', { qos: 1, retain: true });
  (await connectLink(broker.url, loginOf('daemon'))).retain(TOPICS.gains, 'gains');
  await until(() => live.length === 2);
  expect((await collect(broker.link, 'gainlock/#')).map(({ topic }) => topic)).toEqual([TOPICS.gains]);
});

test("one user cannot evict another by taking their client's id", async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const node = await connectClient(broker.url, { ...loginOf('n1'), clientId: 'same' });
  await connectClient(broker.url, { ...loginOf('viewer'), clientId: 'same' });
  await node.publishAsync(TOPICS.ownSnapshots, 'still here', { qos: 1 });
  expect(node.connected).toBe(true);
});

test('a filter refused beside a granted one yields nothing when a persistent session resumes', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const session = { ...loginOf('n1'), clientId: 'kept', clean: false };
  const first = await connectClient(broker.url, session);
  await expect(first.subscribeAsync([TOPICS.gains, TOPICS.otherSnapshots], { qos: 1 })).rejects.toThrow();
  await first.endAsync();
  await broker.link.publish(TOPICS.otherSnapshots, 'private', { qos: 1 });
  await broker.link.publish(TOPICS.gains, 'gains', { qos: 1 });
  const second = await connectClient(broker.url, session);
  await until(() => second.texts().includes('gains'));
  expect(second.texts()).toEqual(['gains']);
});
