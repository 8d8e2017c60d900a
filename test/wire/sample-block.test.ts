import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { gainlock } from '../../src/wire/generated/gainlock.js';
import { decodeSampleBlock, encodeSampleBlock, WIRE_FORMATS } from '../../src/wire/sample-block.js';

const bytesOf = (fields) => gainlock.v1.SampleBlock.encode(fields).finish();

test.each([
  ['S16', [0, 0x40, 0, 0x80], [0.5, -1]],
  ['S24', [0, 0, 0x40, 0, 0, 0x80], [0.5, -1]],
  ['S32', [0, 0, 0, 0x40, 0, 0, 0, 0x80], [0.5, -1]],
  ['F32', [0, 0, 0, 0x3f, 0, 0, 0x80, 0xbf], [0.5, -1]],
  ['CU8', [255, 0], [1, -1]],
  ['CS16', [0, 0x40, 0, 0x80], [0.5, -1]],
  ['CF32', [0, 0, 0, 0x3f, 0, 0, 0x80, 0xbf], [0.5, -1]],
])('%s is little-endian, with full scale at 1', (name, data, samples) => {
  const format = gainlock.v1.SampleFormat[`SAMPLE_FORMAT_${name}`];
  const block = decodeSampleBlock(bytesOf({ format, data: Uint8Array.from(data) }), 1);
  expect([...block.samples]).toEqual(samples);
  expect(block.format).toContain(name.toLowerCase());
});

test('a block survives the wire, 64-bit fields included', () => {
  for (const format of WIRE_FORMATS) {
    const samples = Float32Array.of(-1, -1, -1, -1);
    const sent = {
      firstSample: 2n ** 63n + 1n,
      sensors: [3, 1],
      samples,
      format,
      run: 7,
      timeUnixNano: 2n ** 60n + 1n,
    };
    expect(decodeSampleBlock(encodeSampleBlock(sent), 4)).toEqual(sent);
  }
});

test.each([
  [{ data: new Uint8Array(6) }, /format is 0/],
  [{ format: 1 }, /no samples/],
  [{ format: 6, data: new Uint8Array(6) }, /6 bytes are not whole cs16le samples of 3 sensors/],
])('%j is refused with its cause', (fields, cause) => {
  expect(() => decodeSampleBlock(bytesOf(fields), 3)).toThrow(cause);
});

test('damaged bytes give whole samples or an InputError', () => {
  const good = encodeSampleBlock({ firstSample: 9n, sensors: [0, 2], samples: new Float32Array(8), format: 's24le' });
  const damage = fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(damage, fc.nat(8), (changes, cut) => {
    const bytes = Uint8Array.from(good.subarray(0, good.length - (cut > 4 ? cut : 0)));
    for (const [at, value] of changes) bytes[at] = value;
    let block: ReturnType<typeof decodeSampleBlock>;
    try {
      block = decodeSampleBlock(bytes, 3);
    } catch (error) {
      return error instanceof InputError;
    }
    return block.samples.length > 0 && block.samples.length % (block.sensors.length || 3) === 0;
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
