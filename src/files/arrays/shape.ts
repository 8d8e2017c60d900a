import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { quote } from '../text.js';
import type { Container, NamedArray } from './types.js';

const NAMES_SHOWN = 12;

export function product(sizes: readonly number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}

export function describeShape(shape: readonly number[]): string {
  return shape.length > 1 ? shape.join(' x ') : `a list of ${shape[0] ?? 1}`;
}

/** Names and shapes, for a message. */
export function listContents({ arrays, others }: Container): string {
  const items = [
    ...arrays
      .toSorted((a, b) => product(b.shape) - product(a.shape))
      .map(({ name, shape }) => `${quote(name)} (${describeShape(shape)})`),
    ...others.map((name) => `${quote(name)} (of a type that is not read)`),
  ];
  const more = items.length > NAMES_SHOWN ? ` and ${items.length - NAMES_SHOWN} more` : '';
  return items.slice(0, NAMES_SHOWN).join(', ') + more || 'nothing';
}

export function checkEntryCount(name: string, count: number): void {
  if (count <= LIMITS.containerEntries) return;
  throw new InputError(
    `${name} is over the limit of ${LIMITS.containerEntries} entries. Save the recording in a file of its own.`,
  );
}

/** Every value of an array that is known to be small: re, im in row-major order, with `axis` first. */
export async function readWhole(array: NamedArray, axis = 0): Promise<Float64Array> {
  const values = new Float64Array(2 * product(array.shape));
  let filled = 0;
  for await (const block of array.blocks(array.shape[axis] ?? 1, { axis })) {
    values.set(block, filled);
    filled += block.length;
  }
  return values;
}
