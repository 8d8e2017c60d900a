import { setTimeout as sleep } from 'node:timers/promises';
import { trueErrorDb } from '../simulators/index.js';
import { openLink } from '../src/mqtt/connection.js';
import { decodeGainUpdate, gainsOf } from '../src/wire/gain-update.js';
import { gainUpdateToJson } from '../src/wire/gain-update-json.js';
import { createSite } from '../test/support/site.js';

export const WRONG_DB = -25;
export const CALM_RATE = 512;
export const NODES = 6;
const BLOCK = 64;
const STEP = 2 * BLOCK;
const REMEMBERED_BLOCKS = 100_000;

/** Drifting arrays on a lossy network, and a subscriber that holds every update against the truth. */
export function playArrays(folder, url, ids, seed) {
  const [nodes, subscriber] = [openLink({ url }), openLink({ url })];
  const seen = { trusted: 0, errorsDb: [], revisionsBack: 0, cold: 0 };
  let isPlaying = true;

  function play(id, index) {
    const site = createSite(folder, {
      seed: 100 * seed + index,
      sensors: 24,
      simulation: { drift: { step: 0.0002, every: 128 } },
      network: { nodes: NODES, loss: 0.01, duplicates: 0.05, reordering: 0.1 },
    });
    /** `restarted` is a node whose count is `lost` lower than the others'. */
    const array = { id, site, rate: CALM_RATE, locks: 0, problems: [], restarted: undefined };
    const truths = new Map();
    let revision = 0n;

    function judge(update) {
      const [band] = update.bands;
      if (update.revision < revision) seen.revisionsBack++;
      const isNew = update.revision > revision;
      revision = update.revision;
      if (band.state === 'acquiring' && array.locks > 0) seen.cold++;
      if (band.state === 'acquiring' || !isNew) return;
      seen.trusted++;
      if (band.state === 'locked') array.locks++;
      const truth = truths.get(Math.floor(Number(band.lastSequence) / BLOCK));
      if (!truth) return;
      const exclude = band.sensors.flatMap(({ health }, sensor) => (health === 'ok' ? [] : sensor));
      const errorDb = trueErrorDb(site.array.scene.models[0], truth, gainsOf(band), { exclude });
      seen.errorsDb.push(errorDb);
      if (!(errorDb <= WRONG_DB))
        console.error(`wrong by ${errorDb.toFixed(1)} dB: ${JSON.stringify(gainUpdateToJson(update))}`);
    }

    function alter(message) {
      if (message.node !== array.restarted?.node) return message;
      const firstSequence = message.firstSequence - array.restarted.lost;
      return firstSequence < 0n ? [] : { ...message, firstSequence };
    }

    async function stream() {
      while (isPlaying) {
        const pause = sleep((1000 * STEP) / array.rate);
        for (const [{ sequences, truth }] of await site.publish(nodes, STEP, { id, qos: 0, block: BLOCK, alter })) {
          const block = Number(sequences[0]) / BLOCK;
          truths.set(block, truth).delete(block - REMEMBERED_BLOCKS);
        }
        await pause;
      }
    }

    subscriber.messages(`gainlock/${id}/gains`).subscribe(({ payload }) => judge(decodeGainUpdate(payload)));
    subscriber.messages(`gainlock/${id}/status`).subscribe(({ payload }) => {
      array.problems = JSON.parse(payload).problems;
    });
    return Object.assign(array, { streaming: stream() });
  }

  const arrays = ids.map(play);
  async function stop() {
    isPlaying = false;
    await Promise.all([...arrays.map(({ streaming }) => streaming), nodes.close(), subscriber.close()]);
  }
  return { arrays, seen, stop };
}
