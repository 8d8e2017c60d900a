import { TURN } from '../../../linalg/angles.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { type BlockValues, type Curves, fitCurves, type Term } from '../../../linalg/curve-regression.js';
import { divided, subtracted } from '../../../linalg/entrywise.js';
import { dot } from '../../../linalg/real.js';
import {
  clamp,
  deviation,
  mean,
  median,
  quantile,
  range,
  smallest,
  sum,
  tabulate,
} from '../../../linalg/statistics.js';
import { diffuseCoherence, type Layout, USUAL_CORNER_HZ } from './layout.js';
import { findResonances, type Resonances } from './resonances.js';
import type { Sums } from './sums.js';

/** The level's change, in nepers, that a baffle or a sphere can give direct sound at high frequencies. */
const SHADOW = 0.35;
/** The usual spread of capsules' high-frequency levels about their low-frequency ones, in nepers. */
const USUAL_TILT = 0.1;
/** And of their levels, which noise that has no gain draws together. */
const USUAL_LEVEL = 0.2;

/** Where the pauses have these shares of a bin's power, all of that is taken off, and none. At least so much is left. */
const STEADY = { hardly: 0.5, wholly: 0.8 };
const LEAST_KEPT = 0.05;
/** The level, in nepers, that an uneven room gives a capsule for each unit of directivity, and for each of net flow too. */
const FACING = { least: 0.06, ofFlow: 0.5 };

export interface LevelFit {
  /** Nepers, with no mean. */
  at(hertz: number): Float64Array;
  varianceAt(hertz: number): Float64Array;
}

interface Field {
  readonly coherences: readonly ComplexVector[];
  readonly trusted: Float64Array;
}

/** The smooth fits to the decaying frames and to the loud ones, and what is followed besides. */
export interface LevelCurves {
  readonly late: Curves;
  readonly early: Curves;
  readonly resonances?: Resonances;
  /** 0 for capsules that hear all round, and about 0.7 for cardioids that face apart. */
  readonly directivity: number;
}

/** It needs no geometry, and no phases. */
export function levelCurves(layout: Layout, decaying: Sums, loud: Sums, field: Field): LevelCurves {
  const [lowest, top] = [layout.hertz[0], layout.hertz[layout.hertz.length - 1]];
  const terms: Term[] = [
    { at: () => 1, prior: 1 },
    { at: (hertz) => Math.min(hertz, top) / top, prior: 0.3 },
    { at: (hertz) => (Math.min(hertz, top) / top) ** 2, prior: 0.1 },
    { at: (hertz) => lowest ** 2 / (Math.max(hertz, lowest / 2) ** 2 + USUAL_CORNER_HZ ** 2), prior: 0.1 },
  ];
  const { trusted } = field;
  const [lateBlocks, earlyBlocks] = [decaying, loud].map((sums) => blockLevels(layout, sums, field));
  const smooth = fitCurves(terms, lateBlocks, trusted);
  const resonances = findResonances(lateBlocks, earlyBlocks, smooth, trusted);
  const fitOf = (blocks: readonly BlockValues[]): Curves => {
    const rest = (block: BlockValues): Float64Array =>
      resonances ? subtracted(block.values, resonances.levelAt(block.hertz)) : block.values;
    return fitCurves(
      terms,
      blocks.map((block) => ({ ...block, values: rest(block) })),
      trusted,
    );
  };
  const directivity = directivityOf(layout, loud, trusted);
  return { late: resonances ? fitOf(lateBlocks) : smooth, early: fitOf(earlyBlocks), resonances, directivity };
}

/** Close capsules that hear all round agree wholly in the lowest bins, but for their own noise. */
function directivityOf({ pairs, hertz }: Layout, { powers, floors, products }: Sums, trusted: Float64Array): number {
  const bins = hertz.length;
  const shortfalls = pairs.flatMap(({ i, j, seconds }, p) => {
    const low = range(bins >> 3).filter((k) => TURN * hertz[k] * seconds < 0.5);
    const each = low.map((k) => {
      const [a, b] = [i, j].map((sensor) => Math.max(0, powers[sensor * bins + k] - floors[sensor * bins + k]));
      const squared = (products[2 * p * bins + k] ** 2 + products[(2 * p + 1) * bins + k] ** 2) / (a * b);
      return Math.max(0, diffuseCoherence(hertz[k], seconds) ** 2 - squared) || 0;
    });
    return trusted[i] && trusted[j] && low.length > 0 ? median(each) : [];
  });
  return Math.sqrt(Math.max(0, median(shortfalls) - 0.1)) || 0;
}

/**
 * In a diffuse field every sensor hears the same power, so its share of each bin's is its level. Direct sound spoils
 * that along its own path: it weakens with range, and is shadowed at high frequencies. Decaying frames have the least
 * of it, and how they differ from loud ones shows how much is left. `flow` is the sensors' coordinates along the net flow
 * of sound, in seconds, times the share of the power that it has.
 */
export function fitLevels(
  layout: Layout,
  { late, early, resonances, directivity }: LevelCurves,
  flow: Float64Array,
  trusted: Float64Array,
): LevelFit {
  const along = flow.map((value) => value / Math.sqrt(dot(flow, flow)) || 0);
  const flowShare =
    Math.sqrt(dot(flow, flow) / sum(layout.gauge.ramps.map((ramp) => dot(ramp, ramp) / layout.gauge.ramps.length))) ||
    0;
  const low = layout.blocks[layout.blocks.length >> 3].hertz;
  // Directional capsules are louder on the side that sound comes from, at every frequency.
  const louder = subtracted(early.at(low), late.at(low));
  const facing = directivity * Math.hypot(FACING.least, FACING.ofFlow * flowShare, 2 * deviation(louder));
  const tiltOf = (curves: Curves, hertz: number): Float64Array => {
    const base = curves.at(low);
    return curves.at(hertz).map((value, i) => value - base[i]);
  };

  /** The part of the tilt that is taken for a shadow, and the variance of that. */
  const shadowAt = (hertz: number): { shadow: Float64Array; variance: Float64Array } => {
    const [tilt, loudTilt] = [tiltOf(late, hertz), tiltOf(early, hertz)];
    const contrast = loudTilt.map((value, i) => value - tilt[i]);
    const suspected =
      (flowShare * SHADOW * Math.min(1, hertz * layout.transit)) ** 2 + dot(contrast, along) ** 2 / sum(trusted);
    const share = suspected / (suspected + USUAL_TILT ** 2 / sum(trusted) + 1e-12);
    const shadow = along.map((value) => share * dot(tilt, along) * value);
    return {
      shadow,
      variance: along.map((value, i) => share * (USUAL_TILT * value) ** 2 + shadow[i] ** 2 / 2 + contrast[i] ** 2),
    };
  };
  return {
    at(hertz) {
      const { shadow } = shadowAt(hertz);
      const own = resonances?.levelAt(hertz);
      return late.at(hertz).map((value, i) => value - shadow[i] + (own?.[i] ?? 0));
    },
    varianceAt(hertz) {
      const own = resonances?.variancesAt(hertz).level;
      const common = late.varianceAt(hertz) + facing ** 2;
      return shadowAt(hertz).variance.map(
        (value, i) => value + common + (own?.[i] ?? 0) + ((flow[i] * layout.speed) / layout.nearest / 2) ** 2,
      );
    },
  };
}

function meanPower({ re, im }: ComplexVector, bins: readonly number[]): number {
  let total = 0;
  for (const k of bins) total += re[k] * re[k] + im[k] * im[k];
  return total / bins.length;
}

function blockLevels(
  layout: Layout,
  { powers, floors, weights, quiet }: Sums,
  { coherences, trusted }: Field,
): BlockValues[] {
  const bins = weights.length;
  const pairs = range(layout.pairs.length).filter((p) => trusted[layout.pairs[p].i] && trusted[layout.pairs[p].j]);
  // Where sound comes and goes, the blocks in which it stands least above the pauses hold the most of the sensors' noise.
  const pauses = layout.blocks.map(
    ({ first, end }) => sum(quiet.subarray(first, end)) / sum(weights.subarray(first, end)) || 0,
  );
  const clearest = quantile(pauses, 0.1);
  return layout.blocks.flatMap(({ first, end, hertz }, b) => {
    const used = range(end)
      .slice(first)
      .filter((k) => weights[k] > 0);
    if (used.length === 0) return [];
    const [whole, own] = [powers, floors].map((sums) =>
      tabulate(layout.sensors, (i) => mean(used.map((k) => sums[i * bins + k] / weights[k]))),
    );
    // A channel's own noise has no gain, and is all there in the pauses. Steady sound has none, and would go with it.
    const steadiness = smallest(divided(own, whole).filter((_, i) => trusted[i] > 0));
    const taken = clamp((STEADY.wholly - steadiness) / (STEADY.wholly - STEADY.hardly), 0, 1) || 0;
    const levels = whole.map((power, i) => Math.log(Math.max(power - taken * own[i], LEAST_KEPT * power) || 1) / 2);
    const coherence = mean(pairs.map((p) => meanPower(coherences[p], used)));
    const expected = mean(pairs.map((p) => diffuseCoherence(hertz, layout.pairs[p].seconds) ** 2));
    const chance = 2 / mean(used.map((k) => weights[k]));
    // Where there is less coherence than any sound would give, the rest is the sensors' own noise, which has no gain.
    const noiseShare = 1 - Math.sqrt(clamp((coherence - chance) / (0.8 * expected), 0, 1));
    const variance = (1e-3 * (1.05 - coherence)) / used.length + (0.3 * noiseShare) ** 2;
    const bias = (USUAL_LEVEL * Math.max(0, pauses[b] - clearest)) ** 2;
    return { hertz, values: layout.gauge.removeLevel(levels, trusted), variance, bias };
  });
}
