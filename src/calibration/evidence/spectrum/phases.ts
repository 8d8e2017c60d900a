import { TURN } from '../../../linalg/angles.js';
import { type ComplexVector, conjugate, fromPolar, scaled, times } from '../../../linalg/complex.js';
import { type BlockValues, type Curves, fitCurves, type Term } from '../../../linalg/curve-regression.js';
import { added, subtracted } from '../../../linalg/entrywise.js';
import { combine, dot } from '../../../linalg/real.js';
import { mean, median, quantile, range, sum } from '../../../linalg/statistics.js';
import { type Block, diffuseCoherence, type Layout, solveDifferences, USUAL_CORNER_HZ } from './layout.js';

/** The fit takes in blocks up to these frequencies in turn, as multiples of the lowest, so that no phase wraps. */
const STAGES = [5, 12, 30, Infinity];
/** Pairs up to this many radians apart hear one sound, whatever the field. */
const COMPACT = 1.2;

/** The corners' ramp is fitted up to this many times the lowest frequency. */
const CORNERS_TOP = 14;
/** How much a block's net flow differs from the others', as a share of its power; and its least error, in radians. */
const [WAVERING, LEAST_BLOCK_ERROR] = [0.1, 0.002];

/** What is not sound may have any phase, and keep it: the variance that it gives a block, for each unit of its power. */
const NOISE_IN_BLOCK = 0.05;

export interface PhaseFit {
  readonly polarities: Float64Array;
  /** Seconds, with no part along the gauge beyond that of the delays that it started from. */
  readonly delays: Float64Array;
  readonly delayVariance: number;
  /** Radians besides the polarity and the delay. */
  excessAt(hertz: number): Float64Array;
  varianceAt(hertz: number): number;
}

/** Each pair's coherence with the sensors' phases taken out, in the first `bins`. */
export function derotated(
  layout: Layout,
  coherences: readonly ComplexVector[],
  fit: Pick<PhaseFit, 'polarities' | 'delays' | 'excessAt'>,
  bins = layout.hertz.length,
): ComplexVector[] {
  const frequencies = layout.hertz.subarray(0, bins);
  const excess = Array.from(frequencies, fit.excessAt);
  const phasors = range(layout.sensors).map((i) =>
    scaled(fromPolar(frequencies.map((hertz, k) => excess[k][i] - TURN * hertz * fit.delays[i])), fit.polarities[i]),
  );
  const conjugates = phasors.map(conjugate);
  return layout.pairs.map(({ i, j }, p) => times(times(conjugates[i], phasors[j]), coherences[p]));
}

/** How each pair agrees in the lowest bins, where it hears one sound: near 1, or -1 if one of the two is reversed. */
export function lowAgreement(layout: Layout, coherences: readonly ComplexVector[]): Float64Array {
  return Float64Array.from(layout.pairs, ({ seconds }, p) => {
    const end = layout.hertz.findIndex((hertz, k) => TURN * hertz * seconds >= COMPACT || k >= layout.hertz.length / 8);
    return mean(coherences[p].re.subarray(0, end));
  });
}

/** The signs of the leading eigenvector of the agreements. The majority is called upright. */
export function polaritiesOf({ sensors, pairs }: Layout, agreement: Float64Array): Float64Array {
  // Grown outward from the best pair, so that the start has no domains to undo.
  const signs = new Float64Array(sensors);
  signs[pairs[agreement.map(Math.abs).indexOf(Math.max(...agreement.map(Math.abs)))].i] = 1;
  for (let round = 0; round < 2 * sensors; round++) {
    const pull = signs.slice();
    for (const [p, { i, j }] of pairs.entries()) {
      pull[i] += agreement[p] * signs[j];
      pull[j] += agreement[p] * signs[i];
    }
    const largest = Math.max(...pull.map(Math.abs));
    signs.set(pull.map((value) => value / largest));
  }
  const majority = sum(signs.map(Math.sign)) < 0 ? -1 : 1;
  return signs.map((value) => (value * majority < 0 ? -1 : 1));
}

/**
 * A diffuse field's coherence is real, so its phases are the sensors'. They are fitted with a delay, a term in 1 / f
 * for the capsule's high-pass corner, a slight curve and a constant. Every block's ramp is fitted apart, as it holds the net
 * flow of sound. Unless the field is `diffuse`, only pairs that are close for the wavelength are used.
 */
export function fitPhases(
  layout: Layout,
  coherences: readonly ComplexVector[],
  start: Pick<PhaseFit, 'polarities' | 'delays' | 'excessAt'>,
  trusted: Float64Array,
  diffuse: boolean,
): PhaseFit {
  const [lowest, top] = [layout.hertz[0], layout.hertz[layout.hertz.length - 1]];
  const terms: Term[] = [
    { at: (hertz) => -TURN * hertz, prior: 1e-3 },
    ...cornerTerms(lowest),
    { at: (hertz) => (Math.min(hertz, top) / top) ** 2, prior: 0.03 },
    { at: () => 1, prior: 0.01 },
  ];
  let curves: Curves | undefined;
  const fitOf = (): PhaseFit => {
    const [delays, ...others] = curves?.coefficients ?? [new Float64Array(layout.sensors)];
    const known = curves;
    return {
      polarities: start.polarities,
      delays: start.delays.map((delay, i) => delay + delays[i]),
      delayVariance: known?.varianceOf(Float64Array.from(terms, (_, k) => Number(k === 0))) ?? Infinity,
      excessAt: (hertz) =>
        added(start.excessAt(hertz), combine(others, factorsOf(terms.slice(1), hertz), layout.sensors)),
      varianceAt: (hertz) => known?.varianceAt(hertz) ?? Infinity,
    };
  };
  for (const stage of STAGES) {
    const taken = layout.blocks.filter(({ hertz }) => hertz < stage * lowest);
    const rest = derotated(layout, coherences, fitOf(), taken.at(-1)?.end);
    const blocks = taken
      .flatMap((block) => blockPhases(layout, rest, block, trusted, diffuse) ?? [])
      .map((block) => {
        const fitted = curves?.at(block.hertz);
        const values = layout.gauge.removeRamp(block.values, trusted);
        return { ...block, values: values.map((value, i) => value + (fitted?.[i] ?? 0)) };
      });
    if (blocks.length > 2) curves = fitCurves(terms, blocks, trusted);
  }
  return withCornersRamp(layout, coherences, fitOf(), trusted);
}

/** A high-pass corner at c turns the phase by atan(c / f). These are its first two derivatives, at the usual corner. */
function cornerTerms(lowest: number): Term[] {
  const first = (hertz: number): number => (lowest * hertz) / (hertz ** 2 + USUAL_CORNER_HZ ** 2);
  return [
    { at: first, prior: 0.2 },
    {
      at: (hertz) => (first(hertz) * lowest ** 2) / (Math.max(hertz, lowest) ** 2 + USUAL_CORNER_HZ ** 2),
      prior: 0.02,
    },
  ];
}

function factorsOf(terms: readonly Term[], hertz: number): Float64Array {
  return Float64Array.from(terms, (term) => term.at(hertz));
}

/**
 * A corner's phase falls with frequency, and that of a flow of sound rises in proportion to it. So the corners' ramp
 * is not free: it is what the blocks' ramps have besides such a rise. The flow wavers from block to block.
 */
function withCornersRamp(
  layout: Layout,
  coherences: readonly ComplexVector[],
  fit: PhaseFit,
  trusted: Float64Array,
): PhaseFit {
  const { gauge, sensors } = layout;
  const taken = layout.blocks.filter(({ hertz }) => hertz < CORNERS_TOP * layout.hertz[0]);
  const rest = derotated(layout, coherences, fit, taken.at(-1)?.end);
  const size = sum(gauge.ramps.map((ramp) => dot(ramp, ramp))) / sensors;
  const blocks = taken.flatMap((block) => {
    const seen = blockPhases(layout, rest, block, trusted, false);
    if (!seen) return [];
    const values = subtracted(gauge.removeLevel(seen.values, trusted), gauge.removeRamp(seen.values, trusted));
    const flow = (WAVERING * TURN * block.hertz) ** 2 * size;
    return {
      ...seen,
      values,
      variance: flow + LEAST_BLOCK_ERROR ** 2 + NOISE_IN_BLOCK * incoherenceOf(layout, coherences, block, trusted),
    };
  });
  if (blocks.length < 6) return fit;
  // With two or three numbers to go by, the spread of the corners cannot be learnt.
  const corners = [{ ...cornerTerms(layout.hertz[0])[0], isFirm: true }];
  const curves = fitCurves(
    [...corners, { at: (hertz) => TURN * hertz, prior: Math.sqrt(size) + 1e-4 }],
    blocks,
    trusted,
  );
  const rampVarianceAt = (hertz: number): number => curves.varianceOf(Float64Array.of(...factorsOf(corners, hertz), 0));
  return {
    ...fit,
    excessAt: (hertz) =>
      added(fit.excessAt(hertz), combine(curves.coefficients.slice(0, -1), factorsOf(corners, hertz), sensors)),
    varianceAt: (hertz) => fit.varianceAt(hertz) + rampVarianceAt(hertz),
  };
}

/** The typical pair's noise over its sound, as far as its coherence is below a diffuse field's. */
function incoherenceOf(
  { pairs }: Layout,
  coherences: readonly ComplexVector[],
  { first, end, hertz }: Block,
  trusted: Float64Array,
): number {
  const each = pairs.flatMap(({ i, j, seconds }, p) => {
    const squared = mean(coherences[p].re.subarray(first, end)) ** 2 + mean(coherences[p].im.subarray(first, end)) ** 2;
    const isUsed = trusted[i] && trusted[j] && TURN * hertz * seconds < COMPACT;
    return isUsed ? Math.max(0, diffuseCoherence(hertz, seconds) ** 2 / (squared + 1e-3) - 1) : [];
  });
  return median(each) || 0;
}

function blockPhases(
  layout: Layout,
  coherences: readonly ComplexVector[],
  { first, end, hertz }: Block,
  trusted: Float64Array,
  diffuse: boolean,
): BlockValues | undefined {
  const weights = new Float64Array(layout.pairs.length);
  const strengths = new Float64Array(layout.sensors);
  const phases = Float64Array.from(layout.pairs, ({ i, j, seconds }, p) => {
    const model = diffuseCoherence(hertz, seconds);
    // Past its first zero, a real room's coherence is not close enough to the model's.
    if (TURN * hertz * seconds > (diffuse ? Math.PI : COMPACT)) return 0;
    const [re, im] = [mean(coherences[p].re.subarray(first, end)), mean(coherences[p].im.subarray(first, end))];
    const squared = Math.min(model ** 2, re * re + im * im);
    weights[p] = (((end - first) * squared) / (1.02 - squared)) * (trusted[i] && trusted[j] ? 1 : 1e-3);
    strengths[i] += weights[p];
    strengths[j] += weights[p];
    return Math.atan2(im, re);
  });
  const weakest = quantile(
    strengths.filter((_, i) => trusted[i] > 0),
    0.1,
  );
  if (!(weakest > 0.05)) return undefined;
  return {
    hertz,
    values: solveDifferences(layout, phases, weights),
    variance: 0.01 / weakest,
  };
}

/** The sensors' coordinates along the net flow of sound, times its share of the power, from the lowest bins' phases. */
export function flowOf(layout: Layout, coherences: readonly ComplexVector[], trusted: Float64Array): Float64Array {
  const weights = new Float64Array(layout.pairs.length);
  const leads = Float64Array.from(layout.pairs, ({ i, j, seconds }, p) => {
    const factors = layout.hertz.map((hertz) => (TURN * hertz * seconds < 2 * COMPACT ? TURN * hertz : 0));
    weights[p] = trusted[i] * trusted[j] * dot(factors, factors);
    return dot(coherences[p].im, factors) / dot(factors, factors) || 0;
  });
  const early = solveDifferences(layout, leads, weights);
  const rest = layout.gauge.removeRamp(early, trusted);
  return layout.gauge.removeLevel(
    early.map((value, i) => value - rest[i]),
    trusted,
  );
}
