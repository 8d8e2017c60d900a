import { Band } from './band/band.js';
import { aimed } from './pointing/publish.js';
import { ShiftSpace } from './pointing/space.js';
import type { BandCalibrator, BandEstimate, BandMemory, BandSetup } from './types.js';
import { type BandReport, Verdict } from './verdict/verdict.js';

/**
 * A blind calibrator for one band of an array: give it batches of snapshots, in order, and it returns the gains.
 * With a memory from an earlier one, it resumes warm. Throws an InputError for a model too large to search, unless it has a sky.
 */
export function createBandCalibrator(setup: BandSetup, memory?: BandMemory): BandCalibrator {
  const band = new Band(setup, memory);
  const verdict = new Verdict([setup], [memory !== undefined]);
  const space = ShiftSpace.of(setup.model);
  const judged = (report: BandReport): BandEstimate => {
    const [[estimate], { pointing }] = [verdict.judge([report]), report];
    if (!space || !pointing) return estimate;
    return aimed(estimate, space, { shift: space.fromWorld(pointing.shift), sigma: pointing.sigma }, pointing.moves);
  };
  return {
    estimate: () => judged(band.report()),
    process: (batch) => judged(band.process(batch)),
    processCovariance: (batch) => judged(band.processCovariance(batch)),
    idle: (reason, batches) => judged(band.idle(reason, batches)),
    control: (request) => judged(band.control(request)),
    memory: () => (judged(band.report()).state === 'acquiring' ? undefined : band.memory()),
  };
}
