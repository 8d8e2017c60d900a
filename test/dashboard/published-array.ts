import { planeWaveScene, simulateArray, spiralArray, WAVELENGTH } from '../../simulators/index.js';
import type { Link } from '../../src/mqtt/link.js';
import { encodeGainUpdate } from '../../src/wire/gain-update.js';
import { encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { topicOf } from '../../src/wire/topics.js';
import { unixNanoOf } from '../../src/wire/uint64.js';

/** Publishes an array's topics as a daemon would, for states that are slow or hard to bring about in a real one. */
export function publishArray(link: Link, { id = 'roof', sensorIds = ['a', 'b', 'c', 'd'], prefix = 'gainlock' } = {}) {
  const positions = spiralArray(sensorIds.length, 0.4 * WAVELENGTH * Math.sqrt(sensorIds.length));
  const scene = planeWaveScene({ positions, sources: [1, 1] });
  const [{ truth, samples }] = simulateArray({ scene, seed: 1, snrDb: 40, gains: { degrees: 180 } }).next(4);
  const retain = (kind, payload) => link.retain(topicOf(prefix, kind, { array: id, name: 'main' }), payload);
  const json = (kind, message) => retain(kind, JSON.stringify(message));
  const updateOf = ({ state = 'locked', reason = '', health = {}, ageMs = 0, lifeMs = 86_400e3 } = {}) => {
    const sensors = sensorIds.map((name, i) => ({
      id: name,
      re: truth.re[i],
      im: truth.im[i],
      amplitudeSigmaDb: 0.1,
      phaseSigmaDeg: 1,
      health: health[i] ?? 'ok',
    }));
    const band = { frequencyHz: 2000, state, reason, lastSequence: 3n, explained: 1, anchored: false, frozen: false };
    const timeUnixNano = unixNanoOf(Date.now() - ageMs);
    return {
      array: id,
      revision: 1n,
      timeUnixNano,
      staleAfterUnixNano: timeUnixNano + unixNanoOf(lifeMs),
      bands: [{ ...band, sensors }],
      responses: [],
    };
  };

  const description = { model: 'far-field', sensorIds, positions, speed: 343, frequenciesHz: [2000], batchSize: 128 };
  json('description', { array: id, ...description });
  return {
    updateOf,
    gains: (options?: Parameters<typeof updateOf>[0]) => retain('gains', encodeGainUpdate(updateOf(options))),
    presence: (state: string) => json('daemon', { state }),
    snapshots: () =>
      link.publish(topicOf(prefix, 'snapshots', { array: id, name: 'all' }), encodeSnapshotBlock({ samples })),
    status: ({ silent = [] as string[], skippedSnapshots = 0, problems = [] as string[] } = {}) =>
      json('status', {
        daemon: 'main',
        timeUnixNano: String(unixNanoOf(Date.now())),
        snapshotsPerSecond: [1500],
        counters: { skippedSnapshots, lostSnapshots: 0, invalidMessages: 0 },
        nodes: [{ id: 'east', silent: false }, ...silent.map((name) => ({ id: name, silent: true }))],
        problems,
      }),
  };
}
