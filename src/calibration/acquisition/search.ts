import { angles, type ComplexVector, fromPolar, magnitudes, times } from '../../linalg/complex.js';
import { combine } from '../../linalg/real.js';
import { mean, spread } from '../../linalg/statistics.js';
import type { MatrixModel, Model } from '../../models/model.js';
import type { Pursuit } from '../../recovery/greedy/pursuit.js';
import { type Descent, type DescentOptions, descend } from '../descent.js';
import { evaluate, type Solution } from '../evaluation.js';
import { cachedInformation } from '../information-cache.js';
import { loudest, pickSnapshots, type Readings } from '../readings.js';
import { meanDirection } from '../sky.js';
import { messagePassingStart, singleSourceStarts, startFrom, startFromPhases } from './starts.js';

/** Snapshots to rank starts on, and to descend on. */
const SCOUT_SNAPSHOTS = 24;
const PROBE_SNAPSHOTS = 64;
const FULL_SNAPSHOTS = 256;
/** Starts that get a descent with one source a snapshot, and of those, the ones that get a free descent. */
const SEMIFINALISTS = 6;
const FINALISTS = 3;
const SAME_FIT = 1e-3;
const ADMITTED_SHARES = [0.05, 0.01, 1e-3, 1e-4];
/** Nats a reading at which a fit on a random matrix leaves no doubt. */
const DECISIVE = 1;
const RIDGE = 3e-4;

export interface Search {
  readonly model: Model;
  /** In the far field it must cover the wide sky. */
  readonly pursuit: Pursuit;
  /** Gains that may be close: the nominal ones, the last good ones. */
  readonly guesses: readonly ComplexVector[];
}

/** The louder snapshots, from all over the batch. */
export function sample(readings: Readings, count: number): Readings {
  const louder = loudest(readings, Math.max(count, Math.ceil(readings.snapshots.count / 2)));
  return pickSnapshots(readings, spread(louder, count));
}

/** The best gains that several starts lead to, on `searchSample(readings)`. It does not say that they are right. */
export function searchGains(search: Search, readings: Readings): Descent {
  const { model, pursuit, guesses } = search;
  const probes = sample(readings, PROBE_SNAPSHOTS);
  const found: Descent[] = [];
  const settle = (start: Solution | undefined): void => {
    if (start) found.push(descend(pursuit, probes, start, newtonDescent(model, 10)));
  };
  const decided = (): boolean =>
    found.some(({ evaluation }) => evaluation.evidence > DECISIVE * model.sensors * probes.snapshots.count);

  if (model.type === 'matrix') {
    settle(messagePassingStart(model, pursuit, probes));
    for (const guess of guesses) if (!decided()) settle(startFrom(probes, guess));
    if (!decided()) settle(messagePassingStart(model, pursuit, sample(readings, FULL_SNAPSHOTS)));
    for (const guess of guesses) if (!decided()) settle(messagePassingStart(model, pursuit, probes, angles(guess)));
  }
  if (model.type !== 'matrix' || !decided() || hasFlatEntries(model)) {
    // Where several sources always sound together, a good guess does better without the single-source stage.
    const direct = model.type === 'matrix' ? [] : guesses.map((guess) => startFromPhases(probes, angles(guess)));
    for (const start of [...singleSourceFinalists(search, probes), ...direct])
      settle(admitAtoms(search, probes, start));
  }
  const best = found.reduce((a, b) => (b.evaluation.evidence > a.evaluation.evidence ? b : a));
  return descend(pursuit, searchSample(readings), centred(model, best), newtonDescent(model, 10));
}

export function searchSample(readings: Readings): Readings {
  return pickSnapshots(readings, spread(loudest(readings, readings.snapshots.count), FULL_SNAPSHOTS));
}

/** Near-field ambiguities are not exact, so a search must be free to move along them. */
function newtonDescent(model: Model, mostSteps: number): DescentOptions {
  const pinned = model.type === 'near-field' ? [] : model.ambiguities;
  return { mostSteps, tolerance: 1, information: cachedInformation({ pinned, ridge: RIDGE }) };
}

/**
 * Extra atoms can hide an error in the gains: a periodic one as a ghost of every source, a smooth one as a companion.
 * So starts descend with a single atom first, and weaker atoms are admitted only by degrees.
 */
function singleSourceFinalists({ model, pursuit, guesses }: Search, probes: Readings): Solution[] {
  const scouts = sample(probes, SCOUT_SNAPSHOTS);
  const seeds = singleSourceStarts(model, pursuit, probes);
  const shortlist =
    seeds.length <= SEMIFINALISTS
      ? seeds
      : bestOf(seeds, SEMIFINALISTS, (start) => evaluate(pursuit, scouts, start, { single: true }).explained);
  const descents = [...guesses.map((guess) => startFromPhases(probes, angles(guess))), ...shortlist].map((start) =>
    descend(pursuit, probes, start, { single: true, mostSteps: 6, tolerance: 0.05 }),
  );
  const ranked = bestOf(descents, descents.length, ({ evaluation }) => evaluation.evidence + evaluation.explained);
  // Starts that reached the same fit have the same future.
  const distinct = ranked.filter(
    ({ evaluation }, k) => k === 0 || Math.abs(evaluation.explained - ranked[k - 1].evaluation.explained) > SAME_FIT,
  );
  return distinct
    .slice(0, FINALISTS)
    .map((descent) =>
      centred(
        model,
        descend(pursuit, probes, centred(model, descent), {
          ...newtonDescent(model, 8),
          single: true,
          tolerance: 0.003,
        }),
      ),
    );
}

function admitAtoms({ model, pursuit }: Search, probes: Readings, start: Solution): Solution {
  let solution = start;
  const options = newtonDescent(model, 5);
  for (const leastShare of ADMITTED_SHARES) {
    const descent = descend(pursuit, probes, solution, { ...options, leastShare });
    solution = descent.solution;
    // Past the point where the noise sets the threshold, a lower share changes nothing.
    if (leastShare * model.sensors < 4 * (1 - descent.evaluation.explained) || descent.evaluation.evidence === 0) break;
  }
  return solution;
}

function bestOf<T>(items: readonly T[], count: number, merit: (item: T) => number): T[] {
  const ranked = items.map((item) => ({ item, merit: merit(item) })).sort((a, b) => b.merit - a.merit);
  return ranked.slice(0, count).map(({ item }) => item);
}

/** Shifts a far-field sky so that its sources gather around 0, in the middle of the wide grid. */
export function centred(model: Model, { solution, evaluation }: Descent): Solution {
  if (model.type !== 'far-field') return solution;
  const ramp = combine(model.ambiguities, meanDirection(evaluation, model.dimensions), model.sensors);
  return { ...solution, gains: times(solution.gains, fromPolar(ramp)) };
}

/** Fourier and steering matrices have entries of one size; a Gaussian one's mean magnitude is 0.89 of its rms. */
export function hasFlatEntries({ matrix }: MatrixModel): boolean {
  const sizes = magnitudes(matrix);
  return mean(sizes) > 0.95 * Math.sqrt(mean(sizes.map((size) => size * size)));
}
