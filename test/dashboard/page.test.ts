import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { runLive } from '../../simulators/live.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { readGainTable } from '../../src/files/gains/read.js';
import { silentLogger } from '../../src/logging.js';
import { gainUpdateToJson } from '../../src/wire/gain-update-json.js';
import { loginOf, startBroker, startHttp, usersOfEveryRole } from '../support/broker.js';
import { describeInChromium, openPage } from '../support/browser.js';
import { scratchFolder } from '../support/cli.js';
import { startDemo } from '../support/demo.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';
import { scenarioWithConfig } from '../support/scenario.js';
import { publishArray } from './published-array.js';

const PATIENCE = { timeout: 30_000 };
const LONG = { timeout: 180_000 };
const button = (page: Page, name: string | RegExp) => page.getByRole('button', { name });
const shown = (page: Page, selector: string) => page.locator(selector).innerText();
const shows = (page: Page, selector: string, text: string | RegExp) =>
  expect.poll(() => shown(page, selector), PATIENCE).toMatch(text);
const numberIn = async (page: Page, selector: string, pattern: RegExp) =>
  Number(pattern.exec((await shown(page, selector)).replace('−', '-'))?.[1]);

async function serve(config = {}, options = {}) {
  const broker = await startBroker(config);
  return { link: broker.link, url: (await startHttp(broker, {}, options)).url };
}

describeInChromium('the dashboard', () => {
  test("draws the beam map from a live correlator's covariances", LONG, async () => {
    const page = await openPage((await startDemo(['weak-sources'])).url);
    await shows(page, '.bands', '✓ Locked');
    await shows(page, '#beam', /After: peak/);
    const [before, after] = [...(await shown(page, '#beam')).matchAll(/peak (\d+)%/g)].map(([, peak]) => Number(peak));
    expect(after).toBeGreaterThan(before);
  });

  test('lets a newcomer break a sensor in the demo, and an operator freeze, download and reset', LONG, async () => {
    const page = await openPage((await startDemo()).url);
    const trueError = () => numberIn(page, '#simulator output', /: (\S+) dB/);
    const phase = () => numberIn(page, '#phase output', /: (\S+) ±/);
    await shows(page, '.bands', /(✓ Locked.*){4}/s);
    await expect.poll(trueError, PATIENCE).toBeLessThan(-30);
    await shows(page, '#amplitude-response output', /Sensor 0: .* dB at 1.5 kHz/);

    await button(page, 'Kill').click();
    await shows(page, '.legend', '1 dead');
    await button(page, 'Undo kill').click();
    await page.getByRole('combobox').selectOption({ index: 7 });
    const before = await phase();
    await button(page, 'Reverse').click();
    await expect.poll(async () => Math.abs(Math.abs((await phase()) - before) - 180), PATIENCE).toBeLessThan(5);
    await shows(page, '.legend', '24 ok');
    await expect.poll(trueError, PATIENCE).toBeLessThan(-30);

    await button(page, 'Freeze').click();
    await shows(page, '.bands', /(frozen.*){4}/s);
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Download').click()]);
    const path = `${scratchFolder()}/${download.suggestedFilename()}`;
    await download.saveAs(path);
    expect((await readGainTable(path)).bands).toHaveLength(4);
    expect(JSON.parse(readFileSync(path, 'utf8')).array).toBe('demo');
    await button(page, 'Resume').click();
    await shows(page, '#reply', 'Resumed');
    page.once('dialog', (dialog) => dialog.accept());
    await button(page, 'Reset').click();
    await shows(page, '#reply', 'Reset, and locked again');
  });

  test('goes from empty to live to stale, and says why at each step', async () => {
    const { link, url } = await serve();
    const page = await openPage(url);
    await page.getByText('No arrays yet').waitFor();
    expect(await page.locator('#detail').isVisible()).toBe(false);
    const array = publishArray(link);
    await shows(page, '#advice', 'No gains yet');
    array.gains({ state: 'acquiring' });
    array.status();
    await shows(page, '.facts', /Sensors ok\s+not judged yet/);

    array.gains({ state: 'holding', reason: 'Only noise arrives.', ageMs: 3 * 3600e3 });
    array.status({ silent: ['west'], skippedSnapshots: 1280, problems: ['The disk is full.'] });
    await shows(
      page,
      '.array',
      /Holding.*3 h ago.*1,500 \/s.*1,280.*1 of 2.*disk is full.*Only noise arrives.*Silent: west/s,
    );

    array.gains();
    link.retain('gainlock/roof/status', 'not JSON');
    await shows(page, '.array', '✓ Locked');
    array.gains({ lifeMs: -1000 });
    await shows(page, '.array', /Was locked.*has not renewed/s);
    array.presence('offline');
    await shows(page, '.array', /Was locked.*Its daemon, main, is offline/s);
    expect(await button(page, 'Freeze').isDisabled()).toBe(true);
  });

  test('fills the history on opening, and sharpens the beam, for 256 sensors on a phone', async () => {
    const history = () => ({ body: JSON.stringify([gainUpdateToJson(array.updateOf({ ageMs: 600e3 }))]) });
    const { link, url } = await serve({}, { routes: { '/history': history } });
    const array = publishArray(link, { sensorIds: Array.from({ length: 256 }, (_, i) => `microphone-${i}`) });
    const page = await openPage(url, { viewport: { width: 360, height: 720 }, colorScheme: 'dark' });
    await shows(page, '#phase-history output', /microphone-0: .*° at/);

    array.gains({ health: { 3: 'dead', 9: 'noisy', 10: 'missing' } });
    await shows(page, '.legend', /253 ok.*1 dead.*1 noisy.*1 missing/s);
    const markers = await page.locator('.map path').evaluateAll((paths) => paths.map((path) => path.getAttribute('d')));
    expect([markers.length, new Set(markers).size]).toEqual([256, 4]);
    const peakAfter = () => array.snapshots().then(() => numberIn(page, '.beams', /After: peak (\d+)/));
    await expect.poll(peakAfter, PATIENCE).toBeGreaterThan(80);
    expect(await numberIn(page, '.beams', /Before: peak (\d+)/)).toBeLessThan(15);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  test('keeps names as text, and works by keyboard', async () => {
    const markup = '<img src=x onerror=alert(1)>';
    const { link, url } = await serve();
    publishArray(link, { id: 'a' }).gains();
    const array = publishArray(link, { id: `b${markup}`, sensorIds: ['first', markup, 'last'] });
    array.gains({ state: 'holding', reason: markup });
    array.status({ silent: [markup], problems: [markup] });
    const page = await openPage(url);
    await shows(page, '#overview', `Silent: ${markup}`);

    for (const key of ['Tab', 'Enter', 'Tab', 'Tab', 'ArrowDown']) await page.keyboard.press(key);
    await shows(page, '#detail-title', `b${markup}`);
    await shows(page, '#amplitude output', `Sensor ${markup}`);
    await page.locator('summary').press('Enter');
    await shows(page, 'tbody', markup);
    expect(await page.locator('main img').count()).toBe(0);
  });

  test('shows 14 arrays at once, with a summary, the troubled first, and a filter', async () => {
    const { link, url } = await serve();
    const page = await openPage(url, { viewport: { width: 1280, height: 900 } });
    const names = () => page.locator('.array h2 span').allInnerTexts();
    const states = { 9: 'holding', 12: 'acquiring' };
    for (let index = 14; index > 0; index--) {
      const array = publishArray(link, { id: `site-${index}` });
      array.gains({ state: states[index], health: index === 5 ? { 1: 'dead' } : {} });
      const report = () => array.status({ problems: index === 13 ? ['The disk is full.'] : [] });
      const reporting = setInterval(report, 500);
      onTestFinished(() => clearInterval(reporting));
      if (index === 14) await shows(page, '#detail-title', 'site-14');
    }
    await shows(page, '#site', /Out of date 0.*Problem 1.*Acquiring 1.*Holding 1.*Locked 11.*14 arrays/s);
    expect((await names()).slice(0, 6)).toEqual([13, 12, 9, 5, 1, 2].map((index) => `site-${index}`));
    expect(await page.locator('#overview').evaluate((list) => list.scrollHeight - list.clientHeight)).toBe(0);
    await shows(page, '#detail-title', 'site-1 at');

    await page.getByRole('searchbox').fill('E-1');
    await expect.poll(names, PATIENCE).toEqual([13, 12, 1, 10, 11, 14].map((index) => `site-${index}`));
    await page.locator('#site').getByRole('button', { name: 'Acquiring' }).click();
    await expect.poll(names, PATIENCE).toEqual(['site-12']);
  });

  test('asks for a login, and offers requests to operators only', async () => {
    const { link, url } = await serve({ users: usersOfEveryRole() });
    publishArray(link).gains();
    const page = await openPage(url);
    async function logIn({ username, password }) {
      await page.getByLabel('Username').fill(username);
      await page.getByLabel('Password').fill(password);
      await page.keyboard.press('Enter');
    }
    await logIn({ username: 'viewer', password: 'wrong' });
    await shows(page, '#login-error', 'Wrong username or password');
    await logIn(loginOf('viewer'));
    await shows(page, '.bands', 'Locked');
    expect(await button(page, 'Freeze').isVisible()).toBe(false);

    await button(page, 'Log out viewer').click();
    expect(await page.locator('#detail').isVisible()).toBe(false);
    await logIn(loginOf('operator'));
    await button(page, 'Freeze').waitFor();
  });

  mosquittoTest('works through an external broker and another prefix, and reconnects after an outage', async () => {
    const mosquitto = await startMosquitto();
    const env = { GAINLOCK_BROKER__URL: mosquitto.url, GAINLOCK_PREFIX: 'site/north' };
    const { scenario, config } = await scenarioWithConfig('matrix', env);
    const daemon = await startDaemon(config);
    const stop = new AbortController();
    const options = {
      endpoint: { url: mosquitto.url },
      prefix: config.prefix,
      logger: silentLogger,
      signal: stop.signal,
    };
    const playing = runLive({ ...scenario, rate: 256 }, options);
    onTestFinished(async () => {
      stop.abort();
      await Promise.all([playing, daemon.stop()]);
    });
    const page = await openPage(daemon.httpUrl);
    await shows(page, '.bands', '✓ Locked');

    await mosquitto.kill();
    await shows(page, '#connection', 'Disconnected');
    await shows(page, '.bands', '? Was');
    await mosquitto.start();
    await shows(page, '.bands', '✓ Locked');
    expect(await page.locator('#banner').isVisible()).toBe(false);
  });
});
