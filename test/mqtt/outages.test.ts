import { expect, onTestFinished, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { LIMITS } from '../../src/limits.js';
import { openLink, retryDelayMs } from '../../src/mqtt/connection.js';
import {
  collect,
  connectClient,
  connectLink,
  freePort,
  loginOf,
  recordingLogger,
  startBroker,
  until,
  usersOfEveryRole,
} from '../support/broker.js';

const GAINS = 'gainlock/roof/gains';
const SNAPSHOTS = 'gainlock/roof/snapshots/n1';
const WILL = { topic: 'gainlock/_daemon/a', payload: 'offline' };
const texts = (messages) => messages.map(({ payload }) => `${payload}`);

/** A link to a broker that is not up yet, and the means to start that broker. */
async function linkToAbsentBroker(options = loginOf('daemon')) {
  const port = await freePort();
  const { logger, log } = recordingLogger();
  const link = openLink({ url: `mqtt://127.0.0.1:${port}`, logger, ...options });
  onTestFinished(() => link.close());
  const users = usersOfEveryRole();
  return { link, log, start: (config = { users }) => startBroker({ embedded: { port }, ...config }) };
}

test('a link waits for its broker, then sends only the newest retained message and nothing else', async () => {
  const { link, start } = await linkToAbsentBroker();
  for (let revision = 1; revision <= 70_000; revision++) link.retain(GAINS, `${revision}`);
  expect(await link.publish(SNAPSHOTS, 'stale')).toBe(false);
  expect(await link.publish(SNAPSHOTS, 'stale', { qos: 1 })).toBe(false);
  await until(() => link.state().problem?.includes('is the broker running?'));
  const arrived = await collect((await start()).link, 'gainlock/#');
  await until(() => arrived.length > 0);
  await link.publish(SNAPSHOTS, 'fresh', { qos: 1 });
  await until(() => arrived.length > 1);
  expect(texts(arrived)).toEqual(['70000', 'fresh']);
  expect(link.state()).toEqual({ connected: true });
});

test('after each restart of the broker, a link has resubscribed by the time that it is online again', async () => {
  const { link, start } = await linkToAbsentBroker();
  const arrived = [];
  link.messages(SNAPSHOTS).subscribe((message) => arrived.push(message));
  link.retain(GAINS, 'gains');
  link.retain(WILL.topic, 'online');
  for (const round of [1, 2, 3]) {
    const broker = await start();
    broker.link.messages(WILL.topic).subscribe(() => broker.link.publish(SNAPSHOTS, `${round}`));
    await until(() => arrived.length === round);
    expect(texts(await collect(broker.link, 'gainlock/#'))).toEqual(['gains', 'online']);
    await broker.close();
  }
});

test('retries back off from a tenth of a second to five', () => {
  for (const [failures, ceiling] of [
    [0, 100],
    [1, 200],
    [4, 1600],
    [6, 5000],
    [5000, 5000],
  ]) {
    expect(retryDelayMs(failures)).toBeLessThanOrEqual(ceiling);
    expect(retryDelayMs(failures)).toBeGreaterThanOrEqual(0.75 * ceiling);
  }
});

test('a refused password is reported once in plain words, and tried again until it is accepted', async () => {
  const { link, log, start } = await linkToAbsentBroker({ username: 'daemon', password: 'mistyped' });
  const strict = await start();
  await until(async () => /kind="login"} [2-9]/.test(await strict.registry.metrics()));
  expect(log().match(/refused the username or password of/g)).toHaveLength(1);
  expect(log()).not.toContain('mistyped');
  await strict.close();
  await start({});
  await link.ready();
  expect(link.state().connected).toBe(true);
});

test('a subscription that is refused only after a reconnect is reported, and the others still work', async () => {
  const { link, log, start } = await linkToAbsentBroker(loginOf('n1'));
  const lenient = await start({});
  await collect(link, SNAPSHOTS);
  const gains = await collect(link, GAINS);
  await lenient.close();
  (await start()).link.retain(GAINS, 'gains');
  await until(() => gains.length > 0);
  expect(link.state()).toEqual({ connected: true, problem: expect.stringContaining(SNAPSHOTS) });
  expect(log()).toContain(`the broker refused the subscription to ${SNAPSHOTS}`);
});

test('a link with a refused subscription does not say that it is online', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const arrived = await collect(broker.link, 'gainlock/#');
  const link = await connectLink(broker.url, { ...loginOf('daemon'), will: WILL });
  link.messages('elsewhere/#').subscribe();
  link.retain(WILL.topic, 'online');
  link.retain(GAINS, 'gains');
  await until(() => arrived.length > 0);
  expect(texts(arrived)).toEqual(['gains']);
});

test('a refused publish settles, is named in the log and is not sent again', async () => {
  const { link, log, start } = await linkToAbsentBroker(loginOf('n1'));
  const broker = await start();
  await link.ready();
  expect(await link.publish(GAINS, 'forged', { qos: 1 })).toBe(false);
  await until(() => log().includes('may publish to'));
  await link.ready();
  expect(await link.publish(SNAPSHOTS, 'fine', { qos: 1 })).toBe(true);
  expect(await broker.registry.metrics()).toContain('{kind="publish"} 1');
});

test('connect tells a wrong login, which the user must mend, from an absent broker', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  await expect(connectLink(broker.url)).rejects.toBeInstanceOf(InputError);
  await broker.close();
  const failure = await connectLink(broker.url).catch((error) => error);
  expect(failure).not.toBeInstanceOf(InputError);
  expect(failure.message).toBe(`nothing is listening at ${broker.url}: is the broker running?`);
});

test('what is unsent is bounded, and a retained message held back by the bound still arrives', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const gains = await collect(broker.link, GAINS);
  const link = await connectLink(broker.url, loginOf('daemon'));
  const payload = Buffer.alloc(2 ** 20);
  const sent = Array.from({ length: 100 }, () => link.publish(SNAPSHOTS, payload));
  link.retain(GAINS, 'older');
  link.retain(GAINS, 'newest');
  expect((await Promise.all(sent)).filter(Boolean)).toHaveLength(LIMITS.unsentBytes / payload.length);
  await until(() => gains.length > 0);
  expect(texts(gains)).toEqual(['newest']);
});

test('closing sends what is unsent and then the will, and ends every stream', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const arrived = await collect(broker.link, 'gainlock/#');
  const link = await connectLink(broker.url, { ...loginOf('daemon'), will: WILL });
  const subscription = link.messages(SNAPSHOTS).subscribe();
  await link.ready();
  link.retain(GAINS, 'last');
  await link.close();
  await until(() => arrived.length === 2);
  expect(texts(arrived)).toEqual(['last', 'offline']);
  expect(subscription.closed).toBe(true);
});

test('closing does not hang while the broker is away', async () => {
  const { link } = await linkToAbsentBroker({ will: WILL });
  link.retain(GAINS, 'unsent');
  const ready = link.ready();
  await Promise.all([link.close(), ready]);
  expect(link.state().connected).toBe(false);
});

test("the late will of a daemon's dead predecessor does not leave it looking offline", async () => {
  const external = await startBroker({ users: usersOfEveryRole() });
  const presence = await collect(external.link, WILL.topic);
  const dead = await connectClient(external.url, { ...loginOf('daemon'), will: { ...WILL, retain: true } });
  const login = { username: 'daemon', password: { env: 'TEST_PASSWORD_daemon' } };
  (await startBroker({ url: external.url, ...login }, { will: WILL })).link.retain(WILL.topic, 'online');
  await until(() => presence.length === 1);
  dead.stream.destroy();
  await until(() => presence.length === 3);
  expect(texts(presence)).toEqual(['online', 'offline', 'online']);
});

test('each observer gets the topics of its own filter, until it leaves', async () => {
  const broker = await startBroker();
  const link = await connectLink(broker.url);
  const leaving = [];
  const subscription = link.messages(GAINS).subscribe((message) => leaving.push(message));
  const [staying, other] = [await collect(link, GAINS), await collect(link, 'gainlock/+/snapshots/+')];
  broker.link.publish(GAINS, 'first');
  await until(() => staying.length === 1);
  subscription.unsubscribe();
  await link.publish(SNAPSHOTS, 'snapshot', { qos: 1 });
  broker.link.publish(GAINS, 'second');
  await until(() => staying.length === 2 && other.length === 1);
  expect([leaving, staying, other].map(texts)).toEqual([['first'], ['first', 'second'], ['snapshot']]);
});
