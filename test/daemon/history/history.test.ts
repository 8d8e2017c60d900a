import { appendFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { parseRange, readHistory, readNewest } from '../../../src/daemon/history/reader.js';
import { HistoryRecorder } from '../../../src/daemon/history/recorder.js';
import { updateOf } from '../../../src/daemon/history/segments.js';
import { scratchFolder } from '../../support/cli.js';
import { sampleUpdate } from '../../support/updates.js';

const START = 1.8e12;
const at = (second, band = {}) =>
  sampleUpdate(
    { revision: BigInt(second), timeUnixNano: BigInt(START + 1000 * second) * 1_000_000n },
    { lastSequence: BigInt(second), ...band },
  );

async function record(updates, { directory = scratchFolder(), ...options } = {}) {
  const recorder = new HistoryRecorder(directory, { intervalMs: 10_000, maxMegabytes: 1, onWritten() {}, ...options });
  for (const update of updates) {
    recorder.offer(update);
    await recorder.writing;
  }
  await recorder.flush();
  return directory;
}

async function secondsIn(directory, range = {}) {
  const seconds = [];
  for await (const each of readHistory(directory, range)) seconds.push(Number(updateOf(each).revision));
  return seconds;
}

const everyTen = (count) => Array.from({ length: count }, (_, i) => at(10 * i));

test('keeps an update an interval, each change of state and the last, but nothing that says nothing new', async () => {
  const acquiring = [at(0, { state: 'acquiring' }), at(15, { state: 'acquiring' })];
  const holding = [33, 50, 70].map((second) => at(second, { state: 'holding', lastSequence: 31n }));
  const directory = await record([...acquiring, at(20), at(25), at(30), at(31), ...holding, at(80), at(82)]);
  expect(await secondsIn(directory)).toEqual([20, 30, 33, 80, 82]);
});

test('a range begins with the update that was in force, across files', async () => {
  const directory = await record(everyTen(60), { maxMegabytes: 0.1 });
  await record([at(1000)], { directory });
  const between = (from, to) => secondsIn(directory, { from: START + 1000 * from, to: START + 1000 * to });
  expect(await between(395, 420)).toEqual([390, 400, 410, 420]);
  expect(await between(700, 800)).toEqual([590]);
  expect(await between(-20, -10)).toEqual([]);
  const newest = await readNewest(directory, {}, { count: 3, maxBytes: 1e6 });
  expect(newest.map(updateOf)).toEqual([at(580), at(590), at(1000)]);
});

test('stays within its size by dropping the oldest', async () => {
  const directory = await record(everyTen(1000), { maxMegabytes: 0.1 });
  const sizes = readdirSync(directory).map((name) => statSync(join(directory, name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(1e5);
  const seconds = await secondsIn(directory);
  expect(seconds.length).toBeGreaterThan(400);
  expect(seconds).toEqual(seconds.map((_, i) => 9990 - 10 * (seconds.length - 1 - i)));
});

test('a torn line costs only itself', async () => {
  const directory = await record(everyTen(2));
  appendFileSync(join(directory, readdirSync(directory)[0]), `${START + 20_000} 123 CgRyb29m`);
  await record([at(30)], { directory });
  expect(await secondsIn(directory)).toEqual([0, 10, 30]);
});

test('a failed write is reported, and a size of 0 writes nothing', async () => {
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, '');
  const onWritten = vi.fn();
  await record([at(0)], { directory: file, onWritten });
  expect(onWritten).toHaveBeenCalledWith(expect.objectContaining({ code: 'EEXIST' }));
  expect(readdirSync(await record([at(0)], { maxMegabytes: 0 }))).toEqual([]);
});

test('times are ISO 8601, and a bare date is its whole day', () => {
  expect(parseRange('2026-03-01T14:30+01:00', undefined).from).toBe(Date.UTC(2026, 2, 1, 13, 30));
  const day = parseRange('2026-01-15', '2026-01-15');
  expect(day.to - day.from).toBe(86_399_999);
  for (const bad of ['yesterday', '1/3/2026', '2026-02-30', '2026-03-01T25:00', '']) {
    expect(() => parseRange(bad, undefined)).toThrow(/Write a time such as/);
  }
  expect(() => parseRange('2026-03-02', '2026-03-01')).toThrow(/Swap/);
});
