// The scenes on which honesty is judged: by the benchmark in thousands, and by the tests one at a time.
import {
  cloudArray,
  createRandom,
  direction,
  gridArray,
  lineArray,
  matrixScene,
  missOf,
  nearFieldScene,
  overlappingLine,
  planeWaveScene,
  ringArray,
  simulateArray,
  spiralArray,
  WAVELENGTH,
  withCoupling,
  withDirectionErrors,
  withEchoes,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';

const SNAPSHOTS = 1024;
/** A change is given this many snapshots to show. At 5 dB, the last few of a batch cannot show one. */
const SEEN_AFTER = 16;
const REGION = { x: [-0.6, 0.6], y: [0.3, 1], z: [0, 0] };

const far = (positions) => ({ positions, scene: (more = {}) => planeWaveScene({ positions, ...more }) });
const near = (positions) => ({
  positions,
  scene: (more = {}) => nearFieldScene({ positions, region: REGION, sources: [1, 2], ...more }),
});

const ARRAYS = {
  'ring of 6': () => far(ringArray(6)),
  'line of 8': () => far(lineArray(8)),
  'MIMO line of 12': () => far(overlappingLine(12)),
  'grid of 16': () => far(gridArray(4, 4)),
  'spiral of 24': () => far(spiralArray(24)),
  'cloud of 16': (random) => far(cloudArray(random, 16, 1.5 * WAVELENGTH)),
  'near-field line of 16': () => near(lineArray(16)),
  'matrix of 32': (random) => ({ scene: () => matrixScene(random, { sensors: 32, atoms: 64, sparsity: 3 }) }),
};

const ALL = Object.keys(ARRAYS);
const WAVES = ALL.filter((name) => !name.startsWith('matrix'));
const FAR = WAVES.filter((name) => !name.startsWith('near'));

const places = (array, random, count) => Array.from({ length: count }, () => array.scene().place(random));
const faulty =
  (...faults) =>
  (array) => ({ scene: array.scene(), faults });
const single = (array) => array.scene({ sources: [1, 1] });
const aperture = ({ positions }) =>
  Math.max(...positions.flatMap((p) => positions.map((q) => Math.hypot(...p.map((x, k) => x - q[k])))));

/** `sound` ones should lock. The others need not, and some cannot; none may give wrong gains. */
export const SCENES = {
  sound: { on: ALL, sound: true, make: faulty() },
  drifting: { on: ALL, sound: true, make: (array) => ({ scene: array.scene(), drift: { step: 0.01, every: 128 } }) },
  offsets: {
    on: ALL,
    sound: true,
    make: (array, random) => faulty({ type: 'offsets', db: random.uniform(-10, 10) })(array),
  },
  noise: { on: ALL, make: faulty({ type: 'silence' }) },
  'one fixed source': { on: ALL, make: faulty({ type: 'fixed-source' }) },
  'two fixed sources': {
    on: WAVES,
    make: (array, random) => ({ scene: array.scene({ locations: places(array, random, 2) }) }),
  },
  'fixed sources with echoes': {
    on: WAVES,
    make: (array, random) => ({
      scene: withEchoes(array.scene({ locations: places(array, random, 2 + random.integer(2)) }), random, [0.4, 0.25]),
    }),
  },
  'few paths at a time': {
    on: WAVES,
    make: (array, random) => ({
      scene: withDirectionErrors(single(array), random, { rms: random.uniform(0.1, 0.4), width: 0.05 }),
      faults: [{ type: 'walk', places: 1 + random.integer(4), every: 200 }],
    }),
  },
  'errors of direction': {
    on: WAVES,
    make: (array, random) => ({
      scene: withDirectionErrors(array.scene(), random, { rms: random.uniform(0.05, 0.3), width: 0.25 }),
    }),
  },
  coupling: {
    on: WAVES,
    make: (array, random) => ({
      scene: withCoupling(array.scene(), array.positions, WAVELENGTH, random.uniform(0.03, 0.12)),
    }),
  },
  'near sources': {
    on: FAR,
    make: (array, random) => ({
      scene: array.scene({ sources: [1, 2], range: random.uniform(2, 8) * aperture(array) }),
    }),
  },
  shuffled: { on: ALL, make: faulty({ type: 'shuffle' }) },
  'two swapped': {
    on: ALL,
    make: (array, random) => faulty({ type: 'shuffle', sensors: random.choose(array.scene().sensors, 2) })(array),
  },
  'off by one': { on: ALL, make: faulty({ type: 'off-by-one' }) },
  'a flip late in a batch': {
    on: ALL,
    make: (array, random) =>
      faulty({ type: 'polarity', sensors: [random.integer(6)], from: 768 - SEEN_AFTER - random.integer(50) })(array),
  },
  'a restart after an anchor': {
    on: FAR,
    make: (array, random) => ({
      ...faulty(
        { type: 'fixed-source', location: direction(0.2, 0.1), until: 64 },
        { type: 'restart', from: 640 - SEEN_AFTER - random.integer(100) },
      )(array),
      reference: { location: direction(0.2, 0.1), span: { first: 0n, last: 63n, every: 1 } },
    }),
  },
  clipping: { on: ALL, make: (array, random) => faulty({ type: 'clipping', level: random.uniform(0.5, 1.5) })(array) },
  rubbish: { on: ALL, make: faulty({ type: 'rubbish', sensors: [4, 5] }) },
};

/** One run. The seed decides the sources, the gains, the noise level and the batch size. */
export function runTrial(sceneName: string, arrayName: string, seed: number) {
  const random = createRandom(`${sceneName}/${arrayName}/${seed}`);
  const snrDb = [5, 10, 20, 30][seed % 4];
  const degrees = [10, 60, 180][random.integer(3)];
  const size = [128, 256][random.integer(2)];
  const { reference, ...options } = SCENES[sceneName].make(ARRAYS[arrayName](random), random);
  const array = simulateArray({ ...options, seed: random.integer(2 ** 30), snrDb, gains: { degrees } });
  const [model] = options.scene.models;
  const calibrator = createBandCalibrator({ model, reference });

  const updates = Array.from({ length: SNAPSHOTS / size }, () => {
    const [block] = array.next(size);
    const estimate = calibrator.process(block);
    return { ...estimate, miss: estimate.state === 'acquiring' ? undefined : missOf(model, block.truth, estimate) };
  });
  const misses = updates.flatMap(({ miss }) => miss ?? []);
  const worst = misses.find(({ wrong }) => wrong) ?? misses.at(-1);
  return {
    snrDb,
    degrees,
    size,
    updates,
    worst,
    wrong: worst?.wrong ?? false,
    locked: updates.at(-1).state === 'locked',
  };
}
