import { z } from 'zod';
import type { Reference } from '../calibration/types.js';
import { InputError } from '../errors.js';
import { directionOfAngles, otherWayRound } from '../models/bearings.js';
import { directionOfCosines } from '../models/geometry.js';
import type { ModelSpec, Point } from '../models/spec.js';

/** JSON numbers stop being exact at 2^53, so a larger one is given as a decimal string. */
const sequence = z
  .custom<number | string>(
    (value) =>
      typeof value === 'string'
        ? /^\d{1,20}$/.test(value) && BigInt(value) < 2n ** 64n
        : Number.isSafeInteger(value) && Number(value) >= 0,
    'must be a sequence number: a whole number from 0 to 2^64 - 1',
  )
  .transform((value) => BigInt(value));

const SECONDS = 'must be a length of time, such as 5, or a start and a later end, such as [2, 7]';
const degreesWithin = (most: number): z.ZodOptional<z.ZodNumber> =>
  z
    .number()
    .refine((degrees) => Math.abs(degrees) <= most, `must be in degrees, from -${most} to ${most}`)
    .optional();

/** The keys of a reference, which an `anchor` request has too. */
export const referenceKeys = {
  azimuth: degreesWithin(360),
  bearing: degreesWithin(360),
  elevation: degreesWithin(90),
  direction: z.array(z.number()).min(2).max(3).optional(),
  position: z.array(z.number()).min(2).max(3).optional(),
  seconds: z
    .union(
      [z.number().positive(), z.tuple([z.number().min(0), z.number()]).refine(([from, to]) => to > from, SECONDS)],
      SECONDS,
    )
    .optional(),
  frequency: z.number().positive().optional(),
  first: sequence.optional(),
  last: sequence.optional(),
  every: z.int().min(1).optional(),
};

export const referenceSchema = z.strictObject(referenceKeys);
export type ReferenceSettings = z.output<typeof referenceSchema>;

export function unitVector(cosines: readonly number[]): Point {
  const direction = directionOfCosines(cosines);
  if (direction) return direction;
  throw new InputError(
    `direction has length ${Math.hypot(...cosines).toPrecision(3)}, but must be part or all of a unit vector. Give direction cosines, not angles or a position.`,
  );
}

function directionOf({ direction, azimuth, bearing, elevation }: ReferenceSettings): Point | undefined {
  const given = [direction, azimuth, bearing].filter((one) => one !== undefined).length;
  if (given > 1) throw new InputError('Give a reference only one of bearing, azimuth and direction.');
  if (direction && elevation !== undefined)
    throw new InputError("A reference's elevation goes with a bearing or an azimuth, not with a direction.");
  const turn = bearing === undefined ? azimuth : otherWayRound(bearing);
  return turn === undefined ? direction && unitVector(direction) : directionOfAngles(turn, elevation);
}

function locationOf(settings: ReferenceSettings, model: ModelSpec['type']): Point {
  const [direction, { position, elevation }] = [model === 'matrix' ? undefined : directionOf(settings), settings];
  if (model === 'far-field' && direction && !position) return direction;
  if (model === 'near-field' && position && !direction && elevation === undefined)
    return [position[0], position[1], position[2] ?? 0];
  const needs = {
    'far-field':
      'A far-field reference needs a direction, as a bearing in degrees or as 2 or 3 direction cosines, and no position.',
    'near-field': 'A near-field reference needs a position, in metres, and no direction or bearing.',
    matrix: 'A matrix model has no directions, so it takes no reference.',
  };
  throw new InputError(needs[model]);
}

/**
 * Throws an InputError unless the keys make a reference for this kind of model. A config speaks from the `start` of the
 * stream, and a request from its `end`.
 */
export function toReference(
  settings: ReferenceSettings,
  model: ModelSpec['type'],
  from: 'start' | 'end' = 'end',
): Reference {
  const { first, last, every, seconds, frequency } = settings;
  const where = { location: locationOf(settings, model), ...(frequency && { frequencyHz: frequency }) };
  if (first === undefined && last === undefined && every === undefined) {
    if (seconds === undefined) return from === 'start' ? { ...where, throughout: true } : where;
    if (typeof seconds !== 'number') return { ...where, seconds };
    return from === 'start' ? { ...where, seconds: [0, seconds] } : { ...where, latestSeconds: seconds };
  }
  if (seconds !== undefined) throw new InputError("Give a reference's span in seconds or in snapshots, not both.");
  if (first === undefined || last === undefined || last < first) {
    throw new InputError('A span of snapshots needs both first and last, with last not before first.');
  }
  return { ...where, span: { first, last, every: every ?? 1 } };
}
