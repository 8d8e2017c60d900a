import { measureArrays } from './support/many-arrays.js';

/** The figures from which docs/operating.md sizes a large site. */
export default async function* (context) {
  const count = context.quick ? 50 : 1000;
  const { text, locked } = await measureArrays(context, count, 3 * count);
  yield {
    what: `${count} far-field arrays of 32 sensors in one daemon`,
    result: text,
    target: 'All locked',
    met: locked,
  };
}
