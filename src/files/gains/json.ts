import { z } from 'zod';
import { validate } from '../../config/validate.js';
import { InputError } from '../../errors.js';
import { type GainUpdate, LOCK_STATES, SENSOR_HEALTHS } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { isSoundCurve } from '../../wire/response-curve.js';
import { countLines, parseJson } from '../json.js';
import { textChunks, type Warn } from '../text.js';
import { checkVersion, GAIN_FILE_VERSION } from './format.js';
import type { GainTable, TableBand } from './table.js';

export const MAX_JSON_CHARACTERS = 2 ** 26;

const sensor = z.object({
  id: z.string().optional(),
  re: z.number(),
  im: z.number(),
  phaseSigmaDeg: z.number().min(0).optional(),
  health: z.enum(SENSOR_HEALTHS).default('ok'),
});
const band = z.object({
  frequencyHz: z.number().min(0).optional(),
  state: z.enum(LOCK_STATES).optional(),
  pointingSigmaDeg: z.number().min(0).optional(),
  sensors: z.array(sensor),
});
const numbers = z.array(z.number());
const response = z.object({
  delaySeconds: z.number(),
  delaySigmaSeconds: z.number().min(0),
  polarity: z.literal([1, -1]),
  levelDb: z.number(),
  curve: z
    .object({
      frequenciesHz: numbers,
      levelDb: numbers,
      phaseDeg: numbers,
      levelSigmaDb: numbers,
      phaseSigmaDeg: numbers,
    })
    .refine(isSoundCurve, 'must have lists of one length, and rising frequencies')
    .optional(),
});
const gainFile = z.object({
  bands: z.array(band),
  responses: z.array(response).default([]),
  provenance: z
    .object({ channels: z.array(z.number()).optional() })
    .optional()
    .catch(undefined),
});

/** A `gains/json` message, with a version and where it came from. */
export function gainsToJson(update: GainUpdate, provenance: object): string {
  const file = { format: 'gainlock-gains', version: GAIN_FILE_VERSION, provenance, ...gainUpdateToJson(update) };
  return `${JSON.stringify(file, null, 2)}\n`;
}

function toBand({ frequencyHz, state, pointingSigmaDeg, sensors }: z.output<typeof band>): TableBand {
  const column = (key: 're' | 'im' | 'phaseSigmaDeg'): Float64Array =>
    Float64Array.from(sensors, (one) => Number(one[key]));
  const hasBars = sensors.every(({ phaseSigmaDeg }) => phaseSigmaDeg !== undefined);
  return {
    frequencyHz,
    state,
    pointingSigmaDeg,
    gains: { re: column('re'), im: column('im') },
    health: sensors.map(({ health }) => health),
    phaseSigmaDeg: hasBars ? column('phaseSigmaDeg') : undefined,
  };
}

export async function parseJsonGains(path: string, text: string, firstLine = 1): Promise<GainTable> {
  const document = (await parseJson(path, text, firstLine)) as { version?: unknown } | null;
  checkVersion(path, typeof document?.version === 'number' ? document.version : undefined);
  const { bands, responses, provenance } = validate(gainFile, document, `The gain file ${path}`);
  const [ids = [], ...others] = bands.map(({ sensors }) => sensors.map(({ id }) => id));
  if (others.some((other) => other.length !== ids.length || other.some((id, index) => id !== ids[index]))) {
    throw new InputError(
      `${path}: its bands list different sensors. Give each band the same sensors, in the same order.`,
    );
  }
  return {
    sensorIds: ids.every((id) => id !== undefined) ? ids : undefined,
    bands: bands.map(toBand),
    responses: responses.length > 0 ? responses : undefined,
    channels: provenance?.channels,
  };
}

/** Of several updates, one after another, only the last is kept, so a log of any length can be read. */
export async function readJsonGains(path: string, warn?: Warn): Promise<GainTable> {
  // Slicing a string that grows would copy all of it for every chunk.
  let pieces: string[] = [];
  let [length, firstLine, seam] = [0, 1, ''];
  for await (const chunk of textChunks(path, warn)) {
    const text = seam + chunk;
    const last = [...text.matchAll(/\}[ \t]*[\r\n]+(?=\{)/g)].at(-1);
    if (last) {
      const kept = text.slice(last.index + 1);
      firstLine += [...pieces, chunk].reduce((sum, piece) => sum + countLines(piece), 0) - countLines(kept);
      [pieces, length] = [[kept], kept.length];
    } else {
      pieces.push(chunk);
      length += chunk.length;
    }
    seam = text.slice(-8);
    if (length > MAX_JSON_CHARACTERS)
      throw new InputError(`${path} is over the limit of 64 MB for a gain file. Is it the right one?`);
  }
  return parseJsonGains(path, pieces.join('').replace(/^```\w*/gm, ''), firstLine);
}
