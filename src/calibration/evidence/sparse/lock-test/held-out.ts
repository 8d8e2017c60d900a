import { type ComplexVector, normalised } from '../../../../linalg/complex.js';
import { range, sum } from '../../../../linalg/statistics.js';
import { BEAM, groupByDirection } from '../../../../models/group.js';
import { fitBatch } from '../fit/batch-fit.js';
import { type Fitter, plainDescent } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { pickSnapshots } from '../select.js';
import { withoutFavourites } from './fair-noise.js';

const FOLDS = 4;
const REFIT_STEPS = 3;

/** How well gains predict the directions that they were not fitted to. */
export interface HeldOut {
  /** Nats by which each snapshot's fit beats chance, under gains that were fitted without its direction. */
  readonly evidence: Float64Array;
  /** The snapshots of each direction, half a beam wide, with the best heard first. */
  readonly directions: readonly (readonly number[])[];
  /** The one atom that fits a snapshot best. */
  atomOf(snapshot: number): ComplexVector;
}

/** Cross-validation: the directions are dealt into folds, and each fold is predicted by a refit to the others. */
export function holdOut({ model, pursuit }: Fitter, { solution, evaluation }: NewtonResult): HeldOut {
  const { readings, snapshotEvidence } = evaluation;
  const { fit } = fitBatch(pursuit, readings, solution, { single: true });
  const heard = range(snapshotEvidence.length)
    .filter((t) => fit.sourcesOf(t).length > 0)
    .sort((a, b) => snapshotEvidence[b] - snapshotEvidence[a]);
  const atomOf = (t: number): ComplexVector => pursuit.atom(fit.sourcesOf(t)[0].parameters);
  const atoms = heard.map((t) => normalised(atomOf(t)));
  const total = (snapshots: number[]): number => sum(snapshots.map((t) => snapshotEvidence[t]));
  const directions = groupByDirection(atoms, BEAM.half)
    .map((group) => group.map((k) => heard[k]))
    .sort((a, b) => total(b) - total(a));
  const evidence = new Float64Array(snapshotEvidence.length);
  if (directions.length < 2) return { evidence, directions, atomOf };

  const fair = withoutFavourites(readings, solution);
  const folds = Math.min(FOLDS, directions.length);
  const foldOf = range(evidence.length).map((t) => t % folds);
  for (const [k, snapshots] of directions.entries()) for (const t of snapshots) foldOf[t] = k % folds;
  for (let fold = 0; fold < folds; fold++) {
    const [held, rest] = [true, false].map((wanted) =>
      range(foldOf.length).filter((t) => (foldOf[t] === fold) === wanted),
    );
    const refit = descend(pursuit, pickSnapshots(readings, rest), solution, plainDescent(model, REFIT_STEPS));
    // Gains that the rest do not support have not moved, and still hold this fold.
    if (refit.evaluation.evidence < model.sensors) continue;
    const { gains } = refit.solution;
    const { modelErrorShare } = model;
    const predicted = fitBatch(pursuit, pickSnapshots(readings, held), { ...fair, gains }, { modelErrorShare });
    for (const [k, t] of held.entries()) evidence[t] = predicted.snapshotEvidence[k];
  }
  return { evidence, directions, atomOf };
}
