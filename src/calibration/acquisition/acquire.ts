import { type ComplexVector, over, scaled } from '../../linalg/complex.js';
import { sum } from '../../linalg/statistics.js';
import type { Point } from '../../models/spec.js';
import { type Descent, descend } from '../descent.js';
import { buildInformation } from '../information.js';
import { cachedInformation } from '../information-cache.js';
import type { Readings } from '../readings.js';
import type { Failure } from '../reasons.js';
import { equalised, principalLook } from './equalised.js';
import { centred, type Search, searchGains } from './search.js';
import { startFrom } from './starts.js';
import { EVIDENCE_PER_SENSOR, judge } from './verdict.js';

const LEAST = { sensors: 3, snapshots: 4 };
/** A pattern that the data leave free adds 1 / ridge to the inflation. */
const PROBING_RIDGE = 1e-5;
const POLISHING_RIDGE = 3e-4;

/** Snapshots whose strongest source lies at a known place. */
export interface KnownSource {
  readonly location: Point;
  readonly readings: Readings;
}

/** Finds gains from nothing, and gives them only if the readings determine them and have tested the model. */
export function acquire(search: Search, readings: Readings, known?: KnownSource): Descent | Failure {
  const { model, pursuit } = search;
  const sensors = sum(readings.power.map((power) => Number(power > 0)));
  if (sensors < LEAST.sensors || readings.snapshots.count < LEAST.snapshots) return 'no-data';

  const found = searchGains(search, readings);
  const verdict = judge(search, readings, found.evaluation);
  if (verdict === 'one-source' && known && model.type !== 'matrix') {
    const look = scaled(principalLook(equalised(known.readings)), known.readings.power.map(Math.sqrt));
    const gains = nonZero(over(look, model.atom(model.parametersOf(known.location))));
    const descent = descend(pursuit, readings, startFrom(readings, gains), {
      mostSteps: 8,
      tolerance: 0.1,
      maskOutliers: true,
    });
    return descent.evaluation.evidence > EVIDENCE_PER_SENSOR * sensors ? descent : verdict;
  }
  if (verdict !== 'tested') return verdict;

  const descent = polish(search, readings, centred(model, found));
  const information = buildInformation(pursuit, readings, descent.evaluation, {
    pinned: model.ambiguities,
    ridge: PROBING_RIDGE,
  });
  return information && sum(information.inflation) < 0.3 / PROBING_RIDGE ? descent : 'undetermined';
}

/** Descends to the optimum on every snapshot, holding the ambiguous patterns still. */
export function polish(
  { model, pursuit }: Pick<Search, 'model' | 'pursuit'>,
  readings: Readings,
  start: Descent['solution'],
): Descent {
  const information = cachedInformation({ pinned: model.ambiguities, ridge: POLISHING_RIDGE });
  return descend(pursuit, readings, start, { mostSteps: 8, tolerance: 0.1, maskOutliers: true, information });
}

function nonZero({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value, i) => (value === 0 && im[i] === 0 ? 1 : value)), im };
}
