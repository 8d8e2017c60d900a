import { type BandPhases, type Delays, samplesOf } from './bands.js';
import { refineDelay } from './delay.js';
import { delayReach, type FoundDelay, mostAreFree, searchDelay } from './delay-search.js';
import { scattersOf, searchDelays } from './solve.js';

/** A fall in a sensor's evidence that suggests its delay has jumped. */
const SUSPICIOUS_FALL = 2;
const CALLS_PER_ROUTINE_SEARCH = 4;

/** Every sensor's delay across aligned bands, kept up to date with a search only where one is called for. */
export class DelayTracker {
  #delays: Delays<FoundDelay>;
  #turn = 0;

  constructor(bands: readonly BandPhases[]) {
    this.#delays = searchDelays(bands, scattersOf(bands, searchDelays(bands)));
  }

  get delays(): Delays<FoundDelay> {
    return this.#delays;
  }

  /** Each sensor in turn is searched in any case, so that a wrong count of wraps cannot last. */
  update(bands: readonly BandPhases[]): void {
    const scatters = scattersOf(bands, this.#delays);
    const free = mostAreFree(this.#delays);
    this.#turn = (this.#turn + 1) % (CALLS_PER_ROUTINE_SEARCH * this.#delays.length);
    this.#delays = this.#delays.map((last, sensor) => {
      const samples = samplesOf(bands, sensor, scatters);
      if (samples.length === 0) {
        // The last delay stands, but anything may have happened to a silent sensor.
        return last && { ...last, rivalSeconds: delayReach(bands.map((band) => band.frequencyHz)), evidence: Infinity };
      }
      if (!last || CALLS_PER_ROUTINE_SEARCH * sensor === this.#turn) return searchDelay(samples, free);
      const fit = refineDelay(samples, last);
      return fit.evidence < last.evidence - SUSPICIOUS_FALL
        ? searchDelay(samples, free)
        : { ...fit, rivalSeconds: last.rivalSeconds };
    });
  }
}
