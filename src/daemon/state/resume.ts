import { EMPTY, filter, lastValueFrom, Subject, take, timeout } from 'rxjs';
import { messageOf } from '../../errors.js';
import type { Logger } from '../../logging.js';
import type { Link } from '../../mqtt/link.js';
import { topicOf } from '../../wire/topics.js';
import { unixNanoOf } from '../../wire/uint64.js';
import { type ArrayState, decodeState } from './format.js';

/** MQTT does not mark the end of the retained messages, so a pause this long stands for it. */
const RETAINED_PAUSE_MS = 250;
/** More updates than can be published between two writes of the state. */
const REVISION_MARGIN = 100_000n;

/**
 * The state to start from: the newest that belongs to this model, or none.
 *
 * Its revision is above any that was published before. The stored ones may lag, hence the margin; all may be lost,
 * hence the floor of the wall clock's microseconds, which no stream of updates can outrun.
 */
export function chooseState(
  fingerprint: string,
  candidates: readonly (ArrayState | undefined)[],
  nowMs: number,
): ArrayState {
  const known = candidates.filter((state) => state !== undefined).sort((a, b) => Number(b.revision - a.revision));
  const floor = BigInt(Math.round(nowMs)) * 1000n;
  const stored = (known[0]?.revision ?? 0n) + REVISION_MARGIN;
  const cold = { fingerprint, timeUnixNano: unixNanoOf(nowMs), memories: [], aligner: undefined };
  const warm = known.find((state) => state.fingerprint === fingerprint);
  return { ...(warm ?? cold), revision: stored > floor ? stored : floor };
}

/** Waits for the broker, then reads the state that an earlier daemon left there for each array. */
export async function readRetainedStates(
  link: Link,
  prefix: string,
  arrayIds: readonly string[],
  logger: Logger,
): Promise<Map<string, ArrayState>> {
  const states = new Map<string, ArrayState>();
  const progress = new Subject<void>();
  let answered = 0;
  const reads = arrayIds.map((array) =>
    link
      .messages(topicOf(prefix, 'state', { array }), 0)
      .pipe(
        filter(({ payload }) => payload.length > 0),
        take(1),
      )
      .subscribe(({ payload }) => {
        try {
          states.set(array, decodeState(payload.toString()));
        } catch (error) {
          logger.warn({ array }, `the broker's retained state is not used: ${messageOf(error)}`);
        }
        if (++answered === arrayIds.length) progress.complete();
        else progress.next();
      }),
  );
  await link.ready();
  const untilPause = progress.pipe(timeout({ each: RETAINED_PAUSE_MS, with: () => EMPTY }));
  await lastValueFrom(untilPause, { defaultValue: undefined });
  for (const read of reads) read.unsubscribe();
  return states;
}
