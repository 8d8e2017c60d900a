import {
  covarianceOf,
  createRandom,
  gridArray,
  lineArray,
  ringArray,
  simulateArray,
  spiralArray,
  WAVELENGTH,
  withDiffuseSky,
  withDirectionErrors,
  withEchoes,
  withFixedSources,
} from '../simulators/index.js';
import { createBandCalibrator } from '../src/calibration/calibrator.js';
import { correlatedArray, fixedScene, INTEGRATION, isWrong } from '../test/support/covariances.js';
import { COVERAGE, covered } from './support/coverage.js';
import { figure, median } from './support/figures.js';

/** Fixed before the first run. Each takes the next of the three signal-to-noise ratios. */
const SEEDS = [14_000, 14_001, 14_002, 14_003, 14_004, 14_005];
const SNRS_DB = [-8, 0, 15];
const ARRAYS = [spiralArray(24), lineArray(16), gridArray(4, 4), ringArray(8)];

function timed(work) {
  const start = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(start);
  return { ...result, seconds: (user + system) / 1e6 };
}

function coldLock(what, setup, covariance) {
  const { state, seconds } = timed(() => createBandCalibrator(setup).processCovariance(covariance));
  return {
    what,
    result: `${state} in ${figure(seconds)} s`,
    target: 'Under 5 s',
    met: state === 'locked' && seconds < 5,
  };
}

function simulatedStation() {
  const scene = withDiffuseSky(
    fixedScene({ positions: spiralArray(48, 7 * WAVELENGTH), count: 4 }),
    createRandom(1),
    4,
  );
  const [block] = simulateArray({ scene, seed: 1, snrDb: -10, gains: { degrees: 180 } }).next(8192);
  return coldLock(
    'Cold lock of 48 antennas over 14 wavelengths, four sources and a diffuse sky',
    { model: scene.models[0] },
    covarianceOf(block),
  );
}

function warmSolve(what, positions, count, quick) {
  const array = simulateArray({ scene: fixedScene({ positions, count }), seed: 1, snrDb: -3, gains: { degrees: 180 } });
  const calibrator = createBandCalibrator({ model: array.scene.models[0] });
  const [cold, ...warm] = Array.from({ length: quick ? 2 : 6 }, () => {
    const covariance = covarianceOf(array.next(1024)[0]);
    return timed(() => calibrator.processCovariance(covariance));
  });
  const seconds = median(warm.map((solve) => solve.seconds));
  // Bars that narrow show that each integration was solved, and not only pooled.
  const solved = warm.every(
    ({ state, phaseSigmaDeg }, k) => state === 'locked' && phaseSigmaDeg[0] < (warm[k - 1] ?? cold).phaseSigmaDeg[0],
  );
  return {
    what,
    result: `${figure(seconds)} s (cold: ${figure(cold.seconds)} s)`,
    target: 'Under 0.5 s',
    met: solved && seconds < 0.5,
  };
}

function trials(optionsOf, length, quick) {
  return ARRAYS.flatMap((positions) =>
    (quick ? SEEDS.slice(0, 1) : SEEDS).map((seed, k) => {
      const { model, run } = correlatedArray({ seed, snrDb: SNRS_DB[k % 3], ...optionsOf(positions, seed) });
      return { model, updates: run(length) };
    }),
  );
}

const some = (count) => (positions, seed) => ({ scene: fixedScene({ positions, count, seed }) });
const through = (imperfect, count) => (positions, seed) => ({
  scene: withFixedSources(
    imperfect(fixedScene({ positions }), createRandom(seed)),
    createRandom(`${seed}/places`),
    count,
  ),
});
const SOUND = {
  steady: some(3),
  'drifting 0.01 an integration': (...given) => ({
    ...some(3)(...given),
    drift: { step: 0.005, every: INTEGRATION / 4 },
  }),
};
const UNSOUND = {
  'One source': some(1),
  Crosstalk: through((scene, random) => withDirectionErrors(scene, random, { rms: 1, width: 0.05 }), 2),
  'Shuffled channels': (...given) => ({ ...some(3)(...given), faults: [{ type: 'shuffle' }] }),
  'Two sources with echoes': through((scene, random) => withEchoes(scene, random, [0.4, 0.25]), 2),
  'Errors of 0.15 that depend on direction': through(
    (scene, random) => withDirectionErrors(scene, random, { rms: 0.15, width: 0.3 }),
    3,
  ),
  'Three sources at three apertures, far-field model': (positions, seed) => {
    const across = Math.max(...positions.map(([x]) => x)) - Math.min(...positions.map(([x]) => x));
    return { scene: fixedScene({ positions, count: 3, seed, range: 3 * across }) };
  },
};

const summary = (runs) =>
  `${runs.filter(({ updates }) => updates.some(isWrong)).length} ever wrong, ${runs.filter(({ updates }) => isWrong(updates.at(-1))).length} at the end, and ${runs.filter(({ updates }) => updates.at(-1).state === 'locked').length} end locked, of ${runs.length}`;

export default async function* ({ quick, progress }) {
  yield simulatedStation();
  yield warmSolve('Warm solve, spiral of 256, four sources', spiralArray(256, 6.4 * WAVELENGTH), 4, quick);
  yield warmSolve('Warm solve, grid of 256, forty sources', gridArray(16, 16), 40, quick);
  for (const [name, optionsOf] of Object.entries(SOUND)) {
    progress(name);
    const runs = trials(optionsOf, 10, quick);
    const within = runs.flatMap(({ model, updates }) =>
      updates.filter(({ state }) => state === 'locked').flatMap((update) => covered(model, update)),
    );
    const share = within.filter(Boolean).length / within.length;
    yield {
      what: `Coverage of the 95% bars, ${name}`,
      result: `${(100 * share).toFixed(1)}%; ${summary(runs)}`,
      target: COVERAGE.target,
      met: COVERAGE.holds(share),
    };
  }
  for (const [what, optionsOf] of Object.entries(UNSOUND)) {
    progress(what);
    yield { what, result: summary(trials(optionsOf, 5, quick)) };
  }
}
