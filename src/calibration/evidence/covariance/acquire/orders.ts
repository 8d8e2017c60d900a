// Rivals that put the channels in another order. Each gets the whole blind search for the same kind of sky.

import { indexSequence } from '../../../../linalg/random.js';
import { deviation, mean, range } from '../../../../linalg/statistics.js';
import { studentEvidence } from '../../../checks/check.js';
import type { Mistake } from '../../../checks/failure.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { shifts, swapOf } from '../../slips.js';
import { reordered } from '../data/coherences.js';
import type { Fit } from '../fit/fit.js';
import { evidenceOf } from '../fit/fit.js';
import { emptyFit } from '../fit/grow.js';
import { learnWeights } from '../fit/weights.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { searchAlike } from './search.js';

const SCRAMBLES = { least: 3, most: 16 };
/** On an array of up to this many, a chance order fits far too often to judge by a few; and every swap is tried. */
const SMALL_ARRAY = 10;
/** On a larger one, the swaps among this many of the sensors that fit worst. */
const SUSPECTS = 3;
/** Swaps x points of the field, past which a small array too has only its suspects swapped. */
const MOST_SWAP_WORK = 2 ** 18;

function evidenceIn(layout: Layout, { data, sky }: Fit, order: readonly number[]): number {
  const best = searchAlike(layout, emptyFit(layout, reordered(data, order)), sky);
  return best ? evidenceOf(best) : -Infinity;
}

/** Nats against the declared order being just one more scramble: by Student's t, and at most its lead over the best. */
export function leadOverScrambles(layout: Layout, fit: Fit): number {
  const { sensors } = layout.model;
  const [own, next, leads] = [evidenceOf(fit), indexSequence(), [] as number[]];
  let nats = 0;
  while (leads.length < SCRAMBLES.most) {
    const order = range(sensors);
    for (let i = sensors - 1; i > 0; i--) {
      const j = next(i + 1);
      [order[i], order[j]] = [order[j], order[i]];
    }
    const count = leads.push(own - evidenceIn(layout, fit, order));
    const t = mean(leads) / (deviation(leads) * Math.sqrt(1 + 1 / count));
    nats = Math.min(...leads, studentEvidence(t, count - 1));
    const enough = count >= (sensors > SMALL_ARRAY ? SCRAMBLES.least : SCRAMBLES.most / 2);
    if (Math.min(...leads) < THRESHOLDS.lead || (enough && nats >= THRESHOLDS.lead)) break;
  }
  return nats;
}

/** The slip in the wiring that fits best, and the nats by which it leads. */
export function likeliestSlip(layout: Layout, fit: Fit): { mistake: Mistake; lead: number } {
  const { sensors } = layout.model;
  const { excess } = learnWeights(fit, layout.bins);
  const worst = range(sensors).sort((a, b) => excess[b] - excess[a]);
  const work = fit.sky instanceof PointSky ? fit.data.pairs.count * layout.field.grid.count : 0;
  const suspects =
    sensors <= SMALL_ARRAY && work <= MOST_SWAP_WORK
      ? range(sensors)
      : worst.slice(0, SUSPECTS).filter((i) => excess[i] > 1);
  const swaps = suspects.flatMap((i) => suspects.filter((j) => i < j).map((j) => swapOf(sensors, i, j)));
  const own = evidenceOf(fit);
  return [...shifts(sensors), ...swaps]
    .map(({ mistake, order }) => ({ mistake, lead: evidenceIn(layout, fit, order) - own }))
    .reduce((best, slip) => (slip.lead > best.lead ? slip : best));
}
