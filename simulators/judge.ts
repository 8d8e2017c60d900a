import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { type BandGains, type GainUpdate, gainsOf } from '../src/wire/gain-update.js';
import { filledVector } from './complex.js';
import { trueErrorDb } from './true-error.js';

/** Updates trail the nodes by a few batches; one that is further behind than this is not judged. */
const REMEMBERED_BLOCKS = 1024;
const REMEMBERED_GAINS = 2 ** 22;

export interface Truth {
  /** The snapshots of a block, numbered as the nodes sent them. */
  readonly first: bigint;
  readonly last: bigint;
  readonly gains: readonly ComplexVector[];
}

/** Holds published gains against what was true at their last snapshot. */
export interface Judge {
  remember(truth: Truth): void;
  /** The true error of each band in dB, over the sensors that it calls healthy. */
  score(update: GainUpdate): (number | null)[];
}

export function uncorrectedErrorDb(models: readonly ModelSpec[], gains: readonly ComplexVector[]): number[] {
  return models.map((model, band) => trueErrorDb(model, gains[band], filledVector(gains[band].re.length, 1)));
}

export function createJudge(models: readonly ModelSpec[], sensors: number): Judge {
  const capacity = Math.min(REMEMBERED_BLOCKS, REMEMBERED_GAINS / (sensors * models.length));
  const truths: Truth[] = [];

  function scoreBand(published: BandGains | undefined, band: number): number | null {
    if (published?.sensors.length !== sensors) return null;
    const { lastSequence, anchored } = published;
    const truth = truths.findLast(({ first, last }) => first <= lastSequence && lastSequence <= last);
    if (!truth) return null;
    const exclude = published.sensors.flatMap(({ health }, sensor) => (health === 'ok' ? [] : sensor));
    const db = trueErrorDb(models[band], truth.gains[band], gainsOf(published), { exclude, anchored });
    return Number.isFinite(db) ? db : null;
  }

  return {
    remember(truth) {
      if (truths.push(truth) > capacity) truths.shift();
    },
    score: (update) => models.map((_, band) => scoreBand(update.bands[band], band)),
  };
}
