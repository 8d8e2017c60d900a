import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Correction } from '../../correction/live/types.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { liveSetupOf, widthOf } from '../../pipeline/fronts/setup.js';
import { shareOf } from '../../pipeline/fronts/share.js';
import type { SampleRun } from '../../wire/sample-block.js';
import type { FromDaemon, ListenSetting, ToDaemon } from './protocol.js';

export interface DaemonThread {
  /** Takes the stream's next samples for good, and never waits. */
  feed(samples: Float32Array): void;
  /** Resolves once the first correction, from any stored gains, has been given, or the daemon has stopped. */
  readonly started: Promise<unknown>;
  /** Settles when the daemon has stopped, and rejects if it failed. */
  readonly ended: Promise<void>;
  stop(): Promise<void>;
}

/** Starts the daemon on another thread. */
export function startDaemonThread(
  setting: Omit<ListenSetting, 'backlog' | 'isTerminal'>,
  onCorrection: (correction: Correction | undefined) => void,
): DaemonThread {
  const backlog = new Int32Array(new SharedArrayBuffer(4));
  const workerData: ListenSetting = { ...setting, backlog, isTerminal: process.stderr.isTTY === true };
  const worker = new Worker(new URL('daemon-worker.js', import.meta.url), { workerData });
  let failure: Error | undefined = new Error("The daemon's thread ended without a word.");
  worker.on('message', (message: FromDaemon) => {
    if (message.kind === 'correction') onCorrection(message.correction);
    else failure = message.failure && new (message.failure.isInput ? InputError : Error)(message.failure.message);
  });
  const ended = once(worker, 'exit').then(() => failure && Promise.reject(failure));
  const [array] = setting.config.arrays;
  const setup = liveSetupOf(array, setting.facts);
  let [firstSample, isSkipping] = [0n, false];

  function post({ samples, ...place }: SampleRun): void {
    // One long gap spoils fewer frames than many short ones.
    isSkipping = Atomics.load(backlog, 0) > LIMITS.pendingBytes / (isSkipping ? 2 : 1);
    if (isSkipping) return;
    Atomics.add(backlog, 0, samples.byteLength);
    const own = samples.byteLength === samples.buffer.byteLength ? samples : samples.slice();
    worker.postMessage({ kind: 'samples', ...place, samples: own } satisfies ToDaemon, [own.buffer as ArrayBuffer]);
  }
  return {
    started: Promise.race([once(worker, 'message'), ended]).catch(() => {}),
    ended,
    feed(samples): void {
      const block = { firstSample, samples, run: 0 };
      firstSample += BigInt(samples.length / widthOf(setup));
      // Only a daemon that publishes the samples needs more than the calibrator's share.
      for (const part of array.corrected ? [block] : shareOf(setup, block)) post(part);
    },
    stop(): Promise<void> {
      worker.postMessage({ kind: 'stop' } satisfies ToDaemon);
      return ended;
    },
  };
}
