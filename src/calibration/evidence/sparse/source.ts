import { type ComplexVector, fromPolar } from '../../../linalg/complex.js';
import { range } from '../../../linalg/statistics.js';
import type { Model } from '../../../models/model.js';
import { pursuitOf } from '../../../recovery/batch/create.js';
import type { BatchPursuit } from '../../../recovery/batch/pursuit.js';
import { CheckLog } from '../../checks/check.js';
import { type Failure, isFailure, type Mistake, type Notice } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { Anchor, GainBelief } from '../../fusion/belief.js';
import { UNKNOWN_VARIANCE } from '../../fusion/gain-filter.js';
import { type Measurement, withheld } from '../../fusion/measurement.js';
import type { Candidate, EvidenceSource, Observation, Prior } from '../../fusion/observation.js';
import { gaugeOf } from '../../gauge/gauge.js';
import type { Sighted } from '../../pointing/clues.js';
import type { Aim } from '../../pointing/publish.js';
import { type ErrorLevel, type Nearness, SceneErrors, type Settlement } from '../../scene/errors.js';
import type { BandMemory, SolverName } from '../../types.js';
import type { Readings } from '../readings.js';
import type { Sighting, SnapshotData } from '../reference.js';
import { Acquirer } from './acquire/schedule.js';
import { type Settled, settleAfresh, settleNear } from './acquire/settle.js';
import { FitAudit } from './fit/audit.js';
import { type BatchFit, fitBatch } from './fit/batch-fit.js';
import { startFrom } from './fit/descents.js';
import type { NewtonResult } from './fit/estimator.js';
import { measure } from './fit/measure.js';
import { placesOf } from './fit/places.js';
import { withSolver } from './fit/solver-choice.js';
import { viewOf } from './fit/view.js';
import { viewWeakModes } from './fit/weak-modes.js';
import { locateReference } from './locate-reference.js';
import { isMended, withoutSensors } from './swapped-pair.js';
import { lateChanges } from './track/late-changes.js';
import { Tracker } from './track/tracker.js';

/** Drift spoils no more than this share of a snapshot before the fit should spend atoms on it. */
const MOST_DRIFT_SHARE = 0.003;

/** In cosines: the sky that is searched moves once it is this far from the true one. */
const OFF_CENTRE = 0.3;

/** A constant is a source, and no offset, if it lowers the explained share by less than this. */
const AS_WELL_EXPLAINED = 0.02;

/** Evidence from snapshots that are each a few atoms. */
export class SparseEvidence implements EvidenceSource<SnapshotData> {
  private readonly acquirer: Acquirer;
  private tracker: Tracker;
  private scene: SceneErrors;
  private audit: FitAudit;
  /** The last fit that was accepted, until it has been shown. */
  private latest: BatchFit | undefined;
  /** The share of the latest readings that were clipped, under a lock. */
  private clipped = 0;
  /** A slip in the wiring that the lock is right in spite of. */
  private mistake: Mistake | undefined;

  constructor(
    private readonly model: Model,
    nominal: ComplexVector,
    nearness: Nearness,
    private readonly solver: SolverName | undefined,
    memory?: BandMemory,
  ) {
    this.audit = new FitAudit(model);
    this.acquirer = new Acquirer(model, nominal, nearness);
    this.tracker = new Tracker(model, memory?.skyCentre && Float64Array.from(memory.skyCentre));
    this.scene = new SceneErrors(this.acquirer.setting, memory);
  }

  /** What its gains are right in spite of. */
  notices(): Notice[] {
    const { mistake, clipped: share, scene } = this;
    const clipping: Notice[] = share > THRESHOLDS.clippedShare ? [{ cause: 'clipped', share }] : [];
    return [...(mistake ? [mistake] : []), ...clipping, ...scene.notices()];
  }

  acquire(data: SnapshotData, prior: Prior): Candidate | Failure {
    const acquired = this.acquirer.attempt(data, prior);
    if (isFailure(acquired)) return acquired;
    const { pursuit, readings, descent, scene } = acquired;
    const latest = readings === data.readings ? descent : this.refit(pursuit, data.readings, descent, scene.level);
    const late = lateChanges(pursuit, data.readings, latest, scene.level.variance);
    // Snapshots that have lost readings fit unevenly, which looks like a change.
    const { clippedShare: share } = data.readings;
    if (isFailure(late)) return share > THRESHOLDS.clippedShare ? { ...late, cause: 'clipped', share } : late;

    const audit = new FitAudit(this.model);
    const reviewed = (settled: Settled): Measurement =>
      audit.review(pursuit, descent, settled.measurement, scene.level);
    const observation = (
      settled: Settled,
      tracker: Tracker,
      measurement: Measurement,
      settle: Settlement,
    ): Observation => ({
      measurement: withheld(measurement, late),
      explained: descent.evaluation.explained,
      accept: (belief) => {
        this.tracker = tracker;
        this.mistake = acquired.mistake;
        tracker.remember(readings, settled.descent);
        this.latest = settled.descent.evaluation;
        [this.clipped, this.audit] = [share, audit];
        return audit.withBias(settle(belief));
      },
    });
    return {
      afresh: (nominal) => {
        const settled = settleAfresh(acquired, nominal, scene.level, scene.allowance);
        const tracker = new Tracker(this.model, settled.skyCentre);
        const begin = scene.begin(viewOf(pursuit, settled.descent));
        const settle: Settlement = (belief) => {
          this.scene = scene;
          return begin(belief);
        };
        return { ...observation(settled, tracker, reviewed(settled), settle), determined: settled.determined };
      },
      continuing: (belief) => {
        this.scene.observe(viewOf(pursuit, descent));
        const settled = settleNear(acquired, { gains: belief.gains }, this.scene.level);
        const { measurement, settle } = this.scene.correct(viewOf(pursuit, settled.descent), reviewed(settled), belief);
        return observation(settled, new Tracker(this.model, settled.skyCentre), measurement, settle);
      },
      supportFor: (gains) =>
        fitBatch(this.tracker.pursuit, readings, startFrom(readings, gains)).evidence / descent.evaluation.evidence,
    };
  }

  track(data: SnapshotData, belief: GainBelief): Observation | Failure {
    const swapped = this.mistake?.cause === 'swapped' ? this.mistake.channels : undefined;
    const readings = swapped ? withoutSensors(data.readings, swapped) : data.readings;
    const { model, tracker, scene } = this;
    const log = new CheckLog();
    const spoilt = scene.objection(log, THRESHOLDS.surelyNear);
    if (spoilt) return { ...spoilt, checks: log.checks, discredits: true };
    const { variance, share } = scene.level;
    const level = { variance, share: Math.max(share, Math.min(MOST_DRIFT_SHARE, belief.driftVariance)) };
    const descent = tracker.follow(readings, belief, level, scene.isAveraging);
    if (isFailure(descent)) return descent;
    const late = lateChanges(tracker.pursuit, readings, descent, variance);
    if (isFailure(late)) return late;

    const view = viewOf(tracker.pursuit, descent);
    scene.observe(view);
    const solved = measure(model, withSolver(this.solver, tracker, belief.gains, descent), belief);
    const { measurement, settle } = scene.correct(
      view,
      this.audit.review(tracker.pursuit, descent, solved, level),
      belief,
    );
    return {
      measurement: withheld(measurement, late),
      explained: descent.evaluation.explained,
      unsteady: () => tracker.fitsWorse(readings, descent, belief),
      accept: (fused) => {
        tracker.remember(readings, descent);
        this.latest = descent.evaluation;
        if (swapped && isMended(data.readings, descent.evaluation, swapped)) this.mistake = undefined;
        this.clipped = readings.clippedShare;
        return this.audit.withBias(settle(fused));
      },
      weakModes: () => viewWeakModes(model, tracker.pursuit, descent.evaluation, scene.allowance),
    };
  }

  sighted(): Sighted | undefined {
    const { latest, model, scene } = this;
    this.latest = undefined;
    if (!latest) return undefined;
    const places = model.type === 'far-field' ? placesOf(latest, scene.allowance) : [];
    return { gains: latest.solution.gains, places, roughness: scene.allowance / 2 };
  }

  /** Sources beyond the sky that is searched are fitted by grating lobes, and the gains would follow those. */
  centreOn({ shift: zenith, sigma }: Aim): void {
    const { skyCentre } = this.tracker;
    const centre = skyCentre?.slice() ?? new Float64Array(this.model.dimensions);
    // The narrow sky must be sure to hold them all, and the wide one moves only if it surely does not.
    const doubt = skyCentre ? -sigma : sigma;
    if (Math.hypot(...zenith.map((value, k) => value - centre[k])) + doubt < OFF_CENTRE) return;
    centre.set(zenith);
    this.tracker = this.tracker.about(centre);
    if (sigma < OFF_CENTRE) this.scene.confine(zenith);
  }

  /** If the snapshots hold the reference, sources are sought from now on where sources can lie. */
  anchorOn({ location, readings, raw }: Sighting, belief: GainBelief): Anchor | Notice | undefined {
    const { model, tracker } = this;
    if (model.matrix) return undefined;
    const pursuit = pursuitOf(model, tracker.skyCentre ?? new Float64Array(model.dimensions));
    // A gain that was never measured, or has just stepped, would move the source.
    const doubtful = range(model.sensors).filter(
      (i) => belief.health[i] === 'noisy' || belief.phaseVariance[i] >= UNKNOWN_VARIANCE,
    );
    const fit = (all: Readings): BatchFit => {
      const some = withoutSensors(all, doubtful);
      return fitBatch(pursuit, some, tracker.start(some, belief));
    };
    const [centred, whole] = [fit(readings), raw && fit(raw)];
    const evaluation = whole && whole.explained > centred.explained - AS_WELL_EXPLAINED ? whole : centred;
    const open = gaugeOf(model).without(belief.weakModes.indices);
    const anchor = locateReference(model, open, location, evaluation, this.scene.level.variance);
    if ('cause' in anchor) return anchor;
    this.tracker = tracker.about(undefined);
    this.scene.relocate(this.tracker.pursuit, fromPolar(anchor.pattern));
    return anchor;
  }

  forget(): void {
    this.acquirer.reset();
  }

  memory(): Partial<BandMemory> {
    const { skyCentre } = this.tracker;
    return { ...this.scene.stored(), ...(skyCentre && { skyCentre: [...skyCentre] }) };
  }

  private refit(
    pursuit: BatchPursuit,
    readings: Readings,
    { solution }: NewtonResult,
    { share }: ErrorLevel,
  ): NewtonResult {
    const evaluation = fitBatch(pursuit, readings, startFrom(readings, solution.gains), { modelErrorShare: share });
    return { evaluation, solution: { ...evaluation.solution, noise: evaluation.noise } };
  }
}
