import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Correction } from '../../correction/live/types.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { FromDaemon, ListenSetting, ToDaemon } from './protocol.js';

export interface DaemonThread {
  /** Takes the stream's next samples for good, and never waits. */
  feed(samples: Float32Array): void;
  /** Settles when the daemon has stopped, and rejects if it failed. */
  readonly ended: Promise<void>;
  stop(): Promise<void>;
}

/** Starts the daemon on another thread. `width` is the numbers in one sample of every channel. */
export function startDaemonThread(
  setting: Omit<ListenSetting, 'backlog' | 'isTerminal'>,
  width: number,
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
  let [firstSample, isSkipping] = [0n, false];
  return {
    ended,
    feed(samples): void {
      const message: ToDaemon = { kind: 'samples', firstSample, samples, run: 0 };
      firstSample += BigInt(samples.length / width);
      // One long gap spoils fewer frames than many short ones.
      isSkipping = Atomics.load(backlog, 0) > LIMITS.pendingBytes / (isSkipping ? 2 : 1);
      if (isSkipping) return;
      Atomics.add(backlog, 0, samples.byteLength);
      const isWhole = samples.byteLength === samples.buffer.byteLength;
      if (isWhole) worker.postMessage(message, [samples.buffer as ArrayBuffer]);
      else worker.postMessage({ ...message, samples: samples.slice() });
    },
    stop(): Promise<void> {
      worker.postMessage({ kind: 'stop' } satisfies ToDaemon);
      return ended;
    },
  };
}
