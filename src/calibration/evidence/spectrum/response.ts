import { TURN } from '../../../linalg/angles.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { added, divided, multiple, multiplied, roots, subtracted } from '../../../linalg/entrywise.js';
import { mean, median, sum } from '../../../linalg/statistics.js';
import { CheckLog } from '../../checks/check.js';
import type { Diagnosis, Failure } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import { type Delivery, judgeHealth, trustedOf } from '../../fusion/health.js';
import type { SensorHealth } from '../../types.js';
import { delaysLike, directDelays, hasMoved, nearnessOf, testDirect, wavefrontVariance } from './direct.js';
import { bestOfPairs, type Layout } from './layout.js';
import { fitLevels, levelCurves } from './levels.js';
import { apparentSeconds, diffuseShare, distanceMisfit, testOrder } from './order-test.js';
import { derotated, fitPhases, flowOf, lowAgreement, polaritiesOf } from './phases.js';
import { scatterWithin, withoutTilt } from './recorders.js';
import type { Sums } from './sums.js';
import { tiltOf } from './tilt.js';
import type { Timeline } from './timeline.js';

/** Reverberation calibrates a pair, which no directions could. */
export const LEAST_MICROPHONES = 2;
/** With a whitened correlation above this, a stretch is direct sound; and a scene is dry if most are. */
const DIRECT = 0.7;
/** What no fit of a real capsule is better than: nepers, and radians. */
const LEAST_ERROR = { level: 0.004, phase: 0.003 };

/** Capsules' delays differ by about so many seconds, which a small board cannot show for itself. */
const USUAL_SCATTER = 3e-6;
/** Sound is reverberant if its decaying frames lack this share of the coherence that a diffuse field would. */
const LEAST_DIFFUSE = 0.15;

/** An agreement is worth about so many independent readings, and cannot show a smaller share of a sensor's own noise. */
const [AGREEMENT_READINGS, USUAL_OWN_SHARE] = [128, 0.03];

/** Every sensor's response, at any frequency. */
export interface ResponseFit {
  readonly health: readonly SensorHealth[];
  readonly polarities: Float64Array;
  readonly delays: Float64Array;
  readonly delayVariances: Float64Array;

  /** The share of the lowest bins' power that neighbours have in common. */
  readonly explained: number;
  /** Whether it rests on direct sound, for want of reverberation. */
  readonly dry: boolean;
  /** Two channels that have changed places since an earlier fit. */
  readonly exchanged?: readonly [number, number];
  at(hertz: number): ResponsePoint;
}

/** Nepers; and radians besides the polarity and the delay. The variances are of the whole level and phase. */
export interface ResponsePoint {
  readonly levels: Float64Array;
  readonly excess: Float64Array;
  readonly amplitudeVariance: Float64Array;
  readonly phaseVariance: Float64Array;
  /** The phases have no tilt across the array. This is the variance of the hardware's own, as of one sensor's phase. */
  readonly tiltVariance: number;
  /** The ramp that reverberation would add to them, and its variance along each axis, in cosines squared. */
  readonly reverberation?: { readonly phases: Float64Array; readonly variance: number };
}

export interface Pooled {
  readonly decaying: Sums;
  readonly loud: Sums;
  readonly timeline: Timeline;
  readonly delivery: Delivery;
  /** Seconds by which each channel was held back before it was summed. */
  readonly held: Float64Array;
}

/** Fits the responses to the pooled sound, and gives them only if it has tested the geometry. */
export function fitResponses(layout: Layout, pooled: Pooled): ResponseFit | Failure {
  const { timeline, held } = pooled;
  const log = new CheckLog();
  const fail = (diagnosis: Diagnosis): Failure => ({ ...diagnosis, checks: log.checks });
  const zeros = new Float64Array(layout.sensors);
  const coherences = pooled.decaying.coherences();
  const agreement = lowAgreement(layout, coherences);
  const { health, common } = healthOf(layout, agreement, pooled.delivery);
  const trusted = trustedOf(health);
  if (!log.atLeast('common sound', common, THRESHOLDS.commonSound)) return fail({ cause: 'no-signal' });
  if (!log.atLeast('sensors', sum(trusted), LEAST_MICROPHONES)) return fail({ cause: 'no-data' });

  const direct = timeline.moments.filter(({ directness }) => directness > DIRECT);
  // On a small board even reverberation agrees well, so a talker who stays put may only seem to have no echoes.
  const dry =
    2 * direct.length > timeline.moments.length &&
    (hasMoved(layout, direct, trusted, new CheckLog()) ||
      diffuseShare(layout, pooled.decaying, trusted) < LEAST_DIFFUSE);
  const curves = levelCurves(layout, pooled.decaying, pooled.loud, { coherences, trusted });
  const { resonances } = curves;
  const start = {
    polarities: polaritiesOf(layout, agreement),
    delays: zeros,
    excessAt: resonances?.phaseAt ?? (() => zeros),
  };
  const phases = fitPhases(layout, coherences, start, trusted, !dry);
  const field = derotated(layout, coherences, phases);
  const misfit = dry ? testDirect(layout, direct, trusted, log) : testDiffuse(layout, field, trusted, log);
  // In a room, single bins could lock in spite of a slip in the wiring, and hide it.
  if (misfit) return { ...fail(misfit), discredits: !dry && ['swapped', 'shifted'].includes(misfit.cause) };

  const flow = flowOf(layout, field, trusted);
  const levels = fitLevels(layout, curves, flow, trusted);
  const loudFlow = (): Float64Array => flowOf(layout, derotated(layout, pooled.loud.coherences(), phases), trusted);
  const timing = dry ? directDelays(layout, direct, held, trusted) : undefined;
  const mimicked = timing && delaysLike(layout, phases.excessAt, pooled.loud.weights);
  const delays = withoutTilt(
    layout.gauge,
    (timing?.delays ?? phases.delays).map((delay, i) => delay - held[i] - (mimicked?.[i] ?? 0)),
    held,
    trusted,
    dry || !held.some(Boolean) ? undefined : { tilt: flow, contrast: loudFlow().map((value, i) => value - flow[i]) },
  );
  const bias = wavefrontVariance(
    layout,
    dry
      ? nearnessOf(layout, direct, trusted)
      : mean(timeline.moments.map(({ directness }) => directness ** 2)) / layout.nearest,
    trusted,
  );
  const turnedFor = subtracted(phases.delays, held);
  const tilt = dry ? undefined : tiltOf(layout, field, timeline.moments, turnedFor, trusted);
  const early = tilt && added(tilt.early, subtracted(delays, turnedFor));
  const lowest = layout.hertz[0];
  const delayScatter = scatterWithin(layout.gauge, delays, held, trusted, USUAL_SCATTER);
  return {
    health,
    polarities: phases.polarities,
    delays,
    delayVariances: bias.map((value) => value + (timing?.variance ?? phases.delayVariance)),

    explained: common,
    dry,
    at(hertz): ResponsePoint {
      const turn = (TURN * hertz) ** 2;
      const own = timing
        ? turn * timing.variance + phases.varianceAt(Math.min(hertz, 4 * lowest))
        : phases.varianceAt(hertz);
      const ringing = resonances?.variancesAt(hertz).phase;
      return {
        levels: levels.at(hertz),
        excess: phases.excessAt(hertz),
        amplitudeVariance: levels.varianceAt(hertz).map((value) => value + LEAST_ERROR.level ** 2),
        phaseVariance: bias.map((value, i) => own + turn * value + (ringing?.[i] ?? 0) + LEAST_ERROR.phase ** 2),
        reverberation: tilt && early && { phases: multiple(early, TURN * hertz), variance: tilt.variance },
        tiltVariance: turn * delayScatter + (own + LEAST_ERROR.phase ** 2) * layout.sensors,
      };
    },
  };
}

/** A sound sensor agrees with its best neighbour about as well as the others do with theirs. */
function healthOf(
  layout: Layout,
  agreement: Float64Array,
  delivery: Delivery,
): { health: SensorHealth[]; common: number } {
  const best = bestOfPairs(layout, agreement);
  const common = median(best.filter((_, i) => delivery.power[i] > 0));
  // Noise of share n in one sensor leaves it an agreement of sqrt(1 - n).
  const shared = best.map((value) => Math.min(1, value / common) ** 2);
  const own = shared.map((share) => 1 - share + USUAL_OWN_SHARE);
  const { power, delivered } = delivery;
  const sizes = roots(multiplied(power, shared));
  const summedSnr = (i: number, size: number): number => (AGREEMENT_READINGS * size ** 2) / power[i];
  const figures = {
    power,
    delivered,
    sizes,
    noise: multiplied(power, own),
    fitRatios: divided(shared, own),
    summedSnr,
  };
  return { health: judgeHealth(figures), common };
}

function testDiffuse(
  layout: Layout,
  field: readonly ComplexVector[],
  trusted: Float64Array,
  log: CheckLog,
): Diagnosis | undefined {
  const { misfit, scale } = distanceMisfit(layout, apparentSeconds(layout, field), trusted);
  if (!log.below('size', Math.abs(Math.log(scale)), THRESHOLDS.apparentSize)) return { cause: 'misfit' };
  // Where the declared order fits closely, reverberation gives levels and phases whether or not another fits too.
  const doubt = testOrder(layout, misfit, THRESHOLDS.distanceMisfit, log);
  return doubt?.cause === 'undetermined' ? undefined : doubt;
}
