import { describe, expect, it } from 'vitest';
import { createRandom, matrixScene, simulateArray, trueErrorDb } from '../../simulators/index.js';
import { range } from '../../src/linalg/statistics.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { gainUpdateFromJson } from '../../src/wire/gain-update-json.js';
import { gainlock } from '../support/cli.js';
import { servedSite } from '../support/daemon.js';
import { folderWith, npyBytes } from '../support/files.js';
import { matrixNpy } from '../support/matrix-npy.js';
import { BATCH } from '../support/site.js';

const BATCHES = 8;
const drift = { step: 0.02, every: BATCH };
/** Gains left at the first lock end up above this, and gains that track stay well below it. */
const STALE_DB = -27;
const TRACKING_DB = -33;

describe('calibrate, on a drifting matrix model', () => {
  const scene = matrixScene(createRandom(1), { sensors: 24, atoms: 48, sparsity: 3 });
  const [model] = scene.models;
  const array = simulateArray({ scene, seed: 1, snrDb: 25, gains: { degrees: 180 }, drift });
  const blocks = range(BATCHES).map(() => array.next(BATCH)[0]);
  const errorDb = (batch, band) => trueErrorDb(model, blocks[batch].truth, gainsOf(band));

  async function calibrate(solver) {
    const path = folderWith({
      'a.npy': matrixNpy(model.matrix),
      'z.npy': npyBytes(
        [BATCHES * BATCH, 24],
        blocks.flatMap(({ samples }) => [...samples]),
      ),
      'c.yaml': `arrays: [{ id: a, model: { type: matrix, file: a.npy }, batch: { size: ${BATCH} }, solver: ${solver} }]`,
    });
    const { stdout } = await gainlock(['calibrate', path('z.npy'), '--config', path('c.yaml'), '--json']);
    return stdout
      .trim()
      .split('\n')
      .map((line) => gainUpdateFromJson(JSON.parse(line)).bands[0]);
  }

  it('locks and tracks with each solver, and each gives its own answer', async () => {
    const runs = await Promise.all(['newton', 'cg', 'gradient'].map(calibrate));
    for (const bands of runs) {
      expect(bands.map(({ state }) => state)).toEqual(Array(BATCHES).fill('locked'));
      expect(Math.max(...bands.map((band, batch) => errorDb(batch, band)))).toBeLessThan(TRACKING_DB);
      expect(errorDb(BATCHES - 1, bands[0])).toBeGreaterThan(STALE_DB);
    }
    expect(new Set(runs.map((bands) => bands.at(-1).sensors[0].re)).size).toBe(3);
  });
});

describe.each(['cg', 'gradient'])('the daemon with solver: %s', (solver) => {
  it('locks on plane waves and tracks their drift', async () => {
    const { site, peer } = await servedSite({ roof: { solver } }, { simulation: { snrDb: 25, drift } });
    const updates = [];
    for (const _ of range(BATCHES)) updates.push(await peer.feed(site, 1));
    expect(updates.slice(1).map(({ bands }) => bands[0].state)).toEqual(Array(BATCHES - 1).fill('locked'));
    expect(site.errorDb(updates.at(-1))).toBeLessThan(TRACKING_DB);
    expect(site.errorDb(updates[1])).toBeGreaterThan(STALE_DB);
  });
});
