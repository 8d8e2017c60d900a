import { setImmediate } from 'node:timers/promises';
import type { Config } from '../../config/types.js';
import { InputError } from '../../errors.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import type { DataRoute } from '../http/routes.js';
import { parseRange, readNewest } from './reader.js';
import { type HistoryRecord, historyDirectory, updateOf } from './segments.js';

const DEFAULT_POINTS = 200;
const MOST_POINTS = 10_000;
const MOST_STORED_BYTES = 8e6;

/** `?array=<id>&points=200&from=<time>&to=<time>` gives the newest updates of that range as a JSON array. */
export function historyRoute(currentConfig: () => Config): DataRoute {
  return async (query) => {
    const config = currentConfig();
    const ids = config.arrays.map(({ id }) => id);
    const array = query.get('array') ?? (ids.length === 1 ? ids[0] : '');
    if (!ids.includes(array)) throw new InputError(`Set array to one that this daemon serves: ${ids.join(', ')}.`);
    const count = Number(query.get('points') ?? DEFAULT_POINTS);
    if (!Number.isInteger(count) || count < 1 || count > MOST_POINTS) {
      throw new InputError(`Set points to a whole number from 1 to ${MOST_POINTS}.`);
    }
    const range = parseRange(query.get('from') ?? undefined, query.get('to') ?? undefined);
    const directory = historyDirectory(config.state.directory, array);
    return { body: jsonArray(await readNewest(directory, range, { count, maxBytes: MOST_STORED_BYTES })) };
  };
}

async function* jsonArray(records: readonly HistoryRecord[]): AsyncGenerator<string> {
  yield '[';
  for (const [index, record] of records.entries()) {
    yield (index > 0 ? ',' : '') + JSON.stringify(gainUpdateToJson(updateOf(record)));
    // Snapshots get their turn between records.
    await setImmediate();
  }
  yield ']';
}
