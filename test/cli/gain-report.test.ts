import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { renderGains, renderVerdict } from '../../src/cli/gain-report.js';
import { gainUpdateFromJson } from '../../src/wire/gain-update-json.js';

const text = readFileSync(new URL('../files/fixtures/gains-v1.json', import.meta.url), 'utf8');
const update = gainUpdateFromJson(JSON.parse(text));

test('the table shows a band that locked, with the delay fit and why the other did not', () => {
  const table = renderGains(update).replace(/ +/g, ' ');
  expect(table).toContain('3000 Hz: too little signal');
  expect(table).toContain('Gains at 2000 Hz');
  expect(table).toContain('sensor gain dB degrees delay µs polarity level dB health');
  expect(table).toContain('right, rear -7.60 ±10.00 +126.9 ±90.0 -250.00 ±2.00 reversed -6.00 dead');
  expect(renderVerdict(update, true)).toMatch(/locked in 1 of 2 bands\. Look at sensor right, rear\./);
});

test('a lock that did not last is not called a lock', () => {
  expect(renderVerdict({ ...update, bands: update.bands.slice(1) }, true)).toMatch(/lock was lost.*do not use/);
});

test('a name cannot control the terminal', () => {
  const hostile = gainUpdateFromJson(JSON.parse(text.replaceAll('right, rear', '\\u001b[2J')));
  expect(renderGains(hostile) + renderVerdict(hostile, true)).not.toContain('\x1b');
});

test('a band that is holding is not counted as locked', () => {
  const [good] = update.bands;
  const bands = [good, { ...good, state: 'holding', reason: 'silence' }];
  expect(renderVerdict({ ...update, bands }, true)).toMatch(/locked in 1 of 2 bands, and holding in 1 of 2 bands/);
});

test('the evidence, the failed check and notices are shown, and matching gains need no correction', () => {
  const [good, bad] = update.bands;
  const failedCheck = { name: 'scrambled channels', statistic: 1.2345, threshold: 6.9 };
  const bands = [
    { ...good, matchesNominal: true, notices: ['an offset'] },
    { ...bad, evidence: 'sparse', failedCheck },
  ];
  expect(renderGains({ ...update, bands })).toMatch(
    /sparse +scrambled channels: 1.23 against 6.9[\s\S]*2000 Hz: an offset/,
  );
  expect(renderVerdict({ ...update, bands }, true)).toMatch(/no correction is needed/);
});
