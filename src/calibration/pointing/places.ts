import { added, multiple } from '../../linalg/entrywise.js';
import { smallest, sum } from '../../linalg/statistics.js';
import type { ShiftSpace } from './space.js';

/** Where a source seemed to be. */
export interface Place {
  /** Direction cosines along the array's axes. */
  readonly at: Float64Array;
  /** What noise leaves of it, as the variance of a sensor's phase. */
  readonly noise: number;
  /** How many times it has been heard there. */
  readonly count: number;
}

export const MOST_PLACES = 48;
/** In cosines: sightings this close are of one place, and places this close share their errors of direction. */
const [SAME, ALIKE] = [0.1, 0.125];
/** A sighting whose error is longer than this says nothing of the horizon. */
const VAGUEST = 0.25;
/** Sightings are sorted into places by their errors, so their mean is never better than that of so many. */
const MOST_AVERAGED = 4;
/** The ramp's drift moves all places as one, so each must bear this many times its variance. */
const SHARED_DRIFT = 8;

/** The directions that have been heard, each once. When there are too many, those with close neighbours go. */
export class Places {
  constructor(
    private readonly space: ShiftSpace,
    public all: Place[] = [],
  ) {}

  add(sighting: Place): void {
    const { space, all } = this;
    const error = space.spreadOf(sighting.noise);
    if (!(error < VAGUEST)) return;
    const distances = all.map(({ at }) => space.distance(at, sighting.at));
    const nearest = distances.indexOf(smallest(distances));
    if (nearest < 0 || distances[nearest] > Math.max(SAME, 2 * error)) {
      all.push(sighting);
      return;
    }
    const { at, noise, count } = all[nearest];
    const share = noise / (noise + sighting.noise);
    all[nearest] = {
      at: added(at, multiple(space.between(at, sighting.at), share)),
      noise: Math.min(noise, Math.max((1 - share) * noise, sighting.noise / MOST_AVERAGED)),
      count: count + sighting.count,
    };
  }

  /** Keeps the best known of those that lie furthest from better ones. */
  thin(): void {
    const { space } = this;
    if (this.all.length <= MOST_PLACES) return;
    const ranked = this.all.toSorted((a, b) => b.count - a.count);
    const room = ranked.map(
      ({ at, count }, k) =>
        (count / (count + 1)) * smallest(ranked.slice(0, k).map((other) => space.distance(at, other.at))),
    );
    const kept = [...ranked.keys()].sort((a, b) => room[b] - room[a]).slice(0, MOST_PLACES);
    this.all = kept.map((k) => ranked[k]);
  }

  /** Each phase has drifted by this variance. */
  age(variance: number): void {
    this.all = this.all.map(({ at, noise, count }) => ({ at, noise: noise + SHARED_DRIFT * variance, count }));
  }

  move(by: Float64Array): void {
    this.all = this.all.map((place) => ({ ...place, at: added(place.at, by) }));
  }

  /** Each one's say: 1 for a lone place that is often heard. One that was heard once may be a false alias. */
  weights(): number[] {
    const { space, all } = this;
    return all.map(({ at, noise, count }) => {
      const width = Math.max(ALIKE, 3 * space.spreadOf(noise));
      const crowd = sum(all.map((other) => other.count * Math.exp(-((space.distance(at, other.at) / width) ** 2) / 2)));
      return count / (crowd + 1);
    });
  }
}
