import { TURN } from '../../../../linalg/angles.js';
import { normalised, projection, squaredCoherence } from '../../../../linalg/complex.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { deviation, mean, median, quantile, sum } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import { BEAM } from '../../../../models/group.js';
import type { Model } from '../../../../models/model.js';
import type { Diagnosis } from '../../../checks/failure.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { equalised, loudness, principalVector } from '../../equalised.js';
import type { Readings } from '../../readings.js';
import { areAlike, hasCommonSignal, isFaint, meanCoherence } from '../../structure.js';

/** A snapshot stands out at this many times the noise, and one vector may miss this share of those that do. */
const STANDING_OUT = { level: 4, missed: 0.03 };
/** A second source has at least this share of the first one's power. Less is that one's wobble. */
const SECOND_SOURCE = 0.1;

/** Why the lock test failed, as far as a test of the data can say. It decides nothing. */
export function diagnose(model: Model, readings: Readings): Diagnosis {
  if (readings.clippedShare > THRESHOLDS.clippedShare) return { cause: 'clipped', share: readings.clippedShare };
  if (
    positiveIndices(readings.power).length < THRESHOLDS.leastSensors ||
    readings.snapshots.count < THRESHOLDS.leastSnapshots
  )
    return { cause: 'no-data' };
  if (!hasCommonSignal(readings)) return { cause: 'no-signal' };
  const spread = spreadOf(readings);
  if (spread === 'none') return { cause: 'one-source' };
  if (isTooSmall(model)) return { cause: 'too-small' };
  if (spread === 'slight') return { cause: 'one-source' };
  return { cause: isFaint(readings) ? 'faint' : 'misfit' };
}

/** How far the snapshots that stand out from the noise stray from one vector. */
function spreadOf(readings: Readings): 'none' | 'slight' | 'wide' {
  const snapshots = equalised(readings);
  const levels = loudness(readings);
  const main = principalVector(
    snapshots,
    levels.map((level) => Math.min(level, quantile(levels, 0.9))),
  );
  const shares = snapshots.map((snapshot) => squaredCoherence(main, snapshot));
  const off = levels.map((level, t) => level * (1 - shares[t]));
  const loud = positiveIndices(levels.map((level) => level - STANDING_OUT.level * median(off)));
  const missed = loud.filter((t) => shares[t] < 0.5).length;
  if (missed > STANDING_OUT.missed * loud.length) return 'wide';

  const dimensions = positiveIndices(readings.power).length - 1;
  const rest = snapshots.map((snapshot) => normalised(plusMultiple(snapshot, projection(snapshot, main), -1)));
  if (!areAlike(rest, dimensions)) return mean(shares) * (dimensions + 1) > 1.5 ? 'none' : 'wide';
  const correlatedShare = Math.sqrt(meanCoherence(rest) - 1 / dimensions);
  return correlatedShare * sum(off) < SECOND_SOURCE * (sum(levels) - sum(off)) ? 'slight' : 'wide';
}

/** Whether even sources on opposite sides are less than a beam apart. */
function isTooSmall({ coordinates, spherical, matrix }: Model): boolean {
  if (matrix || spherical) return false;
  // Their phases differ by 4 pi times the coordinate, and the squared coherence is about exp(-variance).
  return coordinates.every((axis) => Math.exp(-((2 * TURN * deviation(axis)) ** 2)) > BEAM.half ** 4);
}
