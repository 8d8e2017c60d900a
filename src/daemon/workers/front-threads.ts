import type { Piscina } from 'piscina';
import type { FrontBatch } from '../../pipeline/fronts/types.js';
import type { FrontTask } from './front-worker.js';
import { startThread, workerUrl } from './thread.js';

/** One front, on the thread where it lives. */
export type FrontHandle = (task: Omit<FrontTask, 'key'>) => Promise<FrontBatch[]>;

/** The threads that make snapshots of samples. They are apart from the calibrators', whose searches can take seconds. */
export class FrontThreads {
  private readonly threads: Piscina<FrontTask, FrontBatch[]>[] = [];
  private opened = 0;

  constructor(private readonly size: number) {}

  /** Fronts take the threads in turn, and a thread starts when it is first needed. */
  open(): FrontHandle {
    const key = this.opened++;
    this.threads[key % this.size] ??= startThread(workerUrl('front-worker'));
    const thread = this.threads[key % this.size];
    return (task) => thread.run({ ...task, key });
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.destroy()));
  }
}
