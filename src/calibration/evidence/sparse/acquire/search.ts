import { angles, type ComplexVector, fromPolar, times } from '../../../../linalg/complex.js';
import { addScaled, combine } from '../../../../linalg/real.js';
import type { Model } from '../../../../models/model.js';
import { type BatchPursuit, strongestSource } from '../../../../recovery/batch/pursuit.js';
import type { Readings } from '../../readings.js';
import { type BatchFit, fitBatch, type GainsAndNoise } from '../fit/batch-fit.js';
import { newtonDescent, startFrom, startFromPhases } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { louderSample, searchSample } from '../select.js';
import { messagePassingStart, singleSourceStarts } from './starts.js';

/** Snapshots to rank starts on, and to descend on. */
const SCOUT_SNAPSHOTS = 24;
const PROBE_SNAPSHOTS = 64;
/** Starts that get a descent with one source a snapshot, and of those, the ones that get a free descent. */
const SEMIFINALISTS = 6;
const FINALISTS = 3;
const SAME_FIT = 1e-3;
/** Nats a reading at which a fit on a random matrix needs no other start. */
const DECISIVE = 1;
/** On more sensors than this, wrong gains or a wrong order can fit only one source. */
export const SMALL_ARRAY = 16;
/** There, gains under which one source a snapshot explains this share leave other starts nothing to find. */
const ONE_AT_A_TIME = 0.8;

export interface GainSearch {
  readonly model: Model;
  /** In the far field it must cover the wide sky. */
  readonly pursuit: BatchPursuit;
  /** Gains that may be close: the nominal ones, the last good ones. */
  readonly guesses: readonly ComplexVector[];
}

/** The best gains that several starts lead to. It does not say that they are right. */
export function searchGains(search: GainSearch, readings: Readings): NewtonResult {
  const { model, pursuit, guesses } = search;
  const probes = louderSample(readings, PROBE_SNAPSHOTS);
  const found: NewtonResult[] = [];
  const settle = (start: GainsAndNoise | undefined): void => {
    if (start) found.push(descend(pursuit, probes, start, newtonDescent(model, 8)));
  };
  const decided = (): boolean =>
    found.some(({ evaluation }) => evaluation.evidence > DECISIVE * model.sensors * probes.snapshots.count);

  if (model.matrix) {
    settle(messagePassingStart(model, pursuit, probes));
    for (const guess of guesses) if (!decided()) settle(startFrom(probes, guess));
    if (!decided() && readings.snapshots.count > PROBE_SNAPSHOTS)
      settle(messagePassingStart(model, pursuit, searchSample(readings)));
    for (const guess of guesses) if (!decided()) settle(messagePassingStart(model, pursuit, probes, angles(guess)));
    if (!decided() || model.hasGhosts) singleSourceFinalists(search, probes).forEach(settle);
  } else {
    singleSourceFinalists(search, probes).forEach(settle);
    // Where several sources always sound together, a good guess does better without the single-source stage.
    const tried = found.some((descent) => isPlain(model, descent)) ? [] : guesses;
    for (const guess of tried) settle(startFromPhases(probes, angles(guess)));
  }
  const best = found.reduce((a, b) => (b.evaluation.evidence > a.evaluation.evidence ? b : a));
  return descend(pursuit, readings, centred(model, best), newtonDescent(model, 8));
}

/**
 * Extra atoms can hide an error in the gains: a periodic one as a ghost of every source, a smooth one as a companion.
 * A single atom cannot, so starts descend that way first.
 */
function singleSourceFinalists({ model, pursuit, guesses }: GainSearch, probes: Readings): GainsAndNoise[] {
  const scouts = louderSample(probes, SCOUT_SNAPSHOTS);
  const seeds = singleSourceStarts(model, pursuit, probes);
  const single = { single: true, modelErrorShare: model.modelErrorShare };
  const shortlist =
    seeds.length <= SEMIFINALISTS
      ? seeds
      : ranked(seeds, (start) => fitBatch(pursuit, scouts, start, single).explained).slice(0, SEMIFINALISTS);
  const starts = [...guesses.map((guess) => startFromPhases(probes, angles(guess))), ...shortlist];
  const reached: NewtonResult[] = [];
  for (const start of starts) {
    if (model.gaugeIsExact && reached.some((descent) => isPlain(model, descent))) break;
    reached.push(descend(pursuit, probes, start, { ...single, mostSteps: 6, tolerance: 0.05 }));
  }
  const descents = ranked(reached, ({ evaluation }) => evaluation.evidence + evaluation.explained);
  // Starts that reached the same fit have the same future.
  const distinct = descents.filter(
    ({ evaluation }, k) => k === 0 || Math.abs(evaluation.explained - descents[k - 1].evaluation.explained) > SAME_FIT,
  );
  return distinct
    .slice(0, model.gaugeIsExact && isPlain(model, descents[0]) ? 1 : FINALISTS)
    .map((descent) =>
      centred(
        model,
        descend(pursuit, probes, centred(model, descent), { ...newtonDescent(model, 6), ...single, tolerance: 0.01 }),
      ),
    );
}

function isPlain({ sensors }: Model, { evaluation }: NewtonResult): boolean {
  return sensors > SMALL_ARRAY && evaluation.explained > ONE_AT_A_TIME && evaluation.meanAtoms < 1.5;
}

function ranked<T>(items: readonly T[], merit: (item: T) => number): T[] {
  return items
    .map((item) => ({ item, merit: merit(item) }))
    .sort((a, b) => b.merit - a.merit)
    .map(({ item }) => item);
}

/** Shifts a far-field sky so that its sources gather around 0, in the middle of the wide grid. */
export function centred(model: Model, { solution, evaluation }: NewtonResult): GainsAndNoise {
  if (!model.gaugeIsExact) return solution;
  const ramp = combine(model.ambiguities, meanDirection(evaluation, model.dimensions), model.sensors);
  return { ...solution, gains: times(solution.gains, fromPolar(ramp)) };
}

/** The mean of the snapshots' strongest directions. The true sky's centre lies within 1 of it. */
function meanDirection({ fit, snapshotEvidence, evidence, informative }: BatchFit, dimensions: number): Float64Array {
  const centre = new Float64Array(dimensions);
  if (evidence === 0) return centre;
  for (const t of informative)
    addScaled(centre, snapshotEvidence[t] / evidence, strongestSource(fit.sourcesOf(t)).parameters);
  return centre;
}
