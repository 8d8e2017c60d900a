import type { Model } from '../../../models/model.js';
import { pursuitOf } from '../../../recovery/batch/create.js';
import type { Anchor, GainBelief } from '../../fusion/belief.js';
import { gaugeOf } from '../../gauge/gauge.js';
import type { BandMemory, SolverName } from '../../types.js';
import type { Sighting, SnapshotData } from '../reference.js';
import type { Candidate, EvidenceSource, Failure, Observation, Prior } from '../types.js';
import { isFailure } from '../types.js';
import { Acquirer } from './acquire/schedule.js';
import type { Acquired, Settled } from './acquire/settle.js';
import { settleAfresh, settleNear } from './acquire/settle.js';
import { fitBatch } from './fit/batch-fit.js';
import { startFrom } from './fit/descents.js';
import { measure } from './fit/measure.js';
import { ModelError } from './fit/model-error.js';
import { viewWeakModes } from './fit/weak-modes.js';
import { locateReference } from './locate-reference.js';
import { withSolver } from './solvers/choice.js';
import { Tracker } from './track/tracker.js';

/** Drift spoils no more than this share of a snapshot before the fit should spend atoms on it. */
const MOST_DRIFT_SHARE = 0.003;

/** Evidence from snapshots that are each a few atoms. */
export class SparseEvidence implements EvidenceSource<SnapshotData> {
  private readonly acquirer: Acquirer;
  private tracker: Tracker;
  private modelError: ModelError;

  constructor(
    private readonly model: Model,
    private readonly solver: SolverName | undefined,
    memory?: BandMemory,
  ) {
    this.acquirer = new Acquirer(model);
    this.tracker = new Tracker(model, memory?.skyCentre && Float64Array.from(memory.skyCentre));
    this.modelError = new ModelError(memory?.directionVariance);
  }

  get varianceFloor(): number {
    return this.modelError.varianceFloor;
  }

  acquire(data: SnapshotData, prior: Prior): Candidate | Failure {
    const acquired = this.acquirer.attempt(data, prior);
    if (isFailure(acquired)) return acquired;
    const { readings, descent } = acquired;
    return {
      afresh: (nominal) => {
        const modelError = new ModelError();
        const settled = settleAfresh(acquired, nominal, modelError);
        return { ...this.observation(acquired, settled, modelError), determined: settled.determined };
      },
      continuing: (belief) => {
        const trusted = this.tracker.skyCentre === undefined;
        const settled = settleNear(acquired, { gains: belief.gains, trusted }, this.modelError);
        return this.observation(acquired, settled, this.modelError);
      },
      supportFor: (gains) =>
        fitBatch(this.tracker.pursuit, readings, startFrom(readings, gains)).evidence / descent.evaluation.evidence,
    };
  }

  track({ readings }: SnapshotData, belief: GainBelief): Observation | Failure {
    const { model, tracker, modelError } = this;
    const errorShare = Math.max(modelError.share, Math.min(MOST_DRIFT_SHARE, belief.driftVariance));
    const descent = tracker.follow(readings, belief, errorShare);
    if (isFailure(descent)) return descent;

    const directionVariance = modelError.observe(tracker.pursuit, readings, descent);
    const solved = withSolver(this.solver, tracker, readings, belief.gains, descent);
    return {
      measurement: measure(model, readings, solved, directionVariance, belief),
      explained: descent.evaluation.explained,
      unsteady: () => tracker.fitsWorse(readings, descent, belief),
      accept(share): void {
        tracker.remember(readings, descent);
        modelError.absorb(share);
      },
      weakModes: () => viewWeakModes(model, tracker.pursuit, readings, descent.evaluation, directionVariance),
    };
  }

  /** Undefined if the snapshots hold no source. Otherwise sources are sought, from now on, where sources can lie. */
  anchorOn({ location, readings }: Sighting, belief: GainBelief): Anchor | undefined {
    const { model, tracker } = this;
    if (model.matrix) return undefined;
    const pursuit = pursuitOf(model, tracker.skyCentre ?? new Float64Array(model.dimensions));
    const evaluation = fitBatch(pursuit, readings, tracker.start(readings, belief));
    const open = gaugeOf(model).without(belief.weakModes.indices);
    const anchor = locateReference(model, open, location, evaluation, this.modelError.variance);
    if (anchor) this.tracker = new Tracker(model);
    return anchor;
  }

  forget(): void {
    this.acquirer.reset();
  }

  memory(): Partial<BandMemory> {
    const { skyCentre } = this.tracker;
    return { directionVariance: this.modelError.variance, ...(skyCentre && { skyCentre: [...skyCentre] }) };
  }

  private observation(acquired: Acquired, settled: Settled, modelError: ModelError): Observation {
    return {
      measurement: settled.measurement,
      explained: acquired.descent.evaluation.explained,
      accept: (share) => {
        this.tracker = new Tracker(this.model, settled.skyCentre);
        this.tracker.remember(acquired.readings, settled.descent);
        this.modelError = modelError;
        modelError.absorb(share);
      },
    };
  }
}
