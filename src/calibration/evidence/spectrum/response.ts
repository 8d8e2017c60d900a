import { TURN } from '../../../linalg/angles.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { divided, multiplied, roots } from '../../../linalg/entrywise.js';
import { mean, median, sum } from '../../../linalg/statistics.js';
import { CheckLog } from '../../checks/check.js';
import type { Diagnosis, Failure } from '../../checks/failure.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import { type Delivery, judgeHealth, trustedOf } from '../../fusion/health.js';
import type { SensorHealth } from '../../types.js';
import { delaysLike, directDelays, nearnessOf, testDirect, wavefrontVariance } from './direct.js';
import { bestOfPairs, type Layout } from './layout.js';
import { fitLevels } from './levels.js';
import { apparentSeconds, distanceMisfit, testOrder } from './order-test.js';
import { derotated, fitPhases, flowOf, lowAgreement, polaritiesOf } from './phases.js';
import { scatterWithin, withoutTilt } from './recorders.js';
import type { Sums } from './sums.js';
import type { Timeline } from './timeline.js';

/** With a whitened correlation above this, a stretch is direct sound; and a scene is dry if most are. */
const DIRECT = 0.7;
/** What no fit of a real capsule is better than: nepers, and radians. */
const LEAST_ERROR = { level: 0.004, phase: 0.003 };

/** Capsules' delays and other phases differ by about this much, which a small board cannot show for itself. */
const USUAL_SCATTER = { seconds: 3e-6, radians: 0.03 };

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
  if (!log.atLeast('sensors', sum(trusted), THRESHOLDS.leastSensors)) return fail({ cause: 'no-data' });

  const direct = timeline.moments.filter(({ directness }) => directness > DIRECT);
  const dry = 2 * direct.length > timeline.moments.length;
  const phases = fitPhases(
    layout,
    coherences,
    { polarities: polaritiesOf(layout, agreement), delays: zeros },
    trusted,
    !dry,
  );
  const field = derotated(layout, coherences, phases);
  const misfit = dry ? testDirect(layout, direct, trusted, log) : testDiffuse(layout, field, trusted, log);
  // In a room, single bins could lock in spite of a slip in the wiring, and hide it.
  if (misfit) return { ...fail(misfit), discredits: !dry && ['swapped', 'shifted'].includes(misfit.cause) };

  const flow = flowOf(layout, field, trusted);
  const levels = fitLevels(layout, pooled.decaying, pooled.loud, { coherences: field, flow, trusted });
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
  const lowest = layout.hertz[0];
  const scatterOf = (values: Float64Array, usual: number): number =>
    scatterWithin(layout.gauge, values, held, trusted, usual);
  const delayScatter = scatterOf(delays, USUAL_SCATTER.seconds);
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
      return {
        levels: levels.at(hertz),
        excess: phases.excessAt(hertz),
        amplitudeVariance: levels.varianceAt(hertz).map((value) => value + LEAST_ERROR.level ** 2),
        phaseVariance: bias.map((value) => own + turn * value + LEAST_ERROR.phase ** 2),
        tiltVariance: turn * delayScatter + scatterOf(phases.excessAt(hertz), USUAL_SCATTER.radians),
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
  return testOrder(layout, misfit, THRESHOLDS.distanceMisfit, log);
}
