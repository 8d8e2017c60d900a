// The scenes on which honesty is judged: by the benchmark in thousands, and by the tests one at a time.
import {
  cloudArray,
  covarianceOf,
  createRandom,
  direction,
  gridArray,
  hiss,
  lineArray,
  matrixScene,
  missOf,
  nearFieldScene,
  overlappingLine,
  planeWaveScene,
  rigidSphereScene,
  ringArray,
  simulateArray,
  sphereArray,
  spiralArray,
  WAVELENGTH,
  withCoupling,
  withDirectionErrors,
  withEchoes,
  withFixedSources,
  withTransmitters,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { CHECKED_HZ, missesOf, roomTake, updatesFor } from './rooms.js';

const SNAPSHOTS = 1024;
const INTEGRATIONS = { count: 4, snapshots: 2048 };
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
const onSphere = (positions) => ({ positions, scene: (more = {}) => rigidSphereScene({ positions, ...more }) });
const SPHERES = {
  'sphere of 12': () => onSphere(sphereArray(12, 0.3 * WAVELENGTH)),
  'sphere of 32': () => onSphere(sphereArray(32, 0.7 * WAVELENGTH)),
};
const FINDERS = { 'ring of 5': () => far(ringArray(5)) };
const WAVES = ALL.filter((name) => !name.startsWith('matrix'));
const FAR = WAVES.filter((name) => !name.startsWith('near'));

const places = (array, random, count) => Array.from({ length: count }, () => array.scene().place(random));
const faulty =
  (...faults) =>
  (array) => ({ scene: array.scene(), faults });
const single = (array) => array.scene({ sources: [1, 1] });
const aperture = ({ positions }) =>
  Math.max(...positions.flatMap((p) => positions.map((q) => Math.hypot(...p.map((x, k) => x - q[k])))));

const fixed = (array, random, more = {}) => array.scene({ locations: places(array, random, 3), ...more });
const nearby = (array, random) => ({ range: random.uniform(2, 8) * aperture(array) });

/** `sound` ones should lock. The others need not, and some cannot; none may give wrong gains. */
export const FIRST_SCENES = {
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

const correlated = (make) => ({ on: FAR.filter((name) => !name.startsWith('ring')), correlated: true, make });
const inRoom = (make) => ({ on: ['ring of 4', 'ring of 6', 'line of 8', '4 x 4'], room: make });

export const SCENES = {
  ...FIRST_SCENES,
  'fixed near sources': { on: FAR, make: (array, random) => ({ scene: fixed(array, random, nearby(array, random)) }) },
  'a direction finder': {
    on: ['ring of 5', 'ring of 6', 'grid of 16', 'spiral of 24'],
    sound: true,
    make: (array, random) => ({
      scene: withDirectionErrors(
        withTransmitters(array.scene(), random, 4 + random.integer(8), [120, 360][random.integer(2)]),
        random,
        { rms: random.uniform(0, 0.06), width: 0.25 },
      ),
    }),
  },
  'a rigid sphere': {
    on: Object.keys(SPHERES),
    make: (array, random) => ({ scene: random.integer(2) ? single(array) : fixed(array, random) }),
  },
  covariances: {
    ...correlated((array, random) => ({ scene: withFixedSources(array.scene(), random, 4) })),
    sound: true,
  },
  'covariances with errors of direction': correlated((array, random) => ({
    scene: withDirectionErrors(fixed(array, random), random, { rms: random.uniform(0.05, 0.2), width: 0.25 }),
  })),
  'covariances of near sources': correlated((array, random) => ({
    scene: fixed(array, random, nearby(array, random)),
  })),
  'a room': {
    ...inRoom((random) => ({
      decay: random.uniform(0.3, 0.6),
      places: 1 + random.integer(6),
      ...(!random.integer(3) && { sound: hiss }),
    })),
    sound: true,
  },
  'a room and a baffle': {
    ...inRoom((random) => ({ places: 1 + random.integer(3), shadow: random.uniform(0.2, 0.6) })),
    // The shadow is that of a body within the microphones, which a line cannot have.
    on: ['ring of 4', 'ring of 6', '4 x 4'],
  },
  'no walls': inRoom((random) => ({ decay: 0, places: 2 + random.integer(5) })),
};

/** Each update's bands, one after another. */
async function roomUpdates(board, options, random, snrDb) {
  const take = roomTake(board, { ...options, seed: random.integer(2 ** 30), snrDb, seconds: 8 });
  const bands = (await updatesFor(take)).flatMap((update) => update.bands);
  return bands.map((band) => ({ ...band, miss: missesOf({ bands: [band] }, take)[0] }));
}

function bandUpdates({ make, correlated }, arrayName, random, { snrDb, degrees, size }) {
  const { reference, ...options } = make({ ...ARRAYS, ...SPHERES, ...FINDERS }[arrayName](random), random);
  const array = simulateArray({ ...options, seed: random.integer(2 ** 30), snrDb, gains: { degrees } });
  const [model] = options.scene.models;
  const calibrator = createBandCalibrator({ model, reference });
  return Array.from({ length: correlated ? INTEGRATIONS.count : SNAPSHOTS / size }, () => {
    const [block] = array.next(size);
    const estimate = correlated ? calibrator.processCovariance(covarianceOf(block)) : calibrator.process(block);
    return { ...estimate, miss: estimate.state === 'acquiring' ? undefined : missOf(model, block.truth, estimate) };
  });
}

/** One run. The seed decides the sources, the gains, the noise level and the batch size. */
export async function runTrial(sceneName: string, arrayName: string, seed: number) {
  const scene = SCENES[sceneName];
  const random = createRandom(`${sceneName}/${arrayName}/${seed}`);
  const snrDb = [5, 10, 20, 30][seed % 4] + (scene.correlated ? -13 : scene.room ? 15 : 0);
  const degrees = [10, 60, 180][random.integer(3)];
  const size = scene.correlated ? INTEGRATIONS.snapshots : [128, 256][random.integer(2)];
  const updates = scene.room
    ? await roomUpdates(arrayName, scene.room(random), random, snrDb)
    : bandUpdates(scene, arrayName, random, { snrDb, degrees, size });
  const misses = updates.flatMap(({ miss }) => miss ?? []);
  const worst = misses.find(({ wrongGains }) => wrongGains) ?? misses.find(({ wrong }) => wrong) ?? misses.at(-1);
  const ends = updates.slice(scene.room ? -CHECKED_HZ.length : -1);
  return {
    snrDb,
    degrees,
    size,
    updates,
    worst,
    wrong: worst?.wrong ?? false,
    locked: ends.every(({ state }) => state === 'locked'),
    /** The widest that any band ends locked with. */
    lockedBarDegrees: Math.max(0, ...ends.map(({ state, miss }) => (state === 'locked' ? miss.barDegrees : 0))),
  };
}
