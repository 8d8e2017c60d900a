import { Band } from '../../calibration/band/band.js';
import type { BandReport } from '../../calibration/verdict/verdict.js';
import { InputError, messageOf } from '../../errors.js';
import type { BandJob } from '../../pipeline/types.js';
import type { CalibratorReply, CalibratorTask } from './protocol.js';

const calibrators = new Map<number, Band>();

function perform(calibrator: Band, job?: BandJob): BandReport {
  if (job?.kind === 'batch')
    return 'samples' in job.batch ? calibrator.process(job.batch) : calibrator.processCovariance(job.batch);
  if (job?.kind === 'idle') return calibrator.idle(job.reason, job.batches);
  return job ? calibrator.control(job.request) : calibrator.report();
}

export default function runTask({ key, open, job, forget }: CalibratorTask): CalibratorReply {
  for (const moved of forget) calibrators.delete(moved);
  try {
    if (open) calibrators.set(key, new Band(open.setup, open.memory));
    const calibrator = calibrators.get(key);
    if (!calibrator) return { outcome: 'not-open' };
    const start = performance.now();
    const report = perform(calibrator, job);
    return { outcome: 'done', report, memory: calibrator.memory(), ms: performance.now() - start };
  } catch (error) {
    if (error instanceof InputError) return { outcome: 'refused', message: error.message };
    calibrators.delete(key);
    return { outcome: 'failed', message: messageOf(error) };
  }
}
