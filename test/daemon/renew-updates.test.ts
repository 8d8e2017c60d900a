import { interval, Subject } from 'rxjs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { renewUpdates } from '../../src/daemon/renew-updates.js';
import { sampleUpdate } from '../support/updates.js';

test('a lock is renewed as it is, and as holding once its calibrator has been busy for a silence', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  let revision = 1n;
  const options = {
    ticks: interval(1000),
    isDue: (ageMs) => ageMs >= 3000,
    silenceMs: 4000,
    stamp: () => ({ revision: ++revision }),
  };
  const [input, output] = [new Subject(), []];
  input.pipe(renewUpdates(options)).subscribe(({ update }) => output.push([update.revision, update.bands[0].state]));
  input.next({ update: sampleUpdate() });
  vi.advanceTimersByTime(8000);
  expect(output).toEqual([
    [1n, 'locked'],
    [2n, 'locked'],
    [3n, 'holding'],
  ]);
});
