import { onesVector } from '../../../../linalg/complex.js';
import { indexSequence } from '../../../../linalg/random.js';
import { dot, orthonormalise } from '../../../../linalg/real.js';
import { clamp, median, range, sum, tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import type { CheckLog } from '../../../checks/check.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Readings } from '../../readings.js';
import { type GainSearch, searchGains } from '../acquire/search.js';
import { equalised } from '../equalised.js';
import { type BatchFit, fitBatch, fitRatios, type GainsAndNoise } from '../fit/batch-fit.js';
import { newtonDescent } from '../fit/descents.js';
import { descend } from '../fit/estimator.js';
import { louderSample, loudness, reorderSensors, searchSample } from '../select.js';
import { structureOf, varietyOf } from './source-diversity.js';

/** Scrambled controls: for a clean fit, and sensors in all of them for a rough one. */
const CONTROLS = { clean: 2, roughSensors: 128 };
/** A snapshot is loud at this many standard errors of noise above the median. */
const LOUD_ERRORS = 3;
const CLOSER = 20;
const SCRAMBLES = 20;
const QUICK_SNAPSHOTS = 40;
/** With one fixed source, one vector wins this share of the model's evidence, and little else is heard. */
const ONE_SOURCE = { evidence: 0.8, effectiveRank: 1.5, loudOutlierShare: 0.1 };

export type Verdict = 'tested' | 'one-source' | 'no-signal' | 'misfit';

/**
 * Whether the data put the model to a test, and it passed. Only what is explained beyond one fixed source counts. Then
 * the whole search is repeated with the channels scrambled: noise, a wrong geometry and too few sources all fit that
 * control about as well.
 */
export function runLockTest(search: GainSearch, readings: Readings, found: BatchFit, log: CheckLog): Verdict {
  const sensors = sum(readings.power.map((power) => Number(power > 0)));
  const all = searchSample(readings);
  const snapshots = equalised(all);
  const modelErrorShare = search.model.modelErrorShare;
  const needed = THRESHOLDS.evidencePerSensor * sensors;
  const { fixed, beyond } = varietyOf(search.pursuit, snapshots, found, modelErrorShare);
  const levels = loudness(all);
  const { effectiveRank, signalRank, correlated, loudOutlierShare } = structureOf(snapshots, levels, sensors);

  const oneSource =
    fixed > Math.max(needed + snapshots.length, ONE_SOURCE.evidence * found.evidence) &&
    signalRank < ONE_SOURCE.effectiveRank &&
    loudOutlierShare < ONE_SOURCE.loudOutlierShare;
  const failure = !correlated ? 'no-signal' : oneSource ? 'one-source' : 'misfit';
  if (!log.atLeast('variety', beyond, Math.max(needed, THRESHOLDS.leastVariety * found.evidence))) return failure;
  if (
    beyond > THRESHOLDS.overwhelmingEvidence * sensors * snapshots.length &&
    effectiveRank > THRESHOLDS.overwhelmingRank
  )
    return 'tested';

  const clean =
    found.explained > 1 - THRESHOLDS.cleanFit &&
    fitRatios(found).every((ratio, i) => readings.power[i] === 0 || ratio * THRESHOLDS.cleanFit > 1);
  if (
    !clean &&
    (!log.atLeast('rough evidence', beyond, needed + THRESHOLDS.roughEvidence) ||
      !loudOnesFit(found, levels, sensors, log))
  )
    return failure;
  const margin = clean ? THRESHOLDS.cleanLead : THRESHOLDS.roughLead;
  const count = clean ? CONTROLS.clean : clamp(Math.round(CONTROLS.roughSensors / sensors), 2, 16);
  const control = { ...search, guesses: [onesVector(search.model.sensors)] };
  const ahead = (ours: BatchFit, theirs: BatchFit): boolean =>
    log.atLeast('scrambled channels', 1 - theirs.evidence / ours.evidence, (margin * beyond) / found.evidence);
  const beaten = (order: number[], some: Readings): boolean => {
    const scrambled = reorderSensors(some, order);
    const theirs = searchGains(control, scrambled);
    if (ahead(fitBatch(search.pursuit, some, found.solution, { modelErrorShare }), theirs.evaluation)) return true;
    // Across a wavelength or so, any order of the sensors fits to within the model error, and only a closer fit tells.
    const closely = (data: Readings, start: GainsAndNoise): BatchFit =>
      descend(search.pursuit, data, start, {
        ...newtonDescent(search.model, 4),
        modelErrorShare: modelErrorShare / CLOSER,
      }).evaluation;
    return clean && modelErrorShare > 0 && ahead(closely(some, found.solution), closely(scrambled, theirs.solution));
  };
  // A few snapshots flatter the control, so beating it on those is enough, and quick.
  const samples = all.snapshots.count > 2 * QUICK_SNAPSHOTS ? [louderSample(readings, QUICK_SNAPSHOTS), all] : [all];
  return scrambles(search.model)
    .slice(0, count)
    .every((order) => samples.some((some) => beaten(order, some)))
    ? 'tested'
    : failure;
}

/** In noise, the snapshots that fit are the loud ones. Under a wrong geometry they are a lucky few, loud or not. */
function loudOnesFit({ snapshotEvidence }: BatchFit, levels: Float64Array, sensors: number, log: CheckLog): boolean {
  const loud = median(levels) * (1 + LOUD_ERRORS / Math.sqrt(sensors));
  const fitted = snapshotEvidence.filter((_, t) => levels[t] > loud).map(Math.sign);
  return log.atLeast('loud snapshots', sum(fitted), THRESHOLDS.loudFitting * fitted.length);
}

/** Fixed channel orders. A symmetry of the array would be no control, so the least symmetric of several are taken. */
function scrambles(model: Model): number[][] {
  const next = indexSequence();
  const axes = orthonormalise([
    new Float64Array(model.sensors).fill(1),
    ...model.coordinates.map((axis) => axis.slice()),
  ]);
  const orders = range(SCRAMBLES).map(() => {
    const order = range(model.sensors);
    for (let i = order.length - 1; i > 0; i--) {
      const j = next(i + 1);
      [order[i], order[j]] = [order[j], order[i]];
    }
    const moved = axes.map((axis) => tabulate(order.length, (i) => axis[order[i]]));
    const kept = order.filter((sensor, i) => sensor === i).length / order.length;
    return { order, likeness: kept + sum(axes.flatMap((axis) => moved.map((other) => dot(axis, other) ** 2))) };
  });
  return orders
    .sort((a, b) => a.likeness - b.likeness)

    .map(({ order }) => order);
}
