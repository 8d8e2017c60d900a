import { expect } from 'vitest';
import { brokerSchema, httpSchema } from '../../src/config/broker-schema.js';
import { checkNetwork } from '../../src/mqtt/credentials.js';
import { collect, connectLink, startBroker, startHttp, until } from '../support/broker.js';
import { makeCertificate, tlsTest } from '../support/certificates.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';

tlsTest('the embedded broker and the WebSocket speak TLS, and each mistake of a client is explained', async () => {
  const server = makeCertificate();
  const broker = await startBroker({ embedded: { port: 0, tls: server.files } });
  const http = await startHttp(broker, { tls: server.files });
  broker.link.retain('gainlock/roof/gains', 'gains');
  for (const url of [broker.url, http.webSocketUrl]) {
    expect(url).toMatch(/^(mqtts|wss):/);
    const messages = await collect(await connectLink(url, { tls: { ca: server.cert } }), 'gainlock/#');
    await until(() => messages.length === 1);
    await expect(connectLink(url)).rejects.toThrow(/cannot trust .* authority's certificate/);
  }
  await expect(connectLink(broker.url.replace('mqtts', 'mqtt'))).rejects.toThrow(/TLS/);
  await until(() => broker.log().includes('failed to set up TLS'));
});

tlsTest('a certificate for another name is refused', async () => {
  const server = makeCertificate('DNS:broker.invalid');
  const broker = await startBroker({ embedded: { port: 0, tls: server.files } });
  await expect(connectLink(broker.url, { tls: { ca: server.cert } })).rejects.toThrow(/is for another name/);
});

tlsTest('a key that belongs to another certificate is caught before anything starts', () => {
  const tls = { cert: makeCertificate().files.cert, key: makeCertificate().files.key };
  expect(() => checkNetwork({ broker: brokerSchema.parse({}), http: httpSchema.parse({ tls }) })).toThrow(
    /http.tls: give a PEM certificate and its own/,
  );
});

mosquittoTest('the daemon shows an external broker its client certificate, and lends it to no visitor', async () => {
  const [server, client] = [makeCertificate(), makeCertificate('DNS:daemon.invalid')];
  const settings = [`certfile ${server.files.cert}`, `keyfile ${server.files.key}`, `cafile ${client.files.cert}`];
  const { url } = await startMosquitto({ scheme: 'mqtts', settings: [...settings, 'require_certificate true'] });
  const broker = await startBroker({ url, tls: { ca: server.files.cert, ...client.files } });
  await broker.link.ready();
  expect(await broker.link.publish('gainlock/roof/gains', 'gains', { qos: 1 })).toBe(true);
  await expect(connectLink(url, { tls: { ca: server.cert } })).rejects.toThrow(/client certificate/);
  const { webSocketUrl } = await startHttp(broker);
  await expect(connectLink(webSocketUrl)).rejects.toThrow(/needs a login/);
  await expect(connectLink(webSocketUrl, { username: 'anyone' })).rejects.toThrow(/refused|unavailable/);
});
