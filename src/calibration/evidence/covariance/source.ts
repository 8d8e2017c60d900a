import { fromPolar, over, powers, times } from '../../../linalg/complex.js';
import { dot, positiveIndices } from '../../../linalg/real.js';
import { sum } from '../../../linalg/statistics.js';
import type { Point } from '../../../models/spec.js';
import type { SteeringModel } from '../../../models/steering.js';
import { CheckLog } from '../../checks/check.js';
import type { Failure } from '../../checks/failure.js';
import { isFailure } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { GainBelief } from '../../fusion/belief.js';
import { withheld } from '../../fusion/measurement.js';
import type { Candidate, EvidenceSource, Observation, Prior } from '../../fusion/observation.js';
import { neededBeside, sensorsAgree } from '../usable.js';
import { acquire } from './acquire/acquire.js';
import type { Coherences } from './data/coherences.js';
import { hasKnownNoise } from './data/coherences.js';
import { assess, medianVariance, misfitShare } from './fit/assess.js';
import { evidenceOf } from './fit/fit.js';
import { emptyFit } from './fit/grow.js';
import { Persistence } from './fit/persistence.js';
import type { Solution } from './fit/solution.js';
import { withWavefronts } from './fit/solution.js';
import { Wavefronts } from './fit/wavefronts.js';
import { firstFrame, frameNear } from './frame.js';
import { isAnchored, Layout } from './layout.js';
import { steppedSensors } from './steps.js';
import { solveWarm, surprises } from './track.js';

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
  /** As the point sources show them, and as equal baselines do. */
  readonly wavefronts: readonly Wavefronts[];
}

/** Evidence from the correlations between sensors. Each stretch of data gives one measurement. */
export class CovarianceEvidence implements EvidenceSource<Stretch> {
  private built: Layout | undefined;
  private last: Solved | undefined;
  private unsteady: readonly boolean[] = [];
  /** Whether the known sources have been recognised. */
  onKnownSky = false;

  constructor(private readonly model: SteeringModel) {}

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
    const wavefronts = wavefrontsAfter(found);
    const near = nearSources(wavefronts, persistence, THRESHOLDS.bentWavefronts);
    if (near) return near;
    const anchored = isAnchored(found.fit.sky);
    const observe = (frame: Float64Array): Observation =>
      this.observation({ found, frame, persistence, wavefronts }, anchored);
    return {
      anchored,
      afresh: (target) => {
        const { frame, determined } = firstFrame(layout, found, target);
        return { ...observe(frame), determined };
      },
      continuing: (belief) => observe(frameNear(layout, found, belief.gains)),
      // Gains are told apart here by their bars alone.
      supportFor: () => 0,
    };
  }

  track({ data, known }: Stretch, belief: GainBelief): Observation | Failure {
    const { layout, model, last, onKnownSky } = this;
    const log = new CheckLog();
    const empty = emptyFit(layout, data);
    const [fit, ...others] = solveWarm(layout, empty, {
      gains: last ? times(belief.gains, fromPolar(last.frame)) : belief.gains,
      points: last?.found.points,
      solved: last !== undefined,
      places: onKnownSky ? known.map((direction) => model.parametersOf(direction)) : [],
    });
    if (!log.atLeast('noise', fit ? evidenceOf(fit) - evidenceOf(empty) : 0, THRESHOLDS.lead) || !fit)
      return { cause: 'uncorrelated', checks: log.checks };
    if (!log.below('misfit', misfitShare(fit), THRESHOLDS.trackingMisfit))
      return { cause: 'no-waves', checks: log.checks, suspect: true };
    const assessed = assess(layout, fit, belief, last?.found);
    const variance = assessed ? medianVariance(assessed.measurement) : Infinity;
    if (!log.below('variance', variance, THRESHOLDS.covarianceVariance) || !assessed)
      return { cause: 'gathering', checks: log.checks };
    if (!sensorsAgree(data, assessed.measurement, log)) return { cause: 'no-waves', checks: log.checks, suspect: true };

    const found = withWavefronts(layout, assessed, others);
    const frame = frameNear(layout, found, belief.gains, last?.frame);
    const persistence = (last?.persistence ?? new Persistence()).after(found.errors.residuals);
    const wavefronts = wavefrontsAfter(found, last?.wavefronts);
    const near = nearSources(wavefronts, persistence, THRESHOLDS.bentUnderLock);
    if (near) return { ...near, discredits: true };
    const observation = this.observation({ found, frame, persistence, wavefronts }, onKnownSky);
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

  forget(): void {
    this.last = undefined;
    this.onKnownSky = false;
  }

  private get layout(): Layout {
    this.built ??= new Layout(this.model);
    return this.built;
  }

  private observation(solved: Solved, onKnownSky: boolean): Observation {
    const { measurement, explained, floor } = solved.found;
    const { share } = solved.persistence;
    const part = (variances: Float64Array, of: number): Float64Array => variances.map((variance) => variance * of);
    const lasting = (variances: Float64Array): Float64Array =>
      variances.map((variance) => Math.max(floor, Number.isFinite(variance) ? variance * share : 0));
    return {
      explained,
      measurement: {
        ...measurement,
        gains: over(measurement.gains, fromPolar(solved.frame)),
        amplitudeVariance: part(measurement.amplitudeVariance, 1 - share),
        phaseVariance: part(measurement.phaseVariance, 1 - share),
      },
      accept: () => {
        this.last = solved;
        this.onKnownSky = onKnownSky;
        const bent = onKnownSky ? 0 : Math.max(...solved.wavefronts.map((one) => one.variance(share)));
        const phase = lasting(measurement.phaseVariance).map((variance) => variance + bent);
        return { systematic: { amplitude: lasting(measurement.amplitudeVariance), phase } };
      },
    };
  }
}

function wavefrontsAfter({ bending, errors }: Solution, before: readonly Wavefronts[] = []): Wavefronts[] {
  const bendings = [bending, errors.bending === bending ? undefined : errors.bending];
  return bendings.map((one, k) => (before[k] ?? new Wavefronts()).after(one));
}

function nearSources(
  wavefronts: readonly Wavefronts[],
  { share }: Persistence,
  threshold: number,
): Failure | undefined {
  const log = new CheckLog();
  const flat = wavefronts
    .map((one) => one.judge(share))
    .every(({ score, radians }) => radians < THRESHOLDS.bentGains || log.below('near sources', score, threshold));
  return flat ? undefined : { cause: 'bent', checks: log.checks };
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
