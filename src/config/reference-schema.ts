import { z } from 'zod';
import type { Reference } from '../calibration/types.js';
import { InputError } from '../errors.js';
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

/** The keys of a reference, which an `anchor` request has too. */
export const referenceKeys = {
  direction: z.array(z.number()).min(2).max(3).optional(),
  position: z.array(z.number()).min(2).max(3).optional(),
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

function locationOf({ direction, position }: ReferenceSettings, model: ModelSpec['type']): Point {
  if (model === 'far-field' && direction && !position) return unitVector(direction);
  if (model === 'near-field' && position && !direction) return [position[0], position[1], position[2] ?? 0];
  const needs = {
    'far-field': 'A far-field reference needs a direction, as 2 or 3 direction cosines, and no position.',
    'near-field': 'A near-field reference needs a position, in metres, and no direction.',
    matrix: 'A matrix model has no directions, so it takes no reference.',
  };
  throw new InputError(needs[model]);
}

/** Throws an InputError unless the keys make a reference for this kind of model. */
export function toReference(settings: ReferenceSettings, model: ModelSpec['type']): Reference {
  const location = locationOf(settings, model);
  const { first, last, every } = settings;
  if (first === undefined && last === undefined && every === undefined) return { location };
  if (first === undefined || last === undefined || last < first) {
    throw new InputError('A span of snapshots needs both first and last, with last not before first.');
  }
  return { location, span: { first, last, every: every ?? 1 } };
}
