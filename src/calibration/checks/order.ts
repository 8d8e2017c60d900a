// The test of the channel order. A kind of evidence only scores the orders that it is given.

import { indexSequence } from '../../linalg/random.js';
import { dot, orthonormalise } from '../../linalg/real.js';
import { deviation, mean, range, sum, tabulate } from '../../linalg/statistics.js';
import type { ModelTraits } from '../../models/traits.js';
import { type CheckLog, studentEvidence } from './check.js';
import type { Mistake } from './failure.js';
import { THRESHOLDS } from './thresholds.js';

/** Scrambles are tried until none is likely to be left that would do as well, or this many have been. */
const MOST_SCRAMBLES = 24;
const DRAWS = 200;
/** Nats of lead that stand in for each nat by which the scrambles were not outdone as a whole. */
const UNTRIED_SCRAMBLES = 2;
/** A scramble that keeps this share of the geometry is all but a symmetry of it, and no rival. */
const SYMMETRIC = 0.9;
/** A slip that keeps every distance to within this share is one too. */
const SAME_DISTANCE = 0.05;
/** Up to this many sensors, draws often repeat one another up to a symmetry. */
const FEW_SENSORS = 6;

export type Wiring = Pick<ModelTraits, 'sensors' | 'coordinates' | 'gaugeIsExact'> & {
  /** What a distance in the table may be out by, in the coordinates' units. */
  readonly slack?: number;
};

/** One of the commonest mistakes, which leaves most of an array consistent, and so beats any scramble. */
export interface Slip {
  readonly mistake: Mistake;
  /** Which channel holds each sensor, if so. */
  readonly order: readonly number[];
}

export interface SlipTrial {
  /** The pairs that are worth trying swapped. The list is also tried off by one. */
  readonly swaps: readonly (readonly [number, number])[];
  /** The nats by which a slip leads the declared order, and its evidence if that ranks slips better. */
  score(slip: Slip): { readonly lead: number; readonly evidence?: number };
  /** Whether the gains would be right in spite of it. */
  tolerates?(mistake: Mistake): boolean;
}

/** No slip may lead. A lock is refused on less than it takes to name the `mistake`. */
export function testSlips(
  wiring: Wiring,
  { swaps, score, tolerates }: SlipTrial,
  log: CheckLog,
): { passed: boolean; mistake?: Mistake } {
  const [best] = [...swaps.map(([i, j]) => swapOf(wiring.sensors, i, j)), ...shifts(wiring.sensors)]
    .filter(({ order }) => !isSymmetry(wiring, order))
    .map((slip) => ({ ...slip, ...score(slip) }))
    .filter(({ lead }) => lead >= THRESHOLDS.slipLead)
    .sort((a, b) => (b.evidence ?? b.lead) - (a.evidence ?? a.lead));
  const mistake = best?.lead >= THRESHOLDS.lead ? best.mistake : undefined;
  return {
    mistake,
    passed: (mistake && tolerates?.(mistake)) || log.below('slip in the wiring', best?.lead ?? 0, THRESHOLDS.slipLead),
  };
}

export interface ScrambleTrial {
  /** The declared order's evidence, and the fewest scrambles to try. */
  readonly evidence: number;
  readonly least: number;
  /** A scramble's evidence, after the whole search; and the lead over it, as far as independent parts of the data bear that out. */
  score(order: readonly number[]): { readonly evidence: number; readonly lead?: number };
  /** The share of those parts' errors that repeat. */
  readonly repeats?: number;
}

/** The declared order must lead every scramble that is tried, and be unlikely as just one more of them. */
export function testScrambles(wiring: Wiring, trial: ScrambleTrial, log: CheckLog): boolean {
  const totals: number[] = [];
  let [beyond, least, isBorneOut] = [0, Number.POSITIVE_INFINITY, true];
  for (const order of scrambles(wiring)) {
    const { evidence, lead } = trial.score(order);
    isBorneOut &&= lead !== undefined;
    least = Math.min(least, lead ?? trial.evidence - evidence);
    const count = totals.push(evidence);
    // Totals scatter by at least their root.
    const scatter = Math.max(deviation(totals), Math.sqrt(1 + Math.max(0, mean(totals)))) * Math.sqrt(1 + 1 / count);
    beyond = studentEvidence((trial.evidence - mean(totals)) / scatter, count - 1) || 0;
    if (least < THRESHOLDS.lead || count === MOST_SCRAMBLES || (count >= trial.least && beyond >= THRESHOLDS.lead))
      break;
  }
  // Where a better order may be among those not tried, the lead must make up for it, as far as errors repeat.
  const shortfall = Math.max(0, THRESHOLDS.lead - beyond) * (trial.repeats ?? 0);
  const needed = THRESHOLDS.lead + UNTRIED_SCRAMBLES * shortfall;
  return totals.length === 0 || log.atLeast('scrambled channels', isBorneOut ? least : Math.min(least, beyond), needed);
}

export function shifts(sensors: number): Slip[] {
  return ([1, -1] as const).map((by) => ({
    mistake: { cause: 'shifted', by },
    order: range(sensors).map((i) => (i + by + sensors) % sensors),
  }));
}

export function pairsAmong(sensors: readonly number[]): [number, number][] {
  return sensors.flatMap((i) => sensors.filter((j) => i < j).map((j): [number, number] => [i, j]));
}

function swapOf(sensors: number, i: number, j: number): Slip {
  return { mistake: { cause: 'swapped', channels: [i, j] }, order: range(sensors).with(i, j).with(j, i) };
}

/** Plane waves fit such an order just as well, with the sky turned or mirrored. */
function isSymmetry({ coordinates, gaugeIsExact, slack = 0 }: Wiring, order: readonly number[]): boolean {
  const between = (i: number, j: number): number => Math.hypot(...coordinates.map((axis) => axis[i] - axis[j]));
  const keepsItsDistances = (to: number, i: number): boolean =>
    to === i ||
    order.every(
      (other, j) => Math.abs(between(to, other) - between(i, j)) <= Math.max(slack, SAME_DISTANCE * between(i, j)),
    );
  return gaugeIsExact && order.every(keepsItsDistances);
}

/** A fixed sequence of channel orders that differ from the declared one, and from each other, by more than a symmetry. */
function* scrambles({ sensors, coordinates }: Wiring): Generator<number[]> {
  const next = indexSequence();
  const axes = orthonormalise([new Float64Array(sensors).fill(1), ...coordinates.map((axis) => axis.slice())]).slice(1);
  const seen = new Set<string>();
  for (let draw = 0; draw < DRAWS; draw++) {
    const order = range(sensors);
    for (let i = sensors - 1; i > 0; i--) {
      const j = next(i + 1);
      [order[i], order[j]] = [order[j], order[i]];
    }
    const moved = axes.map((axis) => tabulate(sensors, (i) => axis[order.indexOf(i)]));
    const kept =
      axes.length > 0
        ? sum(axes.flatMap((axis) => moved.map((other) => dot(axis, other) ** 2))) / axes.length
        : mean(order.map((sensor, i) => Number(sensor === i)));
    const key = String(axes.length > 0 && sensors <= FEW_SENSORS ? projector(moved) : order);
    if (kept > SYMMETRIC || seen.has(key)) continue;
    seen.add(key);
    yield order;
  }
}

/** Rounded. Two geometries have the same one if a linear map takes one to the other. */
function projector(axes: readonly Float64Array[]): number[] {
  const sensors = range(axes[0].length);
  return sensors.flatMap((i) => sensors.map((j) => Math.round(100 * sum(axes.map((axis) => axis[i] * axis[j])))));
}
