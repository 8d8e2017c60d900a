import { onTestFinished } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { decodeGainUpdate } from '../../src/wire/gain-update.js';
import { connectLink, recordingLogger, until } from './broker.js';
import { scratchFolder } from './cli.js';
import { BATCH, createSite, spawnDaemon } from './site.js';

// Whatever these helpers start is stopped when the current test ends.

export const newSite = (options = {}) => createSite(scratchFolder(), options);

/** The daemon in this process. */
export async function runDaemon(configPath) {
  const { logger, log } = recordingLogger();
  const daemon = await startDaemon(await loadConfig(configPath), { logger });
  onTestFinished(() => daemon.stop());
  const get = (path) => fetch(daemon.httpUrl + path);
  return { ...daemon, log, get };
}

export function daemonProcess(configPath, ...flags) {
  const daemon = spawnDaemon(configPath, ...flags);
  onTestFinished(async () => void (await daemon.kill()));
  return daemon;
}

/** A client that keeps what is published for one array, and can play its nodes and its operator. */
export async function joinArray(url, id = 'roof') {
  const link = await connectLink(url);
  const updates = [];
  const payloads = new Map();
  const keep = ({ topic, payload }) => {
    const kind = topic.replace(`gainlock/${id}/`, '').replace(/^gainlock\/(_daemon).*|^(response).*/, '$1$2');
    if (kind === 'gains') updates.push(decodeGainUpdate(payload));
    else payloads.set(kind, [...(payloads.get(kind) ?? []), payload]);
  };
  for (const kind of ['gains/#', 'status', 'description', 'state', 'corrected', 'sources', 'response/+']) {
    link.messages(`gainlock/${id}/${kind}`).subscribe(keep);
  }
  link.messages('gainlock/_daemon/+').subscribe(keep);
  await link.ready();

  const all = (kind) => payloads.get(kind) ?? [];
  const latest = (kind) => all(kind).length > 0 && JSON.parse(all(kind).at(-1));
  const update = (condition = () => true) =>
    until(() => updates.length > 0 && condition(updates.at(-1)) && updates.at(-1));
  const online = () => until(() => latest('_daemon').state === 'online');

  /** Publishes whole batches, and returns the update that has seen them all. */
  async function feed(site, batches) {
    await online();
    await site.publish(link, batches * BATCH, { id });
    return update(({ bands }) => bands.every(({ lastSequence }) => lastSequence === site.lastSequence()));
  }

  async function request(name, body = {}) {
    const before = all('response').length;
    await link.publish(`gainlock/${id}/request/${name}`, typeof body === 'string' ? body : JSON.stringify(body), {
      qos: 1,
    });
    return JSON.parse(await until(() => all('response')[before]));
  }

  return { link, updates, all, latest, update, online, feed, request };
}

/** A daemon on a new site, and a client of it. */
export async function servedSite(config = {}, options = {}) {
  const site = newSite(options);
  const daemon = await runDaemon(site.writeConfig({ nodeWaitMs: 500, ...config }));
  return { site, daemon, peer: await joinArray(daemon.brokerUrl) };
}
