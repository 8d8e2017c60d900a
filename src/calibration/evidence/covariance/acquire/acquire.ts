// The search, and the lock test of covariances.

import {
  angles,
  type ComplexVector,
  fromPolar,
  magnitudes,
  over,
  powers,
  scaled,
  squaredNorm,
} from '../../../../linalg/complex.js';
import { dot, positiveIndices } from '../../../../linalg/real.js';
import { mean, sum } from '../../../../linalg/statistics.js';
import { CheckLog } from '../../../checks/check.js';
import { type Diagnosis, type Failure, isFailure } from '../../../checks/failure.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { trustedOf } from '../../../fusion/health.js';
import { bestRamp } from '../../../gauge/ramp-search.js';
import { sensorsAgree } from '../../usable.js';
import type { Coherences } from '../data/coherences.js';
import { type Assessed, assess, medianVariance, misfitOf } from '../fit/assess.js';
import { costOf, evidenceOf, type Fit, modelOf, sizeOf, withBetterGains } from '../fit/fit.js';
import { emptyFit, ranked } from '../fit/grow.js';
import { polish } from '../fit/information.js';
import { type Solution, withPoints } from '../fit/solution.js';
import { reweighted } from '../fit/weights.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { searchKnown } from './known.js';
import { testOrder } from './orders.js';
import { oneSource, searchBlind, strongestWave } from './search.js';

/** Two blind ramps differ by up to this in direction cosine. */
const RAMP_REACH = 3;
const FINISHED = 2;

/** `guesses` are gains in the readings' scale, and `places` those of the known sources. */
export function acquire(
  layout: Layout,
  data: Coherences,
  guesses: readonly ComplexVector[],
  places: readonly Float64Array[],
): Solution | Failure {
  const log = new CheckLog();
  const refuse = (diagnosis: Diagnosis): Failure => ({ ...diagnosis, checks: log.checks });
  const empty = emptyFit(layout, data);
  const starts = guesses.map((gains) =>
    scaled(
      gains,
      data.power.map((power) => power && 1 / Math.sqrt(power)),
    ),
  );
  const search = searchBlind(layout, empty, starts);
  const finish = (fit: Fit): Fit => reweighted(polish(fit, layout.hiddenBy(fit.sky)), layout.bins);
  const blind = ranked(search.fits.map((fit, k) => (k < FINISHED ? finish(fit) : fit)));
  if (blind.length === 0) return refuse({ cause: 'no-data' });
  const flats = [strongestWave(blind[0]), ...search.flats];
  const single = oneSource(layout, empty, flats.slice(0, 2));
  const known = places.length > 0 ? searchKnown(layout, { empty, single, places, flats, guesses: starts }) : undefined;

  const judge = (fit: Fit, rivals: readonly Fit[], onTrust: boolean): Assessed | Failure => {
    const evidence = evidenceOf(fit);
    const { numbers, parameters } = sizeOf(fit);
    const ofSingle = evidenceOf(single);
    if (!log.atLeast('noise', Math.max(evidence, ofSingle) - evidenceOf(empty), THRESHOLDS.lead))
      return refuse({ cause: 'uncorrelated' });
    if (!log.atLeast('spare numbers', numbers - parameters, onTrust ? 1 : THRESHOLDS.spareNumbers))
      return refuse({ cause: 'too-few-pairs' });
    const singleCost = costOf(withBetterGains({ ...single, weights: fit.weights }));
    const misfit = misfitOf(fit);
    const testable = onTrust ? dot(fit.weights, powers(modelOf(fit))) : Math.max(0, singleCost - costOf(fit));
    const fits = misfit < THRESHOLDS.covarianceMisfit * (misfit + testable) + Math.sqrt(numbers);
    if (!onTrust && !log.atLeast('one fixed source', evidence - ofSingle, THRESHOLDS.lead))
      return refuse({ cause: fits ? 'one-source' : 'no-waves' });
    // Noise could be hiding two of its standard deviations of misfit.
    const most = misfit + Math.sqrt(2 * (numbers - parameters));
    if (!log.below('misfit', most / (misfit + testable), THRESHOLDS.covarianceMisfit))
      return refuse({ cause: fits ? 'gathering' : 'no-waves' });

    if (layout.model.spherical && !log.atLeast('a third place', thirdShare(fit), THRESHOLDS.thirdPlace))
      return refuse({ cause: 'undetermined' });

    const assessed = assess(layout, fit);
    const variance = assessed ? medianVariance(assessed.measurement) : Infinity;
    if (!log.below('variance', variance, THRESHOLDS.covarianceVariance) || !assessed)
      return refuse({ cause: 'gathering' });
    if (onTrust) return sensorsAgree(data, assessed.measurement, log) ? assessed : refuse({ cause: 'no-waves' });
    const other = rivals.find(
      (rival) => evidence - evidenceOf(rival) < THRESHOLDS.lead && differs(layout, assessed, rival),
    );
    if (!log.atLeast('other gains', other ? evidence - evidenceOf(other) : THRESHOLDS.lead, THRESHOLDS.lead))
      return refuse({ cause: 'undetermined' });
    const miswired = testOrder(layout, fit, evidenceOf(empty), log);
    if (miswired) return refuse(miswired);
    return sensorsAgree(data, assessed.measurement, log) ? assessed : refuse({ cause: 'no-waves' });
  };
  const onTrust = known?.sky.sources.length === 1 && places.length === 1;
  const anchored = known && judge(finish(known), [], onTrust);
  const found = anchored && !isFailure(anchored) ? anchored : judge(blind[0], blind.slice(1), false);
  return isFailure(found) ? found : withPoints(layout, found, blind);
}

/** Near sources have ranges too, which two of them leave open. This is the share of the power that the others have. */
function thirdShare({ sky }: Fit): number {
  if (!(sky instanceof PointSky)) return 0;
  const heard = sky.sources.map(({ place, power }) => power * squaredNorm(sky.field.model.atom(place)));
  return sum(heard.toSorted((a, b) => b - a).slice(2)) / sum(heard);
}

/** Whether a rival's gains are more than three bars from these, whatever the scale and ramp. */
function differs({ gauge }: Layout, { fit, measurement }: Assessed, rival: Fit): boolean {
  const trusted = trustedOf(measurement.health);
  const ratio = over(rival.gains, fit.gains);
  const { phases } = bestRamp(gauge, fromPolar(angles(ratio), trusted), RAMP_REACH);
  const turns = angles(over(ratio, fromPolar(phases)));
  const levels = gauge.removeLevel(
    magnitudes(ratio).map((size, i) => trusted[i] && Math.log(size)),
    trusted,
  );
  const sensors = positiveIndices(trusted);
  const bars = mean(sensors.map((i) => measurement.amplitudeVariance[i] + measurement.phaseVariance[i]));
  return mean(sensors.map((i) => turns[i] ** 2 + levels[i] ** 2)) > Math.max(9 * bars, THRESHOLDS.harmlessChange ** 2);
}
