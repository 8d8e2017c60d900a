import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { InputError } from '../../../src/errors.js';
import { connectClient, loginOf, startBroker, startHttp, until, usersOfEveryRole } from '../../support/broker.js';

async function ask(url, headers = {}, path = undefined) {
  const [response] = await once(get(url, { headers, agent: false, ...(path && { path }) }), 'response');
  const body = await text(response);
  return { status: response.statusCode, headers: response.headers, body, json: () => JSON.parse(body) };
}

const as = (name, password = loginOf(name).password) => ({ authorization: `Basic ${btoa(`${name}:${password}`)}` });
const routes = { '/echo': (query) => ({ body: [query.get('a'), query.get('b')] }) };

test('health is 200 when all is well and 503 when not, and only a reader is told why', async () => {
  const problems = [];
  const { url } = await startHttp(await startBroker({ users: usersOfEveryRole() }), {}, { health: () => problems });
  expect(await ask(`${url}/healthz`)).toMatchObject({ status: 200, body: '{"status":"ok"}\n' });
  problems.push('the disk is full');
  expect(await ask(`${url}/healthz`)).toMatchObject({ status: 503, body: '{"status":"degraded"}\n' });
  expect((await ask(`${url}/healthz`, as('viewer'))).json().problems).toEqual(problems);
});

test('metrics are in Prometheus text', async () => {
  const { url } = await startHttp(await startBroker());
  const { headers, body } = await ask(`${url}/metrics`);
  expect(headers['content-type']).toContain('version=0.0.4');
  expect(body).toContain('\ngainlock_broker_connected 1\n');
});

test.each(['/metrics', '/echo?a=1&b=2'])("%s needs a reader's login to the broker", async (path) => {
  const { url } = await startHttp(await startBroker({ users: usersOfEveryRole() }), {}, { routes });
  const logins = [{}, as('viewer', 'wrong'), as('n1'), as('viewer'), as('operator')];
  const replies = await Promise.all(logins.map((headers) => ask(url + path, headers)));
  expect(replies.map(({ status }) => status)).toEqual([401, 401, 403, 200, 200]);
  expect(replies[0].headers['www-authenticate']).toMatch(/^Basic/);
  expect((await ask(url + path, { 'sec-fetch-dest': 'empty' })).headers['www-authenticate']).toBeUndefined();
});

test('the page learns the prefix, whether it must log in, and its role', async () => {
  const open = await startHttp(await startBroker({}, { prefix: 'site/a' }));
  const expected = { prefix: 'site/a', loginRequired: false, loginOffered: false, role: 'operator' };
  expect((await ask(`${open.url}/session`)).json()).toEqual(expected);
  const guarded = await startHttp(await startBroker({ users: usersOfEveryRole() }));
  const session = async (headers) => (await ask(`${guarded.url}/session`, headers)).json();
  expect(await session()).toMatchObject({ loginRequired: true, role: null });
  expect(await session(as('viewer', 'wrong'))).toMatchObject({ role: null });
  expect(await session(as('viewer'))).toMatchObject({ role: 'viewer' });
});

test("a route's stream is sent whole, its InputError is a 400, and its failure gives nothing away", async () => {
  const fails = (error) => () => Promise.reject(error);
  const failing = { '/input': fails(new InputError('Name an array.')), '/bug': fails(new Error('private')) };
  const broker = await startBroker();
  const { url } = await startHttp(broker, {}, { routes: { ...routes, ...failing } });
  expect((await ask(`${url}/echo?a=x%20y&b=?`)).body).toBe('x y?');
  expect(await ask(`${url}/input`)).toMatchObject({ status: 400, body: '{"error":"Name an array."}\n' });
  expect(await ask(`${url}/bug`)).toMatchObject({ status: 503, body: expect.not.stringContaining('private') });
  expect(broker.log()).toContain('private');
  expect((await fetch(`${url}/echo`, { method: 'POST' })).status).toBe(405);
});

test('a page that goes away is not worth a warning', async () => {
  const broker = await startBroker();
  const page = await connectClient((await startHttp(broker)).webSocketUrl);
  await page.subscribeAsync('gainlock/#', { qos: 1 });
  page.stream.destroy();
  await until(async () => {
    broker.link.retain('gainlock/roof/gains', 'gains');
    return (await broker.registry.metrics()).includes('gainlock_broker_clients 0');
  });
  expect(broker.log()).toBe('');
});

test('no path leads out of the dashboard folder', async () => {
  const { url } = await startHttp(await startBroker());
  for (const path of ['/../../package.json', '/%2e%2e/%2e%2e/package.json', '/../src/limits.js', '/%', '//']) {
    expect((await ask(url, {}, path)).body).not.toMatch(/"dependencies"|LIMITS/);
  }
  expect((await ask(`${url}/nothing`)).status).toBe(404);
});

test('a foreign Origin and a rebound Host are refused, over HTTP and WebSocket alike', async () => {
  const broker = await startBroker();
  const { url, webSocketUrl } = await startHttp(broker, { origins: ['https://gains.example.org/'] });
  const { port } = new URL(url);
  const cases = [
    [{}, true],
    [{ origin: url }, true],
    [{ host: `localhost:${port}`, origin: `http://localhost:${port}` }, true],
    [{ host: `[::1]:${port}`, origin: `http://[::1]:${port}` }, true],
    [{ host: 'gains.example.org', origin: 'https://gains.example.org' }, true],
    [{ origin: 'https://gains.example.org' }, true],
    [{ origin: 'https://other.example' }, false],
    [{ origin: 'http://127.0.0.1:1' }, false],
    [{ origin: url.replace('http', 'https') }, false],
    [{ host: 'gains.example.org', origin: 'http://gains.example.org:443' }, false],
    [{ origin: 'null' }, false],
    [{ host: `rebound.example:${port}` }, false],
    [{ host: `rebound.example:${port}`, origin: `http://rebound.example:${port}` }, false],
  ];
  for (const [headers, allowed] of cases) {
    const connected = await connectClient(webSocketUrl, { wsOptions: { headers } }).then(Boolean, () => false);
    const { status } = await ask(`${url}/metrics`, headers);
    expect({ headers, connected, status }).toEqual({ headers, connected: allowed, status: allowed ? 200 : 403 });
  }
  expect(broker.log()).toContain('http.origins');
});
