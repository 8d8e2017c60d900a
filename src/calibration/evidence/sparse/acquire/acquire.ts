import { type ComplexVector, over, scaled } from '../../../../linalg/complex.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { median } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import { CheckLog } from '../../../checks/check.js';
import type { Diagnosis, Failure, Mistake } from '../../../checks/failure.js';
import { shifts } from '../../../checks/order.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { SceneErrors, type SceneSetting } from '../../../scene/errors.js';
import { equalised, principalVector } from '../../equalised.js';
import type { Readings } from '../../readings.js';
import type { Sighting } from '../../reference.js';
import { sensorsAgree } from '../../usable.js';
import { type BatchFit, fitRatios, type GainsAndNoise } from '../fit/batch-fit.js';
import { newtonDescent, polish, startFrom } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { measure } from '../fit/measure.js';
import { viewOf } from '../fit/view.js';
import { diagnose } from '../lock-test/diagnose.js';
import { runLockTest, type Trial } from '../lock-test/lock-test.js';
import { pickSnapshots, reorderSensors, testedSnapshots, variedSnapshots } from '../select.js';
import { withoutSensors } from '../swapped-pair.js';
import { fromBetterGuess } from './better-guess.js';
import { centred, type GainSearch, searchGains } from './search.js';
import type { Acquired } from './settle.js';

/** Another order is put to the lock test if it wins this many times the evidence. */
const CLEARLY_MORE = 1.5;
const TRUSTED_VARIANCE = 1e-4;
/** With the best gains that the search found, if it got so far. */
export type FailedSearch = Failure & { readonly best?: NewtonResult };

export interface Attempt {
  readonly search: GainSearch;
  readonly setting: SceneSetting;
  /** How many searches there have been since the last lock, this one included. */
  readonly attempts: number;
  readonly reference?: Sighting;
}

/** Finds gains from nothing, and gives them only if the readings determine them and have tested the model. */
export function acquire(attempt: Attempt, readings: Readings): Acquired | FailedSearch {
  const { search, attempts, reference, setting } = attempt;
  const { model, pursuit } = search;
  const log = new CheckLog();
  const fail = (diagnosis: Diagnosis): Failure => ({ ...diagnosis, checks: log.checks });
  if (
    !log.atLeast('sensors', positiveIndices(readings.power).length, THRESHOLDS.leastSensors) ||
    !log.atLeast('snapshots', readings.snapshots.count, THRESHOLDS.leastSnapshots)
  )
    return fail(diagnose(model, readings));

  const tested = pickSnapshots(readings, variedSnapshots(readings, testedSnapshots(model.sensors)));
  const found = searchGains(search, tested);
  const scene = new SceneErrors(setting);
  const view = viewOf(pursuit, found);
  scene.observe(view);
  const errors = scene.level;
  const objection = (into: CheckLog, sureness?: number): (Diagnosis & { explained: number }) | undefined => {
    scene.examine(view, measure(model, found));
    const finding = scene.objection(into, sureness);
    return finding && { ...finding, explained: found.evaluation.explained };
  };
  let polished: NewtonResult | undefined;
  const finish = (): NewtonResult => {
    polished ??= polish(search, readings, admitWeakAtoms(search, tested, centred(model, found), errors.share), errors);
    return polished;
  };
  const trial = { search, found, attempts, v: errors.variance, log };
  const { passed, mistake, predicted = Infinity } = runLockTest(trial, (slip) => isSetAside(slip, model, finish()));
  if (!passed) {
    const diagnosis = explain(trial, () => objection(new CheckLog(), THRESHOLDS.surelyNear), mistake);
    const trusted =
      diagnosis.cause === 'one-source' &&
      reference &&
      lockOnReference(search, readings, reference, found.evaluation, log);
    // With the geometry, the reference's path is taken on trust, until other directions speak of its errors.
    return trusted
      ? { ...trusted, scene: new SceneErrors(setting, { directionVariance: 0, directionSigma: TRUSTED_VARIANCE }) }
      : { ...fail(diagnosis), best: found };
  }

  const kept = mistake?.cause === 'swapped' ? withoutSensors(readings, mistake.channels) : readings;
  const spoilt = objection(log);
  if (spoilt) return fail(spoilt);
  const descent = mistake
    ? polish(search, kept, startFrom(kept, finish().solution.gains), errors)
    : (scene.isAveraging && fromBetterGuess(search, readings, tested, predicted, errors)) || finish();
  const measured = measure(model, descent);
  if (!sensorsAgree(readings, measured, log)) return fail(mistake ?? { cause: 'misfit' });
  if (!log.atLeast('determined', Number(finish().information?.determined), 1)) return fail({ cause: 'undetermined' });
  return { model, pursuit, readings: kept, descent, scene, mistake };
}

/** Two swapped channels spoil nothing else if they alone are marked as faulty, and the others fit far better. */
function isSetAside(mistake: Mistake, model: Model, descent: NewtonResult): boolean {
  const { health } = measure(model, descent);
  return (
    mistake.cause === 'swapped' &&
    median(fitRatios(descent.evaluation)) > THRESHOLDS.noisyFrom &&
    health.every((state, i) => (mistake.channels.includes(i) ? state !== 'ok' : state !== 'noisy'))
  );
}

/** Why the lock test failed. `slip` is one that the test itself found. */
function explain(trial: Trial, objection: () => Diagnosis | undefined, slip?: Mistake): Diagnosis {
  const { search, found } = trial;
  const { readings, evidence } = found.evaluation;
  const diagnosis = slip ?? diagnose(search.model, readings);
  if (!slip && diagnosis.cause !== 'misfit') return diagnosis;
  const spoilt = found.evaluation.explained > 0.5 ? objection() : undefined;
  if (spoilt?.cause === 'near') return spoilt;
  if (slip) return slip;
  // On an irregular array, a shifted list is too far from the declared one for a descent to find.
  for (const { mistake, order } of shifts(search.model.sensors)) {
    const shifted = searchGains(search, reorderSensors(readings, order));
    if (!(shifted.evaluation.evidence > CLEARLY_MORE * evidence)) continue;
    if (runLockTest({ ...trial, found: shifted, log: new CheckLog() }, () => false).passed) return mistake;
  }
  return diagnosis;
}

/** The geometry is taken on trust: the gains are whatever makes the one source come from where it is said to be. */
function lockOnReference(
  { model, pursuit }: GainSearch,
  readings: Readings,
  reference: Sighting,
  best: BatchFit,
  log: CheckLog,
): Omit<Acquired, 'scene'> | undefined {
  if (model.matrix) return undefined;
  const heard = scaled(principalVector(equalised(reference.readings)), reference.readings.power.map(Math.sqrt));
  const gains = nonZero(over(heard, model.atom(model.parametersOf(reference.location))));
  const descent = descend(pursuit, readings, startFrom(readings, gains), {
    mostSteps: 8,
    tolerance: 0.1,
    maskOutliers: true,
  });
  // The reference's snapshots may be older than a change in the array, and then explain far less than free gains do.
  const needed = Math.max(
    THRESHOLDS.referencePerSensor * positiveIndices(readings.power).length,
    ((best.evidence / CLEARLY_MORE) * readings.snapshots.count) / best.readings.snapshots.count,
  );
  return log.atLeast('reference', descent.evaluation.evidence, needed)
    ? { model, pursuit, readings, descent }
    : undefined;
}

/** Lowers the search's allowance for model error by degrees, so that the gains take up their errors before weaker atoms can. */
function admitWeakAtoms(
  { model, pursuit }: GainSearch,
  readings: Readings,
  start: GainsAndNoise,
  leastErrorShare: number,
): GainsAndNoise {
  const options = newtonDescent(model, 6);
  let solution = start;
  for (let modelErrorShare = model.modelErrorShare / 8; modelErrorShare > leastErrorShare; modelErrorShare /= 8) {
    const descent = descend(pursuit, readings, solution, { ...options, modelErrorShare });
    solution = descent.solution;
    // From here on the noise sets the threshold.
    if (modelErrorShare * model.sensors < 10 * (1 - descent.evaluation.explained) || modelErrorShare < 1e-5) break;
  }
  return solution;
}

function nonZero({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value, i) => (value === 0 && im[i] === 0 ? 1 : value)), im };
}
