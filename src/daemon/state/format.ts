import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { ArrayMemory } from '../../calibration/array/calibration.js';
import type { BandMemory, KnownSource } from '../../calibration/types.js';
import type { PipelineArray } from '../../pipeline/types.js';
import { SENSOR_HEALTHS } from '../../wire/gain-update.js';

const VERSION = 1;

export interface RequestedSky {
  readonly bands: readonly number[];
  readonly sources: readonly KnownSource[];
  /** A digest of the config's sky at the time. An edit of that ends the request. */
  readonly replaces: string;
}

/** What one array resumes from. */
export interface ArrayState {
  /** Of the sensors and models that the gains belong to. */
  readonly fingerprint: string;
  readonly revision: bigint;
  readonly timeUnixNano: bigint;
  readonly memories: readonly (BandMemory | undefined)[];
  /** What ties the bands together. In the file its key is `aligner`. */
  readonly whole: ArrayMemory | undefined;
  /** Those that requests have put in place of the config's. */
  readonly skies?: readonly RequestedSky[];
  /** It had gains, and a reset or the data took them away, so no older state may bring them back. */
  readonly cleared?: boolean;
}

const decimal = z.string().regex(/^\d{1,19}$/);
const numbers = z.array(z.number());

// Loose, so that what a calibrator adds to its memory is carried along.
const memorySchema = z.looseObject({
  epoch: z.int(),
  anchored: z.boolean(),
  frozen: z.boolean(),
  lastSequence: z.string().regex(/^\d{1,20}$/),
  driftVariance: z.number(),
  logAmplitude: numbers,
  phase: numbers,
  logAmplitudeVariance: numbers,
  phaseVariance: numbers,
  health: z.array(z.enum(SENSOR_HEALTHS)),
});

const stateSchema = z.object({
  fingerprint: z.string(),
  revision: decimal,
  timeUnixNano: decimal,
  bands: z.array(memorySchema.nullable()),
  aligner: z.custom<ArrayMemory>((value) => typeof value === 'object' && value !== null).optional(),
  skies: z.custom<RequestedSky[]>(Array.isArray).optional(),
  cleared: z.boolean().optional(),
});

const envelopeSchema = z.object({ version: z.int(), sha256: z.string(), state: z.unknown() });

export function encodeState({
  fingerprint,
  revision,
  timeUnixNano,
  memories,
  whole,
  skies,
  cleared,
}: ArrayState): string {
  const state = JSON.stringify({
    fingerprint,
    revision: String(revision),
    timeUnixNano: String(timeUnixNano),
    bands: memories.map((memory) => memory ?? null),
    aligner: whole,
    skies,
    cleared,
  });
  return `{"version":${VERSION},"sha256":"${sha256(state)}","state":${state}}\n`;
}

/** Throws an error that says what is wrong with the text. */
export function decodeState(text: string): ArrayState {
  const envelope = envelopeSchema.safeParse(parseOrUndefined(text)).data;
  if (!envelope) throw new Error('it is cut short, or is not a state file');
  if (envelope.version !== VERSION)
    throw new Error(`it has version ${envelope.version}, and this release reads ${VERSION}`);
  if (sha256(JSON.stringify(envelope.state ?? null)) !== envelope.sha256)
    throw new Error('its checksum does not match');
  const state = stateSchema.safeParse(envelope.state).data;
  if (!state) throw new Error('its contents are not those of a state file');
  return {
    fingerprint: state.fingerprint,
    revision: BigInt(state.revision),
    timeUnixNano: BigInt(state.timeUnixNano),
    memories: state.bands.map((memory) => memory ?? undefined),
    whole: state.aligner,
    skies: state.skies,
    cleared: state.cleared,
  };
}

/** Changes with the sensors, the geometry, the speed, the frequencies, the region or the matrix, and with nothing else. */
export function fingerprintOf(array: Pick<PipelineArray, 'sensorIds' | 'bands'>): string {
  const hash = createHash('sha256').update(JSON.stringify(array.sensorIds));
  for (const { model } of array.bands) {
    hash.update(model.type);
    if (model.type === 'matrix') hash.update(model.matrix.re).update(model.matrix.im);
    else hash.update(JSON.stringify([model.positions, model.speed, model.frequencyHz]));
    if (model.type === 'near-field') hash.update(JSON.stringify([model.region.x, model.region.y, model.region.z]));
  }
  return hash.digest('hex');
}

export function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
