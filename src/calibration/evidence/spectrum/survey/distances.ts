// Each pair's distance, from how its coherence falls with frequency. After McCowan, Lincoln and Himawan (2008).

import { TURN } from '../../../../linalg/angles.js';
import type { ComplexVector } from '../../../../linalg/complex.js';
import { added, multiple, multiplied, subtracted } from '../../../../linalg/entrywise.js';
import { dot } from '../../../../linalg/real.js';
import { clamp, mean, range, smallest, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import { diffuseCoherence, type Layout } from '../layout.js';

/** Metres: the distances that are tried, in so many equal ratios. */
const TRIED = { least: 0.004, most: 1.2, count: 72 };
const RATIO = (TRIED.most / TRIED.least) ** (1 / (TRIED.count - 1));
/** Delays are tried in steps of so many seconds: so many either way for the channels' own, and for the direct sound's. */
const DELAYS = { step: 15e-6, own: 4, direct: 60 };
/** The shares of the field that may be flat, as under a low ceiling, and not from all sides; and the pairs that choose. */
const FLAT_SHARES = [0, 0.2, 0.4, 0.6, 0.8, 1];
const CHOOSING_PAIRS = 24;
/** Above this a real board's own shape starts to bend the sound. */
const TRUSTED_HZ = 3000;
/** The share of the sound that may come straight from one place, and the least that the two parts have together. */
const [MOST_DIRECT, LEAST_SOUND] = [0.7, 0.75];

export interface PairFit {
  readonly metres: number;
  /** The rms of what the model leaves of its coherence. */
  readonly misfit: number;
  /** The share of the sound that came straight from one place. */
  readonly direct: number;
}

/** Bessel's J0, of the same arguments as `diffuseCoherence`: the mean of cos(x sin t). */
function flatCoherence(hertz: number, seconds: number): number {
  const x = TURN * hertz * seconds;
  const count = 8 + Math.ceil(x);
  return mean(tabulate(count, (k) => Math.cos(x * Math.sin((Math.PI * (k + 0.5)) / count / 2))));
}

/**
 * A pair's coherence is turned by its channels' delay, and has two parts: reverberation, which falls by the distance,
 * and direct sound, which only turns further. `clear` is the share of each block's power that is sound.
 */
export function fitDistances(layout: Layout, coherences: readonly ComplexVector[], clear: Float64Array): PairFit[] {
  const { blocks, speed } = layout;
  const hertz = Float64Array.from(blocks, (block) => block.hertz);
  const say = Float64Array.from(
    blocks,
    ({ first, end }, b) => (Math.sqrt(end - first) * clear[b] ** 2) / (1 + (hertz[b] / TRUSTED_HZ) ** 4),
  );
  const weights = multiple(say, 1 / sum(say));
  const seconds = tabulate(TRIED.count, (k) => (TRIED.least * RATIO ** k) / speed);
  const [round, flat] = [diffuseCoherence, flatCoherence].map((of) =>
    Array.from(seconds, (time) =>
      Float64Array.from(blocks, ({ first, end }) => mean(layout.hertz.subarray(first, end).map((at) => of(at, time)))),
    ),
  );
  const reach = DELAYS.own + DELAYS.direct;
  const [cosines, sines] = [Math.cos, Math.sin].map((wave) =>
    range(2 * reach + 1).map((k) => hertz.map((at) => wave(TURN * at * (k - reach) * DELAYS.step))),
  );

  const fitterFor = (share: number): ((coherence: ComplexVector) => PairFit) => {
    const models = round.map((model, k) => added(model, multiple(subtracted(flat[k], model), share)));
    const energies = models.map((model) => dot(multiplied(model, model), weights));
    const overlaps = models.map((model) => Float64Array.from(cosines, (wave) => dot(multiplied(model, weights), wave)));
    return (coherence) => {
      const [re, im] = [coherence.re, coherence.im].map((part) =>
        Float64Array.from(blocks, ({ first, end }, b) => mean(part.subarray(first, end)) / Math.max(0.3, clear[b])),
      );
      const sign = Math.sign(sum(re.subarray(0, 4))) || 1;
      const turned = (k: number): Float64Array =>
        weights.map((weight, b) => sign * weight * (re[b] * cosines[k][b] - im[b] * sines[k][b]));
      const direct = tabulate(cosines.length, (k) => sum(turned(k)));
      const [costs, shares] = [new Float64Array(TRIED.count).fill(Infinity), new Float64Array(TRIED.count)];
      for (let own = -DELAYS.own; own <= DELAYS.own; own++) {
        const seen = turned(reach + own);
        for (let k = 0; k < TRIED.count; k++) {
          const [match, energy] = [dot(models[k], seen), energies[k]];
          const most = Math.min(DELAYS.direct, Math.ceil(seconds[k] / DELAYS.step));
          for (let lag = -most; lag <= most; lag++) {
            // Least squares for the shares a of reverberation and b of direct sound.
            const overlap = overlaps[k][reach + lag];
            const straight = direct[reach + own + lag];
            const b = clamp(
              (energy * straight - overlap * match) / (energy - overlap * overlap + 1e-9),
              0,
              MOST_DIRECT,
            );
            const a = clamp((match - b * overlap) / energy, LEAST_SOUND - b, 1 - b);
            const cost = a * (a * energy + 2 * b * overlap - 2 * match) + b * (b - 2 * straight);
            if (cost >= costs[k]) continue;
            costs[k] = cost;
            shares[k] = b;
          }
        }
      }
      const best = costs.indexOf(smallest(costs));
      const [before, at, after] = [-1, 0, 1].map((step) => costs[best + step]);
      const between = (before - after) / (2 * (before - 2 * at + after)) || 0;
      const left = at + dot(added(multiplied(re, re), multiplied(im, im)), weights);
      return {
        metres: TRIED.least * RATIO ** (best + between),
        misfit: Math.sqrt(Math.max(0, left)),
        direct: shares[best],
      };
    };
  };
  const fitters = FLAT_SHARES.map(fitterFor);
  const totals = fitters.map((fit) => sum(subsample(coherences, CHOOSING_PAIRS).map((one) => fit(one).misfit)));
  return coherences.map(fitters[totals.indexOf(smallest(totals))]);
}
