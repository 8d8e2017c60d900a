import { Backoff } from '../evidence/backoff.js';
import type { Kind } from '../evidence/kinds.js';
import type { Route } from '../evidence/route.js';
import type { Track } from '../fusion/track.js';

/** One kind of evidence in one band, and the time that it is given. */
export class Lane {
  private readonly rest: Backoff;
  private behind = 0;

  constructor(
    private readonly effort: Kind['effort'],
    readonly track: Track,
    readonly route: Route,
  ) {
    this.rest = new Backoff(effort.growth, effort.most);
  }

  /** Whether a batch is worth its time, beside the best of the other tracks that are confirmed. */
  isDue(leader: Track | undefined): boolean {
    const { rest, effort } = this;
    const prospects = leader ? this.route.prospects(leader) : 'good';
    if (prospects === 'good') {
      this.behind = 0;
      rest.reset();
      return true;
    }
    rest.tick();
    if (prospects === 'none' || !rest.isDue) return false;
    if (++this.behind % effort.trial === 0) rest.fail();
    return true;
  }
}
