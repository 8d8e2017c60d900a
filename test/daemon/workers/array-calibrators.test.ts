import { Subject } from 'rxjs';
import { expect, test, vi } from 'vitest';
import { WAITING } from '../../../src/calibration/fusion/track.js';
import { zeroCounters } from '../../../src/daemon/context.js';
import { ArrayCalibrators } from '../../../src/daemon/workers/array-calibrators.js';

/** The test plays the pool, to choose which batch is skipped. */
function rig() {
  const [tickets, jobs, counters, onSkipped] = [[], new Subject(), zeroCounters(), vi.fn()];
  let skip = null;
  const pool = {
    attach({ onSkip }) {
      skip = ({ job }) => onSkip(job.batch);
      return [{ submit: (ticket) => tickets.push(ticket) }];
    },
  };
  jobs
    .pipe(new ArrayCalibrators(pool, { bands: [{}] }, [], { counters, onSkipped, onSolved() {} }).calibrate())
    .subscribe();
  function submit() {
    jobs.next({ kind: 'batch', band: 0, batch: { sequences: new BigUint64Array(128) } });
    return tickets.at(-1);
  }
  return {
    submit,
    skip,
    counters,
    onSkipped,
    finish: (ticket, state) =>
      ticket.onDone({ band: 0, report: { setback: state === 'locked' ? undefined : WAITING } }, 1),
  };
}

test.each([
  ['the first lock', ['locked']],
  ['ten batches without one', Array(10).fill('acquiring')],
])('a skipped batch is an overload only if it came after %s', (_, states) => {
  const { submit, skip, finish, counters, onSkipped } = rig();
  const [tried, early] = [states.map(submit), submit()];
  for (const [index, state] of states.entries()) finish(tried[index], state);
  skip(early);
  expect([counters.startupSkippedBatches, counters.skippedSnapshots, onSkipped.mock.calls.length]).toEqual([1, 0, 0]);
  skip(submit());
  expect([counters.startupSkippedBatches, counters.skippedSnapshots, onSkipped.mock.calls.length]).toEqual([1, 128, 1]);
});
