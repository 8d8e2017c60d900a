import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { pipeBytes } from '../../src/files/bytes/pipe.js';
import { openFlac } from '../../src/files/recordings/flac.js';
import { openAiff, openWav } from '../../src/files/recordings/pcm/reader.js';
import { wavHeaderBytes } from '../../src/files/recordings/wav/writer.js';
import { decodeSamples, encodeSamples } from '../../src/files/samples/codec.js';
import { RAW_FORMATS } from '../../src/files/samples/raw-formats.js';
import {
  fileWith,
  fixtureBytes,
  folderWith,
  gather,
  numbersOf,
  openReadings,
  openRecording,
  SAW,
  warnings,
} from '../support/files.js';

const THREE = { sensorIds: ['a', 'b', 'c'] };
const EXPECTED = Array.from(SAW, (code) => code / 32768);
const PCM = Buffer.from(SAW.buffer);
const FORMAT = { channels: 3, sampleRate: 8000, encoding: 'pcm', bytesPerSample: 2 };
const wavOf = (data, format = FORMAT) =>
  Buffer.concat([wavHeaderBytes(format, data.length / format.channels / format.bytesPerSample), data]);
const channel = (index) => Buffer.from(SAW.filter((_, at) => at % 3 === index).buffer);

/** A plain header with these sizes in it, right or not. */
function headerStating(size, format = FORMAT) {
  const header = wavHeaderBytes(format, 0);
  header.writeUInt32LE((size + 36) % 2 ** 32, 4);
  header.writeUInt32LE(size % 2 ** 32, 40);
  return header;
}

function piped(bytes, size = 7) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, k) =>
    bytes.subarray(k * size, (k + 1) * size),
  );
  return pipeBytes('the pipe', Readable.from(pieces));
}

describe('raw formats', () => {
  test.each([
    ['u8', '0080ff', [-1, 0, 127 / 128]],
    ['s16le', '0080ff7f0100', [-1, 32767 / 32768, 2 ** -15]],
    ['s24le', '000080000040ffffff', [-1, 0.5, -(2 ** -23)]],
    ['s24-32le', '000080ff00004000', [-1, 0.5]],
    ['s32le', '0000008000000040', [-1, 0.5]],
    ['f32le', '0000c03f', [1.5]],
    ['cu8', '00ff7f80', [-1, 1, -1 / 255, 1 / 255]],
    ['cs8', '8040', [-1, 0.5]],
    ['cs16le', '00c00040', [-0.5, 0.5]],
    ['cf32le', '0000c03f000000c0', [1.5, -2]],
  ])('%s decodes, and encodes again to the same bytes', (name, hex, values) => {
    const { coding } = RAW_FORMATS[name];
    const samples = decodeSamples(Buffer.from(`00${hex}`, 'hex').subarray(1), coding);
    expect(samples).toEqual(Float32Array.from(values));
    expect(Buffer.from(encodeSamples(samples, coding)).toString('hex')).toBe(hex);
  });

  test('every integer of up to 24 bits survives, in either byte order', () => {
    const coding = fc.record({
      type: fc.constantFrom('signed', 'unsigned'),
      bytes: fc.constantFrom(1, 2, 3),
      bigEndian: fc.boolean(),
    });
    const property = fc.property(coding, fc.uint8Array({ minLength: 12, maxLength: 12 }), (one, bytes) => {
      expect(encodeSamples(decodeSamples(bytes, one), one)).toEqual(bytes);
    });
    fc.assert(property, { seed: 3 });
  });

  test('integers clip, and do not wrap', () => {
    expect([...encodeSamples(Float32Array.of(-3, 3, Number.NaN), RAW_FORMATS.u8.coding)]).toEqual([0, 255, 128]);
  });

  test('a clipped complex sample is an infinite reading, so that it is left out and named', async () => {
    const model = { type: 'far-field', frequencyHz: 1e8, speed: 3e8, positions: [0, 1].map((x) => [x, 0, 0]) };
    const array = { sensorIds: ['a', 'b'], bands: [{ model }], batch: { size: 4 } };
    const path = fileWith(Buffer.of(255, 128, 191, 64), 'rx.cu8');
    const recording = await openRecording(path, array, undefined, { format: 'cu8', sampleRate: 1e6, centre: 1e8 });
    expect(await gather(recording.blocks(4))).toEqual([[Float32Array.of(Infinity, Infinity, 127 / 255, -127 / 255)]]);
    await expect(
      openRecording(path, array, undefined, { format: 'cu8', sampleRate: 1e6, centre: 2e8 }),
    ).rejects.toThrow(/only the centre/);
  });

  test('a header is not read as samples, and a partial sample is reported', async () => {
    const warn = warnings();
    for (const bytes of [wavOf(PCM), Buffer.concat([PCM, Buffer.of(1, 2)])]) {
      const source = await openReadings(fileWith(bytes, 'take'), THREE, { format: 's16le', sampleRate: 8000 }, warn);
      expect(await numbersOf(source.blocks())).toEqual(EXPECTED);
    }
    expect(warn.all).toEqual([
      expect.stringMatching(/--format is not used/),
      expect.stringMatching(/ends with 2 bytes/),
    ]);
  });
});

describe('audio files', () => {
  test.each([
    ['saw.flac', openFlac],
    ['saw-24.flac', openFlac],
    ['saw.w64', openWav],
    ['saw.aiff', openAiff],
    ['saw.aifc', openAiff],
  ])('%s gives the exact samples, from a file under any name and from a pipe', async (name, open) => {
    const bytes = fixtureBytes(`audio/${name}`);
    const file = await openReadings(fileWith(bytes, 'take.dat'), THREE);
    expect(file).toMatchObject({ sampleRate: 8000, length: 200, clipLevel: 32767 / 32768, repeatable: true });
    expect(await numbersOf(file.blocks())).toEqual(EXPECTED);
    expect(await numbersOf((await open(piped(bytes))).blocks())).toEqual(EXPECTED);
  });

  test('FLAC frames of eight channels and of changing sizes give the exact samples', async () => {
    const crc = (bytes, bits, polynomial) =>
      bytes.reduce((sum, byte) => {
        let value = sum ^ (byte << (bits - 8));
        for (let bit = 0; bit < 8; bit++) value = ((value << 1) ^ (value >> (bits - 1) ? polynomial : 0)) % 2 ** bits;
        return value;
      }, 0);
    const isLoud = (frame, one) => one < 3 + ((5 * frame) % 6);
    const codeOf = (frame, one, t) => (isLoud(frame, one) ? ((t * 997 + one * 4999 + frame) % 65536) - 32768 : 0);
    // 4096 samples of 16 bits at 16 kHz, each channel either verbatim or constant.
    const frames = Array.from({ length: 8 }, (_, frame) => {
      const head = [0xff, 0xf8, 0xc5, 0x78, frame];
      const channels = Array.from({ length: 8 }, (_, one) => {
        const codes = Int16Array.from({ length: isLoud(frame, one) ? 4096 : 1 }, (_, t) => codeOf(frame, one, t));
        return [isLoud(frame, one) ? 2 : 0, ...Buffer.from(codes.buffer).swap16()];
      });
      const body = [...head, crc(head, 8, 0x07), ...channels.flat()];
      const sum = crc(body, 16, 0x8005);
      return Buffer.from([...body, sum >> 8, sum & 255]);
    });
    const header = Buffer.from(`664c6143800000221000100000000000000003e80ef000008000${'00'.repeat(16)}`, 'hex');
    const source = await openReadings(fileWith(Buffer.concat([header, ...frames])), { sensorIds: Array(8).fill('') });
    const numbers = await numbersOf(source.blocks());
    expect(numbers).toHaveLength(8 * 8 * 4096);
    expect(numbers.every((value, at) => value * 32768 === codeOf(at >> 15, at % 8, (at >> 3) % 4096))).toBe(true);
  });

  test('a FLAC file that is cut short, or has a bad frame, is refused', async () => {
    const bytes = fixtureBytes('audio/saw.flac');
    for (const bad of [bytes.subarray(0, -20), bytes.with(300, bytes[300] ^ 1)])
      await expect(gather((await openReadings(fileWith(bad), THREE)).blocks())).rejects.toThrow(/damaged FLAC/);
  });

  test.each([
    ['as arecord writes them, sign extended', (code) => code << 8],
    ['as arecord writes them, with a zero byte on top', (code) => (code << 8) & 0xffffff],
    ['as the standard has them', (code) => code << 16],
  ])('24 bits in 32 %s keep their level', async (_, word) => {
    const bytes = wavOf(Buffer.from(Int32Array.from(SAW, word).buffer), { ...FORMAT, bytesPerSample: 4 });
    bytes.writeUInt16LE(24, 34);
    for (const source of [await openReadings(fileWith(bytes), THREE), await openWav(piped(bytes))]) {
      expect(await numbersOf(source.blocks())).toEqual(EXPECTED);
      expect(source.clipLevel).toBe(32767 / 32768);
    }
  });
});

describe('lengths', () => {
  const wide = { ...FORMAT, channels: 32, sampleRate: 48_000, bytesPerSample: 4 };
  test.each([
    ['modulo 2^32', 4_608_000_000],
    ['as for a pipe', 0x7ffff000],
  ])('750 s whose size is stored %s are all there', async (_, stated) => {
    const path = fileWith(headerStating(stated, wide), 'long.wav');
    const file = openSync(path, 'r+');
    // The rest is a hole, which takes no room on the disk.
    ftruncateSync(file, 44 + 4_608_000_000);
    writeSync(file, 'LIST', 44 + (4_608_000_000 % 2 ** 32));
    closeSync(file);
    const warn = warnings();
    expect((await openReadings(path, { sensorIds: Array(32).fill('') }, {}, warn)).length).toBe(750 * 48_000);
    expect(warn.all).toEqual([]);
  });

  test('a pipe is read past the 2 GiB that its header states', async () => {
    const chunk = Buffer.alloc(2 ** 22);
    const header = headerStating(0x7ffff000, wide);
    header.writeUInt16LE(3, 20);
    let numbers = 0;
    for await (const block of (
      await openWav(pipeBytes('', Readable.from([header, ...Array(513).fill(chunk)])))
    ).blocks())
      numbers += block.length;
    expect(4 * numbers).toBe(513 * 2 ** 22);
  });

  test('samples past a stated end are read, and chunks there are not', async () => {
    const long = Buffer.concat(Array(5).fill(PCM));
    const list = Buffer.concat([Buffer.from('LIST\x00\x20\0\0'), Buffer.alloc(2 ** 13, 65)]);
    const cases = [
      [[headerStating(600), long], 1000, /goes on past/],
      [[wavOf(PCM), list], 200],
      [[wavOf(long), wavOf(long)], 1000, /second file follows/],
    ];
    for (const [parts, length, warning] of cases) {
      const [bytes, warn] = [Buffer.concat(parts), warnings()];
      for (const source of [
        await openReadings(fileWith(bytes), THREE, {}, warn),
        await openWav(piped(bytes, 999), warn),
      ])
        expect(await numbersOf(source.blocks())).toEqual(
          Array(length / 200)
            .fill(EXPECTED)
            .flat(),
        );
      expect(warn.all).toEqual(warning ? Array(2).fill(expect.stringMatching(warning)) : []);
    }
  });

  test("a live pipe's samples come as soon as they are whole, and only once", async () => {
    const input = new PassThrough();
    input.write(Buffer.concat([wavHeaderBytes(FORMAT), PCM.subarray(0, 8)]));
    const source = await openWav(pipeBytes('the pipe', input));
    const blocks = source.blocks();
    expect([...(await blocks.next()).value]).toEqual(EXPECTED.slice(0, 3));
    input.end(PCM.subarray(8));
    expect(await numbersOf(blocks)).toEqual(EXPECTED.slice(3));
    await expect(gather(source.blocks())).rejects.toThrow(/only once/);
  });

  test('a piped header past the limit is refused before it is read', async () => {
    const input = new PassThrough();
    input.write(Buffer.from('RIFF\xff\xff\xff\xffWAVEJUNK\0\0\0\x40', 'latin1'));
    await expect(openWav(pipeBytes('the pipe', input))).rejects.toThrow(/first 16 MiB/);
  });
});

describe('channels', () => {
  const mono = (index, length = 400, format = {}) =>
    wavOf(channel(index).subarray(0, length), { ...FORMAT, channels: 1, ...format });

  test('are picked in the order given', async () => {
    const source = await openReadings(fileWith(wavOf(PCM)), { sensorIds: ['a', 'b'] }, { channels: [3, 1] });
    expect(await numbersOf(source.blocks())).toEqual(
      EXPECTED.flatMap((_, at) => (at % 3 ? [] : [EXPECTED[at + 2], EXPECTED[at]])),
    );
  });

  test('of several files lie side by side, as far as the shortest goes', async () => {
    const at = folderWith({ 'm1.wav': mono(0), 'm10.wav': mono(1, 300), 'm2.wav': mono(2) });
    const warn = warnings();
    const source = await openReadings(['m1.wav', 'm10.wav', 'm2.wav'].map(at), THREE, {}, warn);
    expect(await numbersOf(source.blocks())).toEqual(EXPECTED.slice(0, 450));
    expect(warn.all).toEqual([
      expect.stringMatching(/10 comes before 2/),
      expect.stringMatching(/m10.wav ends before/),
    ]);
  });

  test.each([
    [['a.wav', 'a.wav', 'b.wav'], {}, /named twice/],
    [['a.wav', 'b.wav', 'slow.wav'], {}, /at 8000 Hz, but .*slow.wav holds real samples at 4000 Hz/],
    [['a.wav', 'b.wav'], {}, /2 channels, but the geometry has 3/],
    [['all.wav', 'a.wav'], {}, /4 channels.*--channels 1-3/],
    [['all.wav'], { channels: [2, 3, 4] }, /channel 4, but .* 3 channels/],
    [['all.wav'], { channels: [1, 2] }, /--channels lists 2 channels/],
    [['all.wav'], { centre: 1e8 }, /--centre is for complex samples/],
    [['all.raw'], {}, /give --sample-rate and a --format/],
    [['all.raw'], { format: 's16le' }, /Give --sample-rate/],
    [['all.raw'], { format: 's16le', sampleRate: 8000, channels: [2, 3, 4] }, /--channel-count/],
  ])('%j %j is refused with the mend', async (names, options, message) => {
    const at = folderWith({
      'a.wav': mono(0),
      'b.wav': mono(1),
      'slow.wav': mono(2, 400, { sampleRate: 4000 }),
      'all.wav': wavOf(PCM),
      'all.raw': PCM,
    });
    await expect(openReadings(names.map(at), THREE, options)).rejects.toThrow(message);
  });
});

test.each([
  ['000001D ANMO 00BHZIU\x07\xda\0\x3a', /miniSEED, which is not read. Read it with obspy/],
  ['MS\x03\x04\0\0', /miniSEED/],
  ['U:\x01\0\x60\0"', /SEG-2.*obspy/],
  ['\xc3\x40\xf1\x40', /SEG-Y/],
  ['SIMPLE  =                    T / "', /FITS.*astropy/],
  ['CDF\x01\0\0', /netCDF.*nccopy/],
  ['TDSm\x0e\0', /TDMS/],
  ['OggS\0', /Ogg audio.*ffmpeg/],
  ['\x1f\x8b\x08\0', /gunzip/],
  ['\x80\x04\x95', /pickle/],
  ['# Created by Octave 8\n1 2 3', /save -v7/],
])('a foreign format is named, with a way to convert it (%#)', async (start, message) => {
  await expect(openReadings(fileWith(Buffer.from(start, 'latin1'), 'take.dat'), THREE)).rejects.toThrow(message);
});
