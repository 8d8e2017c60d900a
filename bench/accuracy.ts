// On the product's own model: how far its gains are from the best that any method could do, and whether its bars hold.
import {
  createRandom,
  lineArray,
  matrixScene,
  planeWaveScene,
  simulateArray,
  spiralArray,
  trueErrorDb,
} from '../simulators/index.js';
import { createBandCalibrator } from '../src/calibration/calibrator.js';
import { mean, range, tabulate } from '../src/linalg/statistics.js';
import { expectedError, informationOf, inverseOf, plusDiagonal, recorded } from './support/bound.js';
import { COVERAGE, covered } from './support/coverage.js';
import { median } from './support/figures.js';

/** Fixed before the first run. */
const SEEDS = range(16).map((k) => 17_000 + k);
const TRACK = { batches: 48, size: 128, settling: 16, seeds: 4 };
const MOST_DB = 1;
const decibels = (ratio) => 10 * Math.log10(ratio);

/** Each step gives the next batch's estimate, its squared error, and its information. */
function trial(scene, options, size) {
  const [model] = scene.models;
  const recording = recorded(scene);
  const array = simulateArray({ ...options, scene: recording.scene });
  const calibrator = createBandCalibrator({ model });
  return () => {
    const [block] = array.next(size);
    const estimate = { ...calibrator.process(block), truth: block.truth };
    const error = estimate.state === 'locked' ? 10 ** (trueErrorDb(model, block.truth, estimate.gains) / 10) : Infinity;
    return { model, estimate, error, information: informationOf(scene, recording.latest(size), block) };
  };
}

function coldRow(what, sceneOf, snrDb, size, seeds) {
  const excess = seeds.map((seed) => {
    const { model, estimate, error, information } = trial(
      sceneOf(seed),
      { seed, snrDb, gains: { degrees: 180 } },
      size,
    )();
    return decibels(error / expectedError(model, estimate.truth, inverseOf(plusDiagonal(information, 1))));
  });
  return {
    what: `One cold batch of ${size}, ${what}, ${snrDb} dB`,
    result: `${median(excess).toFixed(1)} dB above the bound in the median; ${excess.filter(Number.isFinite).length} of ${seeds.length} locked`,
    target: `${MOST_DB} dB`,
    met: median(excess) <= MOST_DB,
  };
}

/** The rival is a Kalman filter that is told the drift and the sources. */
function trackRow(drift, seeds) {
  const scene = planeWaveScene({ positions: spiralArray(24) });
  const batches = seeds.flatMap((seed) => {
    const step = trial(
      scene,
      { seed, snrDb: 15, gains: { degrees: 30 }, drift: { step: drift, every: TRACK.size } },
      TRACK.size,
    );
    let covariance = range(48).map((k) => tabulate(48, (l) => Number(k === l)));
    return range(TRACK.batches)
      .map(() => {
        const { model, estimate, error, information } = step();
        const known = inverseOf(plusDiagonal(covariance, drift ** 2));
        covariance = inverseOf(known.map((row, k) => row.map((value, l) => value + information[k][l])));
        return { error, bound: expectedError(model, estimate.truth, covariance), within: covered(model, estimate) };
      })
      .slice(TRACK.settling);
  });
  const excess = decibels(mean(batches.map(({ error }) => error)) / mean(batches.map(({ bound }) => bound)));
  const share = mean(batches.flatMap(({ within }) => within.map(Number)));
  return {
    what: `Tracking a spiral of 24 at 15 dB, with a drift of ${drift} a batch`,
    result: `${excess.toFixed(1)} dB above the told filter; 95% bars cover ${(100 * share).toFixed(0)}%`,
    target: `2 dB; ${COVERAGE.target}`,
    met: excess <= 2 && COVERAGE.holds(share),
  };
}

export default function* ({ quick }) {
  const seeds = quick ? SEEDS.slice(0, 3) : SEEDS;
  const matrix = (seed) => matrixScene(createRandom(seed), { sensors: 50, atoms: 100, sparsity: 10 });
  yield coldRow('a Gaussian matrix of 50 x 100 with 10 active atoms', matrix, 30, 100, seeds);
  yield coldRow(
    'one to three waves on a line of 16',
    () => planeWaveScene({ positions: lineArray(16) }),
    20,
    256,
    seeds,
  );
  yield coldRow('the same on a spiral of 32', () => planeWaveScene({ positions: spiralArray(32) }), 20, 256, seeds);
  for (const drift of [0, 0.003, 0.03]) yield trackRow(drift, seeds.slice(0, quick ? 1 : TRACK.seeds));
}
