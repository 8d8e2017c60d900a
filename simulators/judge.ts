import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { type BandGains, type GainUpdate, gainsOf } from '../src/wire/gain-update.js';
import { filledVector } from './complex.js';
import type { RampScore, Score } from './messages.js';
import { missOf } from './miss.js';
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
  /** Over the sensors that each band calls healthy. */
  score(update: GainUpdate): Score;
}

export function uncorrectedScore(models: readonly ModelSpec[], gains: readonly ComplexVector[]): Score {
  return { db: models.map((model, band) => trueErrorDb(model, gains[band], filledVector(gains[band].re.length, 1))) };
}

export function createJudge(models: readonly ModelSpec[], sensors: number): Judge {
  const capacity = Math.min(REMEMBERED_BLOCKS, REMEMBERED_GAINS / (sensors * models.length));
  const truths: Truth[] = [];

  function scoreBand(published: BandGains | undefined, band: number): { db?: number; ramp?: RampScore } {
    if (published?.sensors.length !== sensors) return {};
    const { lastSequence, pointingSigmaDeg, state } = published;
    const truth = truths.findLast(({ first, last }) => first <= lastSequence && lastSequence <= last);
    if (!truth) return {};
    const exclude = published.sensors.flatMap(({ health }, sensor) => (health === 'ok' ? [] : sensor));
    const gains = gainsOf(published);
    const db = trueErrorDb(models[band], truth.gains[band], gains, { exclude });
    if (!Number.isFinite(db)) return {};
    if (pointingSigmaDeg === undefined || state === 'acquiring') return { db };
    const { shiftDegrees, wrongRamp } = missOf(models[band], truth.gains[band], {
      gains,
      pointingSigmaDeg,
      health: published.sensors.map(({ health }) => health),
      phaseSigmaDeg: Float64Array.from(published.sensors, (sensor) => sensor.phaseSigmaDeg),
      amplitudeSigmaDb: Float64Array.from(published.sensors, (sensor) => sensor.amplitudeSigmaDb),
    });
    return { db, ramp: { shiftDeg: shiftDegrees, barDeg: pointingSigmaDeg, wrong: wrongRamp } };
  }

  return {
    remember(truth) {
      if (truths.push(truth) > capacity) truths.shift();
    },
    score(update) {
      const scores = models.map((_, band) => scoreBand(update.bands[band], band));
      return { db: scores.map(({ db }) => db ?? null), ramps: scores.map(({ ramp }) => ramp ?? null) };
    },
  };
}
