import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readNewest } from '../../src/daemon/history/reader.js';
import { historyDirectory, updateOf } from '../../src/daemon/history/segments.js';
import { scratchFolder } from '../support/cli.js';
import { joinArray, runDaemon } from '../support/daemon.js';

async function resumeFrom(fixture) {
  const folder = scratchFolder();
  cpSync(new URL(`fixtures/${fixture}`, import.meta.url), folder, { recursive: true });
  const history = historyDirectory(join(folder, 'state'), 'roof');
  const [last] = (await readNewest(history, {}, { count: 1, maxBytes: 1e6 })).map(updateOf);
  const daemon = await runDaemon(join(folder, 'config.yaml'));
  const resumed = await (await joinArray(daemon.brokerUrl)).update();
  expect(resumed.revision).toBeGreaterThan(last.revision);
  expect(resumed.bands).toMatchObject(
    last.bands.map(({ sensors }) => ({
      state: 'holding',
      sensors: sensors.map(({ re, im }) => ({ re: expect.closeTo(re, 6), im: expect.closeTo(im, 6) })),
    })),
  );
  return { last, resumed };
}

test('state and history of version 1 still open, and give the same aligned gains in three bands', async () => {
  const { last } = await resumeFrom('v1');
  expect(last.bands.map(({ state, lastSequence }) => [state, lastSequence])).toEqual(Array(3).fill(['locked', 383n]));
});

test("a state with the array's responses gives the same gains, delays and curves before any data", async () => {
  const { last, resumed } = await resumeFrom('v1-curves');
  const valuesOf = ({ responses }) =>
    responses.map(({ delaySeconds, polarity, curve }) => [delaySeconds, polarity, curve.levelDb, curve.phaseDeg]);
  expect(valuesOf(last)).toHaveLength(4);
  expect(valuesOf(resumed)).toEqual(valuesOf(last));
});
