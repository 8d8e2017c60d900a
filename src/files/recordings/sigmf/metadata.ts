import { createHash } from 'node:crypto';
import { z } from 'zod';
import { validate } from '../../../config/validate.js';
import { InputError } from '../../../errors.js';
import type { Point } from '../../../models/spec.js';
import type { StoredBytes } from '../../bytes/source.js';
import { parseJson } from '../../json.js';
import type { SampleCoding } from '../../samples/codec.js';
import { readText, type Warn } from '../../text.js';
import type { Folder } from './folder.js';

const MAX_CHARACTERS = 2 ** 26;
const MAX_CHANNELS = 2 ** 16;
const DATATYPE = /^([cr])(?:([iu])(8)(?:_[lb]e)?|(?:([iu])(16|32)|(f)(32|64))_([lb])e)$/i;
const TYPES = { i: 'signed', u: 'unsigned', f: 'float' } as const;

/** Python writes null for what it does not know. */
const orAbsent = (number: z.ZodNumber): z.ZodType<number | undefined> =>
  z.preprocess((value) => value ?? undefined, number.optional()).optional();
const count = z.int().min(0);
const fileName = z.string().regex(/^[^/\\\p{Cc}]+$/u, 'must be the name of a file in the same folder');
/** An element whose place is unknown has no point. */
const elements = z.array(z.object({ point: z.tuple([z.number(), z.number(), z.number()]).optional() })).optional();

const capture = z.object({
  'core:sample_start': count.default(0),
  'core:frequency': orAbsent(z.number()),
  'core:global_index': z.number().optional(),
  'core:header_bytes': count.default(0),
  'spatial:element_geometry': elements,
  'spatial:calibration': z.unknown().optional(),
});
const recording = z.object({
  global: z.object({
    'core:datatype': z.string().trim().regex(DATATYPE, 'must be such as cf32_le, ci16_le, cu8 or ri16_le'),
    'core:sample_rate': orAbsent(z.number().positive()),
    'core:num_channels': z.int().min(1).max(MAX_CHANNELS).default(1),
    'core:dataset': fileName.optional(),
    'core:offset': count.default(0),
    'core:trailing_bytes': count.default(0),
    'spatial:channel_index': count.optional(),
    'spatial:element_geometry': elements,
  }),
  captures: z.array(capture).default([]),
});
const stream = z.preprocess(
  (value) => (Array.isArray(value) ? { name: value[0], hash: value[1] } : value),
  z.object({ name: fileName, hash: z.string().optional() }),
);
const collection = z.object({
  collection: z.object({
    'core:streams': z.array(stream).min(1).max(MAX_CHANNELS),
    'spatial:element_geometry': elements,
  }),
});

export type Metadata = z.output<typeof recording>;

/** One recording: all the channels, or in a collection some of them. */
export interface Stream {
  /** For messages. */
  readonly name: string;
  readonly dataName: string;
  readonly metadata: Metadata;
  readonly positions?: readonly Point[];
}

export function parseDatatype(datatype: string): { complex: boolean; coding: SampleCoding } {
  const [, field, type, bits, order] = (DATATYPE.exec(datatype.toLowerCase()) ?? []).filter(Boolean);
  const [complex, bytes] = [field === 'c', Number(bits) / 8];
  const midRise = complex && type === 'u' && bytes === 1;
  return { complex, coding: { type: TYPES[type as keyof typeof TYPES], bytes, bigEndian: order === 'b', midRise } };
}

async function readDocument(file: StoredBytes, warn?: Warn): Promise<unknown> {
  return parseJson(file.name, await readText(file, warn, MAX_CHARACTERS));
}

/** A list of elements is either this recording's own, or the whole array's. */
function positionsOf(
  { global, captures }: Metadata,
  shared: z.output<typeof elements>,
  first: number,
): Point[] | undefined {
  const key = 'spatial:element_geometry';
  const listed = captures.find((one) => one[key])?.[key] ?? global[key] ?? shared ?? [];
  const channels = global['core:num_channels'];
  const start = listed.length === channels ? 0 : (global['spatial:channel_index'] ?? first);
  const points = listed.slice(start, start + channels).flatMap(({ point }) => (point ? [point] : []));
  return points.length === channels ? points : undefined;
}

function streamOf(fileName: string, { name }: StoredBytes, document: unknown): Stream {
  const metadata = validate(recording, document, name);
  const dataName = metadata.global['core:dataset'] ?? `${fileName.replace(/\.[^.]*$/, '')}.sigmf-data`;
  return { name, dataName, metadata, positions: positionsOf(metadata, undefined, 0) };
}

/** The recording, or each recording of the collection in its order. */
export async function readStreams(folder: Folder, warn?: Warn): Promise<Stream[]> {
  const entry = await folder.open(folder.entry);
  const document = await readDocument(entry, warn);
  if (!Object.hasOwn(Object(document), 'collection')) return [streamOf(folder.entry, entry, document)];
  const listed = validate(collection, document, entry.name).collection;
  const streams: Stream[] = [];
  let channels = 0;
  for (const { name, hash } of listed['core:streams']) {
    const metaName = `${name.replace(/\.sigmf-meta$/, '')}.sigmf-meta`;
    const file = await folder.open(metaName);
    const one = streamOf(metaName, file, await readDocument(file, warn));
    if (streams.some((other) => other.name === one.name))
      throw new InputError(`${entry.name} lists ${one.name} twice. List each recording once.`);
    const digest = createHash('sha512').update(await file.read(0, file.size));
    if (hash && hash.trim().toLowerCase() !== digest.digest('hex'))
      warn?.(`${file.name} has changed since ${entry.name} was written: its hash differs.`);
    streams.push({ ...one, positions: positionsOf(one.metadata, listed['spatial:element_geometry'], channels) });
    channels += one.metadata.global['core:num_channels'];
  }
  return streams;
}
