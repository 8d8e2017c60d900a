import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { decodeGainUpdate, encodeGainUpdate } from '../../src/wire/gain-update.js';
import { gainUpdateFromJson, gainUpdateToJson } from '../../src/wire/gain-update-json.js';
import { checkShape, decodeSnapshotBlock, encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { parseTopic, TOPICS, topicOf } from '../../src/wire/topics.js';
import { sampleUpdate } from '../support/updates.js';

const uint64 = fc.bigInt({ min: 0n, max: 2n ** 64n - 1n });
const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const block = fc.record({
  firstSequence: uint64,
  sensors: fc.array(uint32),
  samples: fc.float32Array(),
  band: uint32,
  run: uint32,
  timeUnixNano: uint64,
});

describe('snapshot blocks', () => {
  test('survive the wire exactly, 64-bit fields and NaN included', () => {
    const survives = (sent) => expect(decodeSnapshotBlock(encodeSnapshotBlock(sent))).toEqual({ ...sent });
    fc.assert(
      fc.property(block, (sent) => void survives(sent)),
      { seed: 1 },
    );
  });

  test('are read from floats that were sent unpacked', () => {
    const bytes = Buffer.from('0881808080808080101003' + '1d0000803f' + '1d000000c0', 'hex');
    expect(decodeSnapshotBlock(bytes)).toMatchObject({
      firstSequence: 2n ** 53n + 1n,
      sensors: [3],
      samples: new Float32Array([1, -2]),
    });
  });

  test('refuse a sequence number that would wrap', () => {
    expect(() => encodeSnapshotBlock({ samples: new Float32Array(2), firstSequence: 2n ** 64n })).toThrow(/64-bit/);
  });

  test.each([
    [{ samples: new Float32Array(0) }, /no samples/],
    [{ samples: new Float32Array(7) }, /7 values are not whole snapshots of 3 sensors/],
    [{ sensors: [3] }, /no sensor 3/],
    [{ sensors: [1, 1, 2] }, /twice/],
    [{ band: 2 }, /no band 2/],
    [{ sensors: [0], firstSequence: 2n ** 64n - 2n }, /past 64 bits/],
  ])('of a bad shape name their cause: %#', (fields, cause) => {
    const bad = decodeSnapshotBlock(encodeSnapshotBlock({ samples: new Float32Array(6), ...fields }));
    expect(() => checkShape(bad, { sensors: 3, bands: 2 })).toThrow(cause);
  });
});

describe('gain updates', () => {
  const responses = [{ id: 'left', delaySeconds: -2e-5, delaySigmaSeconds: 1e-7, polarity: -1, levelDb: 0.5 }];
  const update = sampleUpdate(
    { revision: 2n ** 63n + 1n, responses },
    { state: 'holding', reason: 'quiet', lastSequence: 2n ** 64n - 1n, anchored: true, frozen: true },
  );

  test('survive the wire', () => {
    expect(decodeGainUpdate(encodeGainUpdate(update))).toEqual(update);
  });

  test('survive JSON, with 64-bit values as decimal strings', () => {
    const json = JSON.parse(JSON.stringify(gainUpdateToJson(update)));
    expect(json).toMatchObject({ revision: '9223372036854775809', bands: [{ lastSequence: '18446744073709551615' }] });
    expect(gainUpdateFromJson(json)).toEqual(update);
  });

  test('with a state from a later release are not trusted', () => {
    expect(decodeGainUpdate(Buffer.from('22021009', 'hex')).bands[0].state).toBe('acquiring');
  });
});

test.each([
  [decodeSnapshotBlock, encodeSnapshotBlock({ sensors: [0, 1], samples: new Float32Array(8), firstSequence: 9n })],
  [decodeGainUpdate, encodeGainUpdate(sampleUpdate())],
])('arbitrary and damaged bytes give a message or an InputError: %#', (decode, good) => {
  const damaged = fc.tuple(fc.nat(good.length - 1), fc.nat(255), fc.nat(good.length)).map(([at, value, length]) =>
    Uint8Array.from(good)
      .fill(value, at, at + 1)
      .subarray(0, length),
  );
  const outcome = (bytes) => {
    try {
      return decode(bytes);
    } catch (error) {
      return error;
    }
  };
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array({ maxLength: 200 }), damaged), (bytes) => {
      const result = outcome(bytes);
      return result instanceof InputError || typeof result.timeUnixNano === 'bigint';
    }),
    { seed: 2, numRuns: 3000 },
  );
});

describe('topics', () => {
  test.each(Object.keys(TOPICS))('%s parses back', (kind) => {
    const { path } = TOPICS[kind];
    const parts = { array: path.includes('<array>') ? 'roof' : '', name: path.includes('<name>') ? 'n$&1' : '' };
    expect(parseTopic('site/a', topicOf('site/a', kind, parts))).toEqual({ kind, ...parts });
  });

  test('follow the public layout', () => {
    expect(topicOf('gainlock', 'snapshots', { array: 'roof' })).toBe('gainlock/roof/snapshots/+');
    expect(topicOf('gainlock', 'gainsJson')).toBe('gainlock/+/gains/json');
    expect(topicOf('gainlock', 'daemon', { name: 'one' })).toBe('gainlock/_daemon/one');
  });

  test.each(['gainlock2/roof/gains', 'gainlock/_x/gains', 'gainlock/roof/snapshots/a/b', 'gainlock'])(
    '%s is not ours',
    (topic) => expect(parseTopic('gainlock', topic)).toBeUndefined(),
  );
});
