import type { ComplexVector } from '../../../linalg/complex.js';
import { type BlockValues, type Curves, fitCurves, type Term } from '../../../linalg/curve-regression.js';
import { dot } from '../../../linalg/real.js';
import { clamp, mean, quantile, range, sum, tabulate } from '../../../linalg/statistics.js';
import { diffuseCoherence, type Layout } from './layout.js';
import type { Sums } from './sums.js';

/** The level's change, in nepers, that a baffle or a sphere can give direct sound at high frequencies. */
const SHADOW = 0.35;
/** The usual spread of capsules' high-frequency levels about their low-frequency ones, in nepers. */
const USUAL_TILT = 0.1;
/** And of their levels, which noise that has no gain draws together. */
const USUAL_LEVEL = 0.2;

export interface LevelFit {
  /** Nepers, with no mean. */
  at(hertz: number): Float64Array;
  varianceAt(hertz: number): Float64Array;
}

export interface Field {
  /** Each pair's coherence, with the sensors' phases taken out. */
  readonly coherences: readonly ComplexVector[];
  /** The net flow of sound: the sensors' coordinates along it, in seconds, times the share of the power that it has. */
  readonly flow: Float64Array;
  readonly trusted: Float64Array;
}

/**
 * In a diffuse field every sensor hears the same power, so its share of each bin's is its level. Direct sound spoils
 * that along its own path: it weakens with range, and is shadowed at high frequencies. Decaying frames have the least
 * of it, and how they differ from loud ones shows how much is left.
 */
export function fitLevels(layout: Layout, decaying: Sums, loud: Sums, field: Field): LevelFit {
  const { trusted, flow } = field;
  const top = layout.hertz[layout.hertz.length - 1];
  const terms: Term[] = [
    { at: () => 1, prior: 1 },
    { at: (hertz) => Math.min(hertz, top) / top, prior: 0.3 },
    { at: (hertz) => (Math.min(hertz, top) / top) ** 2, prior: 0.1 },
    { at: (hertz) => (layout.hertz[0] / Math.max(hertz, layout.hertz[0])) ** 2, prior: 0.1 },
  ];
  const [late, early] = [decaying, loud].map((sums) => fitCurves(terms, blockLevels(layout, sums, field), trusted));
  const along = flow.map((value) => value / Math.sqrt(dot(flow, flow)) || 0);
  const flowShare =
    Math.sqrt(dot(flow, flow) / sum(layout.gauge.ramps.map((ramp) => dot(ramp, ramp) / layout.gauge.ramps.length))) ||
    0;
  const low = layout.blocks[layout.blocks.length >> 3].hertz;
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
      return late.at(hertz).map((value, i) => value - shadow[i]);
    },
    varianceAt: (hertz) =>
      shadowAt(hertz).variance.map(
        (value, i) => value + late.varianceAt(hertz) + ((flow[i] * layout.speed) / layout.nearest / 2) ** 2,
      ),
  };
}

function meanPower({ re, im }: ComplexVector, bins: readonly number[]): number {
  let total = 0;
  for (const k of bins) total += re[k] * re[k] + im[k] * im[k];
  return total / bins.length;
}

function blockLevels(layout: Layout, { powers, weights, quiet }: Sums, { coherences, trusted }: Field): BlockValues[] {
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
    const levels = tabulate(
      layout.sensors,
      (i) => Math.log(mean(used.map((k) => powers[i * bins + k] / weights[k])) || 1) / 2,
    );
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
