import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test, vi } from 'vitest';
import {
  covarianceOf,
  direction,
  fullMatrix,
  planeWaveScene,
  simulateArray,
  spiralArray,
} from '../../simulators/index.js';
import { fromPolar } from '../../src/linalg/complex.js';
import { describeInChromium, openPage } from '../support/browser.js';
import { gainlock } from '../support/cli.js';
import { fixedScene } from '../support/covariances.js';
import { folderWith, npyBytes } from '../support/files.js';

vi.setConfig({ testTimeout: 90_000 });

const POSITIONS = spiralArray(24);
const MARKUP = '</script><img src=x onerror=alert(1)>$&';
const geometry = ['sensor,x,y,z', ...POSITIONS.map((point, i) => `${i === 3 ? MARKUP : `m${i}`},${point}`)].join('\n');

function snapshots({ frequencies = [2000], ...options }) {
  const scene = planeWaveScene({ positions: POSITIONS, frequencies, sources: [1, 1] });
  const blocks = simulateArray({ scene, seed: 1, gains: { degrees: 90 }, ...options }).next(512);
  const rows = Array.from({ length: 512 }, (_, t) =>
    blocks.flatMap(({ samples }) => [...samples.subarray(48 * t, 48 * t + 48)]),
  );
  return npyBytes(frequencies.length > 1 ? [512, frequencies.length, 24] : [512, 24], rows.flat());
}

function site(recording, frequencies = '2000') {
  const at = folderWith({ 'g.csv': geometry, 'take.npy': recording });
  const calibrate = (...flags) =>
    gainlock(['calibrate', at('take.npy'), '--geometry', at('g.csv'), '--frequencies', frequencies, ...flags]);
  return { at, calibrate };
}

async function report(recording, frequencies = undefined) {
  const { at, calibrate } = site(recording, frequencies);
  const { status } = await calibrate('--report', at('r.html'));
  const page = await openPage(pathToFileURL(at('r.html')).href);
  const text = (selector) => page.locator(selector).innerText();
  const peaks = async () => [...(await text('#beam')).matchAll(/peak (\d+)%/g)].map(([, peak]) => Number(peak));
  return { status, page, text, peaks };
}

describeInChromium('the report', () => {
  test('shows the verdict, a dead sensor, the bars and a sharper beam, and names stay text', async () => {
    const recording = snapshots({ frequencies: [1500, 2000], faults: [{ type: 'dead', sensors: [3] }] });
    const { page, text, peaks } = await report(recording, '1500,2000');
    expect(await text('#verdict')).toMatch(/locked in 2 of 2 bands/);
    expect(await text('#steps')).toContain(`Look at sensor ${MARKUP}. Nothing that the others heard`);
    expect(await page.locator('img').count()).toBe(0);
    expect(await text('.legend')).toMatch(/23 ok.*1 dead/s);
    const [before, after] = await peaks();
    expect([before < 60, after > 90]).toEqual([true, true]);
    expect(await page.locator('#sources canvas').isVisible()).toBe(true);

    await page.getByRole('combobox').selectOption({ index: 7 });
    const phase = await text('#phase output');
    expect(phase).toMatch(/Sensor m7: \S+ ± \S+°/);
    expect(await text('#amplitude-response output')).toMatch(/Sensor m7: \S+ ± \S+ dB at 2 kHz/);
    await page.getByRole('button', { name: /1.5 kHz/ }).click();
    expect(await text('#phase output')).not.toBe(phase);
    await page.getByText('The gains as a table').click();
    await expect.poll(() => page.locator('tbody tr').count()).toBe(24);
  });

  test('says why there is no lock, and draws no gains', async () => {
    const { status, page, text } = await report(snapshots({ faults: [{ type: 'fixed-source' }] }));
    expect(status).toBe(3);
    expect(await text('#verdict')).toMatch(/never locked, so do not use/);
    expect(await text('#remarks')).toMatch(/one fixed source/);
    expect(await text('#steps')).not.toMatch(/apply/);
    expect(await page.locator('#phase .plot').getAttribute('data-empty')).toBe('No trustworthy gains');
    expect(await page.locator('#sources').isVisible()).toBe(false);
  });

  test('says first that bearings cannot be trusted, where the sources leave the ramp open', async () => {
    const scene = { ...planeWaveScene({ positions: POSITIONS }) };
    scene.draw = (random) => [{ location: direction(random.uniform(0.5, 0.9), random.uniform(-0.3, 0.3)), level: 1 }];
    const gains = fromPolar(Float64Array.from(POSITIONS, ([x]) => (0.9 * 2 * Math.PI * x * 2000) / 343));
    const { text, peaks } = await report(snapshots({ scene, gains }));
    expect(await text('#verdict')).toMatch(
      /^Verdict: locked, but not for bearings\. Bearings cannot be trusted.*--horizon/,
    );
    expect(await text('#steps')).toMatch(/^If you need true bearings/);
    expect((await peaks())[1]).toBeGreaterThan(85);
  });

  test('draws a covariance', async () => {
    const array = simulateArray({
      scene: fixedScene({ positions: POSITIONS }),
      seed: 1,
      snrDb: -3,
      gains: { degrees: 180 },
    });
    const { text, peaks } = await report(npyBytes([24, 24], [...fullMatrix(covarianceOf(array.next(4096)[0]), 24)]));
    expect(await text('.bands')).toMatch(/Locked.*covariance evidence/s);
    const [before, after] = await peaks();
    expect(after).toBeGreaterThan(1.5 * before);
  });
});

test('a report that cannot be written is refused before the work, and overwrites nothing', async () => {
  const { at, calibrate } = site(snapshots({}));
  for (const [path, cause] of [
    [at('g.csv'), /end .* in \.html/],
    [at('nowhere/r.html'), /nowhere/],
  ])
    expect(await calibrate('--report', path)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(cause),
    });
  expect(readFileSync(at('g.csv'), 'utf8')).toBe(geometry);
  expect(existsSync(at('nowhere'))).toBe(false);
});
