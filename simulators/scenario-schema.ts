import { z } from 'zod';
import { arrayId, frequencyList, regionSchema } from '../src/config/schema.js';
import { LIMITS } from '../src/limits.js';
import { FREQUENCY, SPEED } from './geometry.js';

const MOST_SOURCES = 1024;
const MOST_ECHOES = 32;

const index = z.int().min(0);
const count = z.int().min(1);
const positive = z.number().positive();
const share = z.number().min(0).max(1);
const decibels = z.number().min(-200).max(200);
const sensors = z.int().min(2).max(LIMITS.sensors);
/** Far field: two or three direction cosines. Near field: metres. */
const location = z.array(z.number()).min(2).max(3);

const waveKeys = {
  shape: z.enum(['line', 'spiral', 'grid', 'cloud', 'ring', 'mimo']).default('spiral'),
  sensors: sensors.default(24),
  width: positive.optional(),
  speed: positive.default(SPEED),
  frequencies: frequencyList.default([FREQUENCY]),
};

const model = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('far-field'), ...waveKeys }),
  z.strictObject({ type: z.literal('near-field'), ...waveKeys, region: regionSchema }),
  z
    .strictObject({ type: z.literal('matrix'), sensors, atoms: count.max(LIMITS.dictionaryAtoms) })
    .refine(
      (size) => size.sensors * size.atoms <= LIMITS.dictionaryEntries,
      `must have at most ${LIMITS.dictionaryEntries} entries (sensors x atoms)`,
    ),
]);

const when = { from: index.default(0), until: count.optional() };
const where = { ...when, sensors: z.array(index).min(1).optional() };
const change = { ...where, db: decibels.optional(), degrees: z.number().optional() };
const kind = <Type extends string, Keys extends z.ZodRawShape>(
  type: Type,
  keys: Keys,
): z.ZodObject<{ type: z.ZodLiteral<Type> } & Keys, z.core.$strict> =>
  z.strictObject({ type: z.literal(type), ...keys });

const fault = z.discriminatedUnion('type', [
  kind('dead', { ...where, noise: z.number().min(0).optional() }),
  kind('noisy', { ...where, factor: positive.optional() }),
  kind('unequal-noise', { ...where, db: decibels.optional() }),
  kind('missing', where),
  kind('polarity', where),
  kind('gain-step', change),
  kind('gain-slide', { ...change, over: count }),
  kind('restart', where),
  kind('nan', { ...where, share: share.optional() }),
  kind('infinity', { ...where, share: share.optional() }),
  kind('spikes', { ...where, share: share.optional(), factor: positive.optional() }),
  kind('clipping', { ...where, level: positive.optional() }),
  kind('shuffle', where),
  kind('off-by-one', when),
  kind('offsets', { ...where, db: decibels.optional() }),
  kind('rubbish', { ...where, share: share.optional(), factor: positive.optional() }),
  kind('walk', { ...when, places: count.optional(), every: count }),
  kind('silence', when),
  kind('fixed-source', { ...when, location: location.optional() }),
  kind('reference', { ...when, until: count, location, db: decibels.optional(), every: count.default(1) }),
  kind('absent-node', { ...when, nodes: z.array(index).min(1) }),
  kind('clock-restart', { from: count, newRun: z.boolean().default(true) }),
]);

const sourceCount = count.max(MOST_SOURCES);

export const scenarioSchema = z.strictObject({
  array: arrayId.default('simulated'),
  seed: index.default(1),
  model: model.prefault({ type: 'far-field' }),
  sources: z
    .strictObject({
      fewest: index.max(MOST_SOURCES).optional(),
      most: sourceCount.optional(),
      locations: z.array(location).min(1).max(MOST_SOURCES).optional(),
      fixed: sourceCount.optional(),
      ground: sourceCount.optional(),
      diffuse: positive.optional(),
      range: positive.optional(),
      echoes: z.array(share).max(MOST_ECHOES).optional(),
    })
    .prefault({}),
  directionErrors: z.strictObject({ rms: share, width: positive.default(0.3) }).optional(),
  coupling: share.optional(),
  correlator: z.boolean().default(false),
  snrDb: decibels.default(20),
  gains: z
    .strictObject({
      db: z.number().min(0).max(40).optional(),
      degrees: z.number().min(0).max(180).optional(),
      delayMicroseconds: z.number().min(0).default(0),
    })
    .prefault({}),
  drift: z.strictObject({ step: share, every: count.optional() }).optional(),
  snapshots: count.optional(),
  batch: count.max(LIMITS.batchSize).default(128),
  rate: positive.default(512),
  network: z
    .strictObject({
      nodes: count.max(LIMITS.sensors).default(4),
      block: count.max(LIMITS.batchSize).default(32),
      loss: share.default(0),
      duplicates: share.default(0),
      reordering: share.default(0),
    })
    .prefault({}),
  faults: z.array(fault).default([]),
});

/** A scenario as written, with its defaults filled in. */
export type ScenarioSettings = z.output<typeof scenarioSchema>;
export type FaultSettings = z.output<typeof fault>;
