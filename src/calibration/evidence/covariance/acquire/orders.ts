// Scores other orders of the channels. Each gets the whole blind search for the same kind of sky.

import { range } from '../../../../linalg/statistics.js';
import type { CheckLog } from '../../../checks/check.js';
import type { Diagnosis } from '../../../checks/failure.js';
import { pairsAmong, testScrambles, testSlips } from '../../../checks/order.js';
import { reordered } from '../data/coherences.js';
import { evidenceOf, type Fit } from '../fit/fit.js';
import { emptyFit } from '../fit/grow.js';
import { learnWeights } from '../fit/weights.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { searchAlike } from './search.js';

/** On an array of up to this many, a chance order fits far too often to judge by a few; and every swap is tried. */
const SMALL_ARRAY = 10;
const LEAST_SCRAMBLES = { small: 8, large: 3 };
/** On a larger one, the swaps among this many of the sensors that fit worst. */
const SUSPECTS = 3;
/** Swaps x points of the field, past which a small array too has only its suspects swapped. */
const MOST_SWAP_WORK = 2 ** 18;

/** Gives the cause if the declared order fails. `none` is the evidence of no sky. */
export function testOrder(layout: Layout, fit: Fit, none: number, log: CheckLog): Diagnosis | undefined {
  const { model, bins, field } = layout;
  const isSmall = model.sensors <= SMALL_ARRAY;
  const evidence = evidenceOf(fit) - none;
  const score = (order: readonly number[]): { evidence: number } => {
    const best = searchAlike(layout, emptyFit(layout, reordered(fit.data, order)), fit.sky);
    return { evidence: best ? evidenceOf(best) - none : 0 };
  };
  const least = isSmall ? LEAST_SCRAMBLES.small : LEAST_SCRAMBLES.large;
  if (!testScrambles(model, { evidence, least, score }, log)) return { cause: 'no-waves' };
  const { excess } = learnWeights(fit, bins);
  const worst = range(model.sensors).sort((a, b) => excess[b] - excess[a]);
  const work = fit.sky instanceof PointSky ? fit.data.pairs.count * field.grid.count : 0;
  const swaps = pairsAmong(
    isSmall && work <= MOST_SWAP_WORK ? worst : worst.slice(0, SUSPECTS).filter((i) => excess[i] > 1),
  );
  const { passed, mistake } = testSlips(
    model,
    { swaps, score: ({ order }) => ({ lead: score(order).evidence - evidence }) },
    log,
  );
  return passed ? undefined : (mistake ?? { cause: 'no-waves' });
}
