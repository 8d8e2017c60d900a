// What a direction finder gets from tuners that start with any phase. No ramp is removed.
import {
  cloudArray,
  createRandom,
  gridArray,
  missOf,
  planeWaveScene,
  ringArray,
  simulateArray,
  WAVELENGTH,
  withDirectionErrors,
  withTransmitters,
} from '../simulators/index.js';
import { createBandCalibrator } from '../src/calibration/calibrator.js';
import { median, range } from '../src/linalg/statistics.js';

const FIRST_SEED = Number(process.env.SEED ?? 22_000);
const heard = (positions, count, arc) => (random) =>
  withTransmitters(planeWaveScene({ positions }), random, count, arc);

/** `anchors` is the share of runs that must. */
const CASES = {
  'Ring of 5, 8 transmitters all round': { scene: heard(ringArray(5), 8, 360), anchors: 0.9 },
  'Ring of 8, 8 all round': { scene: heard(ringArray(8), 8, 360), anchors: 0.9 },
  'Grid of 3 x 3, 8 all round': { scene: heard(gridArray(3, 3, 0.45 * WAVELENGTH), 8, 360), anchors: 0.9 },
  'Ring of 5, 4 on one side': { scene: heard(ringArray(5), 4, 180), anchors: 0 },
  'The same with `horizon`': { scene: heard(ringArray(5), 4, 180), horizon: true, anchors: 0.9 },
  'Ring of 8, sources overhead': { scene: () => planeWaveScene({ positions: ringArray(8) }), anchors: 0 },
  'Cloud of 12, sources overhead': {
    scene: (random) => planeWaveScene({ positions: cloudArray(random, 12, 1.2 * WAVELENGTH), sources: [1, 1] }),
    anchors: 0.5,
  },
};

function trial({ scene: make, horizon }, seed) {
  const random = createRandom(seed);
  const scene = withDirectionErrors(make(random), random, { rms: 0.03, width: 0.25 });
  const array = simulateArray({ scene, seed, gains: { degrees: 180 } });
  const [model] = scene.models;
  const calibrator = createBandCalibrator({ model, horizon });
  const [{ estimate, truth }] = range(6)
    .map(() => array.next(256)[0])
    .map((block) => ({ estimate: calibrator.process(block), truth: block.truth }))
    .slice(-1);
  return estimate.state === 'acquiring' ? [] : { ...missOf(model, truth, estimate), anchored: estimate.anchored };
}

export default async function* ({ quick, progress }) {
  const count = quick ? 3 : 20;
  for (const [what, setting] of Object.entries(CASES)) {
    progress(what);
    const runs = range(count).flatMap((k) => trial(setting, FIRST_SEED + k));
    const [shift, bar] = ['shiftDegrees', 'barShiftDegrees'].map((key) => median(runs.map((run) => run[key])));
    const [anchored, wrong] = ['anchored', 'wrong'].map((key) => runs.filter((run) => run[key]).length);
    yield {
      what,
      result: `${runs.length} of ${count} lock, ${anchored} anchored, ${wrong} wrong; ${shift.toFixed(1)}° out, under a bar of ${bar.toFixed(1)}°`,
      target: `None wrong${setting.anchors ? `, and ${100 * setting.anchors}% anchored` : ''}`,
      met: wrong === 0 && anchored >= setting.anchors * count,
    };
  }
}
