import { sum } from '../../linalg/statistics.js';
import { type Delay, NO_DELAY, polarityOf } from '../../recovery/delays/delay.js';
import { type FoundDelay, searchDelay } from '../../recovery/delays/delay-search.js';
import type { BandEstimate, BandSetup, SensorResponse } from '../types.js';
import type { Delays } from './band-phases.js';

/** Real sensors' levels vary from band to band by about this much, however small their error bars. */
const LEVEL_RIPPLE_DB = 0.3;

/** The delays that the nominal gains hold. The bands are fitted relative to those gains. */
export function nominalDelays(setups: readonly BandSetup[], frequencies: readonly number[]): Delay[] {
  return Array.from(setups[0].nominal?.re ?? [], (_, sensor) =>
    searchDelay(
      setups.map(({ nominal }, band) => ({
        frequencyHz: frequencies[band],
        phase: nominal ? Math.atan2(nominal.im[sensor], nominal.re[sensor]) : 0,
        variance: 0,
      })),
    ),
  );
}

function levelDb(bands: readonly BandEstimate[], sensor: number): number {
  const weights = bands.map((band) => 1 / (band.amplitudeSigmaDb[sensor] ** 2 + LEVEL_RIPPLE_DB ** 2));
  const levels = bands.map(({ gains }) => 20 * Math.log10(Math.hypot(gains.re[sensor], gains.im[sensor])));
  return sum(levels.map((level, band) => level * weights[band])) / sum(weights);
}

/** A sensor that no band has heard gets its nominal delay, with `unknownSeconds` for an error bar. */
export function responsesOf(
  bands: readonly BandEstimate[],
  delays: Delays<FoundDelay>,
  nominal: readonly Delay[],
  unknownSeconds: number,
): SensorResponse[] {
  return delays.map((fit, sensor) => {
    const healthy = bands.filter((band) => band.health[sensor] === 'ok');
    const [own, base] = [fit ?? NO_DELAY, nominal[sensor] ?? NO_DELAY];
    return {
      delaySeconds: own.seconds + base.seconds,
      delaySigmaSeconds: fit ? Math.hypot(fit.sigmaSeconds, fit.rivalSeconds) : unknownSeconds,
      polarity: polarityOf({ ...own, intercept: own.intercept + base.intercept }),
      levelDb: levelDb(healthy.length > 0 ? healthy : bands, sensor),
    };
  });
}
