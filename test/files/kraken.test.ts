import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { antennaFrames } from '../../src/files/recordings/kraken/frames.js';
import { PROTOCOLS } from '../../src/files/recordings/kraken/protocols.js';
import { openRecordingFiles } from '../../src/files/recordings/open.js';
import { freePort } from '../support/broker.js';
import { numbersOf } from '../support/files.js';
import { CENTRE, firstVersionFrame, mockKraken, secondVersionFrame, TUNER_RATE } from '../support/radio.js';

const counting = (length, from = 0) => Array.from({ length }, (_, k) => (from + k) % 251);
/** More samples than one block holds. */
const [LONG, SHORT] = [counting(6 * 20_000), counting(12, 7)];
const first = (samples, fields = {}) => firstVersionFrame(samples, 3, fields);
const second = (samples, fields = {}) => secondVersionFrame(samples, 3, fields);

async function read(version, frames, options = version === 2 ? { sampleRate: TUNER_RATE } : {}) {
  const kraken = await mockKraken(version, frames);
  onTestFinished(kraken.close);
  const warnings = new Set();
  const recording = await openRecordingFiles([kraken.address], options, (text) => warnings.add(text));
  const source = await recording.read({ sensorIds: ['a', 'b', 'c'], bands: 1 });
  return { source, numbers: await numbersOf(source.blocks()), warnings: [...warnings] };
}

test('version 1 gives its antenna data, frame after frame, and says what it left out', async () => {
  const { source, numbers, warnings } = await read(1, [
    first([], { 4: 1, 84: 0, 100: 0 }),
    first(SHORT, { 4: 3, 84: 1 }),
    first(LONG, { 84: 2 }),
    first(SHORT, { 84: 3, 248: 1 }),
    first(SHORT, { 84: 9, 104: 2 }),
  ]);
  expect(source).toMatchObject({ centreHz: CENTRE, sampleRate: TUNER_RATE, complex: true, repeatable: false });
  expect(String(numbers)).toBe(String([...LONG, ...SHORT]));
  expect(warnings).toEqual([/calibrating/, /dropped frames/, /overdriven/].map((text) => expect.stringMatching(text)));
});

test('version 2 gives its antenna data, calibrated or not, up to a frame that is cut short', async () => {
  const others = [{ state: 2 }, { noise: 1 }, { retuning: 1, hertz: [1, 2] }].map((fields) => second(SHORT, fields));
  const frames = [...others, second(LONG), second(SHORT, { state: 5 }), second(SHORT).subarray(0, -1)];
  const { source, numbers, warnings } = await read(2, frames);
  expect(source.centreHz).toBe(CENTRE);
  expect(String(numbers.map((value) => Math.round(127.5 * value + 127.5)))).toBe(String([...LONG, ...SHORT]));
  expect(warnings).toEqual([/calibrating/, /within a frame/].map((text) => expect.stringMatching(text)));
});

test.each([
  ['a retune', 1, [first(SHORT), first(SHORT, { 40: 1e8 })], /around 433920000 Hz.* to .* around 100000000 Hz/],
  ['a frame past the limit', 1, [first([], { 64: 2 ** 31 })], /over the limit/],
  ['16-bit samples', 1, [first(SHORT, { 100: 16 })], /neither 8 nor 32 bits/],
  ['a server that only calibrates', 1, [first(SHORT, { 4: 3 })], /before it sent any antenna data/],
  ['the other version', 2, [first(SHORT)], /use kraken:\/\//],
  ['tuners apart', 2, [second(SHORT, { hertz: [1e8] })], /Tune them all to one/],
])('%s is refused', async (_, version, frames, cause) => {
  await expect(read(version, frames)).rejects.toThrow(cause);
});

test('a missing rate, a bad address and an absent server are named', async () => {
  await expect(read(2, [second(SHORT)], {})).rejects.toThrow(/Give --sample-rate/);
  await expect(openRecordingFiles(['kraken://'])).rejects.toThrow(/kraken:\/\/HOST/);
  await expect(openRecordingFiles([`kraken://127.0.0.1:${await freePort()}`])).rejects.toThrow(/out_data_iface_type/);
});

test.each([
  ['kraken', first(SHORT), 108],
  ['kraken2', second(SHORT), 56],
])('damaged frames of %s give whole samples or an InputError', async (scheme, frame, headerBytes) => {
  const damage = fc.array(fc.tuple(fc.nat(headerBytes - 1), fc.nat(255)), { maxLength: 4 });
  const property = fc.asyncProperty(damage, fc.nat(frame.length), async (changes, cut) => {
    let rest = Buffer.concat([frame, frame.subarray(0, cut)]);
    for (const [at, value] of changes) rest[at] = value;
    async function take(count) {
      const bytes = rest.subarray(0, count);
      rest = rest.subarray(count);
      return bytes;
    }
    try {
      for await (const { channels, length, coding, payload } of antennaFrames(
        { name: '', take, send() {} },
        PROTOCOLS[scheme],
      ))
        if (payload.length !== 2 * channels * length * coding.bytes) return false;
      return true;
    } catch (error) {
      return error instanceof InputError;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
