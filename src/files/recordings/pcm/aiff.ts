import { type ByteSource, readLatin1 } from '../../bytes/source.js';
import type { SampleCoding } from '../../samples/codec.js';
import { quote } from '../../text.js';
import { CONVERT, findChunks, type PcmHeader, refusal, viewOf } from './chunks.js';

const STYLE = { title: 'AIFF', littleEndian: false, wide: false, formatName: 'COMM', dataName: 'SSND' };

/** The kinds of AIFF-C that are not compressed. */
const CODINGS: ReadonlyMap<string, Partial<SampleCoding>> = new Map([
  ['none', {}],
  ['twos', {}],
  ['sowt', { bigEndian: false }],
  ['raw ', { type: 'unsigned' }],
  ['in24', { bytes: 3 }],
  ['in32', { bytes: 4 }],
  ['fl32', { type: 'float', bytes: 4 }],
  ['fl64', { type: 'float', bytes: 8 }],
]);

/** Reads an AIFF or AIFF-C header. */
export async function parseAiffHeader(source: ByteSource): Promise<PcmHeader> {
  const kind = /^FORM.{4}(AIF[FC])$/s.exec(await readLatin1(source, 0, 12))?.[1];
  if (!kind) throw refusal(source, `is not an AIFF file. ${CONVERT}`);
  const { format, data, chunksFollow } = await findChunks(source, STYLE);
  const view = await viewOf(source, format.offset, 18);
  const [channels, validBits] = [view.getUint16(0), view.getUint16(6)];
  // An 80-bit float: a biased exponent, and 64 bits with the point after the first.
  const sampleRate = Number(view.getBigUint64(10)) * 2 ** (view.getUint16(8) - 16383 - 63);
  const compression = kind === 'AIFC' ? await readLatin1(source, format.offset + 18, 4) : 'NONE';
  const differences = CODINGS.get(compression.toLowerCase());
  if (!differences)
    throw refusal(source, `is compressed (${quote(compression)}), but only PCM and float can be read. ${CONVERT}`);
  const coding: SampleCoding = { type: 'signed', bytes: Math.ceil(validBits / 8), bigEndian: true, ...differences };
  const skipped = 8 + (await viewOf(source, data.offset, 8)).getUint32(0);
  const hasWidth = coding.type === 'float' || (coding.bytes >= 1 && coding.bytes <= 4);
  if (channels === 0 || !hasWidth || !(sampleRate > 0 && sampleRate < 2 ** 32)) {
    throw refusal(
      source,
      `has a damaged AIFF header: it states ${channels} channels of ${validBits} bits at ${sampleRate} Hz. Export it again.`,
    );
  }
  return {
    ...{ channels, sampleRate, coding, validBits, chunksFollow, complex: false, shortSize: true },
    data: { offset: data.offset + skipped, size: Math.max(0, data.size - skipped) },
  };
}
