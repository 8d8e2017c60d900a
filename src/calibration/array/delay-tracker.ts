import { refineDelay } from '../../recovery/delays/delay.js';
import { delayReach, type FoundDelay, mostAreFree, searchDelay } from '../../recovery/delays/delay-search.js';
import { scattersOf, searchDelays } from './align-bands.js';
import { type BandPhases, type Delays, samplesOf } from './band-phases.js';

/** A fall in a sensor's evidence that suggests its delay has jumped. */
const SUSPICIOUS_FALL = 2;
const ROUTINE_SEARCH_UPDATES = 64;

/** Every sensor's delay across aligned bands, kept up to date with a search only where one is called for. */
export class DelayTracker {
  #delays: Delays<FoundDelay>;
  #updates = 0;

  constructor(bands: readonly BandPhases[]) {
    this.#delays = searchDelays(bands, scattersOf(bands, searchDelays(bands)));
  }

  get delays(): Delays<FoundDelay> {
    return this.#delays;
  }

  /** All are searched now and then in any case, most often while the estimates are young, so that no mistake lasts. */
  update(bands: readonly BandPhases[]): void {
    const scatters = scattersOf(bands, this.#delays);
    const free = mostAreFree(this.#delays);
    this.#updates++;
    const due = this.#updates % ROUTINE_SEARCH_UPDATES === 0 || [1, 4, 16].includes(this.#updates);
    const searched = due ? searchDelays(bands, scatters) : [];
    this.#delays = this.#delays.map((last, sensor) => {
      const samples = samplesOf(bands, sensor, scatters);
      if (samples.length === 0) {
        // The last delay stands, but anything may have happened to a silent sensor.
        return last && { ...last, rivalSeconds: delayReach(bands.map((band) => band.frequencyHz)), evidence: Infinity };
      }
      if (!last || due) return searched[sensor] ?? searchDelay(samples, free);
      const fit = refineDelay(samples, last);
      return fit.evidence < last.evidence - SUSPICIOUS_FALL
        ? searchDelay(samples, free)
        : { ...fit, rivalSeconds: last.rivalSeconds };
    });
  }
}
