import { z } from 'zod';
import { LENGTH_UNITS } from '../files/geometry/units.js';
import { LIMITS } from '../limits.js';
import { DEFAULT_RECOVERY_METHOD, RECOVERY_METHODS } from '../recovery/methods/names.js';
import { brokerSchema, httpSchema } from './broker-schema.js';
import { daemonKeys } from './daemon-schema.js';
import { filePath } from './file-path.js';
import { referenceSchema } from './reference-schema.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** It becomes a topic level and a file name. */
export const arrayId = z
  .string()
  .regex(
    /^[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}_. -]{0,62}[\p{L}\p{M}\p{N}])?$/u,
    'must be 1 to 64 letters and digits, with _ . - or spaces only between them',
  );

const positive = z.number().positive();
const distinct = <Value>(values: readonly Value[]): boolean => new Set(values).size === values.length;
const interval = z
  .tuple([z.number(), z.number()])
  .refine(([low, high]) => low <= high, 'must be [low, high], in that order');

export const regionSchema = z.strictObject({ x: interval, y: interval, z: interval.default([0, 0]) });
export const frequencyList = z
  .array(positive)
  .min(1)
  .max(LIMITS.bands)
  .refine(distinct, 'must not hold a frequency twice');

const waveKeys = {
  geometry: filePath,
  units: z.enum(LENGTH_UNITS).optional(),
  speed: z
    .number({ error: 'must be in metres per second, such as 343 for sound in air or 299792458 for radio' })
    .positive(),
  frequencies: frequencyList.optional(),
  sampleRate: positive.optional(),
  centre: positive.optional(),
};

const model = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('far-field'), ...waveKeys }),
  z.strictObject({
    type: z.literal('near-field'),
    ...waveKeys,
    region: regionSchema,
  }),
  z.strictObject({ type: z.literal('matrix'), file: filePath }),
]);

const inlineGain = z.union(
  [
    z.number(),
    z.tuple([z.number(), z.number()]),
    z.strictObject({ db: z.number().default(0), degrees: z.number().default(0) }),
  ],
  'must be a number, [re, im] or { db, degrees }',
);

const sources = z.preprocess((value) => {
  const word = typeof value === 'object' ? '' : String(value).toLowerCase();
  return word === 'true' ? {} : word === 'false' ? undefined : value;
}, z
  .strictObject(
    { method: z.enum(RECOVERY_METHODS).default(DEFAULT_RECOVERY_METHOD) },
    { error: ({ code }) => (code === 'invalid_type' ? 'must be true, false or { method }' : undefined) },
  )
  .optional());

const array = z.strictObject({
  id: arrayId,
  model,
  batch: z
    .strictObject({
      size: z.int().min(1).max(LIMITS.batchSize).default(256),
      maxWaitMs: positive.max(MAX_TIMER_MS).default(2000),
    })
    .prefault({}),
  frameMs: positive.optional(),
  solver: z.enum(['newton', 'cg', 'gradient']).default('newton'),
  nominal: z
    .union([filePath, z.array(inlineGain)], 'must be the path of a gain file, or a list with one gain a sensor')
    .optional(),
  reference: referenceSchema.optional(),
  horizon: z.boolean().default(false),
  sky: filePath.optional(),
  corrected: z.boolean().default(false),
  sources: sources.optional(),
});

export const configSchema = z.strictObject({
  broker: brokerSchema,
  http: httpSchema,
  ...daemonKeys,
  arrays: z
    .array(array)
    .min(1)
    .max(LIMITS.arrays)
    .refine(
      (arrays) => distinct(arrays.map(({ id }) => id.toLowerCase())),
      'must each have their own id, whatever its case',
    ),
});

/** A config as written, with its defaults filled in and its paths made absolute. */
export type Settings = z.output<typeof configSchema>;
export type ArraySettings = z.output<typeof array>;
