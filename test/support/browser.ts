import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished } from 'vitest';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

const executablePath = ['chromium', 'chromium-browser', 'google-chrome']
  .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
  .find((path) => existsSync(path));

let browser: Browser;

function launchChromium() {
  if (!executablePath) throw new Error('Chromium is not on the PATH.');
  return chromium.launch({ executablePath, args: FLAGS });
}

/** Without Chromium these tests are skipped, except in CI, where they fail. */
export function describeInChromium(name: string, tests: () => void) {
  const skip = !executablePath && !process.env.CI;
  describe.skipIf(skip)(skip ? `${name} (needs chromium on the PATH)` : name, () => {
    beforeAll(async () => {
      browser = await launchChromium();
    });
    afterAll(() => browser?.close());
    tests();
  });
}

/** The test fails if the page throws, breaks its content policy or asks another host for anything. */
export async function openPage(url: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage(options);
  const trouble: string[] = [];
  page.on('pageerror', (error) => trouble.push(error.stack));
  page.on('console', (message) => message.text().includes('Content Security Policy') && trouble.push(message.text()));
  page.on('request', (request) => new URL(request.url()).origin === new URL(url).origin || trouble.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(trouble).toEqual([]);
  });
  await page.goto(url);
  return page;
}
