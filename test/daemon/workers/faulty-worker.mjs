import runTask from '../../../dist/src/daemon/workers/calibrator-worker.js';

/** The real worker, but a job may first kill its thread, or hold it until a gate opens. */
export default function runFaultyTask(task) {
  if (task.job?.crash) process.exit(1);
  if (task.job?.gate) Atomics.wait(task.job.gate, 0, 0);
  return runTask(task);
}
