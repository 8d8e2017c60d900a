// Responses that no few smooth terms follow, such as that of a port which rings.

import type { BlockValues, Curves } from '../../../linalg/curve-regression.js';
import { clamp, interpolate, mean, median, range, sum, tabulate } from '../../../linalg/statistics.js';

/** A sensor's own curve is followed if the smooth one misses it by so many nepers, and so many times the blocks' scatter. */
const CLEAR = { nepers: 0.25, scatters: 5 };
/** A shadow is deeper in loud frames than in decaying ones. Hardware differs by less than this share. */
const STEADY = 0.3;
/** Blocks below this many times the lowest frequency are left to the smooth terms. */
const LOW = 5;
/** A block with more variance than this is mostly noise. */
const NOISY = 0.05;
/** What the level, and the phase that follows from it, may be out by, as shares of themselves. */
const ERROR = { level: 0.12, phase: 0.2 };
/** Beyond the top the level is taken to keep its slope, up to this power of the frequency, over so many octaves. */
const BEYOND = { slope: 2.5, octaves: 5, steps: 8 };

/** Nepers and radians, with no mean over the sensors. */
export interface Resonances {
  levelAt(hertz: number): Float64Array;
  phaseAt(hertz: number): Float64Array;
  variancesAt(hertz: number): { level: Float64Array; phase: Float64Array };
}

/** `fitted` is the smooth fit to the decaying blocks. Undefined if that will do for every sensor. */
export function findResonances(
  decaying: readonly BlockValues[],
  loud: readonly BlockValues[],
  fitted: Curves,
  trusted: Float64Array,
): Resonances | undefined {
  const isClear = ({ hertz, variance, bias = 0 }: BlockValues): boolean =>
    hertz > LOW * decaying[0].hertz && variance + bias < NOISY;
  const blocks = decaying.filter(isClear);
  if (blocks.length < 8) return undefined;
  const hertz = blocks.map((block) => block.hertz);
  const sensors = range(trusted.length);
  /** For each sensor and block, against the median sensor. */
  const relative = (valuesOf: (block: BlockValues) => Float64Array): number[][] => {
    const rows = blocks.map(valuesOf);
    const middles = rows.map((row) => middleOf(row.filter((_, i) => trusted[i] > 0)));
    return sensors.map((i) => rows.map((row, b) => row[i] - middles[b]));
  };
  const levels = relative(({ values }) => values);
  const smooth = relative((block) => fitted.at(block.hertz));
  const louder = relative((block) => loud.find((other) => other.hertz === block.hertz)?.values ?? block.values);
  const bends = levels.flatMap((own) => own.slice(2).map((level, b) => Math.abs(level - 2 * own[b + 1] + own[b])));
  const scatter = 0.6 * median(bends);

  const curves = sensors.map((i) => {
    const misses = smoothed(
      levels[i].map((level, b) => level - smooth[i][b]),
      1,
    ).map(Math.abs);
    const worst = misses.indexOf(Math.max(...misses));
    const contrast = Math.abs(
      smoothed(
        levels[i].map((level, b) => level - louder[i][b]),
        1,
      )[worst],
    );
    const isOwn = misses[worst] > Math.max(CLEAR.nepers, CLEAR.scatters * scatter, contrast / STEADY);
    const own = smoothed(levels[i], 4);
    return isOwn && trusted[i] ? own.map((level) => level - own[0]) : undefined;
  });
  if (!curves.some(Boolean)) return undefined;
  const phases = curves.map((curve) => curve && leastPhase(hertz, curve));
  const at = (all: readonly (number[] | undefined)[], frequency: number): Float64Array =>
    tabulate(sensors.length, (i) => {
      const own = all[i];
      if (!own) return 0;
      return all === curves ? continued(hertz, own, frequency) : interpolate([0, ...hertz], [0, ...own], frequency);
    });
  const centred = (values: Float64Array): Float64Array => values.map((value) => value - mean(values));
  return {
    levelAt: (frequency) => centred(at(curves, frequency)),
    phaseAt: (frequency) => centred(at(phases, frequency)),
    variancesAt: (frequency) => ({
      level: at(curves, frequency).map((level) => level && scatter ** 2 + (ERROR.level * level) ** 2),
      phase: at(phases, frequency).map((phase) => (ERROR.phase * phase) ** 2),
    }),
  };
}

/** The median, halfway between the two middle values of an even count. */
function middleOf(values: Float64Array): number {
  const sorted = values.toSorted();
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

/** Each value with its two neighbours, beside which it has this `weight`. The ends are kept. */
function smoothed(values: readonly number[], weight: number): number[] {
  return values.map((value, k) =>
    k === 0 || k === values.length - 1 ? value : (values[k - 1] + weight * value + values[k + 1]) / (weight + 2),
  );
}

/** The level at any frequency. Above the last that was measured, it goes on falling as it was. */
function continued(hertz: readonly number[], levels: readonly number[], at: number): number {
  const last = hertz.length - 1;
  if (at <= hertz[last]) return interpolate(hertz, levels, at);
  const rise = (levels[last] - levels[last - 2]) / Math.log(hertz[last] / hertz[last - 2]);
  return levels[last] + clamp(rise, -BEYOND.slope, 0) * Math.log(at / hertz[last]);
}

/**
 * A passive port has the least phase that its level allows, which Bode's integral gives:
 * 2 f / pi times that of (L(x) - L(f)) / (x^2 - f^2). Its coherence with others is too low up there to measure it.
 */
function leastPhase(hertz: readonly number[], levels: readonly number[]): number[] {
  const last = hertz.length - 1;
  const step = Math.LN2 / BEYOND.steps / 4;
  const count = Math.ceil((Math.log(hertz[last] / hertz[0]) + BEYOND.octaves * Math.LN2) / step);
  // In u = ln(x / f) the integrand is (L(x) - L(f)) / (pi sinh u).
  return hertz.map((f, b) =>
    sum(
      range(2 * count).map((k) => {
        const u = (k - count + 0.5) * step;
        return (step * (continued(hertz, levels, f * Math.exp(u)) - levels[b])) / (Math.PI * Math.sinh(u));
      }),
    ),
  );
}
