import { angles, magnitudes, normalised, over, scaled, squaredNorm, transposed } from '../../../../linalg/complex.js';
import { range, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import type { MatrixModel } from '../../../../models/matrix.js';
import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { MessagePassing } from '../../../../recovery/blind/message-passing.js';
import { spectralPhases } from '../../../../recovery/blind/spectral.js';
import { equalised, principalVector } from '../../equalised.js';
import type { Readings } from '../../readings.js';
import type { GainsAndNoise } from '../fit/batch-fit.js';
import { startFrom, startFromPhases } from '../fit/descents.js';

const FLAT_SNAPSHOTS = 5;
const TRIED_PLACES = 24;

/**
 * A snapshot with flat magnitudes probably holds one source, so its phases are the gains' plus one atom's. In the far
 * field any atom will do, as the others differ from it by a ramp. Elsewhere atoms from all over are tried.
 */
export function singleSourceStarts(model: Model, pursuit: BatchPursuit, readings: Readings): GainsAndNoise[] {
  const snapshots = equalised(readings);
  const flatness = snapshots.map((snapshot) => sum(magnitudes(snapshot)));
  const flattest = range(snapshots.length)
    .sort((a, b) => flatness[b] - flatness[a])
    .slice(0, FLAT_SNAPSHOTS);
  const seeds = [...flattest.map((t) => snapshots[t]), principalVector(snapshots)];
  if (model.gaugeIsExact) return seeds.map((seed) => startFromPhases(readings, angles(seed)));
  const places = model.matrix ? range(model.matrix.columns).map((j) => Float64Array.of(j)) : model.grid().points();
  const atoms = subsample(places, TRIED_PLACES).map(pursuit.atom);
  return seeds.flatMap((seed) => atoms.map((atom) => startFromPhases(readings, angles(over(seed, atom)))));
}

/** Message passing, from the given phases or else from the spectral estimate of them. */
export function messagePassingStart(
  model: MatrixModel,
  pursuit: BatchPursuit,
  readings: Readings,
  phases?: Float64Array,
): GainsAndNoise | undefined {
  const atoms = range(model.matrix.columns).map((j) => pursuit.atom(Float64Array.of(j)));
  const rawRows = transposed(atoms);
  const rows = rawRows.map(normalised);
  const snapshots = equalised(readings);
  const gains = new MessagePassing(rows, snapshots, phases ?? spectralPhases(rows, snapshots)).run();
  const units = tabulate(model.sensors, (i) => Math.sqrt(readings.power[i] / squaredNorm(rawRows[i])));
  return (
    gains &&
    startFrom(
      readings,
      scaled(
        gains,
        units.map((unit) => (unit > 0 && Number.isFinite(unit) ? unit : 1)),
      ),
    )
  );
}
