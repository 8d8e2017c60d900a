import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import wavefile from 'wavefile';
import { InputError } from '../../src/errors.js';
import { storedBytes } from '../../src/files/bytes/source.js';
import { openWav as openWavBytes } from '../../src/files/recordings/pcm/reader.js';
import { codingOf, parseWavHeader, type WavFormat } from '../../src/files/recordings/wav/header.js';
import { wavHeaderBytes } from '../../src/files/recordings/wav/writer.js';
import { interleave, loadWav, openWav, saveWav } from '../support/audio.js';
import { largest } from '../support/band-estimates.js';
import { scratchFolder } from '../support/cli.js';

const SIGNAL = interleave(3, 101, (channel, t) => 0.9 * Math.sin(0.37 * t + channel));
const PCM16: WavFormat = { channels: 3, sampleRate: 8000, encoding: 'pcm', bytesPerSample: 2 };
const DEPTHS = { 8: 2 ** 7, 16: 2 ** 15, 24: 2 ** 23, 32: 2 ** 31, '32f': 1, 64: 1 };

/** Written by another library. */
function foreign(depth: string, container = 'RIFF') {
  const wav = new wavefile.WaveFile();
  const scale = DEPTHS[depth];
  const samples = Array.from(SIGNAL, (v) => (scale === 1 ? v : Math.round(v * scale) + (depth === '8' ? 128 : 0)));
  wav.fromScratch(3, 8000, depth, samples, { container });
  return Buffer.from(wav.toBuffer());
}

function saved(...parts: Uint8Array[]) {
  const path = join(scratchFolder(), 'take.wav');
  writeFileSync(path, Buffer.concat(parts));
  return path;
}

/** A file of `size` bytes, of which those past `bytes` are zero. */
async function parse(bytes: Buffer, size = bytes.length) {
  const source = storedBytes(
    'take.wav',
    size,
    async (target, at) => void target.fill(0).set(bytes.subarray(at, at + target.length)),
  );
  const header = await parseWavHeader(source);
  return { ...(await openWavBytes(source)), dataOffset: header.data.offset };
}

const HEADER = wavHeaderBytes(PCM16, 101);
const DATA = Buffer.from(Int16Array.from(SIGNAL, (value) => Math.round(value * 2 ** 15)).buffer);

function patched(at: number, value: number, bytes = 2) {
  const header = Buffer.from(HEADER);
  header.writeUIntLE(value, at, bytes);
  return header;
}

async function errorOf(path: string) {
  const { audio } = await loadWav(path);
  expect(audio.length).toBe(SIGNAL.length);
  return largest(audio.map((value, i) => value - SIGNAL[i]));
}

describe('reading', () => {
  test.each(Object.keys(DEPTHS).flatMap((depth) => ['RIFF', 'RIFX'].map((container) => [depth, container])))(
    '%s-bit samples in %s',
    async (depth, container) => {
      const path = saved(foreign(depth, container));
      expect(await openWav(path)).toMatchObject({ channels: 3, sampleRate: 8000, length: 101 });
      expect(await errorOf(path)).toBeLessThanOrEqual(DEPTHS[depth] === 1 ? 0 : 0.5 / DEPTHS[depth] + 1e-7);
    },
  );

  test.each([
    ['padded', 'LIST\x03\0\0\0abc\0'],
    ['not padded', 'LIST\x03\0\0\0abc'],
  ])('an odd chunk that is %s', async (_, chunk) => {
    const extra = Buffer.from(chunk, 'latin1');
    expect(await errorOf(saved(HEADER.subarray(0, 36), extra, HEADER.subarray(36), DATA, extra))).toBeLessThan(2e-5);
  });

  test('samples before the format', async () => {
    const path = saved(HEADER.subarray(0, 12), HEADER.subarray(36), DATA, HEADER.subarray(12, 36));
    expect(await errorOf(path)).toBeLessThan(2e-5);
  });

  test.each([0, 0xffffffff, 0x7fffffff, 0x7ffff000, 0x80000000])('an unknown length of %i', async (size) => {
    expect(await errorOf(saved(patched(40, size, 4), DATA, Buffer.of(1)))).toBeLessThan(2e-5);
  });

  test('RF64, with a chunk after the samples', async () => {
    const header = wavHeaderBytes(PCM16, 2 ** 31);
    expect(await parse(header, header.length + 6 * 2 ** 31)).toMatchObject({
      length: 2 ** 31,
      dataOffset: header.length,
    });
    header.writeBigUInt64LE(BigInt(DATA.length), 28);
    expect(await errorOf(saved(header, DATA, Buffer.from('LIST\x04\0\0\0INFO')))).toBeLessThan(2e-5);
  });

  test('a long file comes in bounded blocks, in order', async () => {
    const audio = interleave(3, 100_000, (channel, t) => ((t * 7 + channel) % 1000) / 1024);
    const path = await saveWav(join(scratchFolder(), 'long.wav'), audio, { channels: 3, bytesPerSample: 3 });
    for await (const block of (await openWav(path)).blocks()) expect(block.length).toBeLessThan(100_000);
    expect((await loadWav(path)).audio.every((value, i) => value === audio[i])).toBe(true);
  });

  test('the clip level is the largest positive sample', async () => {
    expect((await openWav(saved(foreign('8')))).clipLevel).toBe(127 / 128);
    expect((await openWav(saved(foreign('16')))).clipLevel).toBe(32767 / 32768);
  });
});

describe('refusing', () => {
  test.each([
    [/take.wav is truncated: .* 606 bytes.* only 600.*Copy it again/, [HEADER, DATA.subarray(0, 600)]],
    [/truncated/, [HEADER.subarray(0, 25)]],
    [/is empty/, []],
    [/not a WAV file.*ffmpeg/, [Buffer.from('fLaC and so on, for a while')]],
    [/compressed \(WAV format 7\)/, [patched(20, 7), DATA]],
    [/0 channels/, [patched(22, 0), DATA]],
    [/do not fill a block/, [patched(32, 7), DATA]],
    [/16-bit float/, [patched(20, 3), DATA]],
    [/holds no samples/, [patched(40, 0, 4)]],
    [/holds no samples/, [patched(40, 0, 4), Buffer.from('LIST\x04\0\0\0INFO')]],
  ])('%s', async (message, parts) => {
    await expect(openWav(saved(...parts))).rejects.toThrow(message);
  });

  test('a missing file or a folder', async () => {
    await expect(openWav(join(scratchFolder(), 'none.wav'))).rejects.toThrow(InputError);
    await expect(openWav(scratchFolder())).rejects.toThrow(InputError);
  });

  test('a file that shrinks while it is read', async () => {
    const path = saved(HEADER, DATA);
    const wav = await openWav(path);
    truncateSync(path, 100);
    await expect(wav.blocks().next()).rejects.toThrow(/truncated while/);
  });

  test('every proper prefix of a file', async () => {
    const whole = Buffer.concat([wavHeaderBytes({ ...PCM16, channelMask: 0 }, 101), DATA]);
    for (let size = 1; size < whole.length; size++)
      await expect(parse(whole.subarray(0, size))).rejects.toThrow(InputError);
  });

  test('arbitrary and damaged bytes give an InputError, or samples that lie within the file', async () => {
    const headers = [HEADER, wavHeaderBytes({ ...PCM16, channelMask: 7 }, 101), wavHeaderBytes(PCM16, 2 ** 31)];
    const damaged = fc
      .tuple(fc.constantFrom(...headers), fc.array(fc.tuple(fc.nat(90), fc.nat(255)), { maxLength: 5 }), fc.nat(1500))
      .map(([header, edits, size]) => {
        const bytes = Buffer.concat([header, DATA]);
        for (const [at, value] of edits) bytes[at] = value;
        return bytes.subarray(0, size);
      });
    const arbitrary = fc
      .tuple(fc.nat(44), fc.uint8Array({ maxLength: 200, size: 'max' }))
      .map(([kept, rest]) => Buffer.concat([HEADER.subarray(0, kept), rest]));
    const property = fc.asyncProperty(fc.oneof(damaged, arbitrary), async (bytes) => {
      try {
        const { dataOffset, length, channels, coding } = await parse(bytes);
        return length > 0 && dataOffset + length * channels * coding.bytes <= bytes.length;
      } catch (error) {
        return error instanceof InputError;
      }
    });
    expect((await fc.check(property, { seed: 5, numRuns: 5000 })).counterexample).toBeNull();
  });
});

describe('writing', () => {
  test.each([
    ['8', 'pcm', 1, undefined],
    ['16', 'pcm', 2, undefined],
    ['24', 'pcm', 3, 7],
    ['32', 'pcm', 4, undefined],
    ['32f', 'float', 4, undefined],
    ['64', 'float', 8, 0],
  ] as const)('%s-bit samples that another library reads', async (depth, encoding, bytesPerSample, channelMask) => {
    const format = { ...PCM16, encoding, bytesPerSample, channelMask };
    const path = await saveWav(join(scratchFolder(), 'out.wav'), SIGNAL, format);
    const bytes = readFileSync(path);
    expect(bytes.readUInt32LE(4)).toBe(bytes.length - 8);
    const size = SIGNAL.length * bytesPerSample;
    const [ours, theirs] = [bytes, foreign(depth)].map((file) =>
      new wavefile.WaveFile(file).data.samples.slice(0, size),
    );
    expect(Buffer.from(ours).equals(theirs)).toBe(true);
    expect(await openWav(path)).toMatchObject({ channels: 3, sampleRate: 8000, channelMask, coding: codingOf(format) });
  });
});
