import { z } from 'zod';
import { validate } from '../../config/validate.js';
import { InputError } from '../../errors.js';
import { type GainUpdate, LOCK_STATES, SENSOR_HEALTHS } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { textChunks } from '../text.js';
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
  sensors: z.array(sensor),
});
const response = z.object({
  delaySeconds: z.number(),
  delaySigmaSeconds: z.number().min(0),
  polarity: z.literal([1, -1]),
  levelDb: z.number(),
});
const gainFile = z.object({ bands: z.array(band), responses: z.array(response).default([]) });

/** A `gains/json` message, with a version and where it came from. */
export function gainsToJson(update: GainUpdate, provenance: object): string {
  const file = { format: 'gainlock-gains', version: GAIN_FILE_VERSION, provenance, ...gainUpdateToJson(update) };
  return `${JSON.stringify(file, null, 2)}\n`;
}

function toBand({ frequencyHz, state, sensors }: z.output<typeof band>): TableBand {
  const column = (key: 're' | 'im' | 'phaseSigmaDeg'): Float64Array =>
    Float64Array.from(sensors, (one) => Number(one[key]));
  const hasBars = sensors.every(({ phaseSigmaDeg }) => phaseSigmaDeg !== undefined);
  return {
    frequencyHz,
    state,
    gains: { re: column('re'), im: column('im') },
    health: sensors.map(({ health }) => health),
    phaseSigmaDeg: hasBars ? column('phaseSigmaDeg') : undefined,
  };
}

export function parseJsonGains(path: string, text: string): GainTable {
  let document: { version?: unknown } | null;
  try {
    document = JSON.parse(text);
  } catch {
    throw new InputError(`${path} is not valid JSON: it may be truncated. Save the gains again.`);
  }
  checkVersion(path, typeof document?.version === 'number' ? document.version : undefined);
  const { bands, responses } = validate(gainFile, document, `The gain file ${path}`);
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
  };
}

/** Of several updates, one after another, only the last is kept, so a log of any length can be read. */
export async function readJsonGains(path: string): Promise<GainTable> {
  let text = '';
  for await (const chunk of textChunks(path)) {
    const seam = text.slice(-8);
    const last = [...(seam + chunk).matchAll(/\}[ \t]*[\r\n]+(?=\{)/g)].at(-1);
    text = last ? (seam + chunk).slice(last.index + 1) : text + chunk;
    if (text.length > MAX_JSON_CHARACTERS)
      throw new InputError(`${path} is over the limit of 64 MB for a gain file. Is it the right one?`);
  }
  return parseJsonGains(path, text.replace(/^```\w*/gm, ''));
}
