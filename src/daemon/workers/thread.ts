import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { packagePath } from '../../package-root.js';

/** A larger nursery buys no speed here, and every thread would keep it resident. */
const YOUNG_GENERATION_MB = 8;

/** The built file, under the test runner too. */
export function workerUrl(name: string): string {
  return pathToFileURL(packagePath(`dist/src/daemon/workers/${name}.js`)).href;
}

/** One thread that keeps its module's state between calls. If it dies, the call rejects and a new one takes over. */
export function startThread<Task, Reply>(filename: string): Piscina<Task, Reply> {
  const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB };
  const thread = new Piscina<Task, Reply>({
    filename,
    minThreads: 1,
    maxThreads: 1,
    recordTiming: false,
    resourceLimits,
  });
  // A death between calls costs only the state, which the next call finds missing.
  thread.on('error', () => {});
  return thread;
}
