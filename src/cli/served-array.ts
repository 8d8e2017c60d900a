import { z } from 'zod';
import { InputError } from '../errors.js';
import { connect } from '../mqtt/connection.js';
import { topicOf } from '../wire/topics.js';
import type { Connection } from './connection.js';
import { printable } from './printable.js';
import { readAll } from './survey.js';

const descriptionSchema = z.object({
  array: z.string(),
  sensorIds: z.array(z.string()).min(1),
  frequenciesHz: z.array(z.number()),
  sampleRate: z.number().optional(),
  centreHz: z.number().optional(),
});

export type ServedArray = z.output<typeof descriptionSchema>;

/** What a daemon has published of the array with this id, or of the only one. */
export async function readServedArray({ endpoint, prefix }: Connection, id?: string): Promise<ServedArray> {
  if (id !== undefined && !/^[^/+#]+$/.test(id)) throw new InputError('Give --array an id without /, + or #.');
  const link = await connect(endpoint);
  const parse = (payload: Buffer): ServedArray => descriptionSchema.parse(JSON.parse(`${payload}`));
  const found = await readAll({ link, prefix }, 'description', parse, id).finally(() => link.close());
  const [first, second] = [...(found ?? [])].map(([array, description]) => ({ ...description, array }));
  if (second) {
    const ids = printable([...(found?.keys() ?? [])].slice(0, 20).join(', '));
    throw new InputError(`The broker has several arrays. Pick one with --array: ${ids}.`);
  }
  if (first) return first;
  throw new InputError(
    `There is nothing on ${topicOf(prefix, 'description', { array: id })}. Start the daemon first, check the prefix and the array's id, or give the daemon's config with --config.`,
  );
}
