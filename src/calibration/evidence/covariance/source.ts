import { type ComplexVector, fromPolar, over, powers, times } from '../../../linalg/complex.js';
import { larger, multiple } from '../../../linalg/entrywise.js';
import { dot, positiveIndices } from '../../../linalg/real.js';
import { sum } from '../../../linalg/statistics.js';
import type { Point } from '../../../models/spec.js';
import type { SteeringModel } from '../../../models/steering.js';
import { pursuitOf } from '../../../recovery/batch/create.js';
import type { BatchPursuit } from '../../../recovery/batch/pursuit.js';
import { CheckLog } from '../../checks/check.js';
import { type Failure, isFailure, type Notice } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { GainBelief } from '../../fusion/belief.js';
import { type Measurement, withheld } from '../../fusion/measurement.js';
import type { Candidate, EvidenceSource, Observation, Prior } from '../../fusion/observation.js';
import type { Sighted } from '../../pointing/clues.js';
import { type Nearness, SceneErrors, type SceneSetting, type Settlement } from '../../scene/errors.js';
import { Backoff } from '../backoff.js';
import { neededBeside, sensorsAgree } from '../usable.js';
import { acquire } from './acquire/acquire.js';
import { type Coherences, hasKnownNoise, MANY_SENSORS } from './data/coherences.js';
import { assess, medianVariance, misfitShare } from './fit/assess.js';
import { evidenceOf, type Fit } from './fit/fit.js';
import { emptyFit } from './fit/grow.js';
import { polish } from './fit/information.js';
import { Persistence } from './fit/persistence.js';
import { sightedIn } from './fit/sighted.js';
import { type Solution, withPoints } from './fit/solution.js';
import { viewOf } from './fit/view.js';
import { reweighted } from './fit/weights.js';
import { firstFrame, frameNear } from './frame.js';
import { isAnchored, Layout } from './layout.js';
import { steppedSensors } from './steps.js';
import { replanted, solveWarm, surprises } from './track.js';

/** Standard deviations by which the entries' power must pass noise's. */
const CORRELATED = 5;

/** Coherences that no measurement has used, and where the known sources were meanwhile. */
export interface Stretch {
  readonly data: Coherences;
  readonly known: readonly Point[];
}

/** The last solve that was accepted. */
interface Solved {
  readonly found: Solution;
  readonly frame: Float64Array;
  readonly persistence: Persistence;
  readonly scene: SceneErrors;
}

/** Evidence from the correlations between sensors. Each stretch of data gives one measurement. */
export class CovarianceEvidence implements EvidenceSource<Stretch> {
  private built: Layout | undefined;
  private last: Solved | undefined;
  private readonly secondLooks = new Backoff(1.5, 256);
  private shown: Solved | undefined;
  private unsteady: readonly boolean[] = [];
  private wide: BatchPursuit | undefined;
  private readonly setting: SceneSetting;
  /** Whether the known sources have been recognised. */
  onKnownSky = false;

  constructor(
    private readonly model: SteeringModel,
    nominal: ComplexVector,
    nearness: Nearness,
  ) {
    this.setting = { model, nominal, nearness, pursuit: () => this.pursuit, averages: false };
  }

  /** Of the last measurement's median gain; undefined before any. */
  get variance(): number | undefined {
    return this.last && medianVariance(this.last.found.measurement);
  }

  /** Whether the data differ from the last solve. */
  isSurprisedBy(data: Coherences): boolean {
    return !!this.last && surprises(this.last.found, data);
  }

  acquire({ data, known }: Stretch, { nominal, held }: Prior): Candidate | Failure {
    const { layout, model } = this;
    const places = known.map((direction) => model.parametersOf(direction));
    const found = acquire(layout, data, held ? [held, nominal] : [nominal], places);
    if (isFailure(found)) return found;
    const persistence = new Persistence().after(found.errors.residuals);
    const anchored = isAnchored(found.fit.sky);
    const { frame: first, determined } = firstFrame(layout, found, nominal);
    const scene = new SceneErrors(this.setting);
    const view = viewOf(layout, found, over(found.measurement.gains, fromPolar(first)));
    scene.observe(view);
    // Known sources are far, and their directions fix any smooth pattern.
    if (!anchored) scene.examine(view, { ...found.measurement, gains: view.gains });
    const log = new CheckLog();
    const spoilt = scene.objection(log);
    if (spoilt) return { ...spoilt, checks: log.checks };
    const observe = (frame: Float64Array): Observation =>
      this.observation({ found, frame, persistence, scene }, anchored, (framed) =>
        scene.begin(viewOf(layout, found, framed.gains)),
      );
    return {
      anchored,
      afresh: () => ({ ...observe(first), determined }),
      continuing: (belief) => observe(frameNear(layout, found, belief.gains)),
      // Gains are told apart here by their bars alone.
      supportFor: () => 0,
    };
  }

  track({ data, known }: Stretch, belief: GainBelief): Observation | Failure {
    const { layout, model, last, onKnownSky } = this;
    const log = new CheckLog();
    const empty = emptyFit(layout, data);
    const warm = solveWarm(layout, empty, {
      gains: last ? times(belief.gains, fromPolar(last.frame)) : belief.gains,
      points: last?.found.points?.sky,
      solved: last !== undefined,
      places: onKnownSky ? known.map((direction) => model.parametersOf(direction)) : [],
    });
    const better = this.betterThan(warm[0]);
    const [fit, ...others] = better ? [better] : warm;
    if (!log.atLeast('noise', fit ? evidenceOf(fit) - evidenceOf(empty) : 0, THRESHOLDS.lead) || !fit)
      return { cause: 'uncorrelated', checks: log.checks };
    if (!log.below('misfit', misfitShare(fit), THRESHOLDS.trackingMisfit))
      return { cause: 'no-waves', checks: log.checks, suspect: true };
    const assessed = assess(layout, fit, belief, last?.found);
    const variance = assessed ? medianVariance(assessed.measurement) : Infinity;
    if (!log.below('variance', variance, THRESHOLDS.covarianceVariance) || !assessed)
      return { cause: 'gathering', checks: log.checks };
    if (!sensorsAgree(data, assessed.measurement, log)) return { cause: 'no-waves', checks: log.checks, suspect: true };

    const found = withPoints(layout, assessed, others);
    const frame = frameNear(layout, found, belief.gains, last?.frame);
    const persistence = ((!better && last?.persistence) || new Persistence()).after(found.errors.residuals);
    const scene = (!better && last?.scene) || new SceneErrors(this.setting);
    const spoilt = scene.objection(log, THRESHOLDS.surelyNear);
    if (spoilt) return { ...spoilt, checks: log.checks, discredits: true };
    const observation = this.observation({ found, frame, persistence, scene }, onKnownSky, (framed) => {
      const view = viewOf(layout, found, framed.gains);
      scene.observe(view);
      return scene.correct(view, framed, belief).settle;
    });
    const { measurement } = observation;
    const variances = found.errors.rampVariance;
    const stepped = steppedSensors(belief, measurement);
    const steps = stepped.filter(Boolean).length;
    // With more, those that seem to have stayed may have been brought there by the ramp.
    if (!log.atLeast('steady sensors', stepped.length - steps, neededBeside(steps)))
      return { cause: 'changed', checks: log.checks, suspect: true };
    // A step may lie anywhere in the stretch, so a sensor's new gain is taken from the next.
    const before = this.unsteady;
    this.unsteady = stepped.map((moved, i) => moved && !before[i]);
    return {
      ...observation,
      measurement: withheld(measurement, this.unsteady),
      weakModes: () => ({
        gains: measurement.gains,
        step: frame,
        variances,
        systematic: variances.map((variance) => variance * persistence.share),
      }),
    };
  }

  /** Of the last solve, once. */
  sighted(): Sighted | undefined {
    const { last, model } = this;
    if (!last || last === this.shown) return undefined;
    this.shown = last;
    return sightedIn(model, last.found, last.frame, last.scene.allowance);
  }

  notices(): Notice[] {
    return this.last?.scene.notices() ?? [];
  }

  forget(): void {
    this.last = undefined;
    this.onKnownSky = false;
    this.secondLooks.reset();
  }

  /**
   * A first lock rests on few data, and may have taken an alias or a ghost for a source. A warm solve would keep that for good, so
   * while the gains are poor its sources are sought again, less and less often.
   */
  private betterThan(warm: Fit | undefined): Fit | undefined {
    const { layout, onKnownSky, variance = 0, secondLooks } = this;
    if (!warm || onKnownSky || variance < THRESHOLDS.stretchVariance / 2 || layout.model.sensors > MANY_SENSORS)
      return undefined;
    secondLooks.tick();
    if (!secondLooks.isDue) return undefined;
    secondLooks.fail();
    const cold = replanted(layout, warm);
    const finished = cold && reweighted(polish(cold, layout.hiddenBy(cold.sky)), layout.bins);
    return finished && evidenceOf(finished) - evidenceOf(warm) > THRESHOLDS.lead ? finished : undefined;
  }

  private get layout(): Layout {
    this.built ??= new Layout(this.model);
    return this.built;
  }

  private get pursuit(): BatchPursuit {
    this.wide ??= pursuitOf(this.model, new Float64Array(this.model.dimensions));
    return this.wide;
  }

  /** `enter` shows the scene a measurement that has been accepted. */
  private observation(solved: Solved, onKnownSky: boolean, enter: (framed: Measurement) => Settlement): Observation {
    const { measurement: whole, explained } = solved.found;
    const { share } = solved.persistence;
    const measurement = {
      ...whole,
      gains: over(whole.gains, fromPolar(solved.frame)),
      amplitudeVariance: multiple(whole.amplitudeVariance, 1 - share),
      phaseVariance: multiple(whole.phaseVariance, 1 - share),
    };
    const lasting = (variances: Float64Array): Float64Array =>
      variances.map((variance) => (Number.isFinite(variance) ? variance * share : 0));
    return {
      explained,
      measurement,
      accept: (belief) => {
        [this.last, this.onKnownSky] = [solved, onKnownSky];
        const {
          scenery,
          systematic: { amplitude, phase },
        } = enter(measurement)(belief);
        return {
          scenery,
          systematic: {
            amplitude: larger(amplitude, lasting(whole.amplitudeVariance)),
            phase: larger(phase, lasting(whole.phaseVariance)),
          },
        };
      },
    };
  }
}

/** Why the data are not worth a solve, as far as that shows without one. */
export function screen(data: Coherences): Failure | undefined {
  const log = new CheckLog();
  const entries = sum(data.counts.map(Math.sign));
  const sensors = positiveIndices(data.power).length;
  if (!log.atLeast('sensors', sensors, THRESHOLDS.leastSensors)) return { cause: 'no-data', checks: log.checks };
  if (!hasKnownNoise(data)) return undefined;
  const nats = dot(data.counts, powers(data.values)) - entries;
  if (!log.atLeast('noise', nats, CORRELATED * Math.sqrt(entries)))
    return { cause: 'uncorrelated', checks: log.checks };
  // Each pair informs two sensors, so no gain's variance is below about sensors / (2 nats).
  return log.below('variance', sensors / (2 * nats), THRESHOLDS.covarianceVariance)
    ? undefined
    : { cause: 'gathering', checks: log.checks };
}
